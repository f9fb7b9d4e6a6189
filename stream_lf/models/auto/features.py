"""The row of features that the learners see for one target.

The most useful come first: the hourly weights see 32, `lean` 48 and `auto` 96. The next step and
the farther ones share some and have others of their own. Each `put` writes eight. Every feature is
a ratio, so the unit and the size of a series do not matter.
"""

import math

import numpy as np

from stream_lf.kernels.inner import inner
from stream_lf.kernels.memory import Record
from stream_lf.kernels.scalar import clip
from stream_lf.kernels.simd import LANES, Pointer, load, magnitude, put, store, where_positive
from stream_lf.models.auto import layout
from stream_lf.models.auto.inputs import describe_inputs
from stream_lf.models.auto.layout import own
from stream_lf.models.auto.profiles import WORKDAY
from stream_lf.models.auto.replay import FEATURE_LIMIT
from stream_lf.models.auto.weather import MILD
from stream_lf.series.frame import past, targets

LEAN_WIDTH, FULL_WIDTH = 48, 96

_COOLING, _HEATING = 19.0, 15.5


@inner
def describe(
    x: Pointer, frame: Record, sizes: Record, series: Record, view: Record, j: int
) -> None:
    state, target = own.horizons(frame)[j], targets(frame)[j]
    full = sizes.own_width > LEAN_WIDTH
    _shared(x, frame, series, view, state, target.horizon)
    if target.horizon == 1:
        _next_step(x, frame, series, view, state, full)
    else:
        _farther(x, frame, series, view, state, target, full)
    if full:
        _context(x + 72, frame, series, view, state, target.at)
    describe_inputs(x + sizes.own_width, frame, sizes.width - sizes.own_width, j)

    # This also turns NaN, which stands for a past too short to tell, into zero.
    for c in range(0, sizes.width, LANES):
        value = load(x + c)
        limit = where_positive(value, FEATURE_LIMIT, where_positive(0 - value, -FEATURE_LIMIT, 0))
        store(x + c, where_positive(FEATURE_LIMIT - magnitude(value), value, limit))


@inner
def _inverse_units(series: Record, view: Record) -> tuple[float, float, float, float]:
    """Of this horizon's error, a surprise in one step, an anomaly, and the weekly swing."""
    return 1 / view.unit, 1 / series.step_unit, 1 / series.anomaly_unit, 1 / series.swing_unit


@inner
def _warming(series: Record, state: Record, lag: int, low: float, high: float) -> float:
    """How much of the change of temperature up to the target lies between these two."""
    now, ahead = series.thermometer.now[lag], state.ahead[lag]
    change: float = min(high, max(low, ahead)) - min(high, max(low, now))
    return change / float(2 * state.warming_unit + 0.1)


@inner
def _error(frame: Record, back: int) -> float:
    """The linear member's error one step ahead, that many steps ago."""
    errors = own.errors(frame)
    return float(errors[(frame.tick - back) % len(errors)])


@inner
def _log(ratio: float) -> float:
    return math.log(np.float32(min(ratio, 1e3) + 0.2))


@inner
def _around(moment: Record, day: float, width: float) -> float:
    """One on that day of the year, falling to zero `width` days from it."""
    apart: float = abs(moment.year_phase * 365.25 - day)
    return max(0.0, 1 - min(apart, 365.25 - apart) / width)


# The tables below keep related features on one line. u, s, a and w are the `_inverse_units`.
# fmt: off
@inner
def _shared(
    x: Pointer, frame: Record, series: Record, view: Record, state: Record, horizon: int
) -> None:
    """Places 0 to 19 and 40 to 47."""
    u, s, a, w = _inverse_units(series, view)
    value, shift, changes, like = frame.value, view.shift, view.changes, view.like
    anomaly, boldness = value - series.expected[1], 1.0 if horizon == 1 else 3.0
    put(x, (  # the profiles, and the distance from them
        1.0, shift * u * boldness / 3,
        (changes[0] - shift) * u, (changes[1] - shift) * u, (changes[2] - shift) * u,
        anomaly * a, (value - series.expected[0]) * a, (series.anomaly_means[0] - anomaly) * 2 * a,
    ))
    put(x + 8, (  # the latest surprises, and what followed on other days
        series.surprises[0] * s, series.surprises[1] * s, (view.then[1].change - shift) * u,
        (like[0].change - shift) * u, (like[1].change - shift) * u, (like[2].change - shift) * u,
        view.weekday == 0, view.weekday == 6,
    ))
    put(x + 16, (  # the weather
        (view.response - shift) * u, series.residual * a,
        _warming(series, state, 1, _COOLING, np.inf), _warming(series, state, 1, -np.inf, _HEATING),
    ))
    p1, p2, p3 = past(frame, 1) - value, past(frame, 2) - value, past(frame, 3) - value
    echo = series.echo / (series.step_power[0] + 0.2 * series.step_power[1] + 1e-300)
    put(x + 40, (  # the latest values' lowest, highest and median; the profile scaled to today
        min(0.0, p1, p2, p3) * s / 2, max(0.0, p1, p2, p3) * s / 2,
        max(min(p1, p2), min(max(p1, p2), 0.0)) * s / 2,
        shift * u * echo, shift * u * boldness * clip(anomaly / series.size, 1.0),
        view.weekday == 4, view.weekday == 5, (series.means[1] - value) * w,
    ))


@inner
def _next_step(
    x: Pointer, frame: Record, series: Record, view: Record, state: Record, full: bool
) -> None:
    """Places 20 to 39 and 48 to 71."""
    u, s, a, _ = _inverse_units(series, view)
    shift, like, then, surprises = view.shift, view.like, view.then, series.surprises
    slot, stepped = own.slots(frame)[view.slot], series.expected_step
    warming = _warming(series, state, 0, -np.inf, np.inf)
    put(x + 20, (warming, series.residual_change * s, surprises[2] * s, like[1].step * s))
    put(x + 24, (  # other profiles of the step; the errors of late, and yesterday's at this time
        (slot.quick_step - shift) * s, (view.steps[0] - shift) * s,
        (stepped[0] - stepped[1]) * s, stepped[1] * s / 3,
        _error(frame, 0), _error(frame, 1), _error(frame, frame.season - 1), 2 * slot.error,
    ))
    put(x + 32, (
        (then[0].change - shift) * u, (view.steps[2] - shift) * s,
        (stepped[2] - stepped[1]) * s, (stepped[3] - stepped[1]) * s, surprises[3] * s,
        _error(frame, frame.season), 2 * series.error_means[0],
        warming - slot.warming / (2 * state.warming_unit + 0.1),
    ))
    if not full:
        return
    put(x + 48, (  # the same, farther back
        _error(frame, frame.cycle - 1), 2 * series.error_means[1],
        surprises[4] * s, surprises[5] * s, series.surprise_mean * 2 * s,
        (frame.value - series.expected[2]) * a, series.anomaly_means[1] * a,
        (then[2].change - shift) * u,
    ))
    put(x + 56, (  # how the other days stood against today
        like[0].height * a, like[1].height * a, like[2].height * a,
        like[0].step * s, like[2].step * s,
        then[0].height * a / 2, then[1].height * a / 2, (then[3].change - shift) * u,
    ))
    minute = np.float32(2 * math.pi * ((frame.now.second + 86_400 / frame.day) % 3600) / 3600)
    put(x + 64, (
        _warming(series, state, 0, _COOLING, np.inf), _warming(series, state, 0, -np.inf, _HEATING),
        _warming(series, state, 1, -np.inf, np.inf), (like[3].change - shift) * u,
        (frame.value - past(frame, 1)) * s / 3, (past(frame, 1) - past(frame, 2)) * s / 3,
        math.sin(minute), math.cos(minute) * (frame.day > 24),
    ))


@inner
def _farther(
    x: Pointer, frame: Record, series: Record, view: Record, state: Record, target: Record,
    full: bool,
) -> None:
    """Places 20 to 39 and 48 to 71."""
    u, s, a, w = _inverse_units(series, view)
    at, shift, like, then, means = target.at, view.shift, view.like, view.then, series.means
    now, ahead, day_off = series.thermometer.now, state.ahead, view.day_off * w
    put(x + 20, (
        1.5 * _warming(series, state, 2, _COOLING, np.inf),
        1.5 * _warming(series, state, 2, -np.inf, _HEATING),
        series.residual_means[0] * a, series.residual_means[1] * a,
    ))
    put(x + 24, (  # slower anomalies; holidays, sized by what a day off does at this hour
        (frame.value - series.expected[2]) * a, series.anomaly_means[1] * a,
        then[1].height * a / 2, like[0].height * a, series.surprise_mean * 2 * s,
        day_off * at.holiday, day_off * frame.now.holiday, day_off * at.holiday_tomorrow,
    ))
    put(x + 32, (  # more holidays; the sunshine that shows in a quick rise of temperature
        day_off * at.holiday_last_week, day_off * frame.now.holiday_yesterday,
        day_off * (at.holiday and at.weekday >= 5),
        day_off * _around(at, 361.0, 7.0) * (view.kind == WORKDAY),
        _warming(series, state, 0, _COOLING, np.inf), _warming(series, state, 0, -np.inf, _HEATING),
        (ahead[0] - ahead[1]) / 3, (now[0] - now[1]) / 3,
    ))
    if not full:
        return
    year, days = own.year(frame), layout.YEAR_DAYS
    put(x + 48, (  # this weekday and this date a year ago; the turn of the year; extreme weather
        year[(at.day - 364) % days], year[(at.day - 365) % days],
        year[(frame.now.day - 364) % days], _around(at, 359.0, 2.5), _around(at, 363.0, 6.0),
        _warming(series, state, 1, 24.0, np.inf), _warming(series, state, 1, -np.inf, 6.0),
        (now[0] - MILD) / 6,
    ))
    put(x + 56, (  # how the other days stood against today; trends
        like[1].height * a, like[2].height * a, (like[3].change - shift) * u,
        (then[2].change - shift) * u, (then[3].change - shift) * u, then[3].height * a / 2,
        (means[2] - means[3]) * 2 * w, (means[1] - means[2]) * 2 * w,
    ))
    put(x + 64, (
        _warming(series, state, 0, -np.inf, np.inf), _log(target.horizon / frame.day),
        (then[0].change - shift) * u, then[0].height * a / 2,
        (frame.value - past(frame, 1)) * s / 3,
        at.holiday_last_week, at.holiday_tomorrow, series.kind != WORKDAY,
    ))


@inner
def _context(
    x: Pointer, frame: Record, series: Record, view: Record, state: Record, at: Record
) -> None:
    """24 places that tell the networks which situation they are in."""
    u, s, a, w = _inverse_units(series, view)
    value, slot = frame.value, own.slots(frame)[view.slot]
    day, year = np.float32(2 * math.pi * at.day_phase), np.float32(2 * math.pi * at.year_phase)
    sin, cos = math.sin(day), math.cos(day)
    sin2, cos2 = 2 * sin * cos, cos * cos - sin * sin
    put(x, (  # the time of day and of year
        sin, cos, sin2, cos2, sin * cos2 + cos * sin2, cos * cos2 - sin * sin2,
        math.sin(year), math.cos(year),
    ))
    put(x + 8, (  # how rough the series is; where the value lies in its range
        _log(series.busy[0] * s), _log(series.busy[1] * s), _log(slot.roughness * s),
        _log(view.like[0].scatter * u),
        min(4.0, abs(value) / series.size) - 1, abs(value) <= 0.02 * series.size,
        (series.low - value) * w, (series.high - value) * w,
    ))
    put(x + 16, (
        at.holiday, frame.now.holiday, (state.ahead[0] - MILD) / 6, (state.ahead[2] - MILD) / 6,
        (view.level - series.means[2]) * w, view.like[3].height * a,
        (series.means[0] - value) * w, (series.means[2] - value) * w,
    ))
# fmt: on
