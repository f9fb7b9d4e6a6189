"""Hours and periods that are numbered within their day."""

from datetime import tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from stream_lf.errors import InputError
from stream_lf.files.cells.zones import USUAL_ZONES, Change, changes_over
from stream_lf.files.common import words
from stream_lf.files.common.table import Mask, Report, encode, shown
from stream_lf.series.samples import DAY, HOUR, MINUTE, SECOND, Ints

PERIODS_A_DAY = (24, 48, 96, 144, 288)

_LABEL = r"^\D{0,14}?(\d{1,4})(?:\.0+)? ?(?:[-\u2013] ?\d\d?)? ?(?:[abxh*時时시]|dst)?$"


def read_labels(column: pl.Series) -> Ints:
    """The number in labels such as 7, H07, 2B or 07-08; -1 where there is none."""
    codes, cells = encode(column.cast(pl.String))
    texts = pl.Series(cells, dtype=pl.String).str.strip_chars().str.to_lowercase()
    numbers = texts.str.extract(_LABEL).cast(pl.Int64, strict=False).fill_null(-1)
    return numbers.to_numpy()[codes]


def is_military(numbers: Ints) -> bool:
    """Whether the numbers are times such as 0030 and 2400."""
    known = numbers[numbers >= 0]
    return len(known) > 0 and 300 <= known.max() <= 2400 and bool((known % 100 < 60).all())


def clock_of_periods(
    name: str, days: Ints, numbers: Ints, zone: tzinfo | None, report: Report
) -> tuple[Ints, Mask, str]:
    """Each period's wall-clock time from midnight, whether it has one, and how it was read.

    Hours 1 to 24 are stamped with their end, as they are named. Periods get their start.
    """
    valid = numbers >= 0
    if is_military(numbers):
        return numbers // 100 * HOUR + numbers % 100 * MINUTE, valid, "hours and minutes"
    dates, day_of_row = np.unique(days, return_inverse=True)
    highest = np.zeros(len(dates), np.int64)
    np.maximum.at(highest, day_of_row, numbers)
    first = 0 if (numbers == 0).any() and not np.isin(highest, PERIODS_A_DAY).any() else 1
    hours = words.HOUR.within(name) and not words.PERIOD.within(name)
    count = _periods_a_day(name, highest + 1 - first, hours)
    length = DAY // count
    clock = (numbers - first) * length
    for change, day in _odd_days(dates, (highest + 1 - first) * length, count, zone, report):
        rows = np.flatnonzero(day_of_row == day)
        clock[rows] = _across_change(clock[rows], change, int(dates[day]))
    valid &= (clock >= 0) & (clock < DAY)
    if first and count == 24 and not (words.START.within(name) or words.PERIOD.within(name)):
        return clock + HOUR, valid, "hours 1 to 24, stamped with their end"
    return clock, valid, f"{count} periods a day, stamped with their start"


def _periods_a_day(name: str, highest: Ints, hours: bool) -> int:
    usual = int(np.sort(highest)[len(highest) // 2])
    for count in PERIODS_A_DAY:
        if abs(usual - count) <= count // 24 or (highest == count).any():
            return count
    if hours and usual <= 25:
        return 24
    if "settlement" in name.lower() and usual <= 50:
        return 48
    raise InputError(
        f"{shown(name)} counts to {usual} a day, which does not show how long a period is; "
        "export at least one whole day, or name the time column with --time"
    )


def _odd_days(
    dates: Ints, lengths: Ints, count: int, zone: tzinfo | None, report: Report
) -> list[tuple[Change, int]]:
    """The days on which the clocks change, and whose periods are counted straight through."""
    odd = np.flatnonzero(lengths != DAY)
    if not len(odd):
        return []
    names = ("Europe/London", *USUAL_ZONES) if count == 48 else USUAL_ZONES
    found: dict[int, Change] = {}
    for candidate in [zone] if zone else map(ZoneInfo, names):
        for change in changes_over(candidate, dates[odd]):
            for day in odd[dates[odd] == change.span[0] // DAY * DAY].tolist():
                expected = DAY + (change.before - change.after) * SECOND
                partial = zone is not None and day == len(dates) - 1 and lengths[day] < expected
                if (lengths[day] == expected or partial) and day not in found:
                    found[day] = change
                    if zone is None:
                        report.note(
                            "days of 23 or 25 hours: the clocks are taken to change as in "
                            f"{candidate}; --timezone says otherwise"
                        )
    return [(change, day) for day, change in found.items()]


def _across_change(elapsed: Ints, change: Change, midnight: int) -> Ints:
    at = (change.instant + change.before) * SECOND - midnight
    shift = (change.after - change.before) * SECOND
    extra = np.flatnonzero(elapsed >= DAY)
    if len(extra) == 1 and 0 < extra[0] < len(elapsed) - 1 and elapsed[extra[0] - 1] == at + shift:
        # Some call the repeated hour 25, and list it in its place.
        return np.where(elapsed >= DAY, at + shift, elapsed)
    return np.where(elapsed >= at, elapsed + shift, elapsed)
