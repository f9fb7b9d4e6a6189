"""The parts of the forecast and alert messages that are stored. Other fields are ignored."""

from collections.abc import Iterator
from typing import Annotated

import msgspec

from ..messages.limits import MAX_NAME

# The bounds are those of the columns and their indexes, so no message can stop a whole batch.
Name = Annotated[str, msgspec.Meta(min_length=1, max_length=MAX_NAME)]
Word = Annotated[str, msgspec.Meta(max_length=64)]
Stamp = Annotated[str, msgspec.Meta(max_length=63)]
Level = Annotated[str, msgspec.Meta(pattern=r"^[^\x00]*$")]
Number = float | None


class Point(msgspec.Struct, kw_only=True, gc=False):
    timestamp: Stamp
    horizon: Annotated[int, msgspec.Meta(ge=0, lt=2**31)]
    forecast: Number
    lower: Number = None
    upper: Number = None
    quantiles: dict[Level, Number] | None = None


class Summary(msgspec.Struct, gc=False, rename={"upper_limit": "limit"}):
    total: Number = None
    total_lower: Number = None
    total_upper: Number = None
    peak: Number = None
    peak_lower: Number = None
    peak_upper: Number = None
    peak_time: Stamp | None = None
    trough: Number = None
    trough_lower: Number = None
    trough_upper: Number = None
    trough_time: Stamp | None = None
    chance: Number = None
    limit_time: Stamp | None = None
    upper_limit: Number = None
    lower_limit: Number = None


class Forecast(Point, kw_only=True, gc=False):
    series: Name
    issued: Stamp
    value: Number = None
    value_time: Stamp | None = None
    model: str | None = None
    unit: str | None = None
    flags: tuple[str, ...] = ()
    ahead: list[Point] | None = None
    summary: Summary | None = None

    def stamps(self) -> Iterator[str | None]:
        yield from (self.issued, self.value_time, self.timestamp)
        yield from (point.timestamp for point in self.ahead or ())
        if summary := self.summary:
            yield from (summary.peak_time, summary.trough_time, summary.limit_time)


class Alert(msgspec.Struct, gc=False, rename={"upper_limit": "limit"}):
    series: Name
    issued: Stamp
    kind: Word
    state: Word
    value: Number = None
    chance: Number = None
    upper_limit: Number = None
    lower_limit: Number = None
    limit_time: Stamp | None = None
    peak: Number = None
    trough: Number = None
    unit: str | None = None

    def stamps(self) -> Iterator[str | None]:
        yield from (self.issued, self.limit_time)
