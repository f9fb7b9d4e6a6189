"""A new step's value: judging it, filling any gap before it, and letting the models learn."""

import math

import numpy as np

from stream_lf.engine.records import own
from stream_lf.engine.revising import holds, mark_at, note_outcome, rewrite
from stream_lf.engine.stepping import describe_slot, run_step
from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Record, array_at
from stream_lf.series.flags import ASLEEP, DRIFT, GAP, RESCALED, SHUTDOWN, SPIKE, STUCK
from stream_lf.series.frame import past
from stream_lf.series.gauge import change_scale, find_factor
from stream_lf.series.habits.days_off import classify
from stream_lf.series.habits.diary import note_value
from stream_lf.series.habits.nights import coming_silence, is_night, note_presence, presence_at
from stream_lf.series.habits.saturation import note_extremes
from stream_lf.series.habits.shutdowns import confirms, is_closed
from stream_lf.series.history import (
    MISSING,
    OBSERVED,
    SPREAD,
    bridge,
    estimate,
    push,
    refusal,
    show,
)
from stream_lf.series.quality import is_far_out, judge, start_afresh, take_back
from stream_lf.series.samples import DAY, HOUR


@inner
def learn_value(call: Record, plan: Record, core: Record, given: Record) -> int:
    frame, latest, history, step = call.frame, core.latest, core.history, core.feed.clock.step
    gap = given.slot - latest.slot if history.steps else 1
    reading, span, flags = given.value, min(given.span, max(gap, 1)), given.flags
    covered, night = given.measured and span == gap, False
    if math.isnan(reading) and history.steps == 0:
        return int(flags)
    if gap > 1 and frame.day > 1 and not (covered or math.isnan(reading)):
        describe_slot(frame.now, plan, core, latest.slot)
        hours, dawn = (gap - 1) * step / HOUR, reading * span / core.gauge.factor
        night = is_night(core.nights, core.quality, frame.now, hours, frame.value, dawn)
    if night and span > 1:  # what a register counted overnight, it counted after dawn
        reading, span = reading * span, 1
        given.value, given.span = reading, 1
    if gap != 1 and not covered:
        flags |= ASLEEP if night and gap <= frame.day else GAP
    if not math.isnan(reading):
        note_outcome(call, plan, core, given)
    whole_gap = gap
    if not 0 < gap <= plan.longest_fill:
        # Whole cycles are skipped, so that the history stays in step with the week.
        gap = plan.longest_fill + (gap - plan.longest_fill) % plan.cycle

    describe_slot(frame.now, plan, core, given.slot)
    core.quality.trust = 0.0
    if not math.isnan(reading):
        flags |= _judge(call, plan, core, reading, 1 if covered else gap, span)
    value = reading / core.gauge.factor
    if core.quality.start_over:
        _start_over(frame, plan, core, value)
        gap = whole_gap = 1
    if gap != whole_gap:
        history.cut = history.steps
    latest.slot, latest.stamp, latest.value = given.slot, given.stamp, reading
    believed = not (math.isnan(value) or flags & (SPIKE | STUCK | SHUTDOWN))
    wild = flags & SPIKE > 0 and is_far_out(core.quality, frame, value, False)
    frame.advance, frame.drift = True, flags & DRIFT != 0
    for left in range(gap, 0, -1):
        if gap > 1:
            describe_slot(frame.now, plan, core, given.slot - left + 1)
        known = left <= span and not math.isnan(value)
        if known:
            sample, mark = value, OBSERVED if given.measured or left == 1 else SPREAD
            if not believed:
                sample, mark = estimate(frame, 1), refusal(reading)
        elif night and (gap <= frame.day or presence_at(core.nights, frame.now) < 0):
            sample, mark = 0.0, OBSERVED if core.nights.sleeps > 1 else SPREAD
        else:
            sample = bridge(frame, value, left, gap) if believed else estimate(frame, 1)
            mark = MISSING
        if whole_gap <= frame.day and frame.day > 1:
            note_presence(core.nights, frame.now, known or left == 1, step)
        if step <= DAY and (mark == OBSERVED or (known and not flags & SPIKE)):
            note_value(core.diary, frame.now, value if known else sample, frame.day)
            classify(frame.now, core.diary.week)
        push(history, frame, sample, mark)
        if mark == OBSERVED:
            note_extremes(core.saturation, frame)
        frame.issue = left == 1 or mark == OBSERVED
        frame.reading = reading if known and not wild else 0.0 if mark == OBSERVED else np.nan
        trouble = run_step(call, plan, core, given.slot - left + 1)
    latest.grace = plan.rules.hold_limit if plan.rules.on_change else 0
    latest.grace += coming_silence(core.nights, frame.now)
    return int(flags | trouble)


@inner
def _judge(call: Record, plan: Record, core: Record, reading: float, gap: int, span: int) -> int:
    frame, quality, shutdowns = call.frame, core.quality, core.diary.shutdowns
    value, flags, quality.start_over = reading / core.gauge.factor, 0, False
    if is_closed(shutdowns, core.diary.week, frame.now) and confirms(
        shutdowns, frame.now, value, estimate(frame, gap), frame.day
    ):
        return SHUTDOWN
    factor = find_factor(core.gauge, quality, frame, value, gap)
    if factor != 1:
        _rescale(call, plan, core, factor)
        value, flags = reading / core.gauge.factor, RESCALED
        take_back(quality, value)
        quality.drift_left = max(frame.day, 6)
    return flags | judge(quality, frame, value, gap, span * plan.rules.on_change)


@inner
def _rescale(call: Record, plan: Record, core: Record, factor: float) -> None:
    """The steps since the change were taken in at the wrong scale, or guessed from such."""
    frame = call.frame
    change_scale(core.gauge, core.quality, core.history, factor)
    frame.factor, core.diary.steps = core.gauge.factor, -frame.day
    period = frame.cycle if core.gauge.began >= frame.cycle else frame.season
    for back in range(frame.tick - core.gauge.began, -1, -1):
        slot = core.latest.slot - back
        if holds(frame, core, slot):
            if mark_at(frame, core, slot) == OBSERVED:
                rewrite(call, plan, core, slot, past(frame, back) / factor, OBSERVED)
            else:
                value = (
                    past(frame, back + period)
                    if back + period < frame.history_size
                    else frame.level
                )
                rewrite(call, plan, core, slot, value, mark_at(frame, core, slot))
    _forget(frame, plan, plan.means_start)


@inner
def _forget(frame: Record, plan: Record, start: int) -> None:
    first, state = (
        array_at(plan.template, plan.size, np.uint8),
        array_at(frame.base, plan.size, np.uint8),
    )
    for i in range(start, plan.size):
        state[i] = first[i]


@inner
def _start_over(frame: Record, plan: Record, core: Record, value: float) -> None:
    _forget(frame, plan, plan.stages_start)
    for schedule in own.schedules(frame):
        schedule.due, schedule.next = False, 0
    core.history.steps = core.history.seen = core.history.cut = 0
    core.quality.start_over = False
    start_afresh(core.quality, value)
    show(core.history, frame)
