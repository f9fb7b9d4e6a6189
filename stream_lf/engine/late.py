"""Samples for a time that the series has passed. They fill its gaps, and replace its values."""

import math

from stream_lf.engine.records import RESUME
from stream_lf.engine.revising import holds, mark_at, note_outcome, revise_step, value_at
from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Record
from stream_lf.series.clock import is_steady, slot_around, slot_time
from stream_lf.series.flags import CORRECTED, PARTIAL
from stream_lf.series.history import MISSING, OBSERVED, SPREAD
from stream_lf.series.opening import OPENING_SIZE
from stream_lf.series.readings.counts import position_of
from stream_lf.series.readings.gathering import add_straggler, gather, give_open, replace_latest
from stream_lf.series.readings.signs import note_clash


@inner
def take_late(
    call: Record, plan: Record, core: Record, time: int, offset: int, value: float
) -> int:
    """Returns CORRECTED if the sample has changed what the series knows."""
    feed, clock, rules, resumes = core.feed, core.feed.clock, plan.rules, call.mode == RESUME
    if time == clock.stamp and clock.open.count:
        if value == clock.open.last:
            return 0
        note_clash(core.signs)
        replace_latest(call.harvest, feed, rules, value)
        for k in range(call.harvest.count):
            call.harvest.values[k].flags |= CORRECTED
        return CORRECTED
    slot = slot_around(clock, rules.calendar, time + clock.cadence // 4)
    if not (resumes or rules.cumulative):
        if rules.on_change:
            return _hold_from(call, plan, core, time, value)
        if clock.fine and clock.open.count and slot == clock.open.index:
            return CORRECTED if add_straggler(call.harvest, feed, rules, value) else 0

    late, harvest = core.late.feed, call.harvest
    gap = time - late.clock.stamp
    longest = 1.5 * clock.step * (1 + feed.amounts.cover) if not resumes else math.inf
    if not (0 < gap <= longest and late.clock.samples and late.clock.origin == clock.origin):
        _restart(call.frame, plan, core, time, slot, resumes)
    gather(harvest, late, rules, time, offset, value)
    held, unfinished = late.clock.open, core.late.rough_slot
    if (
        late.clock.fine
        and not rules.cumulative
        and (rules.on_change or held.index > late.clock.slot)
    ):
        if held.index > late.clock.slot:
            give_open(harvest, late, rules)
        late.clock.slot = unfinished = held.index
        late.clock.slot -= 1
    flags = 0
    for k in range(harvest.count):
        given = harvest.values[k]
        rough = given.flags & PARTIAL > 0 or given.slot in (unfinished, core.late.rough_slot)
        rough |= late.clock.fine and not (resumes or is_steady(late.clock) or rules.cumulative)
        if not math.isnan(given.value) and _apply(call, plan, core, given, rough):
            flags = CORRECTED
    harvest.count = 0
    return flags


@inner
def _restart(
    frame: Record, plan: Record, core: Record, time: int, slot: int, resumes: bool
) -> None:
    feed, late = core.feed, core.late.feed
    clock, other = feed.clock, late.clock
    other.step, other.origin, other.on_wall = clock.step, clock.origin, clock.on_wall
    other.fine, other.cadence, other.erratic = clock.fine, clock.cadence, clock.erratic
    other.slowest, other.gap = clock.slowest, clock.cadence if clock.fine else clock.step
    other.samples, other.stamp, other.offset = OPENING_SIZE, time, clock.offset
    other.slot, other.open.count, other.open.covered = slot - 2, 0, 0.0
    other.pace_run = other.gap_run = other.patience = other.residual_run = 0
    late.amounts.cover, late.amounts.usual = feed.amounts.cover, feed.amounts.usual
    late.levels.changes = feed.levels.changes
    late.levels.value_change = feed.levels.value_change
    late.levels.pulse_change = feed.levels.pulse_change
    within = clock.fine and time - slot_time(clock, plan.rules.calendar, slot) > clock.cadence // 2
    core.late.rough_slot = slot if within and not plan.rules.cumulative else slot - 2
    register = late.register
    register.readings, register.holding, register.before_reset = 0, False, 0.0
    register.peak, register.rises = feed.register.peak, feed.register.rises
    register.sleeps, core.late.conserves = feed.register.sleeps, False
    if plan.rules.cumulative and not resumes:
        _work_back(frame, plan, core, time)


@inner
def _work_back(frame: Record, plan: Record, core: Record, time: int) -> None:
    """Finds where the register stood a step before, if the energy of each step since is known."""
    clock, register = core.feed.clock, core.late.feed.register
    first = math.ceil(position_of(clock, plan.rules.calendar, time))
    if core.feed.register.holding or not holds(frame, core, first):
        return
    reading = core.feed.register.good - clock.open.area * (clock.open.index > core.latest.slot)
    for slot in range(first, core.latest.slot + 1):
        if mark_at(frame, core, slot) not in (OBSERVED, SPREAD):
            return
        reading -= value_at(frame, core, slot)
    register.readings, register.good, register.good_step = 1, reading, first - 1
    core.late.conserves = True


@inner
def _apply(call: Record, plan: Record, core: Record, given: Record, rough: bool) -> bool:
    """A `rough` value rests on a part of its step, so it only stands in for a missing one."""
    frame, changed, excess = call.frame, False, 0.0
    # Fine samples may be summed in another order, or weighed a little differently.
    tolerance = 0.02 * frame.scale if core.late.feed.clock.fine else 0.0
    tolerance += 1e-12 * abs(core.feed.register.good / core.gauge.factor)
    for slot in range(
        max(given.slot - given.span, core.latest.slot - frame.history_size), given.slot
    ):
        slot += 1
        exact = not rough and (given.measured or slot == given.slot)
        if holds(frame, core, slot) and (exact or mark_at(frame, core, slot) in (MISSING, SPREAD)):
            old, mark = value_at(frame, core, slot), OBSERVED if exact else SPREAD
            if revise_step(call, plan, core, slot, given.value, mark, (tolerance, False)):
                changed, excess = True, excess + given.value - old
    if changed:
        note_outcome(call, plan, core, given)
    if changed and core.late.conserves:
        last = given.slot + 1
        while holds(frame, core, last + 1) and mark_at(frame, core, last) == SPREAD:
            last += 1
        for slot in range(given.slot + 1, min(last, core.latest.slot) + 1):
            rest = value_at(frame, core, slot) - excess / (last - given.slot)
            revise_step(call, plan, core, slot, rest, mark_at(frame, core, slot), (0.0, False))
    return changed


@inner
def _hold_from(call: Record, plan: Record, core: Record, time: int, value: float) -> int:
    """A late change holds until the next that is known: as long as the history stands still."""
    frame, clock, late = call.frame, core.feed.clock, core.late.feed.clock
    slot = slot_around(clock, plan.rules.calendar, time)
    if not (holds(frame, core, slot) and holds(frame, core, slot + 1)):
        return 0
    own_value, old = value_at(frame, core, slot), value_at(frame, core, slot + 1)
    follows_on = late.slot == slot and late.stamp < time and late.open.last == old
    if value == old or not (own_value == old or follows_on):
        return 0
    late.slot, late.stamp, late.open.last, late.samples = slot, time, value, 0
    share = (slot_time(clock, plan.rules.calendar, slot + 1) - time) / clock.step
    new = value if share == 1 else own_value + share * (value - old)
    last = slot + plan.rules.hold_limit // clock.step
    while revise_step(call, plan, core, slot, new, OBSERVED, (0.0, False)):
        slot, new = slot + 1, value
        if slot > last or not holds(frame, core, slot) or value_at(frame, core, slot) != old:
            break
    return CORRECTED
