"""Putting a sample on the grid, and listing the steps whose values it gives or changes.

A step gets its value as soon as the last of its samples is likely to have come. If more do come,
it gets another, and the engine revises its history.
"""

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Record, record
from stream_lf.series.calendar import CALENDAR
from stream_lf.series.clock import (
    CLOCK_STATE,
    follow_pace,
    follow_phase,
    is_extra,
    is_steady,
    nearest_slot,
    slot_around,
    slot_time,
    start_grid,
)
from stream_lf.series.flags import CLOCK, JITTER, REPEAT
from stream_lf.series.readings.amounts import AMOUNTS, give_amount, settle_cover, take_amount
from stream_lf.series.readings.counts import correct_count, take_count
from stream_lf.series.readings.harvest import add_sample, give, open_slot
from stream_lf.series.readings.levels import (
    LEVELS,
    counts_pulses,
    follow_pulses,
    give_level,
    take_level,
)
from stream_lf.series.register import REGISTER

RULES = record(calendar=CALENDAR, on_change="?", energy="?", cumulative="?", hold_limit="i8")

FEED_FIELDS = {"clock": CLOCK_STATE, "register": REGISTER, "levels": LEVELS, "amounts": AMOUNTS}
FEED = record(**FEED_FIELDS)

_PATIENCE = 200


@inner
def gather(
    harvest: Record, feed: Record, rules: Record, time: int, offset: int, value: float
) -> int:
    """Takes a vetted sample. Returns those of its flags that no step's value carries."""
    clock, held = feed.clock, feed.clock.open
    gap, gap_before, pace = time - clock.stamp, clock.gap, clock.cadence
    clock.stamp, clock.offset = time, offset
    clock.samples += 1
    flags = 0
    if clock.samples == 1:
        clock.fine |= rules.on_change
        start_grid(clock, time, offset)
    elif gap < 0:
        flags, held.count, clock.slot = CLOCK, 0, nearest_slot(clock, time) - 2
    elif gap > 0:
        follow_pace(clock, gap, 2 if rules.energy else 3)
        if held.count and (gap != gap_before or clock.fine):
            follow_pulses(feed.levels, held.last, gap_before, value, gap)
        clock.fine |= rules.on_change or (counts_pulses(feed.levels) and not rules.energy)
        clock.cadence = clock.cadence or gap * clock.fine

    slot, on_time = nearest_slot(clock, time), False
    if not clock.fine:
        residual = time - slot_time(clock, rules.calendar, slot)
        on_time = not (held.count and is_extra(clock, slot, residual))
        flags |= follow_phase(clock, residual) if on_time else 0
    if rules.cumulative:
        return take_count(harvest, feed, rules, value, on_time, flags)
    if on_time:
        _take_whole_step(harvest, feed, rules, slot, value, flags)
        return 0

    steady = clock.fine and is_steady(clock) and not (rules.on_change or counts_pulses(feed.levels))
    lead = min(clock.cadence, clock.step) // 2 if steady and clock.step % clock.cadence == 0 else 0
    if steady and not lead:
        lead = min(clock.cadence, clock.step) // 4
    slot = slot_around(clock, rules.calendar, time + lead)
    if held.count:
        slot = max(slot, held.index) if clock.fine else held.index
    joins = slot <= clock.slot
    if joins and not held.count:
        return REPEAT
    if rules.energy:
        take_amount(harvest, feed, rules, slot, value, pace or clock.step, flags)
        due = False
    else:
        due = take_level(harvest, feed, rules, slot, value, gap_before, flags) and rules.on_change
    if joins and clock.fine and clock.pace_run == 0 and clock.gap_run < 2:
        clock.patience = _PATIENCE
    end = slot_time(clock, rules.calendar, slot + 1)
    if joins or due or (steady and not clock.patience and time + 3 * clock.cadence // 2 > end):
        give_open(harvest, feed, rules)
    return 0 if clock.fine else REPEAT | JITTER


@inner
def _take_whole_step(
    harvest: Record, feed: Record, rules: Record, slot: int, value: float, flags: int
) -> None:
    clock, held = feed.clock, feed.clock.open
    if held.count and held.index > clock.slot:  # the feed has just slowed down to the step
        held.missing = 0.0
        if rules.energy:
            give_amount(harvest, feed, rules, False)
        else:
            give_level(harvest, clock, rules, True)
    if rules.energy and held.count == 1:
        settle_cover(harvest, feed, slot, value)
    open_slot(clock, slot)
    feed.amounts.carry = 0.0
    add_sample(held, clock.stamp, value, 0)
    give(harvest, clock, slot, 1, value / (1 + feed.amounts.cover), clock.stamp, flags)


@inner
def give_open(harvest: Record, feed: Record, rules: Record) -> Record:
    if rules.energy:
        return give_amount(harvest, feed, rules, feed.clock.open.count > 1 or feed.clock.fine)
    return give_level(harvest, feed.clock, rules, True)


@inner
def replace_latest(harvest: Record, feed: Record, rules: Record, value: float) -> None:
    """Takes another value for the latest stamp."""
    held = feed.clock.open
    if rules.cumulative:
        correct_count(harvest, feed, rules, value)
        return
    held.total = value if held.count == 1 else held.total + value - held.last
    held.last = value
    if held.index <= feed.clock.slot:
        give_open(harvest, feed, rules)


@inner
def add_straggler(harvest: Record, feed: Record, rules: Record, value: float) -> bool:
    """A late sample of the open slot counts only if one is missing there: else it is a repeat."""
    clock, held = feed.clock, feed.clock.open
    elapsed = held.stamp - slot_time(clock, rules.calendar, held.index)
    if not (is_steady(clock) and (2 * held.count - 1) * clock.cadence < 2 * elapsed):
        return False
    held.total += value
    held.count += 1
    held.missing = max(0.0, held.missing - clock.cadence)
    clock.gap = clock.cadence
    held.uneven &= (2 * held.count - 1) * clock.cadence < 2 * elapsed
    if held.index <= clock.slot:
        give_open(harvest, feed, rules)
    return True
