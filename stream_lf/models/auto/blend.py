"""Mixing the members for one horizon, and scoring them once the outcome is known.

A member has one standing over all hours and one for the target's part of the day. Its weight is
the mean of the two that they give it.
"""

import numpy as np

from stream_lf.kernels.inner import inner
from stream_lf.kernels.memory import Record
from stream_lf.kernels.scalar import clip
from stream_lf.kernels.simd import scratch
from stream_lf.models.auto import layout
from stream_lf.models.auto.layout import own
from stream_lf.models.auto.learner import TARGET_LIMIT
from stream_lf.models.mixture import claim, credit, kept_share
from stream_lf.models.pending import place_of
from stream_lf.series.frame import parts, targets


@inner
def _tables(sizes: Record, j: int, slot: int) -> tuple[int, int]:
    """Where the two sets of standings start."""
    first = j * (1 + sizes.day_parts)
    part = first + 1 + slot * sizes.day_parts // sizes.slots
    return first * sizes.members, part * sizes.members


@inner
def settle(frame: Record, sizes: Record, series: Record, j: int) -> float:
    """Scores the forecasts made for this step. Returns the linear member's error, in its unit."""
    ring = own.horizon_rings(frame)[j]
    origin = frame.tick - ring.horizon
    at, places = place_of(ring, origin), own.issued(frame)
    if not frame.observed or at < 0 or places[at].tick != origin:
        return 0.0
    issued, state = places[at], own.horizons(frame)[j]
    miss = frame.value - issued.base
    state.count += 1
    state.unit += (abs(miss) - state.unit) / min(state.count, max(sizes.memory / ring.stride, 30))
    state.lately += (abs(miss) - state.lately) / min(state.count, max(frame.day / ring.stride, 12))
    state.unit = min(state.unit, 8 * state.lately)  # after the series has shrunk for good

    standings = own.standings(frame)
    side = np.sign(issued.mixed - miss / issued.unit)
    # The members improve quickly at first, so their early record is soon forgotten.
    keep = min(kept_share(frame, ring.stride), 1 - 2 / (state.count + 50))
    for first in _tables(sizes, j, series.slot):
        for k in range(sizes.members):
            regret = side * clip(issued.mixed - issued.offers[k], TARGET_LIMIT)
            credit(standings[first + k], regret, keep)
    return float(miss / issued.unit - issued.offers[layout.LINEAR])


@inner
def blend(frame: Record, sizes: Record, j: int, slot: int, issued: Record) -> None:
    standings, count = own.standings(frame), sizes.members
    weights, tables = scratch(count), _tables(sizes, j, slot)
    for k in range(count):
        weights[k] = 0.0
    votes = 0
    for first in tables:
        claims = 0.0
        for k in range(count):
            claims += claim(standings[first + k])
        if claims:
            votes += 1
            for k in range(count):
                weights[k] += claim(standings[first + k]) / claims
    if not votes:  # before any outcome; an untaught linear member gives the base forecast
        weights[layout.LAST] = weights[layout.LINEAR] = 0.5
    mixed = 0.0
    for k in range(count):
        weights[k] /= max(1, votes)
        mixed += weights[k] * issued.offers[k]
    issued.mixed = mixed
    targets(frame)[j].forecast = issued.base + issued.unit * mixed
    if frame.explain:
        for k in range(count):
            part = parts(frame, j)[k]
            part.forecast, part.weight = issued.base + issued.unit * issued.offers[k], weights[k]
