"""The day so far, by the hour. A finished day teaches the days off and the shutdowns."""

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Array, Record, record
from stream_lf.series.habits.days_off import WEEK, learn_day
from stream_lf.series.habits.shutdowns import SHUTDOWNS, judge_day

_DATE = record(day="i4", weekday="i1", counts_as="i1", kind="i1", holiday="?")

DIARY = record(
    today=_DATE,
    steps="i4",
    means=("f4", 24),
    counts=("u2", 24),
    week=WEEK,
    shutdowns=SHUTDOWNS,
)


@inner
def note_value(diary: Record, moment: Record, value: float, day: int) -> None:
    """`day` is the number of steps in one."""
    today = diary.today
    if moment.day != today.day:
        if 4 * diary.steps >= 3 * day:
            _finish(diary)
        today.day, today.weekday, diary.steps = moment.day, moment.weekday, 0
        for hour in range(24):
            diary.counts[hour] = 0
    today.counts_as, today.kind, today.holiday = moment.counts_as, moment.kind, moment.holiday
    hour = moment.second // 3600
    diary.steps += 1
    diary.counts[hour] += 1
    mean = diary.means[hour] if diary.counts[hour] > 1 else value
    diary.means[hour] = mean + (value - mean) / diary.counts[hour]


@inner
def _finish(diary: Record) -> None:
    means, latest = diary.means, 0.0
    for twice in range(48):  # an hour without a step is like the one before it
        hour = twice % 24
        latest = means[hour] = means[hour] if diary.counts[hour] else latest
    parts = _quarter(means, 0), _quarter(means, 6), _quarter(means, 12), _quarter(means, 18)
    level = (parts[0] + parts[1] + parts[2] + parts[3]) / 4
    closed = judge_day(diary.shutdowns, diary.week, diary.today, means, level)
    if not (closed or diary.today.holiday):
        learn_day(diary.week, diary.today.weekday, parts)


@inner
def _quarter(means: Array, first: int) -> float:
    mean = 0.0
    for hour in range(first, first + 6):
        mean += means[hour] / 6
    return mean
