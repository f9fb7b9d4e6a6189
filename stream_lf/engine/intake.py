"""One row on its way in: its stamp, its inputs, and its value onto the grid."""

import numpy as np

from stream_lf.engine.late import take_late
from stream_lf.engine.records import (
    CALL,
    CORE,
    FIRST_POINTS_BLOCK,
    HANDLE,
    NEW_STEP,
    PLAN,
    REPLAY,
    RESUME,
    ROW,
    own,
)
from stream_lf.kernels.jit import Stage, inner
from stream_lf.kernels.memory import Array, Record, array_at, block
from stream_lf.series.calendar import mark_holiday, offset_at, wall_time
from stream_lf.series.clock import FAR, is_finer, localise, vet_stamp
from stream_lf.series.flags import BAD_INPUT, CLOCK, EMPTY, INVALID, NO_ZONE
from stream_lf.series.opening import OPENING_SIZE, infer_step, remember
from stream_lf.series.outlook import POINT, add_point
from stream_lf.series.readings.gathering import gather
from stream_lf.series.readings.signs import note_sample
from stream_lf.series.samples import HOUR, LARGEST_VALUE, NAIVE
from stream_lf.series.thermometer import is_possible

_LONGEST_FOLD = 2 * HOUR  # by which any zone sets its clocks back


@inner
def count_flags(ledger: Record, flags: int) -> None:
    bit = 0
    while flags >> bit:
        ledger.flags[bit] += flags >> bit & 1
        bit += 1


def _take(call: Record) -> None:
    handle = array_at(array_at(call.handles, call.rows, np.int64)[call.row], 1, HANDLE)[0]
    plan, core = array_at(handle.plan, 1, PLAN)[0], array_at(handle.buffer, 1, CORE)[0]
    row = array_at(call.samples, call.rows, ROW)[call.row]
    width = plan.input_count + 1
    inputs = array_at(call.inputs + 8 * width * call.row, width * (call.inputs != 0), np.float64)
    call.flags = _take_row(call, plan, core, row.time, row.offset, row.value, inputs)


INTAKE = Stage(_take, CALL, allocates=False)
"""Apart from the loop, so that the two compile side by side."""


@inner
def _take_row(
    call: Record, plan: Record, core: Record, time: int, offset: int, value: float, inputs: Array
) -> int:
    """Stores a row's inputs and puts its value on the grid. Returns what was wrong with it."""
    clock, ledger, opening, calendar = (
        core.feed.clock,
        core.ledger,
        core.opening,
        plan.rules.calendar,
    )
    has_value = abs(value) <= LARGEST_VALUE
    if calendar.zone_size:
        if offset == NAIVE:
            time = localise(clock, calendar, time, _previous(core, time, has_value))
        offset = offset_at(calendar, time, offset)
    if clock.samples and ledger.naive != (offset == NAIVE):
        return NO_ZONE
    if not has_value:
        ledger.last_ahead = time
        local = clock.offset if clock.samples and not calendar.zone_size else offset
        flags = _take_inputs(call, core, time, local, inputs)
        return flags if np.isnan(value) else flags & BAD_INPUT | INVALID
    if _changes_step(call, plan, core, time):
        return 0

    flags = vet_stamp(clock, time)
    if flags == CLOCK:
        return flags
    if flags:
        for k in range(opening.count if opening.count < OPENING_SIZE else 0):
            opening.values[k] = value if opening.times[k] == time else opening.values[k]
        used = take_late(call, plan, core, time, offset, value)
        return used if call.mode == RESUME else flags | used
    if opening.count < OPENING_SIZE:
        remember(opening, time, offset, value)
    ledger.samples += 1
    ledger.naive = offset == NAIVE
    note_sample(core.signs, time, time - clock.stamp, value, clock.step)
    flags = _take_inputs(call, core, time, offset, inputs) & BAD_INPUT
    return flags | gather(call.harvest, core.feed, plan.rules, time, offset, value)


@inner
def _previous(core: Record, wall: int, has_value: bool) -> int:
    """The stamp that this one follows on from, among the rows of its kind."""
    stamp, late = core.feed.clock.stamp, core.late.feed.clock
    if not has_value:
        return int(core.ledger.last_ahead)
    is_late = wall_time(stamp, core.feed.clock.offset) - wall > _LONGEST_FOLD
    return int(late.stamp if is_late else stamp)


@inner
def _changes_step(call: Record, plan: Record, core: Record, time: int) -> bool:
    clock, opening = core.feed.clock, core.opening
    if clock.samples == 1 and abs(time - clock.stamp) > FAR:
        # Either stamp may be the wrong one, and no more than one sample is at stake.
        opening.count, call.stop, call.new_step, call.new_cadence = 0, NEW_STEP, clock.step, 0
        core.ledger.pending |= CLOCK
        count_flags(core.ledger, CLOCK)
        return True
    if 0 < opening.count < OPENING_SIZE and 0 < time - clock.stamp <= FAR and call.mode != REPLAY:
        cadence = infer_step(opening, time)
        step = clock.step if plan.step_is_set else cadence
        fine = is_finer(cadence, step)
        if step != clock.step or (fine != clock.fine and not plan.rules.on_change):
            call.stop, call.new_step, call.new_cadence = NEW_STEP, step, cadence if fine else 0
            return True
        core.step_known = True
    return False


@inner
def _take_inputs(call: Record, core: Record, time: int, offset: int, inputs: Array) -> int:
    frame, flags, clock = call.frame, EMPTY, core.feed.clock
    now = clock.stamp if clock.samples else time
    for i in range(len(inputs)):
        value = inputs[i]
        if np.isnan(value):
            continue
        flags &= ~EMPTY
        if abs(value) > LARGEST_VALUE or (
            i == 0 and not is_possible(core.ledger.thermometer, value)
        ):
            flags |= BAD_INPUT
        elif i == frame.input_count:
            mark_holiday(core.ledger.marks, wall_time(time, offset), value >= 0.5, time - now)
        else:
            outlook = own.outlooks(frame)[i]
            add_point(outlook, block(frame, FIRST_POINTS_BLOCK + i, POINT), time, value, now)
    return flags
