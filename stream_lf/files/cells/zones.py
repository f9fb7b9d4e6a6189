"""Offsets for stamps that have none, and the hours that clocks skip or repeat."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from functools import lru_cache
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np

from stream_lf.errors import SettingError
from stream_lf.files.common.table import Mask
from stream_lf.series.samples import DAY, SECOND, Ints, Offsets

USUAL_ZONES = ("Europe/Berlin", "America/New_York", "Australia/Sydney", "Pacific/Auckland")
"""With no zone given, a day of 23 or 25 hours is matched against the rules of these."""

_NAMES_BY_HOURS = {
    -10: "hst",
    -9: "akst",
    -8: "pst akdt",
    -7: "mst pdt",
    -6: "cst mdt",
    -5: "est cdt",
    -4: "ast edt",
    -3: "adt brt",
    0: "utc gmt wet",
    1: "cet mez bst west",
    2: "eet cest mesz sast",
    3: "eest msk",
    5.5: "ist",
    8: "awst sgt hkt",
    9: "jst kst",
    9.5: "acst",
    10: "aest",
    10.5: "acdt",
    11: "aedt",
    12: "nzst",
    13: "nzdt",
}
ABBREVIATIONS = {
    name: int(hours * 3600) for hours, names in _NAMES_BY_HOURS.items() for name in names.split()
}


@dataclass(frozen=True)
class Change:
    """A change of the clocks, from one offset to another, at a second counted from 1970."""

    instant: int
    before: int
    after: int

    @property
    def span(self) -> tuple[int, int]:
        """The wall-clock times that are skipped or repeated."""
        low, high = sorted((self.before, self.after))
        return (self.instant + low) * SECOND, (self.instant + high) * SECOND


def find_zone(name: str) -> tzinfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise SettingError.refusing("timezone", name, "a zone such as Europe/Berlin") from None


def abbreviations_in(zone: tzinfo | None) -> dict[str, int]:
    """CST and IST mean several things. The user's own zone says which."""
    if zone is None:
        return ABBREVIATIONS
    seasons = [datetime(2024, month, 15, tzinfo=zone) for month in (1, 7)]
    own = {(day.tzname() or "").lower(): _offset(zone, int(day.timestamp())) for day in seasons}
    return ABBREVIATIONS | own


def _offset(zone: tzinfo, second: int) -> int:
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=second)
    return int((moment.astimezone(zone).utcoffset() or timedelta()).total_seconds())


@lru_cache(maxsize=1024)
def _changes_in(zone: tzinfo, year: int) -> tuple[Change, ...]:
    first, last = (int(datetime(y, 1, 1, tzinfo=UTC).timestamp()) for y in (year, year + 1))
    marks = [*range(first, last, 7 * 86_400), last]
    changes = []
    for low, high in pairwise(marks):
        before, after = _offset(zone, low), _offset(zone, high)
        if before != after:
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if _offset(zone, middle) == before else (low, middle)
            changes.append(Change(high, before, after))
    return tuple(changes)


def changes_over(zone: tzinfo, wall: Ints) -> list[Change]:
    if not len(wall):
        return []
    ends = np.array([wall.min() - DAY, wall.max() + DAY]).astype("datetime64[us]")
    first, last = (ends.astype("datetime64[Y]").astype(int) + 1970).tolist()
    return [change for year in range(first, last + 1) for change in _changes_in(zone, year)]


class Localiser:
    """Gives offsets to the wall-clock times of a file, one series at a time."""

    def __init__(self, zone: tzinfo, wall: Ints) -> None:
        self.changes = changes_over(zone, wall)
        first = self.changes[0].before if self.changes else _offset(zone, int(wall[0] // SECOND))
        self._offsets = np.array([first, *(change.after for change in self.changes)], np.int32)
        spans = np.array([change.span for change in self.changes], np.int64).reshape(-1, 2)
        self._starts, self._ends = spans.T

    def offsets(self, wall: Ints, marked: Mask | None = None) -> tuple[Offsets, Mask]:
        """The offsets of times in their order of writing, and which of the times do not exist."""
        offsets = self._offsets[np.searchsorted(self._ends, wall, side="right")]
        skipped = np.zeros(len(wall), bool)
        latest = np.searchsorted(self._starts, wall, side="right") - 1
        if not self.changes:
            return offsets, skipped
        near = np.flatnonzero((latest >= 0) & (wall <= self._ends[latest]))
        for index in np.unique(latest[near]).tolist():
            rows, change = near[latest[near] == index], self.changes[index]
            if change.after > change.before:
                skipped[rows] = wall[rows] < change.span[1]
            else:
                marks = None if marked is None else marked[rows]
                second = _second_pass(wall[rows], marks, *change.span)
                offsets[rows] = np.where(second, change.after, change.before)
        return offsets, skipped


def _second_pass(wall: Ints, marked: Mask | None, start: int, end: int) -> Mask:
    """Which times of the repeated hour, its end included, come after the clocks went back."""
    # Stamps that mark their interval's end repeat 02:00, not 01:00, in a repeated 01:00 to 02:00.
    by_end = (wall == end).sum() > max(1, (wall == start).sum())
    certain: Mask = np.zeros(len(wall), bool) if by_end else wall == end
    if marked is not None and marked.any():
        return certain | marked
    rows = np.flatnonzero(~certain)
    steps = np.diff(wall[rows])
    repeats = np.ones(len(rows), bool)
    repeats[np.unique(wall[rows], return_index=True)[1]] = False
    if (steps < 0).sum() == 1 and not (steps == 0).any():
        passes = np.arange(len(rows)) > np.argmax(steps < 0)
        # One step back is the clocks' if the times on its two sides overlap.
        if repeats.any() or wall[rows[-1]] > wall[rows[0]]:
            repeats = passes
    certain[rows] = repeats
    if by_end:
        certain[np.flatnonzero(wall == end)[-1]] = True
    return certain
