"""A Gaussian network trained by an extended Kalman filter, and tuned by differential evolution.

The filter's state is the bias, the weights and the centres; the widths stay fixed. Scaling its
three variances alike changes no forecast, so the measurement's is 1, and only `p0` and `q` are
tuned, on a log scale.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stream_lf.kernels.jit import entry, inner
from stream_lf.kernels.memory import Array, Record, record
from stream_lf.models import direct, radial
from stream_lf.models.base import Blocks, RefitModel, option
from stream_lf.models.linear import dot
from stream_lf.series.frame import Shape, stage
from stream_lf.series.samples import Floats

TUNING = record(p0="f8", q="f8", xi="f8", rows="i8", tuned_at="i8")
LOG_BOUNDS = np.array([(-2.0, 3.0), (-8.0, 0.0)])
"""Of `p0` and `q`, in powers of ten."""
MEMBERS = 5
FIRST_FIT = 300
FEWEST_NEW_ROWS = 100
"""A retuning with fewer changes nothing, which keeps daily and monthly series quick."""
FIRST_TUNING = (10.0, 1e-3)

_OWN = direct.COMMON.with_blocks(
    networks="f8", covariances="f8", placed="i8", tuning=TUNING, window="f4"
)


def empty_covariance(units: int, inputs: int) -> Floats:
    return np.zeros((1 + units * (inputs + 1)) ** 2)


@entry
def correct(
    network: Array, covariance: Array, x: Array, y: float, p0: float, q: float, limit: float
) -> float:
    """One step of the filter. Returns the error of the forecast made before it.

    A covariance of zeros starts at `p0`. An error beyond `limit` counts as a noisier measurement.
    """
    units, n = radial.unit_count(network, x), len(x)
    size = len(network) - units
    if covariance[0] == 0.0:
        for i in range(size):
            covariance[i * size + i] = p0
    slopes, gain = np.empty(size), np.empty(size)
    slopes[0], error = 1.0, y - network[0]
    for k in range(units):
        start = 1 + units + k * n
        distance = radial.squared_distance(network, start, x)
        phi, by_distance, _ = radial.activation(radial.GAUSSIAN, distance, network[size + k])
        slopes[1 + k] = phi
        error -= network[1 + k] * phi
        for i in range(n):
            slopes[start + i] = -2.0 * network[1 + k] * by_distance * (x[i] - network[start + i])
    for i in range(size):
        gain[i] = dot(covariance[i * size :], slopes)
    root = (max(1.0, abs(error) / limit) + max(0.0, dot(gain, slopes))) ** -0.5
    for i in range(size):
        gain[i] *= root  # both factors alike, so that the covariance stays exactly symmetric
    for i in range(size):
        own, row = gain[i], covariance[i * size :]
        network[i] += own * root * error
        for j in range(size):
            row[j] -= own * gain[j]
        # Directions that no sample excites would otherwise grow without end.
        if row[i] < p0:
            row[i] += q
    return float(error)


@entry
def replay(network: Array, rows: Array, horizon: int, p0: float, q: float, limit: float) -> Array:
    """Trains on rows of inputs and a target. Returns each one's error, `horizon` rows ahead."""
    covariance = np.zeros((len(network) - radial.unit_count(network, rows[0, 1:])) ** 2)
    errors = np.zeros(len(rows))
    for t in range(len(rows)):
        error = correct(network, covariance, rows[t][:-1], rows[t, -1], p0, q, limit)
        if horizon == 1:
            errors[t] = error
        elif t + horizon < len(rows):
            later = rows[t + horizon]
            errors[t + horizon] = later[-1] - radial.output(network, radial.GAUSSIAN, later[:-1])
    return errors


def clustered(inputs: Floats, units: int, xi: float) -> Floats:
    """An untrained network whose centres k-means has spread over the rows."""
    network, placed = radial.empty_network(units, inputs.shape[1]), np.zeros(2, np.int64)
    for x in np.ascontiguousarray(inputs):
        radial.cluster(network, placed, x, xi)
    return network


def evolve(
    cost: Callable[[float, float], float], start: tuple[float, float], generations: int, seed: int
) -> tuple[float, float]:
    """The `p0` and `q` of least cost, by rand/1/bin. `start` is one of the first members."""
    from scipy.optimize import differential_evolution

    def cost_of_logs(logs: Floats) -> float:
        return cost(10.0 ** logs[0], 10.0 ** logs[1])

    random = np.random.default_rng(seed)
    members = random.uniform(LOG_BOUNDS[:, 0], LOG_BOUNDS[:, 1], (MEMBERS, 2))
    members[0] = np.log10(start)
    best = differential_evolution(
        cost_of_logs,
        LOG_BOUNDS.tolist(),
        strategy="rand1bin",
        maxiter=generations,
        init=members,
        mutation=0.8,
        recombination=0.9,
        tol=0,
        polish=False,
        rng=random,
    ).x
    return float(10.0 ** best[0]), float(10.0 ** best[1])


@inner
def _learn(frame: Record, head: int, x: Array, y: float) -> None:
    network = direct.part(frame, _OWN.networks(frame), head)
    placed = direct.part(frame, _OWN.placed(frame), head)
    tuning = _OWN.tuning(frame)[0]
    if head == 0:
        window = _OWN.window(frame)
        row = window[tuning.rows * (len(x) + 1) % len(window) :]
        for i in range(len(x)):
            row[i] = x[i]
        row[len(x)] = y
        tuning.rows += 1
    if radial.settled(network, placed, x):
        covariance = direct.part(frame, _OWN.covariances(frame), head)
        # A longer horizon learns from staler errors, so it must not chase them as fast.
        q = tuning.q * (direct.horizon_of(frame, 0) / direct.horizon_of(frame, head)) ** 2
        correct(network, covariance, x, y, tuning.p0, q, direct.HUBER)
    else:
        radial.cluster(network, placed, x, tuning.xi)


@inner
def _predict(frame: Record, head: int, x: Array) -> float:
    network = direct.part(frame, _OWN.networks(frame), head)
    return radial.output(network, radial.GAUSSIAN, x)


@stage
def _step(frame: Record) -> None:
    direct.run(frame, _learn, _predict)


@dataclass(frozen=True)
class RbfKalman(direct.DirectModel, RefitModel):
    name = "rbf-kalman"
    kernel = _step
    layout = _OWN
    most_heads = 24

    lags: int = option(3, 1, 30)
    centres: int = option(5, 1, 20)
    xi: float = option(3.0, 1e-3, 1e3)
    window: int = option(600, 100, 10_000)
    generations: int = option(3, 1, 100)
    seed: int = option(0, 0, 2**32 - 1)

    def head_blocks(self, shape: Shape, heads: int, width: int) -> Blocks:
        return {
            "networks": np.tile(radial.empty_network(self.centres, width), (heads, 1)),
            "covariances": np.tile(empty_covariance(self.centres, width), (heads, 1)),
            "placed": np.zeros((heads, 2), np.int64),
            "tuning": np.array([(*FIRST_TUNING, self.xi, 0, 0)], TUNING),
            "window": np.zeros((self.window, width + 1), np.float32),
        }

    def first_fit(self, shape: Shape) -> int:
        return FIRST_FIT + 2 * shape.horizons[0]

    def fit(self, shape: Shape, blocks: Blocks) -> bytes:
        """Tunes on the first horizon's latest examples. The search goes on from its last result."""
        tuning, horizon = blocks["tuning"][0], shape.horizons[0]
        count, start = int(tuning["rows"]), (float(tuning["p0"]), float(tuning["q"]))
        window = blocks["window"].reshape(self.window, -1)
        rows = window[np.arange(max(0, count - self.window), count) % self.window].astype(float)
        if len(rows) < 2 * horizon or count - tuning["tuned_at"] < FEWEST_NEW_ROWS:
            return np.array([*start, tuning["tuned_at"]]).tobytes()
        network = clustered(
            rows[: radial.ROWS_PER_CENTRE * self.centres, :-1], self.centres, self.xi
        )

        def cost(p0: float, q: float) -> float:
            errors = replay(network.copy(), rows, horizon, p0, q, direct.HUBER)
            return float(np.abs(errors[len(rows) // 2 :]).mean())

        best = evolve(cost, start, self.generations, self.seed + count)
        return np.array([*best, count]).tobytes()

    def adopt(self, shape: Shape, blocks: Blocks, result: bytes) -> None:
        p0, q, rows = np.frombuffer(result)
        tuning, (low, high) = blocks["tuning"], 10.0**LOG_BOUNDS.T
        in_bounds = 0.99 * low[0] < p0 < 1.01 * high[0] and 0.99 * low[1] < q < 1.01 * high[1]
        if not (in_bounds and 0 <= rows <= tuning["rows"][0]):
            raise ValueError("the result is not a tuning of rbf-kalman")
        tuning["p0"], tuning["q"], tuning["tuned_at"] = p0, q, rows
