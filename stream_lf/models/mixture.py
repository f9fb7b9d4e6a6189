"""Mixes forecasts online, with its own weights for each horizon.

The steady mixture is ML-Poly on the gradient of the absolute error: a member's weight is its
positive regret, divided by the sum of its squared regrets. It has no learning rate and ignores the
unit, but its memory is long. So a member that has beaten it over the last days gets a bonus, which
grows with the fourth power of that gain in standard errors.
"""

import math
from dataclasses import dataclass

import numpy as np

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Array, Layout, Record, Shared, record
from stream_lf.models.base import Blocks, Model
from stream_lf.models.pending import RING, empty_places, lay_rings, place_of
from stream_lf.series.frame import Shape, frugal_stage, parts, targets

STANDING = record(regret="f8", energy="f8", gain="f8", gain_energy="f8")
_ISSUED = record(tick="i8", forecast="f8")  # of the steady mixture
_OWN = Layout(rings=Shared(RING), issued=_ISSUED, offers="f8", standings=STANDING)

_MEMORY_WEEKS = 30
_SHORTEST_MEMORY = 200
_RECENT_DAYS, _FEWEST_RECENT = 3, 30
_BOLDNESS = 0.2
_TINY = 1e-300


@inner
def kept_share(frame: Record, ring: Record) -> float:
    """How much of a standing outlasts one outcome."""
    share: float = 1 - 1 / max(_MEMORY_WEEKS * frame.week * ring.pace, _SHORTEST_MEMORY)
    return share


@inner
def _weigh(members: Array, standings: Array, overlap: float) -> float:
    """Sets the weights, and returns the steady mixture's forecast."""
    total, awake = 0.0, 0
    for k in range(len(members)):
        members[k].weight = 0.0
        if math.isfinite(members[k].forecast):
            members[k].weight = max(standings[k].regret, 0.0) / (standings[k].energy + _TINY)
            total += members[k].weight
            awake += 1
    steady, whole = 0.0 if awake else np.nan, 1.0
    for k in range(len(members)):
        member, standing = members[k], standings[k]
        if math.isfinite(member.forecast):
            member.weight = member.weight / total if total > 0 else 1 / awake
            steady += member.weight * member.forecast
            evidence = max(standing.gain, 0.0) ** 2 / (standing.gain_energy + _TINY)
            bonus = _BOLDNESS * evidence * evidence / overlap
            member.weight, whole = member.weight + bonus, whole + bonus
    for member in members:
        member.weight /= whole
    return steady


@inner
def _score(frame: Record, ring: Record, standings: Array, offers: Array, steady: float) -> None:
    keep, side = kept_share(frame, ring), np.sign(steady - frame.value)
    recent, least = 1 - 1 / max(_RECENT_DAYS * frame.day * ring.pace, _FEWEST_RECENT), np.inf
    for k in range(len(standings)):
        standing = standings[k]
        standing.gain *= recent
        if math.isfinite(offers[k]):
            regret = side * (steady - offers[k])
            gain = abs(steady - frame.value) - abs(offers[k] - frame.value)
            standing.regret = standing.regret * keep + regret
            standing.energy = standing.energy * keep + regret * regret
            standing.gain += gain
            standing.gain_energy = standing.gain_energy * recent * recent + gain * gain
            least = min(least, standing.energy)
    # With no energy of its own, a newcomer would take nearly all the weight for one lucky hit.
    for k in range(len(standings) if least < np.inf else 0):
        if not math.isfinite(offers[k]):
            standings[k].energy = max(standings[k].energy, least)


@frugal_stage
def _step(frame: Record) -> None:
    rings, issued = _OWN.rings(frame), _OWN.issued(frame)
    offers, standings = _OWN.offers(frame), _OWN.standings(frame)
    count = len(standings) // len(rings)
    for j in range(len(rings) if frame.advance and frame.observed else 0):
        ring, origin = rings[j], frame.tick - rings[j].horizon
        at = place_of(ring, origin)
        if at >= 0 and issued[at].tick == origin:
            pooled = standings[ring.pool * count : (ring.pool + 1) * count]
            _score(frame, ring, pooled, offers[at * count :], issued[at].forecast)
    for j in range(len(rings) if frame.issue else 0):
        ring, members, target = rings[j], parts(frame, j)[:count], targets(frame)[j]
        overlap = max(1.0, min(ring.horizon, frame.day) * ring.pace)
        steady = _weigh(members, standings[ring.pool * count :], overlap)
        target.forecast = 0.0 * steady  # NaN if all sleep
        for member in members:
            if member.weight:
                target.forecast += member.weight * member.forecast
        at = place_of(ring, frame.tick)
        if at >= 0:
            issued[at].tick, issued[at].forecast = frame.tick, steady
            for k in range(count):
                offers[at * count + k] = members[k].forecast


@dataclass(frozen=True)
class Mixture(Model):
    """Weighs the forecasts in `parts`. One that is NaN sleeps, and keeps its standing."""

    name = "mixture"
    kernel = _step
    layout = _OWN

    members: int = 2

    def blocks(self, shape: Shape) -> Blocks:
        rings = lay_rings(shape)
        issued = empty_places(rings, _ISSUED)
        return {
            "rings": rings,
            "issued": issued,
            "offers": np.zeros((len(issued), self.members)),
            "standings": np.zeros((len(rings), self.members), STANDING),
        }
