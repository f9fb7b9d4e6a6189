"""One step of `auto` or `lean`: take in the value, learn from it, and forecast each horizon."""

import math

import numpy as np

from stream_lf.kernels.inner import inner
from stream_lf.kernels.memory import Record, block
from stream_lf.kernels.simd import pointer, scratch
from stream_lf.models.auto import layout
from stream_lf.models.auto.algebra import clip
from stream_lf.models.auto.features import describe
from stream_lf.models.auto.learner import TARGET_LIMIT, offer, set_lesson, take_lesson
from stream_lf.models.auto.profiles import follow, locate
from stream_lf.models.auto.similar_days import note_step
from stream_lf.models.auto.weather import celsius, learn_response, read_thermometer, smooth
from stream_lf.models.mixture import STANDING, claim, credit, kept_share
from stream_lf.models.pending import RING, place_of
from stream_lf.series.frame import inputs_ahead, inputs_now, parts, stage, targets


@inner
def _follow_gauges(frame: Record, sizes: Record) -> None:
    gauges = block(frame, layout.GAUGE_BLOCK, layout.GAUGE)
    for i in range(len(gauges)):
        gauge, value = gauges[i], inputs_now(frame)[i + 1].value
        if math.isnan(value):
            continue
        gauge.change, gauge.value = (value - gauge.value if gauge.count else 0.0), value
        gauge.count += 1
        rate = 1 / min(gauge.count, 4 * sizes.memory)
        gauge.mean += rate * (value - gauge.mean)
        gauge.spread += rate * (abs(value - gauge.mean) - gauge.spread)
        gauge.change_unit += rate * (abs(gauge.change) - gauge.change_unit)


@inner
def _look_at_weather(frame: Record, sizes: Record, thermometer: Record, j: int) -> None:
    states, ahead = block(frame, layout.HORIZON_BLOCK, layout.HORIZON), targets(frame)
    state, temperature = states[j], celsius(thermometer, inputs_ahead(frame, j)[0].value)
    if frame.advance:
        for k in range(4):
            state.before[k] = state.ahead[k] if frame.tick else temperature
    if ahead[j].horizon == 1:
        smooth(frame, state.ahead, thermometer.now, temperature)
    elif j and ahead[j - 1].horizon == ahead[j].horizon - 1:
        smooth(frame, state.ahead, states[j - 1].ahead, temperature)
    else:
        smooth(frame, state.ahead, state.before, temperature)
    if frame.advance and thermometer.count:
        warming = abs(temperature - thermometer.now[0])
        state.warming_unit += (warming - state.warming_unit) / min(thermometer.count, 8 * sizes.memory)


@inner
def _settle(frame: Record, sizes: Record, series: Record, j: int) -> float:
    """Scores the forecasts that were made for this step. Returns the mixture's error, in units."""
    ring = block(frame, layout.HORIZON_RING_BLOCK, RING)[j]
    origin = frame.tick - ring.horizon
    at, places = place_of(ring, origin), block(frame, layout.ISSUED_BLOCK, layout.ISSUED)
    if not frame.observed or at < 0 or places[at].tick != origin:
        return 0.0
    issued, state = places[at], block(frame, layout.HORIZON_BLOCK, layout.HORIZON)[j]
    miss = frame.value - issued.base
    state.count += 1
    state.unit += (abs(miss) - state.unit) / min(state.count, max(sizes.memory / ring.stride, 30))
    error = miss / issued.unit - issued.mixed
    standings = block(frame, layout.STANDING_BLOCK, STANDING)
    side, keep = -np.sign(error), kept_share(frame, ring.stride)
    for k in range(sizes.members):
        regret = side * clip(issued.mixed - issued.offers[k], TARGET_LIMIT)
        credit(standings[j * sizes.members + k], regret, keep)
    if sizes.k[10]:
        error = miss / issued.unit - issued.offers[layout.LINEAR]
    return error


@inner
def _note_error(frame: Record, sizes: Record, series: Record, error: float) -> None:
    errors = block(frame, layout.ERROR_BLOCK, np.float32)
    errors[frame.tick % len(errors)] = error
    series.error_means[0] += (error - series.error_means[0]) / 8
    series.error_means[1] += (error - series.error_means[1]) / max(frame.day, 16)
    slot = block(frame, layout.SLOT_BLOCK, layout.SLOT)[series.slot]
    slot.error += 0.1 / sizes.steps_in_slot * (error - slot.error)


@inner
def _mix(frame: Record, sizes: Record, j: int, issued: Record) -> None:
    standings = block(frame, layout.STANDING_BLOCK, STANDING)[j * sizes.members :]
    total = mixed = 0.0
    for k in range(sizes.members):
        weight = claim(standings[k]) + 1e-12
        total, mixed = total + weight, mixed + weight * issued.offers[k]
    issued.mixed = mixed / total
    targets(frame)[j].forecast = issued.base + issued.unit * mixed / total
    if frame.explain:
        for k in range(sizes.members):
            part = parts(frame, j)[k]
            part.forecast = issued.base + issued.unit * issued.offers[k]
            part.weight = (claim(standings[k]) + 1e-12) / total


@stage
def step(frame: Record) -> None:
    sizes = block(frame, layout.SIZES_BLOCK, layout.SIZES)[0]
    series = block(frame, layout.SERIES_BLOCK, layout.SERIES)[0]
    thermometer = block(frame, layout.THERMOMETER_BLOCK, layout.THERMOMETER)[0]
    ahead = targets(frame)
    if frame.advance:
        follow(frame, sizes, series)
        if sizes.days:
            note_step(frame, sizes, series)
        series.day = frame.now.day
        before = thermometer.now[0]
        read_thermometer(frame, thermometer)
        usual = block(frame, layout.SLOT_BLOCK, layout.SLOT)[series.slot]
        usual.warming += 0.1 * (clip(thermometer.now[0] - before, 5.0) - usual.warming)
        learn_response(frame, sizes, series, thermometer.now)
        _follow_gauges(frame, sizes)
        for j in range(len(ahead)):
            error = _settle(frame, sizes, series, j)
            if ahead[j].horizon == 1:
                _note_error(frame, sizes, series, clip(error, 3.0))
        if frame.observed:
            for index in range(len(block(frame, layout.LEARNER_BLOCK, layout.LEARNER))):
                take_lesson(frame, sizes, index, series.slot)

    x, places = scratch(sizes.width), block(frame, layout.ISSUED_BLOCK, layout.ISSUED)
    for j in range(len(ahead)):
        _look_at_weather(frame, sizes, thermometer, j)
        if not frame.issue:
            continue
        at = place_of(block(frame, layout.HORIZON_RING_BLOCK, RING)[j], frame.tick)
        issued, place = places[at if at >= 0 else len(places) - 1], locate(frame, sizes, ahead[j].at)
        issued.tick = frame.tick
        describe(frame, sizes, series, j, place, x, issued)
        index = block(frame, layout.HORIZON_BLOCK, layout.HORIZON)[j].learner
        offer(frame, sizes, index, x, place[0], issued.offers)
        _mix(frame, sizes, j, issued)
        if frame.observed and frame.seen > min(frame.season, 24):
            set_lesson(frame, sizes, index, j, frame.tick + ahead[j].horizon, x, issued)
