"""Which weekdays are a series' days off. It starts from the country's, and learns its own."""

from typing import Any

import numpy as np

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Record, local, record
from stream_lf.series.frame import SATURDAY, SUNDAY, WORKDAY

PARTS = 4

WEEK = record(
    kinds=("i1", 7),
    sunday="i1",  # the weekday that holidays are like
    bits="u1",  # one for each day off
    counts=("u2", 7),
    means=("f4", (7, PARTS)),  # by weekday and quarter of the day
    noise="f4",  # the mean distance of a day from its weekday's means
    level_noise="f4",  # the same for the mean of the whole day
    days="f4",
)

_WORK = record(apart=("f8", 7), levels=("f8", 7))


def start_week(week: Any, weekend: tuple[int, ...]) -> None:
    kinds = np.zeros(7, np.int8)
    kinds[list(weekend)] = SATURDAY
    sunday = 4 if 4 in weekend and 6 not in weekend else weekend[-1]
    kinds[sunday] = SUNDAY
    week["kinds"], week["sunday"] = kinds, sunday
    week["bits"] = sum(1 << day for day in weekend)


@inner
def classify(moment: Record, week: Record) -> None:
    weekday = moment.counts_as = week.sunday if moment.holiday else moment.weekday
    kind = moment.kind = week.kinds[weekday]
    moment.weekend = week.kinds[moment.weekday] != WORKDAY
    moment.first_workday = kind == WORKDAY and week.kinds[(weekday + 6) % 7] != WORKDAY
    moment.last_workday = kind == WORKDAY and week.kinds[(weekday + 1) % 7] != WORKDAY


@inner
def usual_level(week: Record, weekday: int) -> float:
    level = 0.0
    for part in range(PARTS):
        level += week.means[weekday, part] / PARTS
    return level


@inner
def learn_day(week: Record, weekday: int, parts: tuple[float, float, float, float]) -> None:
    count = week.counts[weekday] = min(week.counts[weekday] + 1, 8)
    distance = level = 0.0
    for part in range(PARTS):
        miss = parts[part] - week.means[weekday, part]
        week.means[weekday, part] += miss / count
        distance, level = distance + abs(miss) / PARTS, level + miss / PARTS
    if count > 1:
        week.days = min(week.days + 1, 42)
        week.noise += (distance - week.noise) / week.days
        week.level_noise += (abs(level) - week.level_noise) / week.days
    fewest = 8
    for other in range(7):
        fewest = min(fewest, week.counts[other])
    if fewest >= 2:
        _choose(week, week.noise / np.sqrt(fewest))


@inner
def _choose(week: Record, doubt: float) -> None:
    """The days off are those that differ most from the median day, if that is beyond doubt."""
    work = local(_WORK)
    for day in range(7):
        work.apart[day], work.levels[day] = 0.0, usual_level(week, day)
    level = 0.0
    for part in range(PARTS):
        median = _median(week, part)
        level += median / PARTS
        for day in range(7):
            work.apart[day] += abs(week.means[day, part] - median) / PARTS
    farthest, quietest = 0.0, 0
    for day in range(7):
        farthest = max(farthest, work.apart[day])
        quietest = day if work.levels[day] < work.levels[quietest] else quietest
    if farthest <= 4 * doubt or farthest <= 0.03 * abs(level):
        return
    # A day changes sides only well past the middle, so that it does not do so every week.
    new_days = False
    for day in range(7):
        new_days |= week.kinds[day] == WORKDAY and work.apart[day] > 0.7 * farthest
    gain = work.levels[week.sunday] - work.levels[quietest]
    if not new_days and (gain <= 0.4 * farthest or week.kinds[quietest] == WORKDAY):
        return
    sunday, week.bits = -1, 0
    for day in range(7):
        off = work.apart[day] > (0.7 if week.kinds[day] == WORKDAY else 0.25) * farthest
        week.kinds[day] = SATURDAY if off else WORKDAY
        week.bits |= off << day
        if off and (sunday < 0 or work.levels[day] < work.levels[sunday]):
            sunday = day
    week.kinds[sunday], week.sunday = SUNDAY, sunday


@inner
def _median(week: Record, part: int) -> float:
    for day in range(7):
        below = same = 0
        for other in range(7):
            below += week.means[other, part] < week.means[day, part]
            same += week.means[other, part] == week.means[day, part]
        if below <= 3 < below + same:
            return float(week.means[day, part])
    return 0.0
