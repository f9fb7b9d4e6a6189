"""Intervals and quantiles that calibrate themselves, for each horizon on its own.

First the size of the coming error is forecast, by a log-linear model of the hour and of recent
errors. Then each quantile of the error is tracked in units of that size: it moves up after an
outcome above it and down after one below, in the ratio that leaves the right share on each side.
"""

import math
from dataclasses import dataclass

import numpy as np

from stream_lf.kernels.inner import inner
from stream_lf.kernels.memory import Array, Record, block, record
from stream_lf.models.base import Blocks, Model
from stream_lf.models.pending import RING, empty_places, lay_rings, place_of
from stream_lf.series.frame import Shape, bounds, past, stage, targets

_CUES = 6
_HOURS = 24
_FIRST_WEIGHTS = (0.2, 0.3, 0.0, 0.0, 0.0, 0.0)

_SERIES = record(busy="f8", usual="f8", low="f8", high="f8")
_ERRORS = record(
    count="f8",
    latest="f8",  # mean sizes of the error, from the shortest memory to the longest
    daily="f8",
    usual="f8",
    weights=("f4", _CUES),
    hours=("f4", _HOURS),
)
_ISSUED = record(tick="i8", forecast="f8", size="f8", cues=("f4", _CUES))
_QUANTILE = record(centre="f4", tilt="f4")
_LEVEL = record(probability="f8", column="i8")

_POSITION = 3  # the cue that says where the forecast lies in the series' range


@inner
def _clip(value: float, limit: float) -> float:
    return min(limit, max(-limit, value))


@inner
def _log_ratio(size: float, usual: float) -> float:
    return math.log(np.float32(min(size / usual, 50.0) * 0.9 + 0.1))


@inner
def _follow_series(frame: Record, series: Record) -> None:
    change = abs(frame.value - past(frame, 1))
    rate = max(1 / frame.seen, 1 / max(frame.week, 30))
    series.busy += 0.3 * (change - series.busy)
    series.usual += rate * (change - series.usual)
    if frame.seen == 1:
        series.low = series.high = frame.value
    middle = (series.low + series.high) / 2
    series.low = min(frame.value, series.low + rate * (middle - series.low))
    series.high = max(frame.value, series.high + rate * (middle - series.high))


@inner
def _learn_size(frame: Record, errors: Record, issued: Record, stride: int, pace: float) -> None:
    size = abs(frame.value - issued.forecast)
    surprise = min(size / issued.size, 6.0) - 1
    for k in range(_CUES):
        errors.weights[k] = _clip(errors.weights[k] + 0.004 * pace * surprise * issued.cues[k], 1.5)
    hour = int(frame.now.day_phase * _HOURS)
    rate = 0.04 * min(1.0, _HOURS * stride / frame.day) if frame.day > 1 else 0.01
    errors.hours[hour] = _clip(errors.hours[hour] + rate * surprise, 4.0)

    # One wild error must not widen the band for weeks, nor a past regime keep it wide.
    size = min(size, 20 * max(errors.latest, errors.usual, frame.scale))
    errors.count += 1
    young = 1 / errors.count
    errors.latest += max(young, 0.3) * (size - errors.latest)
    errors.daily += max(young, 1 / max(frame.day / stride, 12)) * (size - errors.daily)
    errors.usual += max(young, 1 / max(2 * frame.week / stride, 60)) * (size - errors.usual)
    errors.usual = min(errors.usual, 20 * errors.daily)


@inner
def _learn_quantiles(
    quantiles: Array, levels: Array, issued: Record, value: float, pace: float
) -> None:
    error, position = (value - issued.forecast) / issued.size, issued.cues[_POSITION]
    for k in range(len(levels)):
        quantile, probability = quantiles[k], levels[k].probability
        push = probability - (error < quantile.centre + quantile.tilt * position)
        push *= 0.01 * pace / math.sqrt(probability * (1 - probability))
        quantile.centre += push
        quantile.tilt += push * position


@inner
def _size(frame: Record, series: Record, errors: Record, target: Record, cues: Array) -> float:
    """The expected size of this forecast's error. Also writes the cues that it rests on."""
    # Until there are errors to go by, the series is taken for a random walk.
    guess = frame.scale * math.sqrt(min(target.horizon, max(frame.day, 12)))
    doubt = 1 / (1 + errors.count) ** 2
    usual = max(doubt * guess + (1 - doubt) * errors.usual, 1e-6 * frame.scale)
    span = series.high - series.low + frame.scale
    position = _clip((2 * target.forecast - series.low - series.high) / span, 1.0)
    cues[0] = _log_ratio(errors.latest + doubt * guess, usual)
    cues[1] = _log_ratio(errors.daily + doubt * guess, usual)
    cues[2] = _log_ratio(series.busy + 0.1 * frame.scale, series.usual + 0.1 * frame.scale)
    cues[_POSITION] = position
    cues[4] = _log_ratio(abs(target.forecast - frame.value) + usual, 2 * usual)
    cues[5] = 1.5 if target.at.holiday or target.at.holiday_yesterday else 0.0
    exponent = errors.hours[int(target.at.day_phase * _HOURS)]
    for k in range(_CUES):
        exponent += errors.weights[k] * cues[k]
    size: float = usual * math.exp(np.float32(_clip(exponent, 5.0)))
    return size


@inner
def _write_bounds(out: Array, quantiles: Array, levels: Array, issued: Record) -> None:
    """Levels come in rising order, so that a running maximum keeps them from crossing."""
    below, highest = True, -np.inf
    for k in range(len(levels)):
        error = quantiles[k].centre + quantiles[k].tilt * issued.cues[_POSITION]
        column = levels[k].column
        if below:
            error = min(error, 0.0)
        elif column == 1:
            error = max(error, 0.0)
        below = below and column != 0
        highest = max(highest, error)
        out[column] = issued.forecast + issued.size * highest


@stage
def _step(frame: Record) -> None:
    rings, places = block(frame, 0, RING), block(frame, 1, _ISSUED)
    series, all_errors = block(frame, 2, _SERIES)[0], block(frame, 3, _ERRORS)
    levels, all_quantiles = block(frame, 4, _LEVEL), block(frame, 5, _QUANTILE)
    learn = frame.advance and frame.observed
    if learn:
        _follow_series(frame, series)
    for j in range(len(rings)):
        ring, errors, quantiles = rings[j], all_errors[j], all_quantiles[j * len(levels) :]
        origin = frame.tick - ring.horizon
        at = place_of(ring, origin)
        if learn and at >= 0 and places[at].tick == origin:
            # Errors of overlapping forecasts repeat one another, so each counts for less.
            pace = (1 + 300 / (errors.count + 60)) / math.sqrt(math.sqrt(ring.size))
            _learn_quantiles(quantiles, levels, places[at], frame.value, pace)
            _learn_size(frame, errors, places[at], ring.stride, pace)
        if frame.issue:
            at = place_of(ring, frame.tick)
            issued, target = places[at if at >= 0 else len(places) - 1], targets(frame)[j]
            issued.tick, issued.forecast = frame.tick, target.forecast
            issued.size = _size(frame, series, errors, target, issued.cues)
            _write_bounds(bounds(frame, j), quantiles, levels, issued)


@dataclass(frozen=True)
class Interval(Model):
    """Writes `bounds` around the final forecasts."""

    name = "interval"
    kernel = _step

    levels: tuple[float, ...] = (0.05, 0.95)
    """The probabilities of the lower bound, the upper bound, and then any quantiles."""

    def history(self, shape: Shape) -> int:
        return 1

    def blocks(self, shape: Shape) -> Blocks:
        rings = lay_rings(shape)
        errors = np.zeros(len(rings), _ERRORS)
        errors["weights"] = _FIRST_WEIGHTS
        levels = np.array(sorted((p, column) for column, p in enumerate(self.levels)))
        table = np.zeros(len(levels), _LEVEL)
        table["probability"], table["column"] = levels.T
        # They start as those of a logistic error whose mean size is one.
        quantiles = np.zeros((len(rings), len(levels)), _QUANTILE)
        quantiles["centre"] = np.log(levels[:, 0] / (1 - levels[:, 0])) / math.log(4)
        return {
            "rings": rings,
            "issued": empty_places(rings, _ISSUED),
            "series": np.zeros(1, _SERIES),
            "errors": errors,
            "levels": table,
            "quantiles": quantiles,
        }
