"""The output that goes with the sun and the wind, if `irradiance` or `wind_speed` is an input.

One robust regression serves all hours. Its terms have the physical shapes: for the sun they are
all zero in the dark, and for the wind they make a power curve of any shape.
"""

import math

from stream_lf.kernels.algebra import dot
from stream_lf.kernels.jit import inner
from stream_lf.kernels.least_squares import huber_noise, update
from stream_lf.kernels.memory import Positions, Record
from stream_lf.kernels.simd import LANES, Pointer, pointer, scratch, store
from stream_lf.models.auto.layout import own
from stream_lf.series.frame import inputs_ahead, inputs_now, targets

DRIVERS = ("irradiance", "wind_speed")
SUN, WIND = range(2)
SUPPLY_PRIOR = 10.0

# Light is a share of the brightest so far, and `clear` the brightest of late at that hour.
_SUN = Positions(
    *("light", "by_sin", "by_cos", "by_half_sin", "by_half_cos", "square", "by_warmth", "root"),
    *("before", "after", "clear", "by_clearness", "by_cube", "clear_sin", "clear_cos"),
)
_KNOTS = 9  # of the power curve, up to twice the mean speed. The other terms tilt its steep part.
_WIND = Positions("sin", "cos", "half_sin", "half_cos", "trend", "lasting", "gust")
_DARK = 0.002
_MEMORY_DAYS = 50


@inner
def _describe(x: Pointer, frame: Record, j: int, moment: Record, temperature: float) -> bool:
    """For target j, or for now if that is -1. Returns whether the sun is known to be down."""
    drivers, dark = own.drivers(frame), False
    for d in range(len(drivers)):
        given = (inputs_ahead(frame, j) if j >= 0 else inputs_now(frame))[drivers[d].column]
        source, trail = own.sources(frame)[d], own.trails(frame)[(j + 1) * len(drivers) + d]
        terms, sin, cos = x + d * LANES, moment.day_sin, moment.day_cos
        store(terms, 0.0)
        if math.isnan(given.value) or not source.size > 0:
            continue
        level, before = max(0.0, given.value) / source.size, trail.before / source.size
        after = max(0.0, given.following) / source.size
        if drivers[d].kind == WIND:
            speed = (before + level + after) / 3
            place = min(speed * (_KNOTS / 2.2), _KNOTS - 1.001)
            terms[int(place)], terms[int(place) + 1] = 1 - place % 1, place % 1
            steep, tilts = math.exp(-(((speed - 1.15) / 0.55) ** 2)), terms + _KNOTS
            tilts[_WIND.sin], tilts[_WIND.cos] = steep * sin, steep * cos
            tilts[_WIND.half_sin] = steep * 2 * sin * cos
            tilts[_WIND.half_cos] = steep * (cos * cos - sin * sin)
            tilts[_WIND.trend], tilts[_WIND.gust] = (
                steep * (after - before),
                steep * (level - speed),
            )
            tilts[_WIND.lasting] = steep * (trail.smoothed / source.size - level)
        elif level > _DARK:
            clear = max(level, source.brightest[moment.second // 3600] / source.size)
            clearness = level / (clear + 0.01)
            terms[_SUN.light], terms[_SUN.by_sin], terms[_SUN.by_cos] = (
                level,
                level * sin,
                level * cos,
            )
            terms[_SUN.by_half_sin] = level * 2 * sin * cos
            terms[_SUN.by_half_cos] = level * (cos * cos - sin * sin)
            terms[_SUN.square], terms[_SUN.root] = level * level, math.sqrt(level)
            terms[_SUN.by_warmth] = level * (temperature - 15) / 15
            terms[_SUN.before], terms[_SUN.after], terms[_SUN.clear] = before, after, clear
            terms[_SUN.by_clearness], terms[_SUN.by_cube] = level * clearness, level * clearness**3
            terms[_SUN.clear_sin] = level * clearness * sin
            terms[_SUN.clear_cos] = level * clearness * cos
        else:
            dark = given.known and max(before, after) <= _DARK
    return dark


@inner
def follow_trail(frame: Record, j: int) -> None:
    """Each driver's value a step before target j, or before now, and its mean over some hours."""
    count, trails = len(own.drivers(frame)), own.trails(frame)
    for d in range(count):
        given = (inputs_ahead(frame, j) if j >= 0 else inputs_now(frame))[
            own.drivers(frame)[d].column
        ]
        trail = last = trails[(j + 1) * count + d]
        if j >= 0 and targets(frame)[j].horizon == (targets(frame)[j - 1].horizon if j else 0) + 1:
            last = trails[j * count + d]
        elif not frame.advance:
            continue
        if not math.isnan(given.value):
            value = max(0.0, given.value)
            trail.before, trail.value = last.value, value
            trail.smoothed = last.smoothed + (value - last.smoothed) / max(1.0, frame.day / 6)


@inner
def learn_supply(frame: Record, series: Record) -> None:
    supply, drivers = series.supply, own.drivers(frame)
    follow_trail(frame, -1)
    for d in range(len(drivers)):
        source, given = own.sources(frame)[d], inputs_now(frame)[drivers[d].column]
        if given.known and drivers[d].kind == WIND:
            source.count += 1
            source.size += (abs(given.value) - source.size) / source.count
        elif given.known:
            hour = frame.now.second // 3600
            faded = source.brightest[hour] * (1 - 0.01 * min(1.0, 24 / frame.day))
            source.size, source.brightest[hour] = (
                max(source.size, given.value),
                max(faded, given.value),
            )
    width = LANES * len(drivers)
    x, weights = scratch(width), pointer(own.supply_weights(frame))
    dark = _describe(x, frame, -1, frame.now, series.thermometer.now[0])
    supply.now = dot(weights, x, width)
    residual = frame.value - supply.now
    supply.day_residual += (residual - supply.day_residual) / max(frame.day, 4)
    if not frame.observed:
        return
    rate = 1 / min(frame.seen, max(7 * frame.day, 100))
    supply.error += rate * (abs(residual) - supply.error)
    supply.response_error += rate * (abs(series.residual) - supply.response_error)
    if dark:
        supply.dark_count = min(supply.dark_count + 1, frame.day)
        supply.in_the_dark += (abs(frame.value) - supply.in_the_dark) / supply.dark_count
    if dot(x, x, width) > 0:
        supply.count += 1
        supply.unit += (abs(residual) - supply.unit) / min(supply.count, 500)
        share = max(1.0, frame.day / 24)
        outcome = residual, 0.3 * share * huber_noise(residual, 0.3 * supply.unit), 1.0
        forgetting = 1 / min(supply.count / 2 + 50 * share, _MEMORY_DAYS * max(frame.day / 2, 6))
        ageing = SUPPLY_PRIOR, forgetting, int(supply.count) % width
        update(weights, pointer(own.supply_covariance(frame)), x, width, outcome, ageing)


@inner
def expect_supply(frame: Record, series: Record, view: Record, j: int) -> None:
    width = LANES * len(own.drivers(frame))
    x, supply = scratch(width), series.supply
    dark = _describe(x, frame, j, targets(frame)[j].at, view.temperatures[0])
    view.supply = dot(pointer(own.supply_weights(frame)), x, width)
    view.off = dark and supply.dark_count > 2 and supply.in_the_dark < 1e-3 * series.size
