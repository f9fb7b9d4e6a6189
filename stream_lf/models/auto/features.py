"""The row of features for one target. feature_table.py has their places.

Every feature is a ratio, so the unit and the size of a series do not matter. NaN stands for a past
too short to tell, and becomes zero.
"""

import math

import numpy as np

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Record
from stream_lf.kernels.scalar import clip, quick_log
from stream_lf.kernels.simd import Pointer
from stream_lf.models.auto.feature_table import BOTH, FAR, LEAN_WIDTH, NEXT
from stream_lf.models.auto.layout import BY_KIND, BY_SLOT, BY_WEEKDAY, LIKE, THEN, YEAR_DAYS, own
from stream_lf.models.auto.profiles import day_off_effect, past_error
from stream_lf.models.auto.weather import AS_READ, BY_DAY, BY_HOURS, MILD
from stream_lf.series.calendar import sine
from stream_lf.series.frame import SATURDAY, SUNDAY, WORKDAY, past

_COOLING, _HEATING = 19.0, 15.5


@inner
def _log(ratio: float) -> float:
    return quick_log(min(ratio, 1e3) + 0.2) if ratio >= 0 else 0.0


@inner
def _warming(view: Record, series: Record, lag: int, low: float, high: float) -> float:
    """How much of the change of temperature up to the target lies between these two."""
    now, ahead = series.thermometer.now[lag], view.temperatures[lag]
    change: float = min(high, max(low, ahead)) - min(high, max(low, now))
    return change * float(view.per_warming)


@inner
def _around(moment: Record, day: float, width: float) -> float:
    """One on that day of the year, falling to zero `width` days from it."""
    apart: float = abs(moment.year_phase * 365.25 - day)
    return max(0.0, 1 - min(apart, 365.25 - apart) * (1 / width))


@inner
def describe_origin(x: Pointer, frame: Record, sizes: Record, series: Record, view: Record) -> None:
    """The features that all targets share, with those of the farther ones. Also sets the units."""
    per_step, per_anomaly = view.per_step, view.per_anomaly = (
        1 / series.step_unit,
        1 / series.anomaly_unit,
    )
    per_swing = view.per_swing = 1 / series.swing_unit
    value, means, now = frame.value, series.means, series.thermometer.now
    anomaly = value - series.expected[BY_KIND]
    view.echo = series.echo / (series.step_power[0] + 0.2 * series.step_power[1] + 1e-300)
    view.growth = clip(anomaly / series.size, 1.0)
    x[BOTH.bias], x[BOTH.kind_anomaly] = 1.0, anomaly * per_anomaly
    x[BOTH.slot_anomaly] = (value - series.expected[BY_SLOT]) * per_anomaly
    x[BOTH.hours_anomaly] = (series.anomaly_means[0] - anomaly) * 2 * per_anomaly
    x[BOTH.surprise_0] = series.surprises[0] * per_step
    x[BOTH.surprise_1] = series.surprises[1] * per_step
    x[BOTH.residual] = series.residual * per_anomaly
    back_1, back_2, back_3 = past(frame, 1) - value, past(frame, 2) - value, past(frame, 3) - value
    x[BOTH.recent_low] = min(0.0, back_1, back_2, back_3) * per_step / 2
    x[BOTH.recent_high] = max(0.0, back_1, back_2, back_3) * per_step / 2
    x[BOTH.recent_median] = max(min(back_1, back_2), min(max(back_1, back_2), 0.0)) * per_step / 2
    x[BOTH.from_day_mean] = (means[1] - value) * per_swing
    x[FAR.day_residual] = series.residual_means[0] * per_anomaly
    x[FAR.week_residual] = series.residual_means[1] * per_anomaly
    x[FAR.weekday_anomaly] = (value - series.expected[BY_WEEKDAY]) * per_anomaly
    x[FAR.day_anomaly] = series.anomaly_means[1] * per_anomaly
    x[FAR.surprise_mean] = series.surprise_mean * 2 * per_step
    x[FAR.sunshine_now] = (now[AS_READ] - now[BY_HOURS]) / 3
    if sizes.own_width == LEAN_WIDTH:
        return
    x[FAR.today_last_year] = own.year(frame)[(frame.now.day - 364) % YEAR_DAYS]
    x[FAR.temperature_now], x[FAR.day_off_now] = (now[AS_READ] - MILD) / 6, series.kind != WORKDAY
    x[FAR.month_trend] = (means[2] - means[3]) * 2 * per_swing
    x[FAR.week_trend] = (means[1] - means[2]) * 2 * per_swing
    x[BOTH.last_step], x[BOTH.holiday_now] = -back_1 * per_step / 3, frame.now.holiday
    x[BOTH.busy] = _log(series.busy[0] * per_step)
    x[BOTH.busy_today] = _log(series.busy[1] * per_step)
    x[BOTH.size] = min(4.0, abs(value) / series.size) - 1
    x[BOTH.idle] = abs(value) <= 0.02 * series.size
    x[BOTH.from_low] = (series.low - value) * per_swing
    x[BOTH.from_high] = (series.high - value) * per_swing
    x[BOTH.from_hours_mean] = (means[0] - value) * per_swing
    x[BOTH.from_week_mean] = (means[2] - value) * per_swing


@inner
def describe_target(
    x: Pointer, frame: Record, sizes: Record, series: Record, view: Record, target: Record
) -> None:
    """Into a copy of the origin's row."""
    at, shift, like, per_unit = target.at, view.shift, view.like, view.per_unit
    boldness = 1.0 if target.horizon == 1 else 3.0
    x[BOTH.usual_change] = shift * per_unit * boldness / 3
    x[BOTH.slot_change] = (view.changes[BY_SLOT] - shift) * per_unit
    x[BOTH.kind_change] = (view.changes[BY_KIND] - shift) * per_unit
    x[BOTH.weekday_change] = (view.changes[BY_WEEKDAY] - shift) * per_unit
    x[BOTH.cycle_change] = (view.then[THEN.cycle].change - shift) * per_unit
    x[BOTH.level_like_change] = (like[LIKE.level].change - shift) * per_unit
    x[BOTH.shape_like_change] = (like[LIKE.shape].change - shift) * per_unit
    x[BOTH.steps_like_change] = (like[LIKE.steps].change - shift) * per_unit
    weekly = frame.week > 1
    x[BOTH.first_workday], x[BOTH.last_workday] = (
        weekly & at.first_workday,
        weekly & at.last_workday,
    )
    x[BOTH.saturday], x[BOTH.sunday] = view.kind == SATURDAY, view.kind == SUNDAY
    x[BOTH.response_change] = (view.response - shift) * per_unit
    x[BOTH.cooling] = _warming(view, series, BY_HOURS, _COOLING, np.inf)
    x[BOTH.heating] = _warming(view, series, BY_HOURS, -np.inf, _HEATING)
    x[BOTH.echoed_change] = shift * per_unit * view.echo
    x[BOTH.scaled_change] = shift * per_unit * boldness * view.growth
    full = sizes.own_width > LEAN_WIDTH
    if target.horizon == 1:
        _next_step(x, frame, series, view, full)
    else:
        _farther(x, frame, series, view, target, full)
    if not full:
        return
    sin, cos = at.day_sin, at.day_cos
    sin_2, cos_2 = 2 * sin * cos, cos * cos - sin * sin
    x[BOTH.day_sin], x[BOTH.day_cos], x[BOTH.half_day_sin], x[BOTH.half_day_cos] = (
        sin,
        cos,
        sin_2,
        cos_2,
    )
    x[BOTH.third_day_sin], x[BOTH.third_day_cos] = (
        sin * cos_2 + cos * sin_2,
        cos * cos_2 - sin * sin_2,
    )
    x[BOTH.year_sin], x[BOTH.year_cos] = sine(at.year_phase), sine(at.year_phase + 0.25)
    x[BOTH.slot_roughness] = _log(own.slots(frame)[view.slot].roughness * view.per_step)
    x[BOTH.like_scatter], x[BOTH.holiday] = _log(view.scatter * per_unit), at.holiday
    x[BOTH.temperature] = (view.temperatures[AS_READ] - MILD) * (1 / 6)
    x[BOTH.slow_temperature] = (view.temperatures[BY_DAY] - MILD) * (1 / 6)
    x[BOTH.usual_level] = (view.level - series.means[2]) * view.per_swing
    x[BOTH.value_like_height] = like[LIKE.value].height * view.per_anomaly


@inner
def _next_step(x: Pointer, frame: Record, series: Record, view: Record, full: bool) -> None:
    per_unit, per_step, per_anomaly = view.per_unit, view.per_step, view.per_anomaly
    shift, like, then, surprises = view.shift, view.like, view.then, series.surprises
    slot, stepped = own.slots(frame)[view.slot], series.expected_step
    warming = x[NEXT.warming] = _warming(view, series, AS_READ, -np.inf, np.inf)
    x[NEXT.odd_warming] = warming - slot.warming * view.per_warming
    x[NEXT.residual_change] = series.residual_change * per_step
    x[NEXT.surprise_2], x[NEXT.surprise_3] = surprises[2] * per_step, surprises[3] * per_step
    x[NEXT.shape_like_step] = like[LIKE.shape].step * per_step
    x[NEXT.quick_step] = (slot.quick_step - shift) * per_step
    x[NEXT.slot_step] = (view.steps[BY_SLOT] - shift) * per_step
    x[NEXT.weekday_step] = (view.steps[BY_WEEKDAY] - shift) * per_step
    x[NEXT.last_usual_step] = stepped[BY_KIND] * per_step / 3
    x[NEXT.last_slot_step] = (stepped[BY_SLOT] - stepped[BY_KIND]) * per_step
    x[NEXT.last_weekday_step] = (stepped[BY_WEEKDAY] - stepped[BY_KIND]) * per_step
    x[NEXT.last_quick_step] = (stepped[3] - stepped[BY_KIND]) * per_step
    x[NEXT.error_0], x[NEXT.error_1] = past_error(frame, series, 0), past_error(frame, series, 1)
    x[NEXT.error_season_next] = past_error(frame, series, frame.season - 1)
    x[NEXT.error_season] = past_error(frame, series, frame.season)
    x[NEXT.slot_error], x[NEXT.error_mean] = 2 * slot.error, 2 * series.error_means[0]
    x[NEXT.season_change] = (then[THEN.season].change - shift) * per_unit
    if not full:
        return
    x[NEXT.error_cycle_next] = past_error(frame, series, frame.cycle - 1)
    x[NEXT.day_error_mean] = 2 * series.error_means[1]
    x[NEXT.surprise_4], x[NEXT.surprise_5] = surprises[4] * per_step, surprises[5] * per_step
    x[NEXT.surprise_mean] = series.surprise_mean * 2 * per_step
    x[NEXT.weekday_anomaly] = (frame.value - series.expected[BY_WEEKDAY]) * per_anomaly
    x[NEXT.day_anomaly] = series.anomaly_means[1] * per_anomaly
    x[NEXT.two_seasons_change] = (then[THEN.two_seasons].change - shift) * per_unit
    x[NEXT.two_cycles_change] = (then[THEN.two_cycles].change - shift) * per_unit
    x[NEXT.value_like_change] = (like[LIKE.value].change - shift) * per_unit
    x[NEXT.level_like_height] = like[LIKE.level].height * per_anomaly
    x[NEXT.shape_like_height] = like[LIKE.shape].height * per_anomaly
    x[NEXT.steps_like_height] = like[LIKE.steps].height * per_anomaly
    x[NEXT.level_like_step] = like[LIKE.level].step * per_step
    x[NEXT.steps_like_step] = like[LIKE.steps].step * per_step
    x[NEXT.season_height] = then[THEN.season].height * per_anomaly / 2
    x[NEXT.cycle_height] = then[THEN.cycle].height * per_anomaly / 2
    x[NEXT.quick_cooling] = _warming(view, series, AS_READ, _COOLING, np.inf)
    x[NEXT.quick_heating] = _warming(view, series, AS_READ, -np.inf, _HEATING)
    x[NEXT.smooth_warming] = _warming(view, series, BY_HOURS, -np.inf, np.inf)
    x[NEXT.step_before] = (past(frame, 1) - past(frame, 2)) * per_step / 3
    hours = (frame.now.second + 86_400 / frame.day) / 3600
    x[NEXT.minute_sin] = sine(hours - math.floor(hours))
    x[NEXT.minute_cos] = sine(hours - math.floor(hours) + 0.25) * (frame.day > 24)


@inner
def _farther(
    x: Pointer, frame: Record, series: Record, view: Record, target: Record, full: bool
) -> None:
    per_unit, per_anomaly, ahead = view.per_unit, view.per_anomaly, view.temperatures
    at, now, shift, like, then = target.at, frame.now, view.shift, view.like, view.then
    x[FAR.slow_cooling] = 1.5 * _warming(view, series, BY_DAY, _COOLING, np.inf)
    x[FAR.slow_heating] = 1.5 * _warming(view, series, BY_DAY, -np.inf, _HEATING)
    x[FAR.quick_cooling] = _warming(view, series, AS_READ, _COOLING, np.inf)
    x[FAR.quick_heating] = _warming(view, series, AS_READ, -np.inf, _HEATING)
    x[FAR.sunshine] = (ahead[AS_READ] - ahead[BY_HOURS]) * (1 / 3)
    x[FAR.cycle_height] = then[THEN.cycle].height * per_anomaly / 2
    x[FAR.level_like_height] = like[LIKE.level].height * per_anomaly
    year_end, day_off = _around(at, 361.0, 7.0) * (view.kind == WORKDAY), 0.0
    near_one = now.holiday or now.holiday_yesterday or at.holiday_tomorrow or at.holiday_last_week
    if at.holiday or near_one or year_end:
        day_off = day_off_effect(frame, series, view.slot) * view.per_swing
    x[FAR.off_holiday], x[FAR.off_holiday_now] = day_off * at.holiday, day_off * now.holiday
    x[FAR.off_holiday_eve], x[FAR.off_year_end] = day_off * at.holiday_tomorrow, day_off * year_end
    x[FAR.off_holiday_last_week] = day_off * at.holiday_last_week
    x[FAR.off_holiday_yesterday] = day_off * now.holiday_yesterday
    x[FAR.off_holiday_weekend] = day_off * (at.holiday and at.weekend)
    if not full:
        return
    x[FAR.weekday_last_year] = own.year(frame)[(at.day - 364) % YEAR_DAYS]
    x[FAR.date_last_year] = own.year(frame)[(at.day - 365) % YEAR_DAYS]
    x[FAR.christmas], x[FAR.year_end] = _around(at, 359.0, 2.5), _around(at, 363.0, 6.0)
    x[FAR.heat_wave] = _warming(view, series, BY_HOURS, 24.0, np.inf)
    x[FAR.cold_spell] = _warming(view, series, BY_HOURS, -np.inf, 6.0)
    x[FAR.warming] = _warming(view, series, AS_READ, -np.inf, np.inf)
    x[FAR.shape_like_height] = like[LIKE.shape].height * per_anomaly
    x[FAR.steps_like_height] = like[LIKE.steps].height * per_anomaly
    x[FAR.value_like_change] = (like[LIKE.value].change - shift) * per_unit
    x[FAR.season_change] = (then[THEN.season].change - shift) * per_unit
    x[FAR.two_seasons_change] = (then[THEN.two_seasons].change - shift) * per_unit
    x[FAR.two_cycles_change] = (then[THEN.two_cycles].change - shift) * per_unit
    x[FAR.season_height] = then[THEN.season].height * per_anomaly / 2
    x[FAR.two_cycles_height] = then[THEN.two_cycles].height * per_anomaly / 2
    x[FAR.horizon] = _log(view.days_ahead)
    x[FAR.holiday_last_week], x[FAR.holiday_eve] = at.holiday_last_week, at.holiday_tomorrow
