"""What was forecast well ahead, kept so that it can be set against what happened."""

import math
from array import array
from bisect import bisect_left
from collections.abc import Iterator, Sequence

from .message import Message, Summary, instant, last_horizons, or_nan, wall_clock

DAY = 86_400_000
MAX_PERIODS = 8

PERIOD_FIGURES = ("total", "total_lower", "total_upper", "peak", "peak_lower", "peak_upper")
_PERIOD_WIDTH = 3 + len(PERIOD_FIGURES)
_POINT_WIDTH = 4


class Hindsight:
    """Times are in milliseconds."""

    __slots__ = ("_periods", "_points", "lead", "reach")

    def __init__(self) -> None:
        self._points = array("d")
        """From each message, the point a day ahead, or else its farthest: time, forecast, band."""
        self._periods = array("d")
        """Some summaries, end to end: first and last time, offset, and `PERIOD_FIGURES`."""
        self.lead = self.reach = 0.0
        """How far ahead that point lies in the latest message, and how far its last one."""

    def add(self, message: Message, time: float, step: float) -> None:
        """`time` is that of the message's value."""
        ahead = bytes(message.ahead)
        first, offset = instant(message.timestamp)
        self.lead, self.reach = 0.0, first - time
        if found := last_horizons(ahead, time + DAY + step / 2, math.inf):
            point, last = found
            target = instant(point.timestamp)[0]
            self.lead, self.reach = target - time, instant(last.timestamp)[0] - time
            if not self._points or target > self._points[-_POINT_WIDTH]:
                numbers = map(or_nan, (point.forecast, point.lower, point.upper))
                self._points.extend((target, *numbers))
        elif found := last_horizons(ahead, math.inf):
            self.reach = instant(found[0].timestamp)[0] - time
        if message.summary and time + self.reach > first:
            self._keep_summary(message.summary, first, time + self.reach, offset, step)

    def _keep_summary(
        self, summary: Summary, first: float, last: float, offset: int, step: float
    ) -> None:
        """The first of each stretch as long as the horizon, so a day's is that of midnight."""
        length = last - first + step
        if self._periods:
            before = self._periods[-_PERIOD_WIDTH]
            if wall_clock(before, offset) // length == wall_clock(first, offset) // length:
                return
        figures = (or_nan(getattr(summary, name)) for name in PERIOD_FIGURES)
        self._periods.extend((first, last, offset, *figures))
        del self._periods[: -MAX_PERIODS * _PERIOD_WIDTH]

    def point_for(self, time: float, step: float) -> Sequence[float]:
        """The forecast for that time and its interval, all NaN if none was kept."""
        places = range(0, len(self._points), _POINT_WIDTH)
        at = _POINT_WIDTH * bisect_left(places, time - step / 2, key=self._points.__getitem__)
        if at < len(self._points) and self._points[at] < time + step / 2:
            return self._points[at + 1 : at + _POINT_WIDTH]
        return (math.nan,) * 3

    def periods(self) -> Iterator[Sequence[float]]:
        for at in range(0, len(self._periods), _PERIOD_WIDTH):
            yield self._periods[at : at + _PERIOD_WIDTH]

    @property
    def bytes_a_message(self) -> int:
        return 8 * _POINT_WIDTH * bool(self._points)

    def trim(self, count: int) -> None:
        self._points = self._points[-count * _POINT_WIDTH :]
