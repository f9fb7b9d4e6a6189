"""The loop over a batch of rows, of any mix of series.

It stops when it needs Python: for more room, to lay a series out for another step, or for a refit.
"""

import numpy as np

from stream_lf.engine.records import (
    CORE,
    DONE,
    FIRST_POINTS_BLOCK,
    HANDLE,
    LEARN,
    NEED_ROOM,
    NEW_STEP,
    PLAN,
    REFIT,
    REISSUE,
    own,
)
from stream_lf.engine.stepping import attach, look_ahead, mark_due_refits, publish, run_stages
from stream_lf.kernels.inner import inner
from stream_lf.kernels.jit import entry
from stream_lf.kernels.memory import Array, Record, array_at, block
from stream_lf.series.calendar import mark_holiday, offset_at, wall_time
from stream_lf.series.clock import FAR, is_finer, localise, place, vet_stamp
from stream_lf.series.flags import (
    BAD_INPUT,
    CLOCK,
    DRIFT,
    EMPTY,
    FALLBACK,
    GAP,
    INVALID,
    NO_WEATHER,
    NO_ZONE,
    SPIKE,
    STUCK,
    WARMING_UP,
)
from stream_lf.series.history import bridge, estimate, push, show
from stream_lf.series.opening import OPENING_SIZE, infer_step, remember
from stream_lf.series.outlook import POINT, add_point
from stream_lf.series.quality import judge, start_afresh
from stream_lf.series.register import read_register
from stream_lf.series.samples import LARGEST_VALUE, NAIVE


@entry
def run_rows(
    calls: Array,
    handles: Array,
    times: Array,
    offsets: Array,
    values: Array,
    inputs: Array,
    row_flags: Array,
) -> None:
    """`inputs` has a column for each of the plan's inputs and one for holidays, or no rows."""
    call = calls[0]
    call.stop = DONE
    while call.row < len(times) and call.stop == DONE:
        row = call.row
        handle = array_at(handles[row], 1, HANDLE)[0]
        plan, core = array_at(handle.plan, 1, PLAN)[0], array_at(handle.buffer, 1, CORE)[0]
        if plan.horizon_count > min(call.width, call.point_room - call.point_count):
            call.stop = NEED_ROOM
            return
        attach(call.frame, plan, core, handle.buffer)
        flags = 0
        if call.mode != REISSUE:
            flags = _take_row(call, plan, core, times[row], offsets[row], values[row], inputs)
            if call.stop == NEW_STEP:
                return
            if call.mode == LEARN:
                core.ledger.pending |= flags & ~EMPTY
        if call.mode == REISSUE or core.clock.closed_count:
            flags |= _forecast(call, plan, core)
        row_flags[row] = flags
        _count(core.ledger, flags)
        call.row += 1


@inner
def _count(ledger: Record, flags: int) -> None:
    bit = 0
    while flags >> bit:
        ledger.flags[bit] += flags >> bit & 1
        bit += 1


@inner
def _take_row(
    call: Record, plan: Record, core: Record, time: int, offset: int, value: float, inputs: Array
) -> int:
    """Stores a row's inputs and puts its value on the grid. Returns what was wrong with it."""
    clock, ledger, opening = core.clock, core.ledger, core.opening
    clock.closed_count = 0
    has_value = abs(value) <= LARGEST_VALUE
    if plan.calendar.zone_size:
        if offset == NAIVE:
            time = localise(
                clock, plan.calendar, time, clock.stamp if has_value else ledger.last_ahead
            )
        offset = offset_at(plan.calendar, time, offset)
    if clock.samples and ledger.naive != (offset == NAIVE):
        return NO_ZONE
    if not has_value:
        ledger.last_ahead = time
        local = clock.offset if clock.samples and not plan.calendar.zone_size else offset
        flags = _take_inputs(call, core, time, local, inputs)
        return flags if np.isnan(value) else flags & BAD_INPUT | INVALID

    if clock.samples == 1 and abs(time - clock.stamp) > FAR:
        # Either stamp may be the wrong one, and no more than one sample is at stake.
        opening.count, call.stop, call.new_step, call.new_cadence = 0, NEW_STEP, clock.step, 0
        ledger.pending |= CLOCK
        _count(ledger, CLOCK)
        return 0
    if 0 < opening.count < OPENING_SIZE and 0 < time - clock.stamp <= FAR and call.mode == LEARN:
        cadence = infer_step(opening, time)
        step = clock.step if plan.step_is_set else cadence
        fine = is_finer(cadence, step)
        if step != clock.step or fine != clock.fine:
            call.stop, call.new_step, call.new_cadence = NEW_STEP, step, cadence if fine else 0
            return 0
        core.step_known = True
    flags = vet_stamp(clock, time)
    if flags:
        return flags
    if opening.count < OPENING_SIZE:
        remember(opening, time, offset, value)
    ledger.samples += 1
    ledger.naive = offset == NAIVE
    flags = _take_inputs(call, core, time, offset, inputs) & BAD_INPUT
    return flags | place(clock, plan.calendar, time, offset, value)


@inner
def _take_inputs(call: Record, core: Record, time: int, offset: int, inputs: Array) -> int:
    frame, flags = call.frame, EMPTY
    now = core.clock.stamp if core.clock.samples else time
    for i in range(inputs.shape[1] if len(inputs) else 0):
        value = inputs[call.row, i]
        if np.isnan(value):
            continue
        flags &= ~EMPTY
        if abs(value) > LARGEST_VALUE:
            flags |= BAD_INPUT
        elif i == frame.input_count:
            mark_holiday(core.ledger.marks, wall_time(time, offset), value >= 0.5, time - now)
        else:
            outlook = own.outlooks(frame)[i]
            add_point(outlook, block(frame, FIRST_POINTS_BLOCK + i, POINT), time, value, now)
    return flags


@inner
def _forecast(call: Record, plan: Record, core: Record) -> int:
    """Learns the slots that a row closed, with any gap before them, and publishes a forecast."""
    frame, latest = call.frame, core.latest
    was_drifting = latest.flags & DRIFT
    frame.advance = call.mode != REISSUE
    if frame.advance:
        flags = 0
        for k in range(core.clock.closed_count):
            flags |= _learn_slot(call, plan, core, core.clock.closed[k])
        core.clock.closed_count = 0
    elif core.history.steps:
        frame.issue, frame.drift = True, latest.flags & DRIFT != 0
        flags = latest.flags & ~(NO_WEATHER | FALLBACK)
        flags |= look_ahead(frame, plan, core, latest.slot) | run_stages(call, plan, core)
    if not (core.step_known and core.history.steps):
        return flags
    if frame.seen < max(frame.cycle, OPENING_SIZE):
        flags |= WARMING_UP
    latest.flags = flags | core.ledger.pending if frame.advance else flags
    core.ledger.pending = 0
    core.ledger.forecasts += 1
    due = mark_due_refits(frame, plan, flags & DRIFT > was_drifting)
    publish(call, plan, core, latest.flags, due)
    if due and call.refit_inline:
        call.stop = REFIT
    return flags


@inner
def _learn_slot(call: Record, plan: Record, core: Record, slot: Record) -> int:
    frame, latest, history = call.frame, core.latest, core.history
    value, span, flags = slot.total / slot.count, 1, slot.flags
    if plan.cumulative:
        energy, span, trouble = read_register(core.register, slot.last, slot.index)
        value, flags = energy / span, flags | trouble
    gap = slot.index - latest.slot if history.steps else 1
    latest.slot, latest.stamp, latest.value, latest.span = slot.index, slot.stamp, value, span
    if np.isnan(value) and history.steps == 0:
        return int(flags)  # a register's first reading
    if gap != 1:
        flags |= GAP
    if not 0 < gap <= plan.longest_fill:
        # Whole cycles are skipped, so that the history stays in step with the week.
        gap = plan.longest_fill + (gap - plan.longest_fill) % plan.cycle

    core.quality.trust = 0.0
    if not np.isnan(value):
        flags |= judge(core.quality, frame, value, gap)
        if core.quality.start_over:
            _start_over(frame, plan, core, value)
            gap = 1
    believed = not (np.isnan(value) or flags & (SPIKE | STUCK))
    frame.drift = flags & DRIFT != 0
    for left in range(gap, 0, -1):
        frame.issue = left == 1
        if not believed:
            push(history, frame, estimate(frame, 1), believed)
        else:
            known = left <= span  # a register tells the mean of the steps that it missed
            push(history, frame, value if known else bridge(frame, value, left, gap), frame.issue)
        trouble = look_ahead(frame, plan, core, slot.index - left + 1) | run_stages(
            call, plan, core
        )
    return int(flags | trouble)


@inner
def _start_over(frame: Record, plan: Record, core: Record, value: float) -> None:
    first = array_at(plan.template, plan.size, np.uint8)
    state = array_at(frame.base, plan.size, np.uint8)
    for i in range(plan.stages_start, plan.size):
        state[i] = first[i]
    for schedule in own.schedules(frame):
        schedule.due, schedule.next = False, 0
    core.history.steps = core.history.seen = 0
    start_afresh(core.quality, value)
    show(core.history, frame)
