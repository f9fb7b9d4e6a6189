"""Local time and holidays, as tables that kernels can read."""

from datetime import date, datetime
from functools import cache
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from stream_lf.errors import SettingError
from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Array, Record, array_at, record
from stream_lf.series.samples import DAY, NAIVE, SECOND

CHANGE = record(time="i8", offset="i8")

CALENDAR = record(zone="i8", zone_size="i8", holidays="i8", holidays_size="i8")
"""Where the tables of clock changes and of holidays are. Either may be empty."""

MARKED_DAYS = 400
"""A series remembers its own `holiday` column for this many days, past and future together."""

_SINES = np.sin(np.arange(1801) * np.pi / 720).astype(np.float32)  # by the minute of the day
_HOLIDAY_YEARS = range(1970, 2100)
_ZONE_SPAN = (-2_208_988_800, 4_102_444_800)  # 1900 to 2100
_PROBE = 6 * 86_400  # no zone has changed its clock twice within this many seconds


@cache
def zone_table(name: str) -> NDArray[np.void]:
    """Each change of a zone's offset, after a first row that holds for all earlier times."""
    try:
        zone = ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise SettingError.refusing(
            "timezone", name, "an IANA name such as Europe/Berlin"
        ) from None

    def offset(second: int) -> int:
        shift = datetime.fromtimestamp(second, zone).utcoffset()
        return int(shift.total_seconds()) if shift else 0

    changes = [(-(2**62), offset(_ZONE_SPAN[0]))]
    for after in range(*_ZONE_SPAN, _PROBE):
        if offset(after) != changes[-1][1]:
            before = after - _PROBE
            while after - before > 1:
                middle = (before + after) // 2
                unchanged = offset(middle) == changes[-1][1]
                before, after = (middle, after) if unchanged else (before, middle)
            changes.append((after * SECOND, offset(after)))
    return np.array(changes, CHANGE)


def _holidays(country: str, years: range) -> Any:
    """`country` may name a region: US-TX."""
    import holidays

    code, _, region = country.partition("-")
    try:
        return holidays.country_holidays(code, subdiv=region or None, years=years)
    except (NotImplementedError, KeyError, TypeError):
        allowed = "an ISO 3166 code such as NL, or one with a region such as US-TX"
        raise SettingError.refusing("country", country, allowed) from None


@cache
def weekend(country: str | None) -> tuple[int, ...]:
    """The weekdays that are off there today. Monday is 0."""
    return tuple(sorted(_holidays(country, _HOLIDAY_YEARS[-1:]).weekend)) if country else (5, 6)


@cache
def holiday_table(country: str) -> NDArray[np.bool_]:
    """Whether each day from 1970 on is a public holiday."""
    days = _holidays(country, _HOLIDAY_YEARS)
    table = np.zeros(366 * len(_HOLIDAY_YEARS), np.bool_)
    first = date(_HOLIDAY_YEARS[0], 1, 1)
    table[[(day - first).days for day in days if day.year in _HOLIDAY_YEARS]] = True
    return table


@inner
def offset_at(calendar: Record, time: int, stamped: int) -> int:
    """The zone's offset at an instant; without a zone, the offset that was last `stamped`."""
    if calendar.zone_size == 0:
        return stamped
    changes = array_at(calendar.zone, calendar.zone_size, CHANGE)
    low, high = 0, len(changes)
    while high - low > 1:
        middle = (low + high) >> 1
        if changes[middle].time <= time:
            low = middle
        else:
            high = middle
    return int(changes[low].offset)


@inner
def wall_time(time: int, offset: int) -> int:
    return time if offset == NAIVE else time + offset * SECOND


@inner
def instants_of(calendar: Record, wall: int, stamped: int) -> tuple[int, int]:
    """The first and last instant at which the clock reads `wall`. They differ in autumn."""
    before = offset_at(calendar, wall - DAY, stamped)
    after = offset_at(calendar, wall + DAY, stamped)
    if before == NAIVE:
        return wall, wall
    first, last = wall - before * SECOND, wall - after * SECOND
    if before == after or offset_at(calendar, last, stamped) != after:
        return first, first
    return (first if offset_at(calendar, first, stamped) == before else last), last


@inner
def month_of(day: int) -> int:
    """The month of a day, both counted from January 1970."""
    month = int(np.floor(day / 30.436875))
    if month_start(month) > day:
        return month - 1
    return month + 1 if month_start(month + 1) <= day else month


@inner
def month_start(month: int) -> int:
    """The first day of a month. Years are taken from March, so that the leap day comes last."""
    year, since_march = divmod(month - 2 + 1970 * 12, 12)
    leap_days = year // 4 - year // 100 + year // 400
    return 365 * year + leap_days + (153 * since_march + 2) // 5 - 719_468


@inner
def mark_holiday(marks: Array, wall: int, is_holiday: bool, ahead: int) -> None:
    """A mark is 4 times its day, plus 2 if it was not set at midnight, plus 1 for a holiday.

    It has sixteen bits, so the day wraps around in 44 years.
    """
    if not -10 * DAY <= ahead <= (MARKED_DAYS - 12) * DAY:
        return
    day, at_midnight = wall // DAY, wall % DAY == 0
    # Where stamps mark an interval's end, midnight still carries the flag of the day before.
    if not (at_midnight and marks[day % MARKED_DAYS] >> 1 == (2 * day + 1) & 0x7FFF):
        marks[day % MARKED_DAYS] = (4 * day + 2 * (not at_midnight) + is_holiday) & 0xFFFF


@inner
def _is_holiday(calendar: Record, marks: Array, day: int) -> bool:
    mark = marks[day % MARKED_DAYS]
    if mark >> 2 == day & 0x3FFF and mark & 1:
        return True
    listed = array_at(calendar.holidays, calendar.holidays_size, np.bool_)
    return bool(0 <= day < len(listed) and listed[day])


@inner
def sine(turns: float) -> float:
    """For up to a turn and a quarter, to a quarter of a degree."""
    return float(_SINES[min(int(turns * 1440 + 0.5), len(_SINES) - 1)])


@inner
def describe(moment: Record, calendar: Record, marks: Array, time: int, stamped: int) -> None:
    """Fills in a MOMENT, but for what depends on the series' days off."""
    describe_time(moment, calendar, time, stamped)
    describe_date(moment, calendar, marks)


@inner
def describe_time(moment: Record, calendar: Record, time: int, stamped: int) -> None:
    offset = offset_at(calendar, time, stamped)
    wall = wall_time(time, offset)
    day = wall // DAY
    second = (wall - day * DAY) // SECOND
    moment.time, moment.offset, moment.day, moment.second = time, offset, day, second
    moment.day_phase = second / 86_400
    moment.day_sin, moment.day_cos = _SINES[second // 60], _SINES[second // 60 + 360]
    years = wall / (365.2425 * DAY)
    moment.year_phase = years - np.floor(years)


@inner
def describe_date(moment: Record, calendar: Record, marks: Array) -> None:
    day = moment.day
    moment.weekday = (day + 3) % 7
    moment.month = month_of(day) % 12
    moment.holiday = _is_holiday(calendar, marks, day)
    moment.holiday_yesterday = _is_holiday(calendar, marks, day - 1)
    moment.holiday_tomorrow = _is_holiday(calendar, marks, day + 1)
    moment.holiday_last_week = _is_holiday(calendar, marks, day - 7)


@inner
def copy_date(moment: Record, other: Record) -> None:
    """From a moment of the same day, which is quicker than working it out."""
    moment.weekday, moment.month, moment.holiday = other.weekday, other.month, other.holiday
    moment.kind, moment.counts_as, moment.weekend = other.kind, other.counts_as, other.weekend
    moment.first_workday, moment.last_workday = other.first_workday, other.last_workday
    moment.holiday_yesterday = other.holiday_yesterday
    moment.holiday_tomorrow = other.holiday_tomorrow
    moment.holiday_last_week = other.holiday_last_week
