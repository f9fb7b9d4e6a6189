"""The Wiener-Hopf predictor: the weights W that solve R W = p.

A streaming filter on n inputs is one flat array: W, then p, then the rows of R.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from stream_lf.kernels.jit import entry, inner
from stream_lf.kernels.memory import Array, Record, Shared
from stream_lf.models import direct
from stream_lf.models.base import Blocks, option
from stream_lf.models.linear import dot, solve_positive
from stream_lf.series.frame import Shape, stage
from stream_lf.series.samples import Floats

ESTIMATES = ("autocorrelation", "covariance")
SOLVE_EVERY = 8

_OWN = direct.COMMON.with_blocks(sums="f8", rule=Shared("f8"))


def batch_weights(series: Floats, lags: int, estimate: str = "autocorrelation") -> Floats:
    """The weights of the latest `lags` values, newest first, from a whole series.

    `autocorrelation` makes R a Toeplitz matrix. `covariance` averages the lag vectors themselves.
    """
    series = series / (np.abs(series).max() or 1.0)
    if estimate == "autocorrelation":
        sums = np.array([series[k:] @ series[: len(series) - k] for k in range(lags + 1)])
        matrix, vector = sums[np.abs(np.arange(lags)[:, None] - np.arange(lags))], sums[1:]
    else:
        rows = sliding_window_view(series, lags)[:, ::-1]
        matrix, vector = rows.T @ rows / len(rows), series[lags:] @ rows[:-1] / (len(rows) - 1)
    return np.asarray(np.linalg.lstsq(matrix, vector)[0], np.float64)


def empty_filter(inputs: int) -> Floats:
    return np.zeros(inputs * (inputs + 2))


@entry
def accumulate(sums: Array, x: Array, y: float, weight: float, forgetting: float) -> None:
    n = len(x)
    for i in range(n):
        share = weight * x[i]
        sums[n + i] = forgetting * sums[n + i] + share * y
        row = sums[(2 + i) * n :]
        for j in range(n):
            row[j] = forgetting * row[j] + share * x[j]


@entry
def solve(sums: Array, n: int, ridge: float) -> None:
    """Renews W. Smooth load makes R nearly singular, hence the ridge. A failure keeps the old W."""
    matrix, vector = np.empty((n, n)), np.empty(n)
    for i in range(n):
        vector[i] = sums[n + i]
        for j in range(i + 1):
            matrix[i, j] = sums[(2 + i) * n + j]
        matrix[i, i] += ridge
    if solve_positive(matrix, vector):
        for i in range(n):
            sums[i] = vector[i]


@inner
def _learn(frame: Record, head: int, x: Array, y: float) -> None:
    sums = direct.part(frame, _OWN.sums(frame), head)
    rule = _OWN.rule(frame)
    accumulate(sums, x, y, direct.HUBER / max(direct.HUBER, abs(y - dot(sums, x))), rule[0])
    if frame.seen % SOLVE_EVERY == 0:
        solve(sums, len(x), rule[1])


@inner
def _predict(frame: Record, head: int, x: Array) -> float:
    return dot(direct.part(frame, _OWN.sums(frame), head), x)


@stage
def _step(frame: Record) -> None:
    direct.run(frame, _learn, _predict)


@dataclass(frozen=True)
class Wiener(direct.DirectModel):
    name = "wiener"
    kernel = _step
    layout = _OWN

    lags: int = option(8, 1, 200)
    forgetting: float = option(0.9995, 0.5, 1.0)
    ridge: float = option(1.0, 1e-9, 1e6)

    def head_blocks(self, shape: Shape, heads: int, width: int) -> Blocks:
        return {
            "sums": np.tile(empty_filter(width), (heads, 1)),
            "rule": np.array([self.forgetting, self.ridge]),
        }
