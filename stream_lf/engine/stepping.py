"""One step of one series: history, calendar and inputs, then the models, mixture and interval."""

import numpy as np

from stream_lf.engine.records import (
    FIRST_POINTS_BLOCK,
    FORECAST_POINT,
    ISSUE,
    STAGE,
    own,
)
from stream_lf.kernels.inner import inner
from stream_lf.kernels.memory import Record, array_at, block, call_at
from stream_lf.kernels.scalar import clip
from stream_lf.series.calendar import describe, offset_at
from stream_lf.series.clock import slot_time
from stream_lf.series.flags import FALLBACK, NO_WEATHER
from stream_lf.series.frame import PART, bounds, inputs_ahead, inputs_now, parts, past, targets
from stream_lf.series.history import estimate, show
from stream_lf.series.outlook import POINT, look_up, pass_time
from stream_lf.series.quality import is_stuck
from stream_lf.series.samples import DAY

_LARGEST_FORECAST = 1e35
_LIKELY_WAKING = 0.2  # from this chance up, a stuck meter keeps its whole band


@inner
def attach(frame: Record, plan: Record, core: Record, buffer: int) -> None:
    """Points the frame at a series."""
    frame.base, frame.blocks = buffer, plan.blocks
    frame.day, frame.week, frame.season, frame.cycle = plan.day, plan.week, plan.season, plan.cycle
    frame.target_count, frame.input_count = plan.horizon_count, plan.input_count
    frame.history, frame.history_size = buffer + plan.history, len(own.history(frame))
    show(core.history, frame)


@inner
def look_ahead(frame: Record, plan: Record, core: Record, slot: int) -> int:
    """Describes the step and its targets. Returns NO_WEATHER if a promised input is missing."""
    clock, calendar, marks = core.clock, plan.calendar, core.ledger.marks
    describe(frame.now, calendar, marks, slot_time(clock, calendar, slot), clock.offset)
    horizons, ahead = array_at(plan.horizons, plan.horizon_count, np.int64), targets(frame)
    for j in range(len(ahead)):
        target, horizon = ahead[j], horizons[j]
        describe(
            target.at, calendar, marks, slot_time(clock, calendar, slot + horizon), clock.offset
        )
        back = -horizon % frame.season
        target.horizon, target.seasonal = horizon, past(frame, back if back <= frame.tick else 0)
    flags = 0
    for i in range(plan.input_count):
        outlook = own.outlooks(frame)[i]
        points, current = block(frame, FIRST_POINTS_BLOCK + i, POINT), inputs_now(frame)[i]
        look_up(current, outlook, points, frame.now, clock.step)
        if frame.advance:
            pass_time(outlook, points, frame.now, current, clock.step)
        for j in range(len(ahead)):
            expected = inputs_ahead(frame, j)[i]
            look_up(expected, outlook, points, ahead[j].at, clock.step)
            if plan.known_ahead >> i & 1 and not expected.known:
                flags = NO_WEATHER
    return flags


@inner
def run_stages(call: Record, plan: Record, core: Record) -> int:
    """Lets every stage learn and forecast. Returns FALLBACK if no model had an answer."""
    frame, models = call.frame, plan.model_count
    mixed = models > 1
    stages = array_at(plan.stages, models + mixed + 1, STAGE)
    ahead = targets(frame)
    frame.explain = call.explain and not mixed
    flags = 0
    for k in range(len(stages)):
        if k < len(stages) - 1:
            for target in ahead:
                target.forecast = np.nan
        elif frame.issue:
            flags = _settle(frame, plan, core)
        frame.blocks = stages[k].blocks
        call_at(stages[k].kernel, frame)
        if mixed and k < models:
            for j in range(len(ahead)):
                forecast = ahead[j].forecast
                parts(frame, j)[k].forecast = forecast if _is_usable(forecast) else np.nan
    frame.blocks = plan.blocks
    if frame.issue and is_stuck(core.quality):
        _narrow_bounds(frame, core.quality)
    return flags


@inner
def _narrow_bounds(frame: Record, quality: Record) -> None:
    """The interval knows only the errors of a live meter. The longer one has been stuck, the
    smaller its chance of waking before the target: about the horizon's share of the whole time."""
    ahead, wobble = targets(frame), quality.flat_high - quality.flat_low
    for j in range(len(ahead)):
        target, band = ahead[j], bounds(frame, j)
        waking = target.horizon / (target.horizon + quality.flat_run)
        share = min(1.0, waking / _LIKELY_WAKING)
        for k in range(len(band)):
            distance = band[k] - target.forecast
            band[k] = target.forecast + clip(distance, max(share * abs(distance), wobble))


@inner
def _is_usable(forecast: float) -> bool:
    return abs(forecast) <= _LARGEST_FORECAST


@inner
def _settle(frame: Record, plan: Record, core: Record) -> int:
    """Turns the models' answers into the forecasts that are published."""
    flags = 0
    for target in targets(frame):
        if not _is_usable(target.forecast):
            target.forecast, flags = estimate(frame, target.horizon), FALLBACK
        target.forecast = max(_following(frame, core, target, target.forecast), plan.floor)
    return flags


@inner
def _following(frame: Record, core: Record, target: Record, forecast: float) -> float:
    """A value that the models were not shown, such as a stuck one, may still be the best guess."""
    trust, value = core.quality.trust, core.latest.value
    if trust == 0 or np.isnan(forecast):
        return forecast
    if trust == 1:
        return float(value)
    return float(forecast + (value - frame.value) * trust ** float(target.horizon))


@inner
def mark_due_refits(frame: Record, plan: Record, drift_began: bool) -> bool:
    schedules = own.schedules(frame)
    stages = array_at(plan.stages, plan.model_count, STAGE)
    any_due = False
    for k in range(len(stages)):
        stage, schedule, now = stages[k], schedules[k], frame.now.time
        if stage.refits and frame.observed and frame.seen >= stage.first_fit:
            drifted = drift_began and stage.on_drift and now - schedule.last >= DAY
            on_time = schedule.next == 0 or not schedule.last <= now < schedule.next
            schedule.due = schedule.due or on_time or drifted
        any_due = any_due or schedule.due
    return any_due


@inner
def publish(call: Record, plan: Record, core: Record, flags: int, refit_due: bool) -> None:
    """Copies the frame's forecasts to the call's output."""
    frame, latest = call.frame, core.latest
    ahead, first = targets(frame), call.point_count
    issue = array_at(call.issues, call.issue_count + 1, ISSUE)[call.issue_count]
    issue.row, issue.issued, issue.time = call.row, latest.stamp, frame.now.time
    issue.offset = offset_at(plan.calendar, latest.stamp, core.clock.offset)
    issue.value, issue.span, issue.flags = latest.value, latest.span, flags
    issue.last = frame.value if np.isnan(latest.value) else latest.value
    issue.first, issue.count, issue.refit_due = first, len(ahead), refit_due
    call.issue_count += 1
    call.point_count += len(ahead)

    points = array_at(call.points, call.point_count, FORECAST_POINT)
    extra, part_count = frame.bound_count - 2, frame.part_count
    quantiles = array_at(call.quantiles, call.point_count * extra, np.float64)
    members = array_at(call.members, call.point_count * part_count, PART)
    for j in range(len(ahead)):
        target, point, band = ahead[j], points[first + j], bounds(frame, j)
        point.time, point.offset, point.horizon = target.at.time, target.at.offset, target.horizon
        point.forecast, point.seasonal = target.forecast, target.seasonal
        point.lower = max(min(band[0], target.forecast), plan.floor)
        point.upper = max(band[1], target.forecast)
        for q in range(extra):
            quantiles[(first + j) * extra + q] = max(band[2 + q], plan.floor)
        if call.explain:
            for k in range(part_count):
                member, part = members[(first + j) * part_count + k], parts(frame, j)[k]
                member.forecast = _following(frame, core, target, part.forecast)
                member.weight = part.weight
