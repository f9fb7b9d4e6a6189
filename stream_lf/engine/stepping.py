"""One step of one series: history, calendar and inputs, then the models, mixture and interval."""

import numpy as np

from stream_lf.engine.records import FIRST_POINTS_BLOCK, STAGE, own
from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Record, array_at, block, call_at
from stream_lf.kernels.scalar import clip
from stream_lf.series.calendar import copy_date, describe_date, describe_time
from stream_lf.series.clock import slot_time
from stream_lf.series.flags import FALLBACK, NO_WEATHER, SHUTDOWN, UNREPORTED
from stream_lf.series.frame import bounds, inputs_ahead, inputs_now, parts, past, targets
from stream_lf.series.habits.days_off import classify
from stream_lf.series.habits.nights import NEVER, presence_at
from stream_lf.series.habits.saturation import limits
from stream_lf.series.habits.shutdowns import closed_load, is_closed
from stream_lf.series.history import estimate, show
from stream_lf.series.outlook import POINT, look_up, pass_time
from stream_lf.series.quality import is_stuck

_LARGEST_FORECAST = 1e35
_LIKELY_WAKING = 0.2  # from this chance up, a stuck meter keeps its whole band


@inner
def attach(frame: Record, plan: Record, core: Record, buffer: int) -> None:
    """Points the frame at a series."""
    frame.base, frame.blocks, frame.factor = buffer, plan.blocks, core.gauge.factor
    frame.day, frame.week, frame.season, frame.cycle = plan.day, plan.week, plan.season, plan.cycle
    frame.target_count, frame.input_count = plan.horizon_count, plan.input_count
    frame.history, frame.marks = buffer + plan.history, buffer + plan.marks
    frame.history_size = len(own.history(frame))
    show(core.history, frame)


@inner
def describe_slot(moment: Record, plan: Record, core: Record, slot: int) -> None:
    clock, calendar = core.feed.clock, plan.rules.calendar
    describe_time(moment, calendar, slot_time(clock, calendar, slot), clock.offset)
    describe_date(moment, calendar, core.ledger.marks)
    classify(moment, core.diary.week)


@inner
def run_step(call: Record, plan: Record, core: Record, slot: int) -> int:
    """`frame.now` describes that slot already. Returns the flags of the forecasts."""
    call.frame.days_off = core.diary.week.bits
    return _look_ahead(call.frame, plan, core, slot) | _run_stages(call, plan, core)


@inner
def _look_ahead(frame: Record, plan: Record, core: Record, slot: int) -> int:
    """Describes the targets. Returns NO_WEATHER if a promised input is missing."""
    clock, calendar = core.feed.clock, plan.rules.calendar
    horizons, ahead = array_at(plan.horizons, plan.horizon_count, np.int64), targets(frame)
    before, back = frame.now, 0
    for j in range(len(ahead)):
        target, horizon, at = ahead[j], horizons[j], ahead[j].at
        describe_time(at, calendar, slot_time(clock, calendar, slot + horizon), clock.offset)
        if at.day == before.day:
            copy_date(at, before)
        else:
            describe_date(at, calendar, core.ledger.marks)
            classify(at, core.diary.week)
        back = frame.season - horizon if horizon <= frame.season else -horizon % frame.season
        target.horizon, target.seasonal = horizon, past(frame, back if back <= frame.tick else 0)
        target.below, target.above, target.certain = np.nan, np.nan, False
        before = at
    flags = 0
    for i in range(plan.input_count):
        outlook = own.outlooks(frame)[i]
        points, current = block(frame, FIRST_POINTS_BLOCK + i, POINT), inputs_now(frame)[i]
        at = look_up(current, outlook, points, frame.now, clock.step, outlook.first)
        if frame.advance:
            pass_time(outlook, at, frame.now, current, clock.step)
        for j in range(len(ahead)):
            expected = inputs_ahead(frame, j)[i]
            at = look_up(expected, outlook, points, ahead[j].at, clock.step, at)
            if plan.known_ahead >> i & 1 and not expected.known:
                flags = NO_WEATHER
    return flags


@inner
def _run_stages(call: Record, plan: Record, core: Record) -> int:
    """Lets every stage learn and forecast."""
    frame, models = call.frame, plan.model_count
    mixed = models > 1
    stages, ahead = array_at(plan.stages, plan.stage_count, STAGE), targets(frame)
    frame.explain = call.explain and not mixed
    flags = 0
    for k in range(len(stages)):
        if k < models + mixed:
            for target in ahead:
                target.forecast = np.nan
        elif k == models + mixed and frame.issue:
            flags = _settle(frame, plan, core)
        frame.blocks, frame.helper = stages[k].blocks, stages[k].helper
        call_at(stages[k].kernel, frame)
        if mixed and k < models:
            for j in range(len(ahead)):
                forecast = ahead[j].forecast
                parts(frame, j)[k].forecast = forecast if _is_usable(forecast) else np.nan
        if k == models + mixed and frame.issue:
            _finish(frame, plan, core)
    frame.blocks = plan.blocks
    return flags


@inner
def _is_usable(forecast: float) -> bool:
    return abs(forecast) <= _LARGEST_FORECAST


@inner
def _set_limits(frame: Record, plan: Record, core: Record) -> None:
    """The user's floor and ceiling, and within those the series' own."""
    low, high = limits(core.saturation, frame)
    if core.quality.trust > 0:
        low, high = -np.inf, np.inf
    one, other = low * frame.factor, high * frame.factor
    frame.floor = min(max(min(one, other), plan.floor), plan.ceiling)
    frame.ceiling = max(min(max(one, other), plan.ceiling), plan.floor)


@inner
def _settle(frame: Record, plan: Record, core: Record) -> int:
    """Turns the models' answers into the medians that are published, still in the models' scale."""
    _set_limits(frame, plan, core)
    one, other = frame.floor / frame.factor, frame.ceiling / frame.factor
    flags, low, high, diary = 0, min(one, other), max(one, other), core.diary
    for target in targets(frame):
        if not _is_usable(target.forecast):
            target.forecast, flags = estimate(frame, target.horizon), flags | FALLBACK
        if is_closed(diary.shutdowns, diary.week, target.at):
            target.forecast, flags = closed_load(diary.shutdowns, target.at), flags | SHUTDOWN
            target.below = np.nan
        if presence_at(core.nights, target.at) < NEVER:
            if core.nights.sleeps:
                target.forecast, target.certain = 0.0, True
            else:
                flags |= UNREPORTED
        target.forecast = min(max(following(frame, core, target, target.forecast), low), high)
    return flags


@inner
def following(frame: Record, core: Record, target: Record, forecast: float) -> float:
    """A value that the models were not shown, such as a stuck one, may still be the best guess."""
    trust = core.quality.trust
    if trust == 0 or np.isnan(forecast):
        return forecast
    value = core.latest.value / frame.factor
    if trust == 1:
        return float(value)
    return float(forecast + (value - frame.value) * trust ** float(target.horizon))


@inner
def _finish(frame: Record, plan: Record, core: Record) -> None:
    """Brings the forecasts and their bounds to the user's scale, and within the limits.

    The interval knows only the errors of a live meter. The longer one has been stuck, the smaller
    its chance of waking before the target: about the horizon's share of the whole time.
    """
    quality, ahead, size = core.quality, targets(frame), abs(frame.factor)
    frame.stuck_for = quality.flat_run if is_stuck(quality) else 0
    for j in range(len(ahead)):
        target, band = ahead[j], bounds(frame, j)
        forecast = target.forecast * frame.factor
        for k in range(len(band)):
            distance = band[k] - target.forecast
            if frame.stuck_for:
                share = min(
                    1.0, target.horizon / (target.horizon + frame.stuck_for) / _LIKELY_WAKING
                )
                wobble = quality.flat_high - quality.flat_low
                distance = clip(distance, max(share * abs(distance), wobble))
            band[k] = min(max(forecast + size * distance, frame.floor), frame.ceiling)
        target.forecast = min(max(forecast, frame.floor), frame.ceiling)
