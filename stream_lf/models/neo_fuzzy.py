"""The neo-fuzzy predictor: a sum of one piecewise-linear function for each input.

A neuron is one flat array: the gain's divisor r, the bias, then each input's weights, one for
each triangular membership. Inputs lie in [0, 1], and only two memberships of each are active.
"""

from dataclasses import dataclass

import numpy as np

from stream_lf.kernels.jit import entry, inner
from stream_lf.kernels.memory import Array, Record, Shared, record
from stream_lf.kernels.scalar import clip
from stream_lf.models import direct
from stream_lf.models.base import Blocks, option
from stream_lf.series.frame import MAX_HISTORY, Shape, inputs_now, stage
from stream_lf.series.samples import Floats

RULE = record(memberships="i8", lags="i8", alpha="f8", kept="i8")
COMPANION = record(count="i8", mean="f8", spread="f8", step="f8")
"""Another series of the same table, or an input such as temperature."""
RANGE = 4.0
"""The memberships cover this many times an input's running size, on either side of zero."""

_OWN = direct.COMMON.with_blocks(neurons="f8", rule=Shared(RULE), companions=COMPANION, pasts="f8")


def empty_neuron(inputs: int, memberships: int) -> Floats:
    return np.zeros(2 + inputs * memberships)


@inner
def _active(value: float, memberships: int) -> tuple[int, float]:
    """The lower of the two active memberships, and the degree of the upper one."""
    place = min(1.0, max(0.0, value)) * (memberships - 1)
    lower = min(int(place), memberships - 2)
    return lower, place - lower


@entry
def infer(neuron: Array, memberships: int, x: Array) -> float:
    """The output. An input that is NaN is absent, and adds nothing."""
    total: float = neuron[1]
    for i in range(len(x)):
        if not np.isnan(x[i]):
            lower, degree = _active(x[i], memberships)
            at = 2 + i * memberships + lower
            total += (1.0 - degree) * neuron[at] + degree * neuron[at + 1]
    return total


@entry
def adapt(neuron: Array, memberships: int, x: Array, error: float, alpha: float) -> None:
    """Moves the output towards `error`: all the way at alpha 0, by about 1/t of it at alpha 1."""
    norm = 1.0
    for i in range(len(x)):
        if not np.isnan(x[i]):
            degree = _active(x[i], memberships)[1]
            norm += degree**2 + (1.0 - degree) ** 2
    neuron[0] = alpha * neuron[0] + norm
    step = error / neuron[0]
    neuron[1] += step
    for i in range(len(x)):
        if not np.isnan(x[i]):
            lower, degree = _active(x[i], memberships)
            at = 2 + i * memberships + lower
            neuron[at] += step * (1.0 - degree)
            neuron[at + 1] += step * degree


@inner
def _remember_companions(frame: Record) -> None:
    kept, companions = _OWN.rule(frame)[0].kept, _OWN.companions(frame)
    for index in range(len(companions)):
        other, value = companions[index], inputs_now(frame)[index].value
        values = _OWN.pasts(frame)[index * kept :]
        if not np.isnan(value):
            before = values[(frame.tick - 1) % kept] if other.count else value
            other.count += 1
            rate = 1.0 / min(other.count, direct.MEMORY)
            other.mean += rate * (value - other.mean)
            other.spread += rate * (abs(value - other.mean) - other.spread)
            other.step += rate * (abs(value - before) - other.step)
            values[frame.tick % kept] = value


@inner
def _joint_inputs(frame: Record, x: Array, back: int) -> Array:
    """The series' own inputs, then each companion's level and last changes, all within [0, 1]."""
    rule, companions = _OWN.rule(frame)[0], _OWN.companions(frame)
    joint = np.empty(len(x) + len(companions) * (rule.lags + 1))
    for i in range(len(x)):
        joint[i] = x[i]
    for index in range(len(companions)):
        other, own = companions[index], joint[len(x) + index * (rule.lags + 1) :]
        if min(other.count, rule.kept) <= back + rule.lags:
            own[: rule.lags + 1] = np.nan
            continue
        values = _OWN.pasts(frame)[index * rule.kept : (index + 1) * rule.kept]
        at = (frame.tick - back) % rule.kept  # going below zero wraps around the ring
        own[0] = (values[at] - other.mean) / (other.spread + direct.TINY)
        for lag in range(rule.lags):
            own[1 + lag] = (values[at - lag] - values[at - lag - 1]) / (other.step + direct.TINY)
    for i in range(len(joint)):
        joint[i] = 0.5 + joint[i] * (0.5 / RANGE)
    return joint


@inner
def _learn(frame: Record, head: int, x: Array, y: float) -> None:
    rule = _OWN.rule(frame)[0]
    neuron = direct.part(frame, _OWN.neurons(frame), head)
    joint = _joint_inputs(frame, x, direct.horizon_of(frame, head))
    error = clip(y - infer(neuron, rule.memberships, joint), direct.HUBER)
    adapt(neuron, rule.memberships, joint, error, rule.alpha)


@inner
def _predict(frame: Record, head: int, x: Array) -> float:
    neuron = direct.part(frame, _OWN.neurons(frame), head)
    return infer(neuron, _OWN.rule(frame)[0].memberships, _joint_inputs(frame, x, 0))


@stage
def _step(frame: Record) -> None:
    if frame.advance:
        _remember_companions(frame)
    direct.run(frame, _learn, _predict)


@dataclass(frozen=True)
class NeoFuzzy(direct.DirectModel):
    name = "neo-fuzzy"
    kernel = _step
    layout = _OWN

    memberships: int = option(5, 2, 100)
    alpha: float = option(0.8, 0.0, 1.0)
    joint: bool = option(True)

    def head_blocks(self, shape: Shape, heads: int, width: int) -> Blocks:
        companions = len(shape.inputs) if self.joint else 0
        kept = min(shape.horizons[-1], MAX_HISTORY) + self.lags + 1
        neuron = empty_neuron(width + companions * (self.lags + 1), self.memberships)
        return {
            "neurons": np.tile(neuron, (heads, 1)),
            "rule": np.array([(self.memberships, self.lags, self.alpha, kept)], RULE),
            "companions": np.zeros(companions, COMPANION),
            "pasts": np.zeros((companions, kept)),
        }
