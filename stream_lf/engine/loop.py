"""The loop over a batch of rows, of any mix of series.

It stops when it needs Python: for more room, to lay a series out for another step, or for a refit.
"""

import numpy as np

from stream_lf.engine.intake import count_flags
from stream_lf.engine.learning import learn_value
from stream_lf.engine.publishing import mark_due_refits, publish
from stream_lf.engine.records import (
    CALL,
    CORE,
    DONE,
    HANDLE,
    NEED_ROOM,
    NEW_STEP,
    PLAN,
    REFIT,
    REISSUE,
    REPLAY,
)
from stream_lf.engine.revising import revise_value
from stream_lf.engine.stepping import attach, describe_slot, run_step
from stream_lf.kernels.jit import Stage, inner
from stream_lf.kernels.memory import Record, array_at, call_at
from stream_lf.series.calendar import wall_time
from stream_lf.series.flags import (
    CLOCK,
    DRIFT,
    EMPTY,
    FALLBACK,
    NO_WEATHER,
    SHUTDOWN,
    TOO_LARGE,
    UNREPORTED,
    WARMING_UP,
)
from stream_lf.series.opening import OPENING_SIZE
from stream_lf.series.readings.signs import suspicions

_OF_THE_TARGETS = NO_WEATHER | FALLBACK | UNREPORTED | SHUTDOWN


def _run_rows(call: Record) -> None:
    handles, row_flags = (
        array_at(call.handles, call.rows, np.int64),
        array_at(call.row_flags, call.rows, np.int32),
    )
    call.stop = DONE
    while call.row < call.rows and call.stop == DONE:
        handle = array_at(handles[call.row], 1, HANDLE)[0]
        plan, core = array_at(handle.plan, 1, PLAN)[0], array_at(handle.buffer, 1, CORE)[0]
        if plan.horizon_count > min(call.width, call.point_room - call.point_count):
            call.stop = NEED_ROOM
            return
        attach(call.frame, plan, core, handle.buffer)
        call.harvest.count = call.flags = 0
        if call.mode != REISSUE:
            call_at(plan.intake, call)
            if call.stop == NEW_STEP:
                return
            if call.mode != REPLAY:
                core.ledger.pending |= call.flags & ~EMPTY
        flags = row_flags[call.row] = call.flags | _forecast(call, plan, core)
        count_flags(core.ledger, flags)
        call.row += 1


LOOP = Stage(_run_rows, CALL, allocates=False)


@inner
def _forecast(call: Record, plan: Record, core: Record) -> int:
    """Takes in the steps' values that a row gave, and forecasts if the series has moved on."""
    frame, latest, harvest = call.frame, core.latest, call.harvest
    flags, moved, slot_before = 0, False, latest.slot if core.history.steps else latest.slot - 1
    was_drifting = latest.flags & DRIFT
    for k in range(harvest.count):
        given = harvest.values[k]
        if not given.afterwards:
            is_new = given.slot > latest.slot or given.flags & CLOCK or not core.history.steps
            if not given.flags & CLOCK:
                revise_value(call, plan, core, given)
            if is_new:
                flags, moved = flags | learn_value(call, plan, core, given), True
            else:
                core.ledger.pending |= given.flags & ~_OF_THE_TARGETS
    if call.mode == REISSUE and core.history.steps:
        frame.advance, frame.issue, frame.drift = False, True, was_drifting != 0
        describe_slot(frame.now, plan, core, latest.slot)
        flags = latest.flags & ~_OF_THE_TARGETS | run_step(call, plan, core, latest.slot)
    if (moved or call.mode == REISSUE) and core.step_known and core.history.steps:
        flags = _issue(call, plan, core, flags, slot_before, flags & DRIFT > was_drifting)
    for k in range(harvest.count):
        if harvest.values[k].afterwards:
            revise_value(call, plan, core, harvest.values[k])
    return flags


@inner
def _issue(
    call: Record, plan: Record, core: Record, flags: int, slot_before: int, drift_began: bool
) -> int:
    frame, latest, clock = call.frame, core.latest, core.feed.clock
    if plan.too_large:
        return TOO_LARGE
    if frame.seen < max(frame.cycle, OPENING_SIZE):
        flags |= WARMING_UP
    flags |= suspicions(core.signs, clock.stamp, plan.undeclared)
    latest.flags = flags | core.ledger.pending
    due = mark_due_refits(frame, plan, drift_began)
    if due and call.refit_inline:
        call.stop = REFIT
    if plan.issue_every and call.mode != REISSUE:
        since = wall_time(frame.now.time, frame.now.offset) % plan.issue_every
        if since >= (latest.slot - slot_before) * clock.step > 0:
            core.ledger.pending |= flags & ~_OF_THE_TARGETS & ~WARMING_UP
            return flags
    core.ledger.pending = 0
    core.ledger.forecasts += 1
    publish(
        call, plan, core, due, max(1, latest.slot - slot_before, plan.issue_every // clock.step)
    )
    return flags
