"""Mixes forecasts online, with its own weights for each horizon.

The rule is ML-Poly on the gradient of the absolute error: a member's weight is its positive
regret, divided by the sum of its squared regrets. It has no learning rate and ignores the unit.
"""

import math
from dataclasses import dataclass

import numpy as np

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Array, Layout, Record, Shared, record
from stream_lf.models.base import Blocks, Model
from stream_lf.models.pending import RING, empty_places, lay_rings, place_of
from stream_lf.series.frame import Shape, frugal_stage, parts, targets

STANDING = record(regret="f8", energy="f8")
_ISSUED = record(tick="i8", forecast="f8")
_OWN = Layout(rings=Shared(RING), issued=_ISSUED, offers="f8", standings=STANDING)

_MEMORY_WEEKS = 30
_SHORTEST_MEMORY = 200
_TINY = 1e-300


@inner
def kept_share(frame: Record, ring: Record) -> float:
    """How much of a standing outlasts one outcome."""
    share: float = 1 - 1 / max(_MEMORY_WEEKS * frame.week * ring.per_stride, _SHORTEST_MEMORY)
    return share


@inner
def credit(standing: Record, regret: float, keep: float) -> None:
    """`regret` is how much nearer to the outcome than the mixture this member pointed."""
    standing.regret = standing.regret * keep + regret
    standing.energy = standing.energy * keep + regret * regret


@inner
def claim(standing: Record) -> float:
    """A member's weight, before the weights are scaled to sum to one."""
    weight: float = max(standing.regret, 0.0) / (standing.energy + _TINY)
    return weight


@inner
def _mix(members: Array, standings: Array) -> float:
    total, awake = 0.0, 0
    for k in range(len(members)):
        members[k].weight = 0.0
        if math.isfinite(members[k].forecast):
            members[k].weight = claim(standings[k])
            total += members[k].weight
            awake += 1
    mixed = 0.0 if awake else np.nan
    for k in range(len(members)):
        if math.isfinite(members[k].forecast):
            members[k].weight = members[k].weight / total if total > 0 else 1 / awake
            mixed += members[k].weight * members[k].forecast
    return mixed


@inner
def _score(standings: Array, offers: Array, mixed: float, side: float, keep: float) -> None:
    most = 0.0
    for k in range(len(standings)):
        if math.isfinite(offers[k]):
            credit(standings[k], side * (mixed - offers[k]), keep)
            most = max(most, standings[k].energy)
    # With no energy of its own, a newcomer would take nearly all the weight for one lucky hit.
    for k in range(len(standings)):
        if not math.isfinite(offers[k]):
            standings[k].energy = max(standings[k].energy, most)


@frugal_stage
def _step(frame: Record) -> None:
    rings, issued = _OWN.rings(frame), _OWN.issued(frame)
    offers, standings = _OWN.offers(frame), _OWN.standings(frame)
    count = len(standings) // len(rings)
    for j in range(len(rings)):
        origin = frame.tick - rings[j].horizon
        at = place_of(rings[j], origin)
        if frame.advance and frame.observed and at >= 0 and issued[at].tick == origin:
            mixed = issued[at].forecast
            side, keep = np.sign(mixed - frame.value), kept_share(frame, rings[j])
            _score(standings[j * count : (j + 1) * count], offers[at * count :], mixed, side, keep)
        if frame.issue:
            members = parts(frame, j)[:count]
            mixed = _mix(members, standings[j * count :])
            targets(frame)[j].forecast = mixed
            at = place_of(rings[j], frame.tick)
            if at >= 0:
                issued[at].tick, issued[at].forecast = frame.tick, mixed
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
