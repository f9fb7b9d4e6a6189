"""The expected value, from any model's median and band.

It adds what the median usually misses at that time of day, as corrected by a small regression, and
then whatever makes the forecasts add up to the outcomes in the long run. Horizons are learnt in
bands. All of a band's forecasts for one step are pooled, and so every value teaches.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from stream_lf.kernels.algebra import dot
from stream_lf.kernels.jit import inner
from stream_lf.kernels.least_squares import first_covariances, update
from stream_lf.kernels.memory import Layout, Positions, Record, Shared, record
from stream_lf.kernels.scalar import clip
from stream_lf.kernels.simd import LANES, Pointer, pointer, scratch, store
from stream_lf.models.base import Blocks, Model
from stream_lf.models.pending import RING, empty_places, lay_rings, place_of
from stream_lf.series.frame import WORKDAY, Shape, bounds, frugal_stage, targets

_TERM = Positions("usual_miss", "skew", "width", "to_profile", "to_level")
_MOST_PARTS = 48
_EDGES = (1, 6, 24)  # the last horizon of each band but the farthest
_LONGEST_RING = 512
_MEMORY_DAYS = 28
_PRIOR = 0.1

_SERIES = record(count="f8", level="f8", spread="f8")
_PART = record(count="f4", spread="f4", means=("f4", 2))  # of the day: on workdays, and on days off
_BAND = record(count="f8", bias="f8", error="f8")
_POOL = record(tick="i8", median="f8", count="f4", added="f4", terms=("f4", _TERM.length))
_OWN = Layout(
    band_of=Shared("i8"),
    rings=Shared(RING),
    series=_SERIES,
    parts=_PART,
    bands=_BAND,
    misses="f4",  # by band and part of the day
    pools=_POOL,
    weights="f4",
    covariances="f4",
)


@inner
def _part_of(frame: Record, moment: Record) -> int:
    count = len(_OWN.parts(frame))
    return min(int(moment.day_phase * count + 1e-6), count - 1)


@inner
def _learn(frame: Record, x: Pointer) -> None:
    series, parts, value = _OWN.series(frame)[0], _OWN.parts(frame), frame.reading
    at = _part_of(frame, frame.now)
    part, memory = parts[at], _MEMORY_DAYS * max(frame.day, 2)
    series.count += 1
    part.count = min(part.count + 1, memory / len(parts))
    for kind in range(2):
        if part.count == 1 or kind == (frame.now.kind != WORKDAY):
            part.means[kind] += (value - part.means[kind]) * min(1.0, (1 + kind) / part.count)
    distance = abs(
        value - (part.means[int(frame.now.kind != WORKDAY)] if part.count > 1 else series.level)
    )
    distance *= series.count > 1
    part.spread += (distance - part.spread) / part.count
    series.level += (value - series.level) / min(series.count, memory)
    series.spread += (distance - series.spread) / min(series.count, memory)
    for index in range(len(_OWN.rings(frame))):
        ring, band = _OWN.rings(frame)[index], _OWN.bands(frame)[index]
        place = place_of(ring, frame.tick)
        pool = _OWN.pools(frame)[place]
        if place < 0 or pool.tick != frame.tick or not series.spread > 0:
            continue
        miss, misses = value - pool.median / pool.count, _OWN.misses(frame)[index * len(parts) :]
        band.count += 1
        seen = band.count / len(parts)
        misses[at] += (miss - misses[at]) / min(
            seen + 1, max(memory * ring.per_stride / len(parts), 8)
        )
        band.error += (abs(miss) - band.error) / min(band.count, max(memory * ring.per_stride, 50))
        left = (miss - pool.added / pool.count) / max(memory * ring.per_stride / 2, 50)
        band.bias = clip(band.bias + left, 2 * band.error)
        for k in range(_TERM.length):
            x[k] = clip(pool.terms[k] / (pool.count * series.spread), 30.0)
        weights = pointer(_OWN.weights(frame)) + index * LANES
        error = clip(miss / series.spread - x[_TERM.usual_miss] - dot(weights, x, LANES), 30.0)
        repeats = max(1.0, min(ring.horizon, frame.day) * ring.per_stride / 2)
        ageing = _PRIOR, 1 / (4 * memory * ring.per_stride + 100), int(band.count) % LANES
        covariance = pointer(_OWN.covariances(frame)) + index * LANES**2
        update(weights, covariance, x, LANES, (error, 2 * repeats, 1.0), ageing)


@inner
def _need(frame: Record, index: int) -> float:
    """Where errors are a small share of the level, so is any bias, and mending it adds noise."""
    ratio = 0.08 * _OWN.series(frame)[0].level / (_OWN.bands(frame)[index].error + 1e-300)
    return float(1 / (1 + (ratio * ratio) * (ratio * ratio)))


@inner
def _expect(frame: Record, j: int, x: Pointer, need: float, per_spread: float) -> None:
    target, band, series = targets(frame)[j], bounds(frame, j), _OWN.series(frame)[0]
    index, at, median = _OWN.band_of(frame)[j], _part_of(frame, target.at), target.forecast
    part, weights = _OWN.parts(frame)[at], pointer(_OWN.weights(frame)) + index * LANES
    # An hour at which the series never moves, as a solar plant's night, gets nothing added.
    alive = 0.0 if frame.stuck_for or target.certain else min(1.0, 2 * part.spread * per_spread)
    x[_TERM.usual_miss] = _OWN.misses(frame)[index * len(_OWN.parts(frame)) + at] * (
        not target.certain
    )
    x[_TERM.skew], x[_TERM.width] = (band[0] + band[1] - 2 * median) / 4, (band[1] - band[0]) / 8
    x[_TERM.to_profile] = (part.means[int(target.at.kind != WORKDAY)] - median) * alive
    x[_TERM.to_level] = (series.level - median) * alive / 4
    need *= not target.certain
    x[_TERM.usual_miss] *= 0.2 + 0.8 * need
    added = x[_TERM.usual_miss] + need * _OWN.bands(frame)[index].bias * part.spread * per_spread
    for k in range(_TERM.length):
        added += weights[k] * x[k]
    if frame.stuck_for:  # either the meter is dead, or its load is rare
        added *= 1 / (1 + (frame.stuck_for / max(4 * frame.week, 30)) ** 2)
        added *= abs(median - frame.floor) <= 0.02 * series.spread or median == 0
    target.mean = (
        min(max(median + added, frame.floor), frame.ceiling) if abs(added) < math.inf else median
    )
    place = place_of(_OWN.rings(frame)[index], frame.tick + target.horizon)
    if frame.advance and place >= 0:
        pool = _OWN.pools(frame)[place]
        fresh = pool.tick != frame.tick + target.horizon
        pool.tick, pool.count = frame.tick + target.horizon, 1 if fresh else pool.count + 1
        pool.median = median if fresh else pool.median + median
        pool.added = (0.0 if fresh else pool.added) + target.mean - median
        for k in range(_TERM.length):
            pool.terms[k] = x[k] if fresh else pool.terms[k] + x[k]


@frugal_stage
def _step(frame: Record) -> None:
    x = scratch(LANES)
    store(x, 0.0)
    if frame.advance and not math.isnan(frame.reading):
        _learn(frame, x)
    band, need, per_spread = -1, 0.0, 1 / (_OWN.series(frame)[0].spread + 1e-300)
    for j in range(frame.target_count if frame.issue else 0):
        if _OWN.band_of(frame)[j] != band:
            band = _OWN.band_of(frame)[j]
            need = _need(frame, band)
        _expect(frame, j, x, need, per_spread)


@dataclass(frozen=True)
class Mean(Model):
    """Writes each target's `mean`."""

    name = "mean"
    kernel = _step
    layout = _OWN

    def blocks(self, shape: Shape) -> Blocks:
        horizons = np.array(shape.horizons)
        _, band_of = np.unique(np.searchsorted(_EDGES, horizons), return_inverse=True)
        count, parts = band_of[-1] + 1, min(shape.day, _MOST_PARTS)
        longest = tuple(int(horizons[band_of == band][-1]) for band in range(count))
        rings = lay_rings(replace(shape, horizons=longest), _LONGEST_RING)
        return {
            "band_of": band_of.astype(np.int64),
            "rings": rings,
            "series": np.zeros(1, _SERIES),
            "parts": np.zeros(parts, _PART),
            "bands": np.zeros(count, _BAND),
            "misses": np.zeros((count, parts), np.float32),
            "pools": empty_places(rings, _POOL),
            "weights": np.zeros((count, LANES), np.float32),
            "covariances": first_covariances(count, LANES, _PRIOR),
        }
