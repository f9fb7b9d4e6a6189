"""Readings that are levels, such as power. A step's value is their mean over time."""

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Record, record
from stream_lf.series.clock import is_steady, slot_around, slot_time
from stream_lf.series.flags import PARTIAL
from stream_lf.series.readings.harvest import add_sample, give, open_slot
from stream_lf.series.samples import DAY

LEVELS = record(
    calm="f8",  # the value that last held for long
    change="f8",  # the mean size of a change from one sample to the next
    value_change="f4",  # the same as a share, and that of value times gap, which pulses keep equal
    pulse_change="f4",
    changes="i8",  # that those two rest on
    hole_at="i8",  # the latest hole in the samples, and its length
    hole="i8",
)

_HOLE = 2.5  # times the slowest usual gap
_LARGE_CHANGE = 4.0


@inner
def counts_pulses(levels: Record) -> bool:
    """Such a meter reports the power since its last pulse, so a value covers the time before it."""
    return bool(levels.changes >= 16 and levels.pulse_change < 0.4 * levels.value_change)


@inner
def follow_pulses(levels: Record, before: float, gap_before: int, value: float, gap: int) -> None:
    change = abs(value - before) / (abs(value) + abs(before) + 1e-300)
    then, now = before * gap_before, value * gap
    pulse_change = abs(now - then) / (abs(now) + abs(then) + 1e-300)
    levels.changes += change > 0
    levels.value_change += (change + 1e-9 - levels.value_change) / 32
    levels.pulse_change += (pulse_change + 1e-9 - levels.pulse_change) / 32


@inner
def give_level(harvest: Record, clock: Record, rules: Record, ends_early: bool) -> Record:
    """The open slot's mean. If it `ends_early`, its latest value is taken to hold to its end."""
    held, tail = clock.open, 0.0
    if ends_early:
        tail = max(0, slot_time(clock, rules.calendar, held.index + 1) - held.stamp)
    value = held.total / held.count
    if held.uneven and held.covered + tail > 0:
        value = (held.area + held.last * tail) / (held.covered + tail)
        if abs(value - held.last) <= 1e-15 * abs(value):
            value = held.last
    flags = held.flags | (PARTIAL if 5 * held.missing > clock.step else 0)
    held.flags = 0
    return give(harvest, clock, held.index, 1, value, held.stamp, flags)


@inner
def take_level(
    harvest: Record,
    feed: Record,
    rules: Record,
    slot: int,
    value: float,
    gap_before: int,
    flags: int,
) -> bool:
    """Returns whether the value is news, which a feed that reports on change should not sit on."""
    clock, levels, held = feed.clock, feed.levels, feed.clock.open
    time, start = clock.stamp, slot_time(clock, rules.calendar, slot)
    if held.count == 0:
        open_slot(clock, slot)
        held.missing, levels.calm = max(0, time - start - clock.cadence // 2), value
        add_sample(held, time, value, flags)
        return True
    gap, before = time - held.stamp, held.last
    reach, hole = _cover(clock, levels, rules, gap)
    level = before
    if not rules.on_change and reach == time:
        ends_burst = gap > 3 * gap_before and abs(value - levels.calm) < abs(before - levels.calm)
        level = value if ends_burst or counts_pulses(levels) else before
    if 2 * gap >= clock.slowest:
        levels.calm = level
    since, uneven = held.stamp, gap != gap_before and gap_before > 0
    held.uneven |= uneven
    if slot != held.index:
        _leave(harvest, clock, rules, slot, (reach, hole), level)
        open_slot(clock, slot)
        held.uneven, since = uneven or rules.on_change, start
    held.area += level * max(0, reach - since)
    held.covered += max(0, reach - since)
    held.missing += max(0, time - max(since, hole))
    add_sample(held, time, value, flags)
    change = abs(value - before)
    is_news = gap >= clock.step or change > _LARGE_CHANGE * levels.change
    levels.change += (change - levels.change) / min(clock.samples, 64)
    return bool(is_news)


@inner
def _cover(clock: Record, levels: Record, rules: Record, gap: int) -> tuple[int, int]:
    """Until when the time since the previous sample has a value, and from when one is missing."""
    since, time = clock.open.stamp, clock.stamp
    if rules.on_change:
        reach = min(time, since + rules.hold_limit)
        return reach, reach
    usual = max(clock.slowest, clock.cadence)
    if gap <= _HOLE * usual or (counts_pulses(levels) and gap <= DAY):
        return time, time
    if since - levels.hole_at <= 2 * clock.step and gap <= clock.step:
        clock.slowest = max(clock.slowest, min(gap, levels.hole))  # no hole, but a rhythm
    levels.hole_at, levels.hole = time, gap
    hole = since + int(min(usual, clock.cadence) if is_steady(clock) else usual)
    return time if gap <= clock.step else hole, hole


@inner
def _leave(
    harvest: Record, clock: Record, rules: Record, slot: int, cover: tuple[int, int], level: float
) -> None:
    """Closes the open slot, and the whole ones that the time up to `slot` covers."""
    held, (reach, hole) = clock.open, cover
    end = slot_time(clock, rules.calendar, held.index + 1)
    tail, was_given = max(0, min(reach, end) - held.stamp), held.index <= clock.slot
    held.area += held.last * tail
    held.covered += tail
    held.missing += max(0, end - max(hole, held.stamp))
    last = min(slot, slot_around(clock, rules.calendar, reach)) - 1
    for afterwards in range(1 + (level != held.last)):
        value = level if afterwards else held.last
        held.area += (value - held.last) * tail
        if afterwards or not was_given:
            give_level(harvest, clock, rules, False).afterwards = afterwards
        if last > held.index:
            stamp = slot_time(clock, rules.calendar, last)
            given = give(harvest, clock, last, last - held.index, value, stamp, 0)
            given.measured, given.afterwards = True, afterwards
