"""Pieces, turned into the network's inputs by the very kernels that forecast."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from stream_lf.kernels.jit import inner, kernel
from stream_lf.kernels.memory import Array, Record, local, record
from stream_lf.kernels.scalar import clip
from stream_lf.kernels.simd import LANES, Pointer, pointer, scratch
from stream_lf.models.prior import features
from stream_lf.models.prior.features import MOST_SLOTS, PAST, RECENT, ROW, SURVEY, TEMPERATURE_SCALE
from stream_lf.models.prior.origin import describe_origin, describe_weather, squash_all
from stream_lf.models.prior.target import describe_target
from stream_lf.models.prior.window import (
    WEATHER_SIZE,
    fill_weather,
    fill_window,
    slots_for,
    window_size,
)
from stream_lf.series.frame import MOMENT, TARGET
from stream_lf.series.samples import Ints
from training.pieces import Piece, filled, smoothed

TARGETS = 6

_STEP = record(value="f8", slot_mean="f8", temperatures=("f8", 2), weekday="i4", holiday="?")
_CASE = record(
    start="i8",  # of its piece, among all steps
    day="i8",
    first="i8",  # the forecaster has seen the steps from here to the origin
    origin="i8",
    has_weather="?",
    horizons=("i8", TARGETS),
)
EXAMPLE = record(
    now=("f4", features.NOW.length),
    days=("f4", (LANES, features.DAY.length)),
    targets=("f4", (TARGETS, features.TARGET.length)),
    then=("f4", (TARGETS, LANES, features.THEN.length)),
    offers=("f4", (TARGETS, LANES, features.OFFERS.length)),
    own=("f4", (TARGETS, features.OWN_OFFERS.length)),
    outcomes=("f4", TARGETS),
    weights=("f4", TARGETS),
    unit="f8",
)


def steps_of(piece: Piece) -> NDArray[Any]:
    steps, values = np.zeros(len(piece.values), _STEP), filled(piece.values)
    share = piece.day // slots_for(piece.day)
    steps["value"] = values
    steps["slot_mean"] = (
        values.reshape(-1, share).cumsum(axis=1) / np.arange(1, share + 1)
    ).ravel()
    steps["weekday"] = np.repeat((piece.first_weekday + np.arange(piece.days)) % 7, piece.day)
    steps["holiday"] = np.repeat(piece.holidays, piece.day)
    if piece.temperature is not None:
        quick = (piece.temperature + smoothed(piece.temperature, piece.day / 8)) / 2
        steps["temperatures"] = np.c_[quick, smoothed(piece.temperature, piece.day)]
    return steps


def draw_cases(random: Generator, piece: Piece, count: int) -> NDArray[Any]:
    """Origins of every age. Most horizons lie within a day, and the next step is always one."""
    day, cases = piece.day, np.zeros(count, _CASE)
    far = random.random((count, 1)) < (0.08 if day > 4 else 1)
    reach = np.where(far, (7 if day > 1 else 14) * day, day)
    horizons = 1 + random.random((count, TARGETS)) * reach
    horizons[:, 0], horizons[:, 1] = 1, (reach[:, 0] + 1.0) ** random.random(count)
    chance, spread = random.random((2, count))
    age = np.where(chance < 0.07, 2 * max(day / 2, 1) ** spread, day * 29**spread + 1)
    age = np.where(chance < 0.67, age, 30 * day).astype(int)
    cases["day"], cases["horizons"], cases["has_weather"] = (
        day,
        horizons,
        piece.temperature is not None,
    )
    cases["origin"] = age + random.random(count) * (len(piece.values) - reach[:, 0] - 1 - age)
    cases["first"] = cases["origin"] - age + 1
    return cases


def make_examples(pieces: Sequence[Piece], cases: Sequence[NDArray[Any]]) -> NDArray[Any]:
    starts: Ints = np.cumsum([0, *(len(piece.values) for piece in pieces)])
    every = np.concatenate(cases)
    every["start"] = np.repeat(starts[:-1], [len(some) for some in cases])
    examples = np.zeros(len(every), EXAMPLE)
    steps = np.concatenate([steps_of(piece) for piece in pieces])
    table = np.zeros((MOST_SLOTS + 1) * ROW, np.float32)
    _describe_all(examples, every, steps, table, np.zeros(50 * ROW, np.int8))
    observed = np.isfinite(np.concatenate([piece.values for piece in pieces]))
    origins = (every["start"] + every["origin"])[:, None]
    examples["weights"] *= observed[origins] & observed[origins + every["horizons"]]
    return examples


@kernel
def _describe_all(examples: Array, cases: Array, steps: Array, table: Array, warmth: Array) -> None:
    for k in range(len(cases)):
        _describe(examples[k], cases[k], steps[cases[k].start :], table, pointer(warmth))


@inner
def _set_moment(moment: Record, steps: Array, at: int, day: int) -> None:
    step, angle = steps[at], 2 * np.pi * (at % day) / day
    moment.day_sin, moment.day_cos, moment.second = (
        np.sin(angle),
        np.cos(angle),
        at % day * 86400 // day,
    )
    moment.holiday, moment.counts_as = step.holiday, 6 if step.holiday else step.weekday
    moment.kind = max(0, moment.counts_as - 4)
    moment.first_workday, moment.last_workday = moment.counts_as == 0, moment.counts_as == 4
    moment.holiday_yesterday = steps[max(at - day, 0)].holiday
    moment.holiday_tomorrow = steps[min(at + day, len(steps) - 1)].holiday


@inner
def _set_past(past: Record, case: Record, steps: Array, table: Array, warmth: Pointer) -> None:
    day, now, first = case.day, case.origin, case.first
    slots = slots_for(day)
    share, midnight, latest = day // slots, now - now % day, steps[now].value
    past.table, past.row, past.slots = table.ctypes.data, ROW, slots
    past.slot, past.steps_in_slot = now % day // share, share
    past.known, past.latest, past.zero = now // share - first // share + 1, 0.0, -latest
    past.size, past.has_weather = 1e-30, case.has_weather
    for k in range(RECENT):
        past.recent[k] = steps[max(now - k, first)].value - latest
    for lag in range(ROW):
        start = max(0, midnight - lag * day)
        past.weekdays[lag] = 6 if steps[start].holiday else steps[start].weekday
        past.kinds[lag] = max(0, past.weekdays[lag] - 4)
        for slot in range(slots):
            at = min(now, max(first, start + (slot + 1) * share - 1))
            table[slot * ROW + lag] = steps[at].slot_mean - latest
            past.size = max(past.size, 0.05 * abs(table[slot * ROW + lag]))
        hours = min(24, slots) * case.has_weather
        for hour in range(hours):
            at = min(now, max(first, midnight - lag * day + hour * day // hours))
            for kind in range(2):
                degrees = steps[at].temperatures[kind] * TEMPERATURE_SCALE
                warmth[(2 * hour + kind) * ROW + lag] = round(clip(degrees, 127))
    for kind in range(2):
        past.temperatures[kind] = steps[now].temperatures[kind]


@inner
def _turn(out: Array, features: Pointer) -> None:
    """From a vector for each feature to a row for each day."""
    for lane in range(LANES):
        for k in range(out.shape[1]):
            out[lane, k] = features[k * LANES + lane]


@inner
def _describe(example: Record, case: Record, steps: Array, table: Array, warmth: Pointer) -> None:
    past, survey, moment, target = local(PAST), local(SURVEY), local(MOMENT), local(TARGET)
    _set_past(past, case, steps, table, warmth)
    _set_moment(moment, steps, case.origin, case.day)
    window, weather = scratch(window_size(past.slots)), scratch(WEATHER_SIZE)
    now, row = scratch(features.NOW.length), scratch(features.TARGET.length)
    days, offers = scratch(features.DAY.length * LANES), scratch(LANES * LANES)
    fill_window(window, past)
    describe_origin(now, days, survey, past, moment, window)
    survey.hours = min(24, past.slots)
    if past.has_weather:
        fill_weather(weather, warmth, past, survey.hours)
        describe_weather(now, days, survey, past, window, weather)
    squash_all(now, features.NOW.length // LANES)
    squash_all(days, features.DAY.length)
    if not survey.unit > 1e-4 * past.size:
        return
    example.unit = survey.unit
    for k in range(features.NOW.length):
        example.now[k] = now[k]
    _turn(example.days, days)
    for j in range(TARGETS):
        target.horizon = case.horizons[j]
        at = case.origin + target.horizon
        _set_moment(target.at, steps, at, case.day)
        slot, warm = at % case.day * past.slots // case.day, steps[at].temperatures
        outs, windows = (row, days, offers), (window, weather)
        describe_target(outs, survey, past, windows, target, slot, (warm[0], warm[1]))
        _turn(example.then[j], days)
        _turn(example.offers[j], offers)
        for k in range(features.TARGET.length):
            example.targets[j, k] = row[k]
        for k in range(features.OWN_OFFERS.length):
            example.own[j, k] = survey.own[k]
        example.outcomes[j] = (steps[at].value - steps[case.origin].value) / survey.unit
        # Near horizons have small errors, which matter as much as the large ones of far horizons.
        nearness = survey.fine / survey.inverse / target.horizon**0.7
        example.weights[j] = min(max(nearness, 1.0), 12.0) ** 0.7
