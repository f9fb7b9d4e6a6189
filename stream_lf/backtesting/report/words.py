"""Times and horizons, for a reader who is no forecaster."""

from collections.abc import Sequence

import numpy as np

from stream_lf.backtesting.report.scored import Scored
from stream_lf.series.durations import MONTH
from stream_lf.series.samples import DAY, HOUR, MINUTE, NAIVE, SECOND, WEEK
from stream_lf.series.stamps import format_offset, to_datetime

NAIVE_NAMES = {"last": "Last value", "seasonal": "Seasonal naive"}
NAIVE_MEANINGS = {
    "last": "repeating the last value",
    "seasonal": "repeating the same time in an earlier day, week or year",
}

_UNITS = {"month": MONTH, "week": WEEK, "day": DAY, "hour": HOUR, "minute": MINUTE}


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def duration(length: int) -> str:
    for unit, size in _UNITS.items():
        if length % size == 0:
            return counted(length // size, unit)
    return counted(length // SECOND, "second")


def ahead(horizon: int, fleet: Sequence[Scored]) -> str:
    steps = {series.step for series in fleet}
    lead = duration(horizon * steps.pop()) if len(steps) == 1 else counted(horizon, "step")
    return f"{lead} ahead"


def date(local_time: int) -> str:
    moment = to_datetime(local_time, NAIVE)
    return f"{moment:%a} {moment.day} {moment:%b %Y}"


def period(fleet: Sequence[Scored]) -> str:
    ends = np.array([series.local_times[[0, -1]] for series in fleet])
    return f"{date(ends.min())} to {date(ends.max())}"


def zone(series: Scored) -> str:
    offsets = np.unique(series.result.forecasts.issues["offset"]).tolist()
    if NAIVE in offsets:
        return "Times are as written in the file, which names no zone."
    names = ["UTC" + format_offset(offset).removeprefix("Z") for offset in offsets]
    return f"Times are in {' and '.join(names)}."
