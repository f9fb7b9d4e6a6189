"""Temperature in Celsius whatever its unit, and the load that goes with the weather.

The response is one small regression for each slot of the day: the load itself, on the kind of day,
the season, and how far the temperature lies outside the range where nobody heats or cools.
"""

import math

import numpy as np

from stream_lf.kernels.algebra import dot, draw
from stream_lf.kernels.jit import inner
from stream_lf.kernels.least_squares import huber_noise, reset_covariance, update
from stream_lf.kernels.memory import Array, Positions, Record
from stream_lf.kernels.scalar import clip
from stream_lf.kernels.simd import Pointer, pointer, scratch
from stream_lf.models.auto.layout import own
from stream_lf.series.frame import SATURDAY, SUNDAY, inputs_ahead, inputs_now, targets

MILD = 16.0
AS_READ, BY_HOURS, BY_DAY, BY_DAYS = range(4)
"""How far a temperature is smoothed."""
_TERM = Positions(
    *("level", "saturday", "sunday", "first_workday", "last_workday", "season_sin", "season_cos"),
    *("cooling", "heating", "hours_cooling", "hours_heating", "day_cooling", "day_heating"),
    *("heat_wave", "cold_spell"),
    "spell",  # the temperature over days; or the output of the sun and the wind, where known
)
RESPONSE_WIDTH = _TERM.length
RESPONSE_PRIOR = 10.0

_DAILY_WALK, _DAILY_LEVEL_WALK = 2e-4, 2e-3  # the variances by which the weights may drift
LAG_DAYS = (0.0, 0.125, 1.0, 3.0)
_HOTTEST_DAY = 43.0  # a daily mean above this is not in Celsius
_HOTTEST_FAHRENHEIT = 170.0


@inner
def _celsius(thermometer: Record, reading: float) -> float:
    if math.isnan(reading) or not thermometer.count:
        return MILD
    return MILD + clip((reading - thermometer.offset) * thermometer.factor - MILD, 70.0)


@inner
def _smooth(sizes: Record, out: Array, before: Array, temperature: float) -> None:
    """One step of the lags with which buildings feel the weather."""
    out[0] = temperature
    for k in range(1, 4):
        out[k] = before[k] + (temperature - before[k]) * sizes.lag_rates[k]


@inner
def _judge_unit(frame: Record, thermometer: Record, reading: float) -> None:
    thermometer.count += 1
    change = reading - thermometer.mean
    thermometer.mean += change if thermometer.count == 1 else clip(change, 30.0) / frame.day
    thermometer.hot_steps += thermometer.mean > _HOTTEST_DAY
    # By share, so that a sensor's bad day does not settle the matter for good.
    if thermometer.hot_steps <= (0.002 if thermometer.offset else 0.01) * thermometer.count:
        thermometer.offset, thermometer.factor = 0.0, 1.0
    elif thermometer.mean > _HOTTEST_FAHRENHEIT:
        thermometer.offset, thermometer.factor = 273.15, 1.0
    else:
        thermometer.offset, thermometer.factor = 32.0, 5 / 9


@inner
def read_thermometer(frame: Record, sizes: Record, series: Record) -> bool:
    """True if the unit turns out to be another, so that what was learnt so far misleads."""
    thermometer, reading = series.thermometer, inputs_now(frame)[0].value
    offset, first = thermometer.offset, not thermometer.count
    if not math.isnan(reading):
        _judge_unit(frame, thermometer, reading)
    temperature, new_unit = _celsius(thermometer, reading), thermometer.offset != offset
    if first or new_unit:
        for k in range(4):
            thermometer.now[k] = temperature
    if new_unit or (first and thermometer.count):
        _forget_response(frame, sizes)
        series.warmth_noted = 0
    slot = own.slots(frame)[series.slot]
    slot.warming += 0.1 * (temperature - thermometer.now[0] - slot.warming) / sizes.steps_in_slot
    _smooth(sizes, thermometer.now, thermometer.now, temperature)
    return bool(new_unit and not first)


@inner
def look_ahead(frame: Record, sizes: Record, thermometer: Record, j: int) -> None:
    """Smooths the temperature up to a target: from the step before it, where that is a target too.

    Otherwise it goes on from this horizon's previous target, which is the same moment.
    """
    states, ahead = own.horizons(frame), targets(frame)
    if not thermometer.count and frame.tick:
        return
    state, temperature = states[j], _celsius(thermometer, inputs_ahead(frame, j)[0].value)
    if frame.advance:
        for k in range(4):
            state.before[k] = state.ahead[k] if thermometer.count > 1 else temperature
        if thermometer.count:
            warming = abs(temperature - thermometer.now[0]) - state.warming_unit
            state.warming_unit += warming / min(thermometer.count, 8 * sizes.memory)
    before = thermometer.now if ahead[j].horizon == 1 else state.before
    if j and ahead[j - 1].horizon == ahead[j].horizon - 1:
        before = states[j - 1].ahead
    _smooth(sizes, state.ahead, before, temperature)


@inner
def _forget_response(frame: Record, sizes: Record) -> None:
    weights = own.response_weights(frame)
    for i in range(len(weights)):
        if i % RESPONSE_WIDTH >= _TERM.cooling:
            weights[i] = 0.0
    covariances = pointer(own.response_covariances(frame))
    for group in range(sizes.response_groups):
        reset_covariance(covariances + group * RESPONSE_WIDTH**2, RESPONSE_WIDTH, RESPONSE_PRIOR)


@inner
def _excess(degrees: float) -> float:
    """A hinge with a rounded corner."""
    return (degrees + math.sqrt(np.float32(degrees * degrees + 6.0))) * (1 / 12)


@inner
def _wave(turns: float) -> float:
    """Nearly a sine, from two parabolas."""
    turns -= math.floor(turns + 0.5)
    return 16 * turns * (0.5 - abs(turns))


@inner
def _describe(
    x: Pointer, frame: Record, series: Record, moment: Record, temperatures: Array, supply: float
) -> None:
    weekly = frame.week > 1
    x[_TERM.level] = 4.0
    x[_TERM.saturday], x[_TERM.sunday] = (
        weekly & (moment.kind == SATURDAY),
        weekly & (moment.kind == SUNDAY),
    )
    x[_TERM.first_workday], x[_TERM.last_workday] = (
        weekly & moment.first_workday,
        weekly & moment.last_workday,
    )
    x[_TERM.season_sin], x[_TERM.season_cos] = (
        _wave(moment.year_phase),
        _wave(moment.year_phase + 0.25),
    )
    if series.thermometer.count:
        for k in range(3):
            x[_TERM.cooling + 2 * k] = _excess(temperatures[k] - 20)
            x[_TERM.heating + 2 * k] = _excess(14 - temperatures[k])
        x[_TERM.heat_wave] = _excess(temperatures[BY_HOURS] - 27)
        x[_TERM.cold_spell] = _excess(4 - temperatures[BY_HOURS])
    else:
        for k in range(3):
            x[_TERM.cooling + 2 * k], x[_TERM.heating + 2 * k] = (
                _excess(MILD - 20),
                _excess(14 - MILD),
            )
        x[_TERM.heat_wave], x[_TERM.cold_spell] = _excess(MILD - 27), _excess(4 - MILD)
    x[_TERM.spell] = (temperatures[BY_DAYS] - MILD) / 8
    if series.supply.count:
        x[_TERM.spell] = clip(supply / series.size, 10.0)


@inner
def _weights(frame: Record, slot: int) -> Pointer:
    return pointer(own.response_weights(frame)) + slot * RESPONSE_WIDTH


@inner
def respond(frame: Record, series: Record, view: Record, moment: Record) -> float:
    x, weights, response = scratch(RESPONSE_WIDTH), _weights(frame, view.slot), 0.0
    _describe(x, frame, series, moment, view.temperatures, view.supply)
    for k in range(RESPONSE_WIDTH):
        response += weights[k] * x[k]
    return float(series.origin + response)


@inner
def learn_response(frame: Record, sizes: Record, series: Record) -> None:
    x, slot = scratch(RESPONSE_WIDTH), series.slot
    _describe(x, frame, series, frame.now, series.thermometer.now, series.supply.now)
    weights = _weights(frame, slot)
    series.response = series.origin + dot(weights, x, RESPONSE_WIDTH)
    residual = frame.value - series.response
    series.residual_change, series.residual = residual - series.residual, residual
    series.residual_means[0] += (residual - series.residual_means[0]) / max(frame.day, 4)
    series.residual_means[1] += (residual - series.residual_means[1]) / max(frame.week, 14)
    if not frame.observed:
        return
    series.residual_unit += (abs(residual) - series.residual_unit) / min(frame.seen, 500)
    group = own.slot_plans(frame)[slot].response_group
    covariance = pointer(own.response_covariances(frame))
    covariance = covariance + group * RESPONSE_WIDTH**2
    # A day brings a slot one new fact, however many steps the slot holds.
    noise = huber_noise(residual, 2 * series.residual_unit) * sizes.steps_in_slot
    forgetting = max(1 / (frame.seen / frame.day + 100), 1e-3) / sizes.steps_in_slot
    share = sizes.response_groups / sizes.slots
    ageing = RESPONSE_PRIOR, forgetting, draw(frame.tick, RESPONSE_WIDTH)
    update(weights, covariance, x, RESPONSE_WIDTH, (residual, noise, share), ageing)
    for i in range(RESPONSE_WIDTH):
        walk = _DAILY_WALK if i else _DAILY_LEVEL_WALK
        covariance[i * RESPONSE_WIDTH + i] += walk * share / sizes.steps_in_slot
