"""Days on end with far less load than usual, which are expected again a year later.

While an expected shutdown lasts, it is forecast from last year's, and kept from the models. So they
are right again on the first day back.
"""

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Array, Record, record
from stream_lf.series.calendar import month_of, month_start
from stream_lf.series.frame import WORKDAY
from stream_lf.series.habits.days_off import usual_level

_KEPT = 4
_LONGEST = 42  # days; a longer one is a new level

SHUTDOWNS = record(
    firsts=("i4", _KEPT),  # the days of those that are expected
    ends=("i4", _KEPT),
    hours=("f4", 24),  # the load of a day in one
    level="f4",
    recent=("f4", 24),  # the same for the run of low days so far, which may prove too short
    first="i4",
    last="i4",
    length="i4",
    open_day="i4",  # the latest expected day on which work went on, and how many in a row did
    open_days="i4",
    busy_steps="i4",
    excess="f4",  # of the latest values over `hours`
)


@inner
def _expects(shutdowns: Record, day: int) -> bool:
    expected = False
    for k in range(_KEPT):
        expected |= shutdowns.firsts[k] <= day < shutdowns.ends[k]
    return expected


@inner
def is_closed(shutdowns: Record, week: Record, moment: Record) -> bool:
    """Whether the moment is in an expected shutdown, on a day that would otherwise be busier."""
    if shutdowns.level == 0 or not _expects(shutdowns, moment.day):
        return False
    busier = usual_level(week, moment.counts_as) > 1.15 * shutdowns.level
    return bool(busier and moment.day != shutdowns.open_day)


@inner
def closed_load(shutdowns: Record, moment: Record) -> float:
    return float(shutdowns.hours[moment.second // 3600] + shutdowns.excess)


@inner
def confirms(shutdowns: Record, moment: Record, value: float, normal: float, day: int) -> bool:
    """Whether a value is as low as expected. Two hours of work call the day off; two days, all."""
    closed = closed_load(shutdowns, moment)
    telling = normal - closed > 0.2 * abs(shutdowns.level)
    if value - closed < max((normal - closed) / 2, 0.2 * abs(shutdowns.level)):
        shutdowns.excess += (value - closed) / max(2.0, day / 3)
        if telling:
            shutdowns.busy_steps = shutdowns.open_days = 0
        return True
    shutdowns.busy_steps += 1
    if shutdowns.busy_steps >= day / 12:
        shutdowns.open_day, shutdowns.busy_steps = moment.day, 0
        shutdowns.open_days += 1
        for k in range(_KEPT):
            if shutdowns.open_days > 1 and shutdowns.firsts[k] <= moment.day:
                shutdowns.ends[k] = min(shutdowns.ends[k], moment.day)
    return False


@inner
def judge_day(shutdowns: Record, week: Record, day: Record, hours: Array, level: float) -> bool:
    """Takes in a finished day. True if it was one of a shutdown, and so tells nothing of a week."""
    usual = usual_level(week, day.counts_as)
    known = week.counts[day.counts_as] >= 3 and usual > 0
    # At exactly zero it is the meter, more likely than the plant, that has stopped.
    low = known and 0 < level < min(0.75 * usual, usual - 4 * week.level_noise)
    expected, neutral = _expects(shutdowns, day.day), day.kind != WORKDAY
    if shutdowns.first and (day.day - shutdowns.last > 5 or not (low or neutral)):
        _expect_again(shutdowns, week)
        shutdowns.first = shutdowns.length = 0
    if low or (neutral and expected):
        shutdowns.first, shutdowns.last = shutdowns.first or day.day, day.day
    if low:
        shutdowns.length += 1
        for hour in range(24):
            shutdowns.recent[hour] += (hours[hour] - shutdowns.recent[hour]) / shutdowns.length
    return bool(low and day.day - shutdowns.first < _LONGEST)


@inner
def _expect_again(shutdowns: Record, week: Record) -> None:
    first, last = shutdowns.first, shutdowns.last
    month = month_of(first)
    new_year = month_start((month + 6) // 12 * 12)
    turns_year = first <= new_year + 2 and last >= new_year - 7
    if shutdowns.length < 3 - turns_year or last - first >= _LONGEST:
        return
    # Whole weeks come back on the same weekdays, and others on the same dates.
    weeks = week.kinds[(first + 2) % 7] != WORKDAY and week.kinds[(last + 4) % 7] != WORKDAY
    year = 364 if weeks and not turns_year else month_start(month + 12) - month_start(month)
    oldest = 0
    for k in range(_KEPT):
        oldest = k if shutdowns.ends[k] < shutdowns.ends[oldest] else oldest
    shutdowns.firsts[oldest], shutdowns.ends[oldest] = first + year, last + year + 1
    shutdowns.level = shutdowns.excess = 0.0
    shutdowns.open_days = 0
    for hour in range(24):
        shutdowns.hours[hour] = shutdowns.recent[hour]
        shutdowns.level += shutdowns.recent[hour] / 24
