"""Intervals and quantiles that calibrate themselves, for each horizon or pool of neighbours.

First the size of the coming error is forecast, by a log-linear model of the hour and of a few cues.
Then each quantile of the error is tracked in units of that size. It moves up after an outcome above
it and down after one below, in the ratio that leaves the right share on each side.
"""

import math
from dataclasses import dataclass

import numpy as np

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Array, Layout, Positions, Record, Shared, record
from stream_lf.kernels.scalar import clip, quick_exp, quick_log
from stream_lf.kernels.simd import (
    LANES,
    Pointer,
    Vector,
    fma,
    load,
    magnitude,
    pointer,
    scratch,
    store,
    where_positive,
)
from stream_lf.models.base import Blocks, Model
from stream_lf.models.pending import RING, empty_places, lay_rings, place_of
from stream_lf.series.frame import WORKDAY, Shape, bounds, frugal_stage, past, targets
from stream_lf.series.history import random_walk_error

_CUE = Positions("latest", "daily", "busy", "height", "log_height", "move", "change", "feast")
_CUE_SCALE = 4096
_HOURS = 24
_FIRST_WEIGHTS = (0.25, 0.4, 0.1)
_LARGEST_WEIGHT = 1.5
# A pretrained model's bounds count in full at first, and less from this age on. A share always
# remains, which grows with the trust in its forecast.
_YOUNG_DAYS, _LASTING_SHARE, _TRUSTED_SHARE = 14, 0.3, 0.4

_Paces = tuple[float, float]  # of the centres, and of all that depends on the cues

_SERIES = record(busy="f8", usual="f8", low="f8", high="f8", busy_cue="f8")
_ERRORS = record(
    count="f8",
    latest="f8",  # mean sizes of the error, from the shortest memory to the longest
    daily="f8",
    weekly="f8",
    usual="f8",
    last="f8",
    jump="f8",  # the mean difference between one error and the next
    weights=("f4", LANES),
    hours=("f4", (_HOURS, 3)),  # on any day, on a working day, on a day off
)
_ISSUED = record(tick="i8", forecast="f8", size="f8", borrowed="f4", packed_cues=("i2", LANES))
"""`borrowed` is the share in the bounds of those that the model gave."""
_LEVEL = record(probability="f8", pace="f8", reach="f8", column="i8")
# A quantile is the sinh of a linear model: that adds near the median and multiplies in the tails.
_QUANTILE = record(centre="f4", tilts=("f4", LANES))
_OWN = Layout(
    rings=Shared(RING),
    issued=_ISSUED,
    series=_SERIES,
    errors=_ERRORS,
    levels=Shared(_LEVEL),
    quantiles=_QUANTILE,
    given="f4",
)


@inner
def _vector(numbers: Array) -> Vector:
    return load(pointer(numbers))


@inner
def _log_ratio(ratio: float) -> float:
    return quick_log(min(ratio, 50.0) * 0.9 + 0.1)


@inner
def _hour(moment: Record) -> tuple[int, int]:
    return moment.second // 3600, 1 + (moment.kind != WORKDAY)


@inner
def _follow_series(frame: Record, series: Record) -> None:
    change = abs(frame.value - past(frame, 1))
    rate = 1 / min(frame.seen, max(frame.week, 30))
    series.busy += 0.3 * (change - series.busy)
    series.usual += rate * (change - series.usual)
    if frame.seen == 1:
        series.low = series.high = frame.value
    shrink = 0.15 * rate * (series.high - series.low)
    series.low = min(frame.value, series.low + shrink)
    series.high = max(frame.value, series.high - shrink)


@inner
def _paces(series: Record, errors: Record, ring: Record) -> _Paces:
    # A flat spell says nothing of the shape of the errors that will follow it.
    pace = (1 + 300 / (errors.count + 60)) * (series.busy > 1e-4 * series.usual)
    # Where the errors of overlapping forecasts repeat one another, each counts for less.
    repeats = np.float32(min((2 * errors.usual / (errors.jump + 1e-300)) ** 2 - 1, ring.waiting))
    root = math.sqrt(np.float32(1 / ring.waiting))
    return pace / math.sqrt(max(np.float32(1), repeats)), pace * root * math.sqrt(root)


@inner
def _learn_size(frame: Record, errors: Record, issued: Record, ring: Record, pace: float) -> None:
    size = abs(frame.value - issued.forecast)
    if pace:
        surprise = min(size / issued.size, 6.0) - 1
        weights = fma(_cues(issued), 0.0012 * pace * surprise, _vector(errors.weights))
        allowed = _LARGEST_WEIGHT - magnitude(weights)
        store(pointer(errors.weights), where_positive(allowed, weights, _vector(errors.weights)))
        hour, kind = _hour(frame.now)
        push = 0.01 * surprise * min(1.0, _HOURS / (ring.pace * frame.day))
        errors.hours[hour, 0] = clip(errors.hours[hour, 0] + 2.5 * push, 3.0)
        errors.hours[hour, kind] = clip(errors.hours[hour, kind] + push, 3.0)

    # One wild error must not widen the band for weeks, nor a past regime keep it wide.
    size = min(size, 20 * max(errors.latest, errors.usual, frame.scale))
    errors.count += 1
    young, week = 1 / errors.count, frame.week * ring.pace
    errors.latest += (size - errors.latest) * max(young, 1 / 3.3)
    errors.daily += (size - errors.daily) / min(errors.count, max(frame.day * ring.pace, 12))
    errors.usual += (size - errors.usual) / min(errors.count, max(6 * week, 60))
    errors.weekly += (size - errors.weekly) / min(errors.count, max(week, 30))
    errors.weekly = min(errors.weekly, 8 * errors.daily)
    errors.usual = min(max(errors.usual, errors.weekly * (1 / 1.5)), 2 * errors.weekly)
    error = math.copysign(size, frame.value - issued.forecast)
    errors.jump += (abs(error - errors.last) - errors.jump) * max(young, 1 / 200)
    errors.last = error


@inner
def _cues(issued: Record) -> Vector:
    return _vector(issued.packed_cues) * (1 / _CUE_SCALE)


@inner
def _learn_quantiles(
    quantiles: Array, levels: Array, issued: Record, given: Pointer, miss: float, paces: _Paces
) -> None:
    """It judges the quantiles that were given out, so the long-run shares hold at any delay."""
    for k in range(len(levels)):
        quantile = quantiles[k]
        # An outcome that lies on a bound, as it may at a floor, is inside the interval.
        limit, probability = given[k] * issued.size, levels[k].probability
        is_below = (
            miss < limit - 1e-6 * abs(limit)
            if probability < 0.5
            else miss <= limit + 1e-6 * abs(limit)
        )
        push = levels[k].pace * (probability - is_below) * (1 - issued.borrowed)
        quantile.centre = clip(quantile.centre + 0.01 * paces[0] * push, 6.0)
        tilts = fma(_cues(issued), 0.0045 * paces[1] * push, _vector(quantile.tilts))
        store(pointer(quantile.tilts), tilts)


@inner
def _size(frame: Record, series: Record, errors: Record, target: Record, cues: Pointer) -> float:
    """The expected size of this forecast's error. Also writes the cues that it rests on."""
    guess = 0.0
    if errors.count < 1000:  # until there are errors to go by, it is taken for a random walk
        guess = random_walk_error(frame, target.horizon) / (1 + errors.count) ** 2
    usual = max(errors.usual + guess, errors.daily / 2, 1e-6 * frame.scale)
    per_usual = 1 / usual
    height = (target.forecast - series.low) / (series.high - series.low + frame.scale)
    height, change = min(1.0, max(0.0, height)), (target.forecast - frame.value) * per_usual / 2
    cues[_CUE.latest] = _log_ratio((errors.latest + guess) * per_usual)
    cues[_CUE.daily] = _log_ratio((errors.daily + guess) * per_usual)
    cues[_CUE.busy] = series.busy_cue
    # Load is bounded, so an error is lopsided where the forecast lies near the floor or the top.
    cues[_CUE.height], cues[_CUE.log_height] = (
        4 * height - 2,
        1.2 * (quick_log(height + 0.03) + 0.8),
    )
    cues[_CUE.move], cues[_CUE.change] = _log_ratio(abs(change) + 0.5), 0.5 * clip(change, 2.0)
    cues[_CUE.feast] = 1.5 * (target.at.holiday or target.at.holiday_yesterday)

    hour, kind = _hour(target.at)
    exponent = errors.hours[hour, 0] + errors.hours[hour, kind]
    for k in range(_CUE.length):
        exponent += errors.weights[k] * cues[k]
    return float(
        min(usual * quick_exp(clip(exponent, 5.0)), usual + (series.high - series.low) / 2)
    )


@inner
def _write_bounds(
    frame: Record, j: int, quantiles: Array, issued: Record, given: Pointer, cues: Pointer
) -> None:
    """Levels come in rising order, so that a running maximum keeps them from crossing."""
    target, out, levels = targets(frame)[j], bounds(frame, j), _OWN.levels(frame)
    below, highest, sign = True, -np.inf, math.copysign(1.0, frame.factor)
    for k in range(len(levels)):
        linear = quantiles[k].centre
        for cue in range(_CUE.length):
            linear += quantiles[k].tilts[cue] * cues[cue]
        growth = quick_exp(clip(linear, 8.0))
        error, reach = (growth - 1 / growth) / 2, levels[k].reach
        if issued.borrowed:
            side = target.above if reach * sign > 0 else target.below
            theirs = ((target.pretrained - target.forecast) * sign + reach * side) / issued.size
            error += issued.borrowed * (theirs - error)
        given[k] = error
        column = levels[k].column
        if below:
            error = min(error, 0.0)
        elif column == 1:
            error = max(error, 0.0)
        below = below and column != 0
        highest = max(highest, error)
        out[column] = issued.forecast + issued.size * highest * (not target.certain)


@inner
def _learn(frame: Record, series: Record, j: int) -> None:
    ring, levels, places = _OWN.rings(frame)[j], _OWN.levels(frame), _OWN.issued(frame)
    errors, origin = _OWN.errors(frame)[ring.pool], frame.tick - ring.horizon
    at = place_of(ring, origin)
    if frame.observed and at >= 0 and places[at].tick == origin:
        paces, given = _paces(series, errors, ring), pointer(_OWN.given(frame)) + at * len(levels)
        quantiles = _OWN.quantiles(frame)[ring.pool * len(levels) :]
        # Quantiles lie above and below as the user counts, who may have another sign.
        miss = (frame.value - places[at].forecast) * math.copysign(1, frame.factor)
        _learn_quantiles(quantiles, levels, places[at], given, miss, paces)
        _learn_size(frame, errors, places[at], ring, paces[1])
    elif not frame.observed and ring.pool == j:
        # While a meter is silent or stuck, its last errors lose their meaning.
        errors.latest += (errors.usual - errors.latest) / max(frame.day, 12)
        errors.daily += (errors.usual - errors.daily) / max(frame.day, 12)


@inner
def _issue(frame: Record, series: Record, j: int, young: float, cues: Pointer) -> None:
    ring, places, count = _OWN.rings(frame)[j], _OWN.issued(frame), len(_OWN.levels(frame))
    at = place_of(ring, frame.tick)
    at = at if at >= 0 else len(places) - 1
    issued, target = places[at], targets(frame)[j]
    # A forecast made from a stuck or refused value says little about the others.
    issued.tick = frame.tick if frame.observed and not target.certain else -1
    issued.forecast, issued.borrowed = target.forecast, 0.0
    if target.below >= 0:
        issued.borrowed = young + (1 - young) * (_LASTING_SHARE + _TRUSTED_SHARE * target.trust)
    issued.size = _size(frame, series, _OWN.errors(frame)[ring.pool], target, cues)
    quantiles, given = _OWN.quantiles(frame)[ring.pool * count :], pointer(_OWN.given(frame))
    _write_bounds(frame, j, quantiles, issued, given + at * count, cues)
    store(pointer(issued.packed_cues), load(cues) * _CUE_SCALE)


@frugal_stage
def _step(frame: Record) -> None:
    series, cues = _OWN.series(frame)[0], scratch(LANES)
    if frame.advance and frame.observed:
        _follow_series(frame, series)
    series.busy_cue = _log_ratio(
        (series.busy + 0.01 * frame.scale) / (series.usual + 0.01 * frame.scale)
    )
    for j in range(frame.target_count if frame.advance else 0):
        _learn(frame, series, j)
    store(cues, 0.0)
    young = 1 / (1 + (frame.seen / max(frame.day, 6) / _YOUNG_DAYS) ** 2)
    for j in range(frame.target_count if frame.issue else 0):
        _issue(frame, series, j, young, cues)


@dataclass(frozen=True)
class Interval(Model):
    """Writes `bounds` around the final forecasts."""

    name = "interval"
    kernel = _step
    layout = _OWN

    levels: tuple[float, ...] = (0.05, 0.95)
    """The probabilities of the lower bound, the upper bound, and then any quantiles."""

    def history(self, shape: Shape) -> int:
        return 1

    def blocks(self, shape: Shape) -> Blocks:
        rings = lay_rings(shape, min(168, max(48, shape.day)))
        issued = empty_places(rings, _ISSUED)
        errors = np.zeros(len(rings), _ERRORS)
        errors["weights"][:, : len(_FIRST_WEIGHTS)] = _FIRST_WEIGHTS
        levels = np.zeros(len(self.levels), _LEVEL)
        levels["column"] = np.argsort(self.levels, kind="stable")
        share = levels["probability"] = np.sort(self.levels)
        levels["pace"] = np.sqrt(0.05 * 0.95 / (share * (1 - share)))
        levels["reach"] = np.log(share / (1 - share)) / math.log(19)  # 1 at 95%
        # They start as those of a logistic error whose mean size is one.
        quantiles = np.zeros((len(rings), len(levels)), _QUANTILE)
        quantiles["centre"] = np.arcsinh(np.log(share / (1 - share)) / math.log(4))
        return {
            "rings": rings,
            "issued": issued,
            "series": np.zeros(1, _SERIES),
            "errors": errors,
            "levels": levels,
            "quantiles": quantiles,
            "given": np.zeros((len(issued), len(levels)), np.float32),
        }
