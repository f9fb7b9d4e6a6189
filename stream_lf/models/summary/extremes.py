"""The peak and the trough.

A curve of medians is flatter than any real day, so its highest point lies below the real peak. A
robust regression learns by how much. A trough is the peak of the series turned over.
"""

import numpy as np

from stream_lf.kernels.algebra import dot
from stream_lf.kernels.jit import inner
from stream_lf.kernels.least_squares import update
from stream_lf.kernels.memory import Positions, Record
from stream_lf.kernels.scalar import clip
from stream_lf.kernels.simd import LANES, Pointer, load, pointer, store
from stream_lf.models.summary.layout import PEAK, TOTAL, own
from stream_lf.models.summary.spread import (
    learn_spread,
    make_claim,
    unit_of,
)
from stream_lf.series.frame import bounds, targets

TERM = Positions(
    "bias",
    *("last_excess", "recent_excess", "usual_excess"),  # of the real peak over the curve's
    *("top", "middle", "room"),  # of the band
    *("last_peak", "recent_peak", "usual_peak", "now", "swing", "roughness"),
)
PRIOR = 0.02
_LIMIT, _PACKING = 12.0, 2_500


@inner
def learn_figures(
    frame: Record, issued: Record, outcomes: tuple[float, float, float], x: Pointer
) -> None:
    rules, share = own.rules(frame)[0], 1 / own.ring(frame)[0].size
    for which in range(3):
        spread = own.spreads(frame)[which]
        learn_spread(
            spread, issued.claims[which], outcomes[which], rules.outside, share, rules.memory
        )
        if which == TOTAL:
            break
        guess, extreme = issued.guesses[which], own.extremes(frame)[which]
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
            weights = pointer(own.weights(frame)) + which * LANES
            error = clip(excess / guess.unit, 30.0) - dot(weights, x, LANES)
            outcome = error, max(0.3, abs(error)) / share**0.7, 1.0
            forgetting = share / min(spread.count / 2 + 20, rules.memory)
            ageing = PRIOR, forgetting, int(spread.count / share + 0.5) % LANES
            update(
                weights,
                pointer(own.covariances(frame)) + which * LANES**2,
                x,
                LANES,
                outcome,
                ageing,
            )


@inner
def follow_width(frame: Record, spread: Record, width: float) -> None:
    if frame.advance:
        rate = 1 / min(frame.tick + 1, 28 * max(frame.day, frame.target_count))
        spread.usual_width += (width - spread.usual_width) * (rate if spread.usual_width else 1)


@inner
def forecast_extreme(frame: Record, issued: Record, which: int, last: float, x: Pointer) -> int:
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
    spread, extreme = own.spreads(frame)[which], own.extremes(frame)[which]
    guess, claim = issued.guesses[which], issued.claims[which]
    follow_width(frame, spread, width)
    if frame.advance:
        rate = (
            1 / min(frame.tick + 1, 28 * max(frame.day, len(ahead))) if extreme.usual_base else 1.0
        )
        extreme.usual_base += (base - extreme.usual_base) * rate
        extreme.base_spread += (abs(base - extreme.usual_base) - extreme.base_spread) * rate
    unusual = abs(extreme.usual - base) * (spread.count > 0)
    guess.base, guess.unit = base, max(unit_of(spread, width), max(unusual, top - base) / _LIMIT)
    per_unit, now = 1 / (guess.unit + 1e-300), sign * frame.value * frame.factor
    store(x, 0.0)
    x[TERM.bias] = 1.0
    for k in range(3):
        x[TERM.last_excess + k] = clip(extreme.excesses[k] * per_unit, _LIMIT)
    x[TERM.top] = clip((top - base) * per_unit, _LIMIT)
    x[TERM.middle] = clip((middle / 3 - base) * per_unit, _LIMIT)
    x[TERM.room] = clip(room * per_unit, _LIMIT)
    x[TERM.last_peak] = clip((last - base) * per_unit, _LIMIT) if last > -np.inf else 0.0
    x[TERM.recent_peak] = clip((extreme.recent - base) * per_unit, _LIMIT) * (spread.count > 0)
    x[TERM.usual_peak] = clip((extreme.usual - base) * per_unit, _LIMIT) * (spread.count > 0)
    x[TERM.now] = clip(max(now - base, 0.0) * per_unit, _LIMIT)
    x[TERM.swing] = clip(0.3 * (base - level / len(ahead)) * per_unit, _LIMIT)
    x[TERM.roughness] = clip(frame.scale * abs(frame.factor) * per_unit, _LIMIT) * (
        not frame.stuck_for
    )
    store(pointer(guess.terms), load(x) * _PACKING)
    excess = guess.unit * dot(pointer(own.weights(frame)) + which * LANES, x, LANES)
    if frame.stuck_for:
        excess *= min(1.0, 5 * len(ahead) / (len(ahead) + frame.stuck_for)) * (sign * base == 0)
    low, high = (frame.floor, frame.ceiling) if which == PEAK else (-frame.ceiling, -frame.floor)
    claim.centre = min(max(base + excess, low), high)
    height = clip((base - extreme.usual_base) / (extreme.base_spread + 1e-300), 3.0) / 3
    make_claim(claim, spread, width, height, own.rules(frame)[0].outside)
    claim.lower, claim.upper = max(claim.lower, low), min(claim.upper, high)
    return when
