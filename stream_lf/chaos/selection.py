"""A model's lags and drivers, chosen from history alone."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from stream_lf.chaos.embedding import find_delay, find_dimension
from stream_lf.chaos.synchronisation import synchronise


@dataclass(frozen=True)
class Selection:
    """Lags in samples, from 0, of the series and of each driver that is synchronised with it."""

    lags: tuple[int, ...]
    drivers: dict[str, tuple[int, ...]]


def select_inputs(
    values: ArrayLike, drivers: Mapping[str, ArrayLike] | None = None, longest: int | None = None
) -> Selection:
    """The series' embedding, and that of every driver which passes either synchronisation test.

    No lag exceeds `longest`. A constant driver is left out, and a constant series gets lag 0.
    """
    if _constant(values):
        return Selection((0,), {})
    delay = find_delay(values)
    dimension = find_dimension(values, delay)
    chosen = {}
    for name, driver in (drivers or {}).items():
        if not _constant(driver):
            link = synchronise(values, driver, delay, dimension)
            if link.synchronised:
                chosen[name] = _lags(link.delay, link.dimension, longest)
    return Selection(_lags(delay, dimension, longest), chosen)


def _constant(values: ArrayLike) -> bool:
    return len(np.unique(np.asarray(values))) == 1


def _lags(delay: int, dimension: int, longest: int | None) -> tuple[int, ...]:
    lags = range(0, delay * dimension, delay)
    return tuple(lag for lag in lags if longest is None or lag <= longest)
