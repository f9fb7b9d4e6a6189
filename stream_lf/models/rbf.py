"""A radial basis network whose weights, centres and widths all follow the gradient."""

from dataclasses import dataclass

import numpy as np

from stream_lf.kernels.jit import entry, inner
from stream_lf.kernels.memory import Array, Record, Shared, record
from stream_lf.kernels.scalar import clip
from stream_lf.models import direct, radial
from stream_lf.models.base import Blocks, option
from stream_lf.series.frame import Shape, stage

RULE = record(
    kind="i8",
    weight_rate="f8",
    centre_rate="f8",
    width_rate="f8",
    bias_rate="f8",
    xi="f8",
    error_limit="f8",
    damped="?",  # shorten long steps, as unbounded kernels need
)
LEAST_WIDTH = 1e-3
LARGEST_GAIN = 0.25
"""The most of its error that a damped step may remove."""

_OWN = direct.COMMON.with_blocks(networks="f8", placed="i8", rule=Shared(RULE))


@entry
def descend(network: Array, rules: Array, x: Array, y: float) -> None:
    """One gradient step on the squared error; every slope is taken before any change."""
    rule, units, n = rules[0], radial.unit_count(network, x), len(x)
    widths = len(network) - units
    slopes = np.empty((units, 3))
    error, gain = y - network[0], rule.bias_rate
    for k in range(units):
        q = radial.squared_distance(network, 1 + units + k * n, x)
        phi, by_distance, by_width = radial.activation(rule.kind, q, network[widths + k])
        weight = network[1 + k]
        error -= weight * phi
        slopes[k, 0], slopes[k, 1], slopes[k, 2] = phi, -2 * weight * by_distance, weight * by_width
        gain += rule.weight_rate * phi**2
        gain += rule.centre_rate * slopes[k, 1] ** 2 * q + rule.width_rate * slopes[k, 2] ** 2
    error = clip(error, rule.error_limit)
    if rule.damped and gain > LARGEST_GAIN:
        error *= LARGEST_GAIN / gain
    network[0] += rule.bias_rate * error
    for k in range(units):
        network[1 + k] += rule.weight_rate * error * slopes[k, 0]
        centre, pull = network[1 + units + k * n :], rule.centre_rate * error * slopes[k, 1]
        for i in range(n):
            centre[i] += pull * (x[i] - centre[i])
        width = network[widths + k] + rule.width_rate * error * slopes[k, 2]
        network[widths + k] = max(width, LEAST_WIDTH)


def gradient_rule(
    basis: str,
    rate: float,
    shape_rate: float,
    *,
    bias: bool = True,
    damped: bool = True,
    xi: float = 1.0,
    limit: float = np.inf,
) -> Array:
    kind = radial.KERNELS.index(basis)
    return np.array([(kind, rate, shape_rate, shape_rate, rate * bias, xi, limit, damped)], RULE)


@inner
def _learn(frame: Record, head: int, x: Array, y: float) -> None:
    network = direct.part(frame, _OWN.networks(frame), head)
    placed = direct.part(frame, _OWN.placed(frame), head)
    rules = _OWN.rule(frame)
    if radial.settled(network, placed, x):
        descend(network, rules, x, y)
    else:
        radial.cluster(network, placed, x, rules[0].xi)


@inner
def _predict(frame: Record, head: int, x: Array) -> float:
    network = direct.part(frame, _OWN.networks(frame), head)
    return radial.output(network, _OWN.rule(frame)[0].kind, x)


@stage
def _step(frame: Record) -> None:
    direct.run(frame, _learn, _predict)


@dataclass(frozen=True)
class Rbf(direct.DirectModel):
    name = "rbf"
    kernel = _step
    layout = _OWN

    centres: int = option(8, 1, 200)
    basis: str = option("gaussian", choices=radial.KERNELS)
    xi: float = option(0.5, 1e-3, 1e3)
    rate: float = option(0.02, 0.0, 1.0)
    centre_rate: float = option(2.0, 0.0, 100.0)

    def head_blocks(self, shape: Shape, heads: int, width: int) -> Blocks:
        return {
            "networks": np.tile(radial.empty_network(self.centres, width), (heads, 1)),
            "placed": np.zeros((heads, 2), np.int64),
            "rule": gradient_rule(
                self.basis, self.rate, self.centre_rate, xi=self.xi, limit=direct.HUBER
            ),
        }
