"""The delay and the dimension that unfold a series into its state space."""

import numpy as np
from numpy.typing import ArrayLike

from stream_lf.chaos.neighbours import nearest_by_dimension
from stream_lf.errors import InputError, SettingError
from stream_lf.series.samples import Floats, Ints

FEWEST_SAMPLES = 100
LONGEST_DELAY = 400
LARGEST_DIMENSION = 30
REFERENCE_POINTS = 1000


def standardised(values: ArrayLike) -> Floats:
    """The series with mean 0 and deviation 1, or an error that says why it cannot be analysed."""
    series = np.asarray(values, dtype=np.float64)
    if series.ndim != 1 or len(series) < FEWEST_SAMPLES:
        raise InputError(f"needs at least {FEWEST_SAMPLES} values in a row, not {series.shape}")
    if not np.isfinite(series).all():
        raise InputError(f"value {np.argmin(np.isfinite(series))} is not finite; fill gaps first")
    if series.min() == series.max():
        raise InputError("the series is constant")
    series = series / np.abs(series).max()  # so that the squares of huge values stay finite
    return np.asarray((series - series.mean()) / series.std())


def embed(series: Floats, delay: int, dimension: int, first: int = 0) -> Floats:
    """Row k holds `series[t - k * delay]`, for every t from `first` that has all its lags."""
    start = max(first, (dimension - 1) * delay)
    return np.array([series[start - k * delay : len(series) - k * delay] for k in range(dimension)])


def check_embedding(length: int, delay: int, dimension: int) -> None:
    """An embedding may span half of the series, which leaves the other half as points."""
    if not 1 <= delay <= length // 10:
        raise SettingError.refusing("delay", delay, f"from 1 to {length // 10} for {length} values")
    largest = min(LARGEST_DIMENSION, length // (2 * delay))
    if not 1 <= dimension <= largest:
        raise SettingError.refusing("dimension", dimension, f"from 1 to {largest} at this delay")


def spread_rows(count: int, most: int = REFERENCE_POINTS) -> Ints:
    """At most `most` of `count` rows. They are drawn, as an even stride could follow a cycle."""
    return np.sort(np.random.default_rng(0).permutation(count)[:most])


def mutual_information(series: Floats, longest: int) -> Floats:
    """What a value tells about the one k samples later, in nats, for k from 0 to `longest`."""
    width = 3.49 * series.std() * len(series) ** (-1 / 3)
    _, cells = np.unique(np.floor((series - series.min()) / width), return_inverse=True)
    bins = cells.max() + 1
    pairs = ((cells[k:], cells[: len(cells) - k]) for k in range(longest + 1))
    return np.array([_entropy(a) + _entropy(b) - _entropy(a * bins + b) for a, b in pairs])


def _entropy(cells: Ints) -> float:
    counts = np.bincount(cells)
    shares = counts[counts > 0] / len(cells)
    return float(-shares @ np.log(shares))


def find_delay(values: ArrayLike) -> int:
    """The first minimum of the mutual information between the series and its own past.

    A series that loses its correlation in one step, as maps and noise do, gets 1: its minima
    are spurious.

    >>> noise = np.random.default_rng(0).normal(0, 0.2, 5000)
    >>> find_delay(np.sin(2 * np.pi * np.arange(5000) / 24.1) + noise)
    6
    """
    series = standardised(values)
    if np.mean(series[1:] * series[:-1]) < 1 / np.e:
        return 1
    information = mutual_information(series, min(LONGEST_DELAY, len(series) // 20))
    for delay in range(1, len(information) - 1):
        # The histogram ripples, so a minimum has to hold for a little while.
        if information[delay] <= information[delay + 1 : delay + 2 + delay // 8].min():
            return delay
    return len(information) - 1


def cao_ratios(series: Floats, delay: int) -> Floats:
    """Cao's E(d + 1) / E(d) from d = 1. It levels off near 1 once d unfolds the attractor."""
    depth = min(LARGEST_DIMENSION + 2, len(series) // (2 * delay))
    # The coordinate that each further dimension adds lies in the future: it is what a true
    # neighbour predicts.
    points = np.ascontiguousarray(embed(series, delay, depth)[::-1])
    rows = spread_rows(points.shape[1])
    neighbours = nearest_by_dimension(points[:-1], rows, delay)
    growth = np.ones(depth - 1)
    for d in range(1, depth):
        found = neighbours[:, d - 1] >= 0
        if found.any():
            gaps = np.abs(points[: d + 1, rows[found]] - points[: d + 1, neighbours[found, d - 1]])
            growth[d - 1] = np.mean(gaps.max(axis=0) / gaps[:d].max(axis=0))
    return growth[1:] / growth[:-1]


def levelling_dimension(ratios: Floats) -> int:
    """The first dimension from which Cao's ratios are near 1 and show no trend at p = 0.01."""
    from scipy.special import stdtrit

    for start in range(len(ratios) - 2):
        tail = ratios[start:]
        steps = np.arange(len(tail)) - (len(tail) - 1) / 2
        slope = steps @ tail / (steps @ steps)
        residuals = tail - tail.mean() - slope * steps
        error = np.sqrt(residuals @ residuals / (len(tail) - 2) / (steps @ steps))
        # One low point barely tilts the line, so the level is checked as well.
        if tail[0] >= 0.85 and abs(slope) <= stdtrit(len(tail) - 2, 0.995) * error:
            return start + 1
    return len(ratios)


def find_dimension(values: ArrayLike, delay: int) -> int:
    """The embedding dimension by Cao's method, at most 30."""
    series = standardised(values)
    check_embedding(len(series), delay, 1)
    return levelling_dimension(cao_ratios(series, delay))
