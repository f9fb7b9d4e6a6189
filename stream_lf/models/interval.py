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
from stream_lf.kernels.scalar import clip, quick_log
from stream_lf.kernels.simd import (
    LANES,
    Pointer,
    Vector,
    exp2,
    floor,
    fma,
    greater,
    lesser,
    load,
    magnitude,
    pointer,
    rough_log2,
    scratch,
    spread,
    store,
    vectors,
    where_positive,
)
from stream_lf.models.base import Blocks, Model
from stream_lf.models.pending import RING, empty_places, lay_rings, place_of
from stream_lf.series.frame import WORKDAY, Shape, bounds, frugal_stage, past, targets
from stream_lf.series.history import random_walk_error

_CUE = Positions("latest", "daily", "busy", "height", "log_height", "move", "change", "feast")
_ROW = Positions(*_CUE.names, "hour", "borrowed", "offset", "below", "above", "size")
"""A vector each, with a lane for each target of a pool. Distances are in its usual error."""
_CUE_SCALE = 4096
_HOURS = 24
_FIRST_WEIGHTS = (0.25, 0.4, 0.1)
_LARGEST_WEIGHT = 1.5
# A pretrained model's bounds count in full at first, and less from this age on. A share always
# remains, which grows with the trust in its forecast.
_YOUNG_DAYS, _LASTING_SHARE, _TRUSTED_SHARE = 14, 0.3, 0.4

_Paces = tuple[float, float]  # of the centres, and of all that depends on the cues

_SERIES = record(busy="f8", usual="f8", low="f8", high="f8")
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
def _within(numbers: Vector, low: float, high: float) -> Vector:
    return lesser(greater(numbers, low), high)


@inner
def _logs(numbers: Vector) -> Vector:
    """As `quick_log`."""
    rough = rough_log2(numbers)
    share = rough - floor(rough)
    return fma(share * 0.3466, 1.0 - share, rough) * math.log(2)


@inner
def _exps(numbers: Vector, limit: float) -> Vector:
    return exp2(_within(numbers, -limit, limit) * (1 / math.log(2)))


@inner
def _gather(frame: Record, errors: Record, ahead: Array, usual: float, rows: Pointer) -> None:
    series, per_usual = _OWN.series(frame)[0], 1 / usual
    per_range = 1 / (series.high - series.low + frame.scale)
    young = 1 / (1 + (frame.seen / max(frame.day, 6) / _YOUNG_DAYS) ** 2)
    for lane in range(len(ahead)):
        target, own = ahead[lane], rows + lane
        hour, kind = _hour(target.at)
        own[LANES * _ROW.hour] = errors.hours[hour, 0] + errors.hours[hour, kind]
        own[LANES * _ROW.height] = (target.forecast - series.low) * per_range
        own[LANES * _ROW.change] = (target.forecast - frame.value) * per_usual / 2
        own[LANES * _ROW.feast] = 1.5 * (target.at.holiday or target.at.holiday_yesterday)
        share = young + (1 - young) * (_LASTING_SHARE + _TRUSTED_SHARE * target.trust)
        own[LANES * _ROW.borrowed] = share if target.below >= 0 else 0.0
        own[LANES * _ROW.offset] = (target.pretrained - target.forecast) * per_usual
        own[LANES * _ROW.below] = target.below * per_usual
        own[LANES * _ROW.above] = target.above * per_usual


@inner
def _size(frame: Record, pool: int, ahead: Array, rows: Pointer) -> float:
    """Writes the expected sizes of the errors, and the cues that they rest on. Returns its unit."""
    series, errors, guess = _OWN.series(frame)[0], _OWN.errors(frame)[pool], 0.0
    if errors.count < 1000:  # until there are errors to go by, it is taken for a random walk
        guess = random_walk_error(frame, targets(frame)[pool].horizon) / (1 + errors.count) ** 2
    usual = max(errors.usual + guess, errors.daily / 2, 1e-6 * frame.scale)
    _gather(frame, errors, ahead, usual, rows)
    row, calm = vectors(rows), 0.01 * frame.scale
    row[_ROW.latest] = spread(_log_ratio((errors.latest + guess) / usual))
    row[_ROW.daily] = spread(_log_ratio((errors.daily + guess) / usual))
    row[_ROW.busy] = spread(_log_ratio((series.busy + calm) / (series.usual + calm)))
    # Load is bounded, so an error is lopsided where the forecast lies near the floor or the top.
    height, change = _within(row[_ROW.height], 0.0, 1.0), row[_ROW.change]
    row[_ROW.height], row[_ROW.log_height] = height * 4.0 - 2.0, (_logs(height + 0.03) + 0.8) * 1.2
    row[_ROW.move] = _logs(fma(lesser(magnitude(change) + 0.5, 50.0), 0.9, 0.1))
    row[_ROW.change] = _within(change, -2.0, 2.0) * 0.5
    exponent = row[_ROW.hour]
    for k in range(_CUE.length):
        exponent = fma(errors.weights[k], row[k], exponent)
    row[_ROW.size] = lesser(_exps(exponent, 5.0), 1 + (series.high - series.low) / 2 / usual)
    return float(usual)


@inner
def _find_quantiles(frame: Record, pool: int, rows: Pointer, found: Pointer) -> None:
    """Two vectors for each level, in units of the size: as learnt, and as given out.

    Levels come in rising order, so that a running maximum keeps them from crossing.
    """
    levels, row, sign = _OWN.levels(frame), vectors(rows), math.copysign(1.0, frame.factor)
    below, highest = True, spread(-np.inf)
    for k in range(len(levels)):
        quantile, reach = _OWN.quantiles(frame)[pool * len(levels) + k], levels[k].reach
        linear = spread(quantile.centre)
        for cue in range(_CUE.length):
            linear = fma(quantile.tilts[cue], row[cue], linear)
        growth = _exps(linear, 8.0)
        error = (growth - 1.0 / growth) * 0.5
        side = row[_ROW.above if reach * sign > 0 else _ROW.below]
        theirs = _within((row[_ROW.offset] * sign + side * reach) / row[_ROW.size], -1e30, 1e30)
        error = vectors(found)[2 * k] = fma(row[_ROW.borrowed], theirs - error, error)
        if below:
            error = lesser(error, 0.0)
        elif levels[k].column == 1:
            error = greater(error, 0.0)
        below = below and levels[k].column != 0
        highest = vectors(found)[2 * k + 1] = greater(highest, error)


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
def _issue(frame: Record, j: int, usual: float, own: Pointer, found: Pointer) -> None:
    """`own` and `found` point at this target's lane."""
    target, levels, size = targets(frame)[j], _OWN.levels(frame), usual * own[LANES * _ROW.size]
    for k in range(len(levels)):
        distance = size * found[(2 * k + 1) * LANES] * (not target.certain)
        bounds(frame, j)[levels[k].column] = target.forecast + distance
    at = place_of(_OWN.rings(frame)[j], frame.tick)
    if at >= 0:
        issued = _OWN.issued(frame)[at]
        # A forecast made from a stuck or refused value says little about the others.
        issued.tick = frame.tick if frame.observed and not target.certain else -1
        issued.forecast, issued.size = target.forecast, size
        issued.borrowed = own[LANES * _ROW.borrowed]
        for cue in range(_CUE.length):
            issued.packed_cues[cue] = np.rint(own[LANES * cue] * _CUE_SCALE)
        for k in range(len(levels)):
            _OWN.given(frame)[at * len(levels) + k] = found[2 * k * LANES]


@frugal_stage
def _step(frame: Record) -> None:
    series, rings = _OWN.series(frame)[0], _OWN.rings(frame)
    if frame.advance and frame.observed:
        _follow_series(frame, series)
    for j in range(frame.target_count if frame.advance else 0):
        _learn(frame, series, j)
    rows, found = scratch(_ROW.length * LANES), scratch(2 * len(_OWN.levels(frame)) * LANES)
    for k in range(_ROW.length):
        vectors(rows)[k] = spread(0.0)
    first = 0
    for end in range(1, len(rings) + 1 if frame.issue else 0):
        pool = rings[first].pool
        if end == len(rings) or rings[end].pool != pool or end - first == LANES:
            usual = _size(frame, pool, targets(frame)[first:end], rows)
            _find_quantiles(frame, pool, rows, found)
            for j in range(first, end):
                _issue(frame, j, usual, rows + (j - first), found + (j - first))
            first = end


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
