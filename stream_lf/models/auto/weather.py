"""Temperature in Celsius whatever its unit, and the load that goes with the weather.

The response is one small regression for each slot of the day: the load itself, on the kind of day,
the season, and how far the temperature lies outside the range where nobody heats or cools.
"""

import math

import numpy as np

from stream_lf.kernels.inner import inner
from stream_lf.kernels.memory import Array, Record, block
from stream_lf.kernels.simd import Pointer, pointer, scratch
from stream_lf.models.auto.algebra import clip, dot
from stream_lf.models.auto.layout import RESPONSE_COVARIANCE_BLOCK, RESPONSE_WEIGHT_BLOCK
from stream_lf.models.auto.least_squares import huber_noise, update
from stream_lf.models.auto.profiles import SATURDAY, SUNDAY
from stream_lf.series.frame import inputs_now

MILD = 16.0
RESPONSE_WIDTH = 16
RESPONSE_PRIOR = 4.0

_LAG_DAYS = (0.0, 0.125, 1.0, 3.0)
_HOTTEST_DAY = 43.0  # a daily mean above this is not in Celsius
_HOTTEST_FAHRENHEIT = 170.0


@inner
def celsius(thermometer: Record, reading: float) -> float:
    if math.isnan(reading) or not thermometer.count:
        return MILD
    return MILD + clip((reading - thermometer.offset) * thermometer.factor - MILD, 70.0)


@inner
def smooth(frame: Record, out: Array, before: Array, temperature: float) -> None:
    """One step of the lags with which buildings feel the weather."""
    out[0] = temperature
    for k in range(1, 4):
        out[k] = before[k] + (temperature - before[k]) / max(1.0, _LAG_DAYS[k] * frame.day)


@inner
def read_thermometer(frame: Record, thermometer: Record) -> bool:
    """Takes in the newest temperature. True if its unit is new, so that the past misleads."""
    reading, offset = inputs_now(frame)[0].value, thermometer.offset
    first = False
    if not math.isnan(reading):
        first = not thermometer.count
        thermometer.count += 1
        rate = 1 / min(thermometer.count, frame.day)
        thermometer.mean += rate * (reading if first else clip(reading - thermometer.mean, 30.0))
        thermometer.hot_steps += thermometer.mean > _HOTTEST_DAY
        # By share, so that a sensor's bad day does not settle the matter for good.
        if thermometer.hot_steps <= 0.01 * thermometer.count:
            thermometer.offset, thermometer.factor = 0.0, 1.0
        elif thermometer.mean > _HOTTEST_FAHRENHEIT and thermometer.offset != 32:
            thermometer.offset, thermometer.factor = 273.15, 1.0
        elif thermometer.offset == 0 or thermometer.mean < _HOTTEST_FAHRENHEIT:
            thermometer.offset, thermometer.factor = 32.0, 5 / 9
    temperature, changed = celsius(thermometer, reading), thermometer.offset != offset
    if first or changed or frame.tick == 0:
        for k in range(4):
            thermometer.now[k] = temperature
    smooth(frame, thermometer.now, thermometer.now, temperature)
    return changed and not first


@inner
def _excess(degrees: float) -> float:
    """A hinge with a rounded corner."""
    return (degrees + math.sqrt(degrees * degrees + 6.0)) / 12


@inner
def _describe(x: Pointer, moment: Record, kind: int, weekday: int, temperatures: Array) -> None:
    angle = np.float32(2 * math.pi * moment.year_phase)
    x[0], x[1], x[2] = 4.0, kind == SATURDAY, kind == SUNDAY
    x[3], x[4], x[5], x[6] = weekday == 0, weekday == 4, math.sin(angle), math.cos(angle)
    for k in range(3):
        x[7 + 2 * k], x[8 + 2 * k] = _excess(temperatures[k] - 20), _excess(14 - temperatures[k])
    x[13], x[14] = _excess(temperatures[1] - 27), _excess(4 - temperatures[1])
    x[15] = (temperatures[3] - MILD) / 8


@inner
def respond(
    frame: Record, series: Record, moment: Record, place: tuple[int, int, int], temperatures: Array
) -> float:
    x = scratch(RESPONSE_WIDTH)
    _describe(x, moment, place[1], place[2], temperatures)
    weights = pointer(block(frame, RESPONSE_WEIGHT_BLOCK, np.float32)) + place[0] * RESPONSE_WIDTH
    return float(series.origin + dot(weights, x, RESPONSE_WIDTH))


@inner
def learn_response(frame: Record, sizes: Record, series: Record, temperatures: Array) -> None:
    x, slot = scratch(RESPONSE_WIDTH), series.slot
    _describe(x, frame.now, series.kind, series.weekday, temperatures)
    weights = pointer(block(frame, RESPONSE_WEIGHT_BLOCK, np.float32)) + slot * RESPONSE_WIDTH
    series.response = series.origin + dot(weights, x, RESPONSE_WIDTH)
    residual = frame.value - series.response
    series.residual_change, series.residual = residual - series.residual, residual
    series.residual_means[0] += (residual - series.residual_means[0]) / max(frame.day, 4)
    series.residual_means[1] += (residual - series.residual_means[1]) / max(frame.week, 14)
    if not frame.observed:
        return
    series.residual_unit += (abs(residual) - series.residual_unit) / min(frame.seen, 500)
    group = slot * sizes.response_groups // sizes.slots
    covariance = pointer(block(frame, RESPONSE_COVARIANCE_BLOCK, np.float32))
    # A day brings a slot one new fact, however many steps the slot holds.
    noise = huber_noise(residual, 2 * series.residual_unit) * sizes.steps_in_slot
    forgetting = 2 / (frame.seen / frame.day + 100) / sizes.steps_in_slot
    update(
        weights,
        covariance + group * RESPONSE_WIDTH**2,
        x,
        RESPONSE_WIDTH,
        (residual, noise, sizes.response_groups / sizes.slots),
        (RESPONSE_PRIOR, forgetting, sizes.k[0] / sizes.steps_in_slot),
    )
