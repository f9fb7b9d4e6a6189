"""The total, the peak and the trough of all the steps up to the horizon, and the limits' chance.

A curve of medians is flatter than any real day, so its highest point lies below the real peak. A
robust regression learns by how much. A trough is the peak of the series turned over.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from stream_lf.kernels.algebra import dot
from stream_lf.kernels.jit import inner
from stream_lf.kernels.least_squares import first_covariances, update
from stream_lf.kernels.memory import Layout, Positions, Record, Shared, record
from stream_lf.kernels.scalar import clip
from stream_lf.kernels.simd import LANES, Pointer, load, pointer, scratch, store
from stream_lf.models.base import Blocks, Model
from stream_lf.models.pending import RING, empty_places, lay_rings, place_of
from stream_lf.models.summary.spread import (
    CLAIM,
    SPREAD,
    chance_above,
    learn_spread,
    make_claim,
    start_spreads,
    unit_of,
)
from stream_lf.series.frame import Shape, bounds, frugal_stage, past, targets

PEAK, TROUGH, TOTAL = range(3)

_TERM = Positions(
    "bias",
    *("last_excess", "recent_excess", "usual_excess"),  # of the real peak over the curve's
    *("top", "middle", "room"),  # of the band
    *("last_peak", "recent_peak", "usual_peak", "now", "swing", "roughness"),
)
_PRIOR = 0.02
_LIMIT, _PACKING = 12.0, 2_500
_LEAST_KNOWN = 0.9  # of a window's steps

_RULES = record(outside="f8", limits=("f8", 2), likely="f8", memory="f8")
_EXTREME = record(excesses=("f8", 3), recent="f8", usual="f8", usual_base="f8", base_spread="f8")
_GUESS = record(base="f8", unit="f8", terms=("i2", LANES))
_ISSUED = record(tick="i8", claims=(CLAIM, 3), guesses=(_GUESS, 2))
_OWN = Layout(
    rules=Shared(_RULES),
    ring=Shared(RING),
    readings="f8",  # the latest, as a ring
    spreads=SPREAD,
    extremes=_EXTREME,
    issued=_ISSUED,
    weights="f4",
    covariances="f4",
)


@inner
def _window(frame: Record) -> tuple[float, float, float, int]:
    """The highest of the latest readings, the lowest turned over, their sum and their number."""
    high, low, total, count = -np.inf, np.inf, 0.0, 0
    for reading in _OWN.readings(frame):
        if not math.isnan(reading):
            high, low, total, count = (
                max(high, reading),
                min(low, reading),
                total + reading,
                count + 1,
            )
    return high, -low, total, count


@inner
def _learn(frame: Record, issued: Record, outcomes: tuple[float, float, float], x: Pointer) -> None:
    rules, share = _OWN.rules(frame)[0], 1 / _OWN.ring(frame)[0].size
    for which in range(3):
        spread = _OWN.spreads(frame)[which]
        learn_spread(
            spread, issued.claims[which], outcomes[which], rules.outside, share, rules.memory
        )
        if which == TOTAL:
            break
        guess, extreme = issued.guesses[which], _OWN.extremes(frame)[which]
        excess = outcomes[which] - guess.base
        for k in range(3):
            memory = (share, 4.0, 20.0)[k]
            extreme.excesses[k] += (
                (excess - extreme.excesses[k]) * share / min(spread.count, memory)
            )
        extreme.recent += (outcomes[which] - extreme.recent) * share / min(spread.count, 6)
        distance = outcomes[which] - extreme.usual  # a running median, nearly
        distance = clip(distance, 1.5 * spread.unit) if spread.count > 10 else distance
        extreme.usual += distance * share / min(spread.count, 30)
        if guess.unit > 0:
            store(x, load(pointer(guess.terms)) * (1 / _PACKING))
            weights = pointer(_OWN.weights(frame)) + which * LANES
            error = clip(excess / guess.unit, 30.0) - dot(weights, x, LANES)
            outcome = error, max(0.3, abs(error)) / share**0.7, 1.0
            forgetting = share / min(spread.count / 2 + 20, rules.memory)
            ageing = _PRIOR, forgetting, int(spread.count / share + 0.5) % LANES
            update(
                weights,
                pointer(_OWN.covariances(frame)) + which * LANES**2,
                x,
                LANES,
                outcome,
                ageing,
            )


@inner
def _follow_width(frame: Record, spread: Record, width: float) -> None:
    if frame.advance:
        rate = 1 / min(frame.tick + 1, 28 * max(frame.day, frame.target_count))
        spread.usual_width += (width - spread.usual_width) * (rate if spread.usual_width else 1)


@inner
def _forecast_extreme(frame: Record, issued: Record, which: int, last: float, x: Pointer) -> int:
    """Returns the position of the target at which it is likeliest to come."""
    sign, ahead, side = 1.0 - 2 * which, targets(frame), 1 - which
    base = top = middle = -np.inf
    level, room, width, when = 0.0, 0.0, 0.0, 0
    for j in range(len(ahead)):
        band = bounds(frame, j)
        median, bound = sign * ahead[j].forecast, sign * band[side]
        if median > base:
            base, room = median, bound - median
        if 2 * median + bound > middle:
            middle, width, when = 2 * median + bound, band[1] - band[0], j
        top, level = max(top, bound), level + median
    spread, extreme = _OWN.spreads(frame)[which], _OWN.extremes(frame)[which]
    guess, claim = issued.guesses[which], issued.claims[which]
    _follow_width(frame, spread, width)
    if frame.advance:
        rate = (
            1 / min(frame.tick + 1, 28 * max(frame.day, len(ahead))) if extreme.usual_base else 1.0
        )
        extreme.usual_base += (base - extreme.usual_base) * rate
        extreme.base_spread += (abs(base - extreme.usual_base) - extreme.base_spread) * rate
    guess.base, guess.unit = base, unit_of(spread, width)
    per_unit, now = 1 / (guess.unit + 1e-300), sign * frame.value * frame.factor
    store(x, 0.0)
    x[_TERM.bias] = 1.0
    for k in range(3):
        x[_TERM.last_excess + k] = clip(extreme.excesses[k] * per_unit, _LIMIT)
    x[_TERM.top] = clip((top - base) * per_unit, _LIMIT)
    x[_TERM.middle] = clip((middle / 3 - base) * per_unit, _LIMIT)
    x[_TERM.room] = clip(room * per_unit, _LIMIT)
    x[_TERM.last_peak] = clip((last - base) * per_unit, _LIMIT) if last > -np.inf else 0.0
    x[_TERM.recent_peak] = clip((extreme.recent - base) * per_unit, _LIMIT) * (spread.count > 0)
    x[_TERM.usual_peak] = clip((extreme.usual - base) * per_unit, _LIMIT) * (spread.count > 0)
    x[_TERM.now] = clip(max(now - base, 0.0) * per_unit, _LIMIT)
    x[_TERM.swing] = clip(0.3 * (base - level / len(ahead)) * per_unit, _LIMIT)
    x[_TERM.roughness] = clip(frame.scale * abs(frame.factor) * per_unit, _LIMIT) * (
        not frame.stuck_for
    )
    store(pointer(guess.terms), load(x) * _PACKING)
    excess = guess.unit * dot(pointer(_OWN.weights(frame)) + which * LANES, x, LANES)
    if frame.stuck_for:
        excess *= min(1.0, 5 * len(ahead) / (len(ahead) + frame.stuck_for)) * (sign * base == 0)
    low, high = (frame.floor, frame.ceiling) if which == PEAK else (-frame.ceiling, -frame.floor)
    claim.centre = min(max(base + excess, low), high)
    height = clip((base - extreme.usual_base) / (extreme.base_spread + 1e-300), 3.0) / 3
    make_claim(claim, spread, width, height, _OWN.rules(frame)[0].outside)
    claim.lower, claim.upper = max(claim.lower, low), min(claim.upper, high)
    return when


@inner
def _forecast_total(frame: Record, claim: Record) -> None:
    ahead, spread, total, width = targets(frame), _OWN.spreads(frame)[TOTAL], 0.0, 0.0
    for j in range(len(ahead)):
        total, width = total + ahead[j].mean, width + bounds(frame, j)[1] - bounds(frame, j)[0]
    width /= len(ahead) ** 0.15  # errors at neighbouring steps go together, but not wholly
    _follow_width(frame, spread, width)
    claim.centre = total
    make_claim(claim, spread, width, 0.0, _OWN.rules(frame)[0].outside)
    claim.lower = min(max(claim.lower, len(ahead) * frame.floor), total)
    claim.upper = max(min(claim.upper, len(ahead) * frame.ceiling), total)


@inner
def _first_likely(frame: Record, which: int, limit: float) -> int:
    """The first target whose median passes the limit, or else nearly the likeliest to."""
    sign, ahead, best = 1.0 - 2 * which, targets(frame), -np.inf
    for settled in range(2):
        for j in range(len(ahead)):
            median = sign * ahead[j].forecast
            room = max(sign * bounds(frame, j)[1 - which] - median, 1e-300)
            if settled and (median - limit) / room >= min(0.0, 1.15 * best):
                return j
            best = max(best, (median - limit) / room)
    return 0


@inner
def _judge_limits(frame: Record, issued: Record) -> None:
    summary, rules, safe, likeliest = frame.summary, _OWN.rules(frame)[0], 1.0, 0.0
    summary.chance, summary.limit_at = np.nan, -1
    for which in range(2):
        limit = rules.limits[which]
        if math.isnan(limit):
            continue
        chance = chance_above(_OWN.spreads(frame)[which], issued.claims[which], limit)
        low, high = (
            (frame.floor, frame.ceiling) if which == PEAK else (-frame.ceiling, -frame.floor)
        )
        chance = 0.0 if limit >= high else 1.0 if limit < low else chance
        safe *= 1 - chance
        summary.chance = 1 - safe
        if chance > likeliest and (summary.chance >= rules.likely or which == PEAK):
            likeliest, summary.limit_at = chance, _first_likely(frame, which, limit)
    if not summary.chance >= rules.likely:
        summary.limit_at = -1


@frugal_stage
def _step(frame: Record) -> None:
    readings, ring, places = _OWN.readings(frame), _OWN.ring(frame)[0], _OWN.issued(frame)
    if frame.revise:
        if frame.revision.back < len(readings):
            at = (frame.tick - frame.revision.back) % len(readings)
            readings[at] = past(frame, frame.revision.back) * frame.factor
        return
    if frame.advance:
        readings[frame.tick % len(readings)] = frame.reading
    x, (high, low, total, count) = scratch(LANES), _window(frame)
    at = place_of(ring, frame.tick - ring.horizon)
    due = frame.advance and at >= 0 and places[at].tick == frame.tick - ring.horizon
    if due and count >= _LEAST_KNOWN * len(readings):
        _learn(frame, places[at], (high, low, total * len(readings) / count), x)
    if not frame.issue:
        return
    issued, summary = places[place_of(ring, frame.tick)], frame.summary
    issued.tick = frame.tick
    summary.peak_at = _forecast_extreme(frame, issued, PEAK, high, x)
    summary.trough_at = _forecast_extreme(frame, issued, TROUGH, low, x)
    _forecast_total(frame, issued.claims[TOTAL])
    _judge_limits(frame, issued)
    for which in range(3):
        claim, figure = issued.claims[which], summary.figures[which]
        figure.value, figure.lower, figure.upper = claim.centre, claim.lower, claim.upper
        if which == TROUGH:
            figure.value, figure.lower, figure.upper = (
                0 - claim.centre,
                0 - claim.upper,
                0 - claim.lower,
            )
            figure.value = min(figure.value, summary.figures[PEAK].value)
            figure.lower = min(figure.lower, figure.value)


@dataclass(frozen=True)
class Figures(Model):
    """Writes `frame.summary`, for horizons that are every step up to the last."""

    name = "summary"
    kernel = _step
    layout = _OWN

    level: float = 0.9
    limit: float | None = None
    lower_limit: float | None = None
    likely: float = 0.5
    """From this chance up, the summary says when."""

    def blocks(self, shape: Shape) -> Blocks:
        count = len(shape.horizons)
        ring = lay_rings(replace(shape, horizons=(count,)), 12)
        limits = np.array([self.limit, self.lower_limit], np.float64) * (1, -1)
        spreads = np.zeros(3, SPREAD)
        start_spreads(spreads)
        weights = np.zeros((2, LANES), np.float32)
        weights[:, _TERM.usual_excess] = weights[:, _TERM.middle] = 0.4 * (count > 1)
        memory = max(200, 60 * shape.day / count)
        return {
            "rules": np.array([(1 - self.level, limits, self.likely, memory)], _RULES),
            "ring": ring,
            "readings": np.full(count, np.nan),
            "spreads": spreads,
            "extremes": np.zeros(2, _EXTREME),
            "issued": empty_places(ring, _ISSUED),
            "weights": weights,
            "covariances": first_covariances(2, LANES, _PRIOR),
        }
