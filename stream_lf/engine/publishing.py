"""What a call gives back: the forecasts as the user counts them, and the refits that are due."""

import numpy as np

from stream_lf.engine.records import FORECAST_POINT, ISSUE, NO_TIME, STAGE, SUMMARY, own
from stream_lf.engine.stepping import following
from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Record, array_at
from stream_lf.series.alerts import follow_alerts
from stream_lf.series.calendar import offset_at
from stream_lf.series.frame import PART, bounds, parts, targets
from stream_lf.series.samples import DAY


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
def publish(call: Record, plan: Record, core: Record, refit_due: bool, steps: int) -> None:
    """Copies the frame's forecasts to the call's output, that many steps after the last ones."""
    frame, latest, factor = call.frame, core.latest, core.gauge.factor
    ahead, first = targets(frame), call.point_count
    issue = array_at(call.issues, call.issue_count + 1, ISSUE)[call.issue_count]
    issue.row, issue.issued, issue.time = call.row, latest.stamp, frame.now.time
    issue.offset = offset_at(plan.rules.calendar, latest.stamp, core.feed.clock.offset)
    issue.value, issue.flags = latest.value, latest.flags
    issue.last = frame.value * factor if np.isnan(latest.value) else latest.value
    issue.quiet_until = core.feed.clock.stamp + latest.grace if latest.grace else 0
    issue.first, issue.count, issue.refit_due = first, len(ahead), refit_due
    issue.summarised, was_active = plan.summarises, core.alerts.active
    chance = frame.summary.chance if plan.summarises else np.nan
    follow_alerts(core.alerts, chance, plan.alert_chance, latest.flags, steps, frame.day)
    issue.raised, issue.cleared = core.alerts.active & ~was_active, was_active & ~core.alerts.active
    if plan.summarises:
        _copy_summary(
            array_at(call.summaries, call.issue_count + 1, SUMMARY)[call.issue_count], frame
        )
    call.issue_count += 1
    call.point_count += len(ahead)

    points = array_at(call.points, call.point_count, FORECAST_POINT)
    extra, part_count = frame.bound_count - 2, frame.part_count
    quantiles = array_at(call.quantiles, call.point_count * extra, np.float64)
    members = array_at(call.members, call.point_count * part_count, PART)
    for j in range(len(ahead)):
        target, point, band = ahead[j], points[first + j], bounds(frame, j)
        point.time, point.offset, point.horizon = target.at.time, target.at.offset, target.horizon
        forecast = target.mean if plan.gives_mean else target.forecast
        point.forecast, point.seasonal = forecast, target.seasonal * factor
        point.lower, point.upper = min(band[0], forecast), max(band[1], forecast)
        for q in range(extra):
            quantiles[(first + j) * extra + q] = band[2 + q]
        if call.explain:
            for k in range(part_count):
                member, part = members[(first + j) * part_count + k], parts(frame, j)[k]
                member.forecast = following(frame, core, target, part.forecast) * factor
                member.weight = part.weight


@inner
def _copy_summary(out: Record, frame: Record) -> None:
    summary, ahead = frame.summary, targets(frame)
    peak, trough, total = summary.figures[0], summary.figures[1], summary.figures[2]
    out.total, out.total_lower, out.total_upper = total.value, total.lower, total.upper
    out.peak, out.peak_lower, out.peak_upper = peak.value, peak.lower, peak.upper
    out.trough, out.trough_lower, out.trough_upper = trough.value, trough.lower, trough.upper
    out.peak_time, out.peak_offset = (
        ahead[summary.peak_at].at.time,
        ahead[summary.peak_at].at.offset,
    )
    out.trough_time = ahead[summary.trough_at].at.time
    out.trough_offset = ahead[summary.trough_at].at.offset
    passed = ahead[max(0, summary.limit_at)].at
    out.chance, out.limit_offset = summary.chance, passed.offset
    out.limit_time = passed.time if summary.limit_at >= 0 else NO_TIME
