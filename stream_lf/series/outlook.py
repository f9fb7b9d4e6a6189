"""An input such as temperature: its observed and forecast values, and a guess for other times."""

import numpy as np

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Array, Record, record
from stream_lf.series.samples import DAY, HOUR, SECOND

POINT = np.dtype([("second", "i4"), ("value", "f4")])
"""Its second counts from the outlook's epoch."""

OUTLOOK = record(
    first="i8",  # points[first:end] are in use, sorted by time
    end="i8",
    epoch="i8",
    profile=("f4", 24),  # the usual value at each hour; NaN until seen
)

_LONGEST_BRIDGE = 25 * HOUR
_REACH = 14_600 * DAY  # forty years
_ANOMALY_LIFE = 2 * DAY


@inner
def _count_until(outlook: Record, points: Array, time: int, low: int) -> int:
    """The position of the first point after `time`. It is `low` or later, and most often near."""
    high = outlook.end
    if low + 2 < high and points[low + 2].second > time:
        high = low + 2
    while low < high:
        middle = (low + high) >> 1
        if points[middle].second <= time:
            low = middle + 1
        else:
            high = middle
    return int(low)


@inner
def add_point(outlook: Record, points: Array, time: int, value: float, now: int) -> None:
    """The latest to arrive for a time counts. With no room left, the farthest ahead gives way."""
    if outlook.first == outlook.end or abs(now - outlook.epoch) > _REACH:
        outlook.first, outlook.end, outlook.epoch = 0, 0, now // SECOND * SECOND
    if abs(time - outlook.epoch) > 1.5 * _REACH:
        return
    time, now, at = (time - outlook.epoch) // SECOND, (now - outlook.epoch) // SECOND, outlook.end
    if at > outlook.first and points[at - 1].second > time:
        at = _count_until(outlook, points, time, outlook.first)
    if at > outlook.first and points[at - 1].second == time:
        points[at - 1].value = value
        return
    if at == outlook.first < outlook.end and points[at].second <= now:
        return  # older than anything that is still needed
    if outlook.end == len(points):
        spare = outlook.first
        for i in range(spare, outlook.end):
            points[i - spare].second, points[i - spare].value = points[i].second, points[i].value
        at, outlook.first, outlook.end = at - spare, 0, outlook.end - max(spare, 1)
        if at == len(points):
            outlook.end += 1
            return
    for i in range(outlook.end, at, -1):
        points[i].second, points[i].value = points[i - 1].second, points[i - 1].value
    points[at].second, points[at].value = time, value
    outlook.end += 1


@inner
def pass_time(outlook: Record, after: int, now: Record, current: Record, step: int) -> None:
    """Forgets all but the last of the points before `after`, and learns the daily profile."""
    outlook.first = max(outlook.first, after - 1)
    if current.known:
        hour = now.second // 3600
        usual = outlook.profile[hour]
        rate = 0.3 * min(1.0, step / HOUR)
        outlook.profile[hour] = (
            current.value if np.isnan(usual) else usual + rate * (current.value - usual)
        )


@inner
def look_up(
    result: Record, outlook: Record, points: Array, moment: Record, step: int, start: int
) -> int:
    """Fills in an INPUT: a point, a line between two, or the daily profile from the last one on.

    Returns the position of the first later point, which is `start` or beyond.
    """
    result.value, result.following, result.known = np.nan, np.nan, False
    if outlook.first == outlook.end:
        return start
    second = (moment.time - outlook.epoch) // SECOND
    at = _count_until(outlook, points, second, start)
    if at == outlook.first:
        result.value = result.following = points[at].value
        result.known = (points[at].second - second) * SECOND < step
        return at
    before = points[at - 1]
    age = (second - before.second) * SECOND
    span = (points[at].second - before.second) * SECOND if at < outlook.end else 2**62
    result.value, result.known = before.value, True
    if age and span <= max(_LONGEST_BRIDGE, 2 * step):
        result.value += (points[at].value - result.value) * age / span
    elif 2 * age > step:
        result.known = False
        then = _usual(outlook, (moment.day_phase - age / DAY) % 1.0)
        usual = _usual(outlook, moment.day_phase)
        if not np.isnan(then + usual):
            result.value = usual + (before.value - then) / (1 + age / _ANOMALY_LIFE)
    result.following = points[at].value if span - age <= HOUR else result.value
    return at


@inner
def _usual(outlook: Record, day_phase: float) -> float:
    return float(outlook.profile[int(day_phase * 24 + 1e-6) % 24])
