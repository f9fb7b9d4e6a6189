"""Giving a past step another value: in the history, and in what the models made of the old one."""

import math

import numpy as np

from stream_lf.engine.records import OUTCOME, STAGE, own
from stream_lf.engine.stepping import describe_slot
from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Record, array_at, call_at
from stream_lf.series.clock import slot_time
from stream_lf.series.flags import CORRECTED, DRIFT, SPIKE, STUCK
from stream_lf.series.frame import past
from stream_lf.series.history import OBSERVED, SPREAD, refusal, show
from stream_lf.series.quality import is_far_out, take_back


@inner
def holds(frame: Record, core: Record, slot: int) -> bool:
    reach = min(core.history.steps - core.history.cut, frame.history_size)
    return bool(0 <= core.latest.slot - slot < reach)


@inner
def _place(frame: Record, core: Record, slot: int) -> int:
    return int((frame.head - (core.latest.slot - slot)) % frame.history_size)


@inner
def value_at(frame: Record, core: Record, slot: int) -> float:
    """As the user counts it."""
    return float(past(frame, core.latest.slot - slot) * core.gauge.factor)


@inner
def mark_at(frame: Record, core: Record, slot: int) -> int:
    return int(own.marks(frame)[_place(frame, core, slot)])


@inner
def note_outcome(call: Record, plan: Record, core: Record, given: Record) -> None:
    outcome = array_at(call.outcomes, call.outcome_count + 1, OUTCOME)[call.outcome_count]
    outcome.time = slot_time(core.feed.clock, plan.rules.calendar, given.slot)
    outcome.row, outcome.span, outcome.value = call.row, given.span, given.value
    call.outcome_count += 1


@inner
def revise_value(call: Record, plan: Record, core: Record, given: Record) -> None:
    """Applies a step's value to those of its slots that the series has passed."""
    first = max(given.slot - given.span, core.latest.slot - call.frame.history_size) + 1
    if first > core.latest.slot or not core.history.steps or math.isnan(given.value):
        return
    for slot in range(first, min(given.slot, core.latest.slot) + 1):
        mark = OBSERVED if given.measured or slot == given.slot else SPREAD
        strict = not (
            given.flags & CORRECTED or plan.rules.on_change
        )  # what a step's own samples add up to may be a spike
        if holds(call.frame, core, slot):
            revise_step(call, plan, core, slot, given.value, mark, (0.0, strict))
    if given.slot <= core.latest.slot:
        note_outcome(call, plan, core, given)


@inner
def revise_step(
    call: Record,
    plan: Record,
    core: Record,
    slot: int,
    reading: float,
    mark: int,
    care: tuple[float, bool],
) -> bool:
    """False if that is no news, or not to be believed. `care` is the least change that counts, and
    whether the value is held to the series' usual range."""
    frame, back = call.frame, core.latest.slot - slot
    value, old, old_mark = (
        reading / core.gauge.factor,
        past(frame, back),
        mark_at(frame, core, slot),
    )
    known = old_mark == mark and abs(value - old) <= care[0] + 1e-14 * abs(old)
    if known or old_mark == refusal(reading):
        return False
    if back == 0:
        core.latest.value = reading
    if is_far_out(core.quality, frame, value, care[1]):
        return False
    if back == 0:
        take_back(core.quality, value)
        core.latest.flags &= ~(SPIKE | STUCK | DRIFT)
    rewrite(call, plan, core, slot, value, mark)
    return True


@inner
def rewrite(call: Record, plan: Record, core: Record, slot: int, value: float, mark: int) -> None:
    frame, revision, at = call.frame, call.frame.revision, _place(call.frame, core, slot)
    revision.back, revision.old = core.latest.slot - slot, own.history(frame)[at]
    revision.was_observed, revision.observed = own.marks(frame)[at] == OBSERVED, mark == OBSERVED
    own.history(frame)[at], own.marks(frame)[at] = value, np.uint16(mark)
    core.history.seen += int(revision.observed) - int(revision.was_observed)
    if revision.back == 0:
        core.history.observed = revision.observed
    show(core.history, frame)
    describe_slot(revision.at, plan, core, slot)
    frame.advance, frame.issue, frame.revise = False, False, True
    for stage in array_at(plan.stages, plan.stage_count, STAGE):
        frame.blocks = stage.blocks
        call_at(stage.kernel, frame)
    frame.blocks, frame.revise = plan.blocks, False
