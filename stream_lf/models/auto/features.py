"""One row of features for one target, and the forecasts of the members that need no learning.

A row is written in groups of eight, the most useful first: the hourly weights see four groups,
`lean` six and `auto` twelve. The next step and the farther ones each have groups of their own.
Every feature is a ratio, so the unit and the size of the series do not matter.
"""

import math

import numpy as np

from stream_lf.kernels.inner import inner
from stream_lf.kernels.memory import Record, block
from stream_lf.kernels.simd import LANES, Pointer, load, magnitude, put, store, where_positive
from stream_lf.models.auto import layout
from stream_lf.models.auto.algebra import clip
from stream_lf.models.auto.profiles import SUNDAY, WORKDAY, expect
from stream_lf.models.auto.replay import FEATURE_LIMIT
from stream_lf.models.auto.similar_days import BY_LEVEL, BY_SHAPE, BY_VALUE, recall
from stream_lf.models.auto.weather import MILD, respond
from stream_lf.series.frame import inputs_ahead, past, targets

LEAN_WIDTH, FULL_WIDTH, INPUT_WIDTH = 48, 96, 4


@inner
def _log(ratio: float) -> float:
    return float(math.log(np.float32(min(ratio, 1e3) + 0.2)))


@inner
def _then(frame: Record, period: int, horizon: int) -> tuple[float, float]:
    """Whole periods ago: the change over the horizon, and where it began, from the value now."""
    back = -horizon % period
    if back + horizon > min(frame.tick, frame.history_size - 1):
        return np.nan, 0.0
    start = past(frame, back + horizon)
    return past(frame, back) - start, start - frame.value


@inner
def _near(moment: Record, day: float, width: float) -> float:
    """One on that day of the year, falling to zero `width` days from it."""
    apart = abs(moment.year_phase * 365.25 - day)
    return max(0.0, 1 - min(apart, 365.25 - apart) / width)


@inner
def _error(frame: Record, back: int) -> float:
    errors = block(frame, layout.ERROR_BLOCK, np.float32)
    return float(errors[(frame.tick - back) % len(errors)]) if back < len(errors) else 0.0


@inner
def describe(
    frame: Record,
    sizes: Record,
    series: Record,
    j: int,
    place: tuple[int, int, int],
    x: Pointer,
    issued: Record,
) -> None:
    target, state = targets(frame)[j], block(frame, layout.HORIZON_BLOCK, layout.HORIZON)[j]
    at, horizon, value = target.at, target.horizon, frame.value
    slot, kind, weekday = place
    levels, steps = expect(frame, series, place)
    was, stepped, surprises = series.expected, series.expected_step, series.surprises
    fading = 1 - 0.5 * min(1.0, horizon / max(frame.day, 2))
    near = horizon == 1
    shift = steps[1] if near else fading * (levels[1] - was[1])
    unit = max(state.unit if state.count else frame.scale, 0.02 * frame.scale)
    base = issued.base = value + shift
    issued.unit = unit
    u, s, a, w = 1 / unit, 1 / series.step_unit, 1 / series.anomaly_unit, 1 / series.swing_unit
    anomaly = value - was[1]
    now, ahead = block(frame, layout.THERMOMETER_BLOCK, layout.THERMOMETER)[0].now, state.ahead
    t = 1 / (2 * state.warming_unit + 0.1)
    response = respond(frame, series, at, place, ahead) - series.response
    like, height, scatter = recall(frame, sizes, series, at.day, place, BY_LEVEL)
    like_shape = recall(frame, sizes, series, at.day, place, BY_SHAPE)[0]
    like_value, value_height, _ = recall(frame, sizes, series, at.day, place, BY_VALUE)
    day_step, day_level = _then(frame, frame.season, horizon)
    week_step, week_level = _then(frame, frame.cycle, horizon)
    usual = block(frame, layout.SLOT_BLOCK, layout.SLOT)[slot]
    p1, p2, p3 = past(frame, 1) - value, past(frame, 2) - value, past(frame, 3) - value

    offers = issued.offers
    offers[layout.LAST] = -shift * u
    offers[layout.PROFILE] = (levels[1] - base) * u
    if math.isnan(like):
        offers[layout.SIMILAR_DAYS] = 0.0 if math.isnan(day_step) else (day_step - shift) * u
    else:
        offers[layout.SIMILAR_DAYS] = (like - shift) * u
    offers[layout.WEATHER] = (response - shift - (0.0 if near else 1 - fading) * series.residual) * u

    put(x + 0, (1.0, shift * u / (3.0 if near else 1.0), (levels[1] - was[1] - shift) * u,
         (levels[2] - was[2] - shift) * u, (levels[0] - was[0] - shift) * u, anomaly * a,
         (value - was[0]) * a, (series.anomaly_means[0] - anomaly) * 2 * a))
    put(x + 8, (surprises[0] * s, surprises[1] * s, (week_step - shift) * u, (like - shift) * u,
         (like_shape - shift) * u, (like_value - shift) * u, weekday == 0, weekday == 6))
    hot, cold = (max(ahead[1], 19.0) - max(now[1], 19.0)) * t, (min(ahead[1], 15.5) - min(now[1], 15.5)) * t
    hot0, cold0 = (max(ahead[0], 19.0) - max(now[0], 19.0)) * t, (min(ahead[0], 15.5) - min(now[0], 15.5)) * t
    warming = (ahead[0] - now[0]) * t
    rest = (expect(frame, series, (slot, WORKDAY, 2))[0][1] - expect(frame, series, (slot, SUNDAY, 6))[0][1]) * w
    if near:
        put(x + 16, ((response - shift) * u, series.residual * a, hot, cold, warming,
             series.residual_change * s, surprises[2] * s, surprises[3] * s))
        put(x + 24, ((usual.quick_step - shift) * s, (steps[0] - shift) * s, (stepped[0] - stepped[1]) * s,
             stepped[1] * s / 3, _error(frame, 0), _error(frame, 1), _error(frame, frame.season - 1), 2.0 * usual.error))
        put(x + 32, ((day_step - shift) * u, 2 * series.error_means[0], (steps[2] - shift) * s,
             (stepped[2] - stepped[1]) * s, (stepped[3] - stepped[1]) * s, _error(frame, frame.season),
             (past(frame, frame.season) - past(frame, frame.season + 1) - stepped[1]) * s, warming - usual.warming * t))
    else:
        put(x + 16, ((response - shift) * u, series.residual * a, hot, cold,
             (max(ahead[2], 19.0) - max(now[2], 19.0)) * 1.5 * t, (min(ahead[2], 15.5) - min(now[2], 15.5)) * 1.5 * t,
             series.residual_means[0] * a, series.residual_means[1] * a))
        put(x + 24, ((value - was[2]) * a, series.anomaly_means[1] * a, week_level * a / 2, height * a,
             rest * at.holiday, rest * frame.now.holiday, rest * at.holiday_tomorrow, series.surprise_mean * 2 * s))
        put(x + 32, (rest * at.holiday_last_week, rest * frame.now.holiday_yesterday, rest * (at.holiday and at.weekday >= 5),
             rest * _near(at, 361.0, 7.0) * (kind == WORKDAY), hot0, cold0, (ahead[0] - ahead[1]) / 3, (now[0] - now[1]) / 3))
    echo = series.echo / (series.step_power[0] + 0.2 * series.step_power[1] + 1e-300)
    put(x + 40, (min(0.0, p1, p2, p3) * s / 2, max(0.0, p1, p2, p3) * s / 2, max(min(p1, p2), min(max(p1, p2), 0.0)) * s / 2,
         shift * u * echo, shift * u * clip(anomaly / series.size, 1.0) * (1.0 if near else 3.0),
         weekday == 4, weekday == 5, (series.means[1] - value) * w))

    if sizes.own_width > LEAN_WIDTH:
        angle = np.float32(2 * math.pi * at.day_phase)
        s1, c1 = math.sin(angle), math.cos(angle)
        s2, c2 = 2 * s1 * c1, c1 * c1 - s1 * s1
        two_days, two_day_level = _then(frame, 2 * frame.season, horizon)
        two_weeks, two_week_level = _then(frame, 2 * frame.cycle, horizon)
        if near:
            hourly = np.float32(24 * angle)
            put(x + 48, (_error(frame, frame.cycle - 1), 2 * series.error_means[1], surprises[4] * s, surprises[5] * s,
                 series.surprise_mean * 2 * s, (value - was[2]) * a, series.anomaly_means[1] * a, (p1 - p2) * s / 3))
            put(x + 56, ((two_days - shift) * u, (two_weeks - shift) * u,
                 (past(frame, frame.cycle) - past(frame, frame.cycle + 1) - stepped[1]) * s,
                 (past(frame, max(0, frame.season - 2)) - past(frame, frame.season - 1) - shift) * s / 2,
                 day_level * a / 2, week_level * a / 2, math.sin(hourly), math.cos(hourly) * (frame.day > 24)))
            put(x + 88, (hot0, cold0, (ahead[1] - now[1]) * t, height * a, -p1 * s / 3, _error(frame, 2),
                 2 * s2 * c2, c2 * c2 - s2 * s2))
        else:
            year = block(frame, layout.YEAR_BLOCK, np.float32)
            put(x + 48, (year[(at.day - 364) % layout.YEAR_DAYS], year[(at.day - 365) % layout.YEAR_DAYS],
                 year[(frame.now.day - 364) % layout.YEAR_DAYS], _near(at, 359.0, 2.5), _near(at, 363.0, 6.0),
                 (max(ahead[1], 24.0) - max(now[1], 24.0)) * t, (min(ahead[1], 6.0) - min(now[1], 6.0)) * t, (now[0] - MILD) / 6))
            put(x + 56, ((two_days - shift) * u, (two_weeks - shift) * u, two_day_level * a / 2, two_week_level * a / 2,
                 (series.means[2] - series.means[3]) * 2 * w, (series.means[1] - series.means[2]) * 2 * w,
                 day_level * a / 2, at.holiday_tomorrow))
            put(x + 88, (warming, at.holiday_last_week, -p1 * s / 3, (day_step - shift) * u, series.kind > 0,
                 _log(horizon / frame.day), 2 * s2 * c2, c2 * c2 - s2 * s2))
        angle = np.float32(2 * math.pi * at.year_phase)
        put(x + 64, (s1, c1, s2, c2, s1 * c2 + c1 * s2, c1 * c2 - s1 * s2, math.sin(angle), math.cos(angle)))
        put(x + 72, (_log(series.busy[0] * s), _log(series.busy[1] * s), _log(usual.roughness * s),
             min(4.0, abs(value) / series.size) - 1, abs(value) <= 0.02 * series.size,
             (series.low - value) * w, (series.high - value) * w, _log(scatter * u)))
        put(x + 80, (at.holiday, frame.now.holiday, (ahead[0] - MILD) / 6, (ahead[2] - MILD) / 6,
             (levels[1] - series.means[2]) * w, (series.means[0] - value) * w, (series.means[2] - value) * w, value_height * a))

    for c in range(sizes.own_width, sizes.width, LANES):
        store(x + c, 0.0)
    gauges = block(frame, layout.GAUGE_BLOCK, layout.GAUGE)
    for i in range(len(gauges)):
        gauge, expected = gauges[i], inputs_ahead(frame, j)[i + 1].value
        to = x + (sizes.own_width + INPUT_WIDTH * i)
        spread, change = gauge.spread + 1e-300, gauge.change_unit + 1e-300
        to[0] = (expected - gauge.value) / (change if near else spread)
        to[1], to[2] = (expected - gauge.mean) / spread, (gauge.value - gauge.mean) / spread
        to[3] = gauge.change / change

    # This also turns NaN, which stands for a past too short to tell, into zero.
    for c in range(0, sizes.width, LANES):
        v = load(x + c)
        limit = where_positive(v, FEATURE_LIMIT, where_positive(0.0 - v, -FEATURE_LIMIT, 0.0))
        store(x + c, where_positive(FEATURE_LIMIT - magnitude(v), v, limit))
