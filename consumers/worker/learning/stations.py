"""The shared weather topic's messages, kept by station."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from stream_lf.errors import InputError
from stream_lf.series.calendar import zone_table
from stream_lf.series.samples import NAIVE, SECOND, Ints, Offsets, Samples
from stream_lf.series.stamps import EARLIEST, LATEST, parse_stamp

from ...messages.fields import ABSENT, Fields
from ...messages.parsing import Unusable
from ...messages.samples import read_inputs, series_name

MAX_ENTRIES = 50_000
"""For each station. The earliest to have arrived give way."""

_Stamp = tuple[int, int]
_ALWAYS = EARLIEST, 0


def instants(times: Ints, offsets: Offsets, timezone: str | None) -> Ints:
    """Naive stamps read in the zone. Within hours of a clock change, this may be an hour off."""
    if timezone is None:
        return times
    changes = zone_table(timezone)
    shifts = changes["offset"][np.searchsorted(changes["time"], times, "right") - 1]
    return np.where(offsets == NAIVE, times - shifts.astype(np.int64) * SECOND, times)


@dataclass(frozen=True, eq=False)
class Timetable:
    """A station's entries, sorted by time, then by issue time, then by arrival."""

    times: Ints
    issued: Ints
    samples: Samples

    @lru_cache(maxsize=16)  # noqa: B019 (a fleet asks the same of a few timetables)
    def window(self, now: int, room: int, reach: int) -> tuple[Samples, int]:
        """What a series should know at `now`, and the time from which it needs more.

        That is the latest issue for each time, from the last one past, as far as there is room.
        """
        out = np.flatnonzero(self.issued <= now)
        out = out[np.diff(self.times[out], append=LATEST + 1) != 0]
        out = out[max(0, int(np.searchsorted(self.times[out], now, "right")) - 1) :]
        until = int(self.issued[self.issued > now].min(initial=LATEST))
        if len(out) > room:
            until = min(until, max(now + 1, int(self.times[out[room - 1]]) - reach))
        return self.samples[out[:room]], until


class Station:
    def __init__(self, inputs: Sequence[str]) -> None:
        self.version = 0
        self._inputs = inputs
        self._entries: dict[tuple[_Stamp, _Stamp], list[float | None]] = {}
        self._timetables: dict[str | None, Timetable] = {}

    def add(self, time: _Stamp, issued: _Stamp, values: list[float | None]) -> None:
        before = self._entries.get((time, issued), [None] * len(values))
        values = [old if new is None else new for old, new in zip(before, values, strict=True)]
        if values != before:
            self._entries[time, issued] = values
            if len(self._entries) > MAX_ENTRIES:
                del self._entries[next(iter(self._entries))]
            self.version += 1
            self._timetables.clear()

    def timetable(self, timezone: str | None) -> Timetable:
        if timezone not in self._timetables:
            stamps = np.array(list(self._entries), np.int64).reshape(-1, 2, 2)
            values = np.array(list(self._entries.values()), float).reshape(-1, len(self._inputs))
            offsets = stamps[:, :, 1].astype(np.int32)
            times, issued = (instants(stamps[:, i, 0], offsets[:, i], timezone) for i in (0, 1))
            inputs = dict(zip(self._inputs, values.T, strict=True))
            samples = Samples(stamps[:, 0, 0], offsets[:, 0], np.full(len(times), np.nan), inputs)
            order = np.lexsort((issued, times))
            self._timetables[timezone] = Timetable(times[order], issued[order], samples[order])
        return self._timetables[timezone]


def read_entry(
    item: Any, key: bytes | None, fields: Fields, inputs: Sequence[str]
) -> tuple[str | None, _Stamp, _Stamp, list[float | None]]:
    """The station, the time, the issue time and the inputs of one item of a weather message."""
    if type(item) is not dict:
        raise Unusable("weather", "it is not a JSON object")
    stamp, issued = fields.find(item, "timestamp"), fields.find(item, "issued")
    values = read_inputs(item, fields, inputs)
    if stamp is ABSENT or all(value is None for value in values):
        raise Unusable("weather", f"it needs a timestamp and one of {', '.join(inputs)}")
    try:
        stamps = parse_stamp(stamp), _ALWAYS if issued in (ABSENT, None) else parse_stamp(issued)
    except InputError as error:
        raise Unusable("weather", str(error)) from None
    return series_name(item, key, fields), *stamps, values
