"""Cutting a long history into periods, so that a chart of it stays small."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stream_lf.backtesting.report.scored import Scored, group_means
from stream_lf.backtesting.words import duration
from stream_lf.series.samples import DAY, HOUR, MINUTE, SECOND, WEEK, Floats, Ints

_LENGTHS = (MINUTE, 5 * MINUTE, 15 * MINUTE, HOUR, 6 * HOUR, DAY, WEEK, 4 * WEEK)
_FIRST_MONDAY = 4 * DAY


@dataclass(frozen=True)
class Periods:
    length: int
    starts: Ints
    """In milliseconds, as charts take them."""
    groups: Ints
    """For each forecast, its period."""

    def means(self, values: Floats | NDArray[np.bool_]) -> Floats:
        return group_means(self.groups, values, len(self.starts))

    @property
    def label(self) -> str:
        return duration(self.length).removeprefix("1 ")


def periods_of(series: Scored, most: int, least_steps: int = 1) -> Periods:
    """At most about `most` periods, which begin at round local times."""
    local = series.local_times
    least = max(int(local.max() - local.min()) // most, least_steps * series.step)
    length = next((n for n in _LENGTHS if n >= least), -(-least // series.step) * series.step)
    numbers = (local - _FIRST_MONDAY) // length
    groups = numbers - numbers.min()
    starts = (numbers.min() + np.arange(groups.max() + 1)) * length + _FIRST_MONDAY
    offsets = series.offsets[np.minimum(np.searchsorted(local, starts), len(local) - 1)]
    return Periods(length, (starts - offsets * SECOND) // 1000, groups)
