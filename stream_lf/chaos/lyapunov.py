"""Lyapunov exponents from local linear maps, their bootstrap test and Kaplan-Yorke's dimension."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from stream_lf.chaos.embedding import check_embedding, embed, standardised
from stream_lf.chaos.neighbours import nearest
from stream_lf.errors import SettingError
from stream_lf.series.samples import Floats, Ints

ORBIT_POINTS = 2000
RESAMPLES = 1000
SMALLEST_STRETCH = 1e-12


@dataclass(frozen=True)
class Spectrum:
    """`exponents` are per sample, the largest first. `lower` is the bootstrap's 5% bound on it."""

    exponents: tuple[float, ...]
    lower: float

    @property
    def positive(self) -> bool:
        """Whether nearby states part. Noise parts them too: `diagnose` tells the two apart."""
        return self.lower > 0


def lyapunov_spectrum(
    values: ArrayLike, delay: int, dimension: int, neighbours: int | None = None
) -> Spectrum:
    """The exponents of the embedded series, from maps fitted to each point's `neighbours`.

    >>> logistic = [0.3]
    >>> for _ in range(2000):
    ...     logistic.append(4 * logistic[-1] * (1 - logistic[-1]))
    >>> round(lyapunov_spectrum(logistic, delay=1, dimension=1).exponents[0], 2)  # ln 2
    0.69
    """
    series = standardised(values)
    check_embedding(len(series), delay, dimension)
    if neighbours is None:
        neighbours = 2 * dimension
    if not dimension <= neighbours <= 500:
        raise SettingError.refusing("neighbours", neighbours, f"from {dimension} to 500")
    rates = stretching_rates(embed(series, delay, dimension), dimension, delay, neighbours)
    means = rates.mean(axis=0)
    leading = rates[:, means.argmax()]
    # Overlapping states are not independent, so a resample is shorter by the dimension.
    draws = np.random.default_rng(0).choice(leading, (RESAMPLES, len(leading) // dimension + 1))
    exponents = tuple(sorted(means.tolist(), reverse=True))
    return Spectrum(exponents, float(np.quantile(draws.mean(axis=1), 0.05)))


def stretching_rates(
    points: Floats, dimension: int, delay: int, neighbours: int, most: int = ORBIT_POINTS
) -> Floats:
    """Log growth per sample of each direction, at up to `most` points along the orbit.

    The first `dimension` rows of `points` are the series' own state. Any others are a driver's,
    which makes the exponents conditional on it.
    """
    states, futures = np.ascontiguousarray(points[:, :-delay]), points[0, delay:]
    # A map spans `delay` samples, so a chain of them visits every `delay`-th point.
    length = min(len(futures) // delay, most)
    chains = min(delay, most // length)
    starts = len(futures) - length * delay + np.arange(chains) * delay // chains
    rows = starts + delay * np.arange(length)[:, None]
    slopes = _local_slopes(states, futures, rows.ravel(), neighbours, delay)
    slopes = slopes[:, :dimension].reshape(length, chains, 1, dimension)

    basis = np.tile(np.eye(dimension), (chains, 1, 1))
    stretches = np.empty((length, chains, dimension))
    for step, slope in enumerate(slopes):
        # The Jacobian's first row is the slopes; its other rows only shift the lags.
        basis, triangle = np.linalg.qr(np.concatenate([slope @ basis, basis[:, :-1]], axis=1))
        stretches[step] = np.abs(np.diagonal(triangle, axis1=1, axis2=2))
    return np.log(np.maximum(stretches, SMALLEST_STRETCH)).reshape(-1, dimension) / delay


def _local_slopes(states: Floats, futures: Floats, rows: Ints, count: int, delay: int) -> Floats:
    """For each row, least squares of its neighbours' future differences on their present ones."""
    found = nearest(states, rows, count, delay)
    found = np.where(found < 0, rows[:, None], found)  # a zero difference adds nothing
    present = states.T[found] - states.T[rows][:, None]
    future = futures[found] - futures[rows][:, None]
    gram = present.mT @ present
    ridge = 1e-13 * np.trace(gram, axis1=1, axis2=2) + 1e-200
    gram += ridge[:, None, None] * np.eye(len(states))
    return np.asarray(np.linalg.solve(gram, present.mT @ future[..., None])[..., 0])


def kaplan_yorke(exponents: ArrayLike) -> float:
    """The attractor's dimension: how many directions a volume can span without shrinking.

    >>> round(kaplan_yorke([0.906, 0.0, -14.57]), 2)
    2.06
    """
    ordered = np.sort(np.asarray(exponents, dtype=np.float64))[::-1]
    sums = np.cumsum(ordered)
    whole = int(np.count_nonzero(sums >= 0))
    if whole in (0, len(ordered)):
        return float(whole)
    return float(whole + sums[whole - 1] / abs(ordered[whole]))
