"""Mixing the members that learn online, for one horizon, and scoring them by the outcome.

A member has one standing over all hours and one for the target's part of the day. Its weight is
the mean of the two that they give it. Both fit one vector, so all members are scored at once.
"""

import numpy as np

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Array, Record
from stream_lf.kernels.simd import (
    LANES,
    Pointer,
    Vector,
    fma,
    greater,
    lesser,
    load,
    picker,
    pointer,
    store,
    total,
    where_positive,
)
from stream_lf.models.auto.layout import MEMBER, own
from stream_lf.models.auto.lead import score_lead
from stream_lf.models.auto.learner import TARGET_LIMIT
from stream_lf.models.mixture import kept_share
from stream_lf.models.pending import place_of

_HALF = LANES // 2
_lower_halves = picker([*range(_HALF), *range(LANES, LANES + _HALF)])
_upper_halves = picker([*range(_HALF, LANES), *range(LANES + _HALF, 2 * LANES)])
_PLACES = np.tile(np.arange(_HALF, dtype=np.float32), 2)
_SECOND = np.repeat(np.arange(2, dtype=np.float32), _HALF)
_UNTAUGHT = np.isin(np.arange(LANES), (MEMBER.last, MEMBER.linear)).astype(np.float32) / 2
"""Before any outcome. An untaught linear member gives the base forecast."""


@inner
def _tables(frame: Record, sizes: Record, j: int, slot: int) -> tuple[Pointer, Pointer]:
    """Each is the members' regrets, and then the sums of their squares."""
    pool = own.horizon_rings(frame)[j].pool
    first = pointer(own.merits(frame)) + pool * (1 + sizes.day_parts) * LANES
    return first, first + (1 + own.slot_plans(frame)[slot].day_part) * LANES


@inner
def _twice(offers: Array) -> Vector:
    return _lower_halves(load(pointer(offers)), load(pointer(offers)))


@inner
def settle(frame: Record, sizes: Record, series: Record, j: int) -> float:
    """Scores the forecasts made for this step. Returns the linear member's error, in its unit."""
    ring = own.horizon_rings(frame)[j]
    origin = frame.tick - ring.horizon
    at, places = place_of(ring, origin), own.issued(frame)
    if at < 0 or places[at].tick != origin:
        return 0.0
    issued, state = places[at], own.horizons(frame)[ring.pool]
    miss = frame.value - issued.base
    state.count += 1
    size = min(abs(miss), 20 * state.unit) if state.count > 24 and series.alarm == 0 else abs(miss)
    state.unit += (size - state.unit) / min(state.count, max(sizes.memory * ring.pace, 30))
    state.lately += (abs(miss) - state.lately) / min(state.count, max(frame.day * ring.pace, 12))
    state.unit = min(state.unit, 8 * state.lately)  # after the series has shrunk for good

    outcome = miss / issued.unit
    # The members improve quickly at first, so their early record is soon forgotten.
    keep = min(kept_share(frame, ring), 1 - 2 / (state.count + 50))
    regrets = lesser(greater(issued.mixed - _twice(issued.offers), -TARGET_LIMIT), TARGET_LIMIT)
    regrets = regrets * np.sign(issued.mixed - outcome)
    regrets = where_positive(sizes.members - load(pointer(_PLACES)), regrets, 0.0)
    gains = _lower_halves(regrets, regrets * regrets)
    for table in _tables(frame, sizes, j, series.slot):
        store(table, fma(load(table), keep, gains))
    score_lead(own.leads(frame)[own.reaches(frame)[j].learner], issued, outcome, ring.stride)
    return float(outcome - issued.offers[MEMBER.linear])


@inner
def blend(frame: Record, sizes: Record, j: int, slot: int, issued: Record) -> Vector:
    """Sets `issued.mixed`. Returns the members' weights, in the first lanes."""
    whole, part = _tables(frame, sizes, j, slot)
    claims = greater(_lower_halves(load(whole), load(part)), 0.0)
    claims = claims / (_upper_halves(load(whole), load(part)) + 1e-30)
    second = load(pointer(_SECOND))
    of_whole, of_part = total(claims * (1.0 - second)), total(claims * second)
    weights = load(pointer(_UNTAUGHT))
    if of_whole > 0 or of_part > 0:
        votes = 2 if of_whole > 0 and of_part > 0 else 1
        shares = claims / ((where_positive(second, of_part, of_whole) + 1e-30) * votes)
        weights = (shares + _upper_halves(shares, shares)) * (1.0 - second)
    issued.mixed = total(weights * _twice(issued.offers))
    return weights
