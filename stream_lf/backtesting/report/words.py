"""Times and horizons, for a reader who is no forecaster."""

from collections.abc import Sequence

import numpy as np

from stream_lf.backtesting.report.scored import Scored
from stream_lf.backtesting.words import reach
from stream_lf.series.samples import NAIVE
from stream_lf.series.stamps import format_offset, to_datetime


def ahead(fleet: Sequence[Scored], horizon: int | None = None) -> str:
    return f"{reach((series.result for series in fleet), horizon)} ahead"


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
