"""Small neural networks that learn online, from the newest rows and from replayed old ones.

A network has one or two layers of rectified units, and a linear path around them. It descends a
nearly absolute loss by RMSprop with weight decay, and forecasts with its averaged weights.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_lf.kernels.inner import inner
from stream_lf.kernels.memory import Record
from stream_lf.kernels.scalar import clip
from stream_lf.kernels.simd import (
    LANES,
    Pointer,
    fma,
    load,
    root,
    scratch,
    store,
    where_positive,
)
from stream_lf.models.auto.algebra import add_scaled, dot, multiply, row_times

_RATE = 2e-3
_DECAY = 0.3
_AVERAGING = 0.05


class Design(NamedTuple):
    first: int  # units in each layer, in multiples of 32
    second: int
    batch: int  # rows, in multiples of 4
    latest: int  # of them, how many are drawn from the latest rows


def first_parameters(width: int, design: Design, seed: int) -> NDArray[Any]:
    """Each copy holds the first layer, the second, its biases, the output, and the linear path."""
    first, second = design.first, design.second
    # The legacy generator's stream is frozen, so a state starts alike under any NumPy.
    normal = np.random.RandomState(seed).standard_normal
    weights = np.concatenate(
        [
            0.5 * normal(width * first) / math.sqrt(width),
            normal(first * second) / math.sqrt(first),
            np.zeros(second),
            0.02 * normal(second or first),
            np.zeros(width),
        ]
    )
    return np.stack([weights, 0 * weights, 0 * weights]).astype(np.float32)


@inner
def _rectify(values: Pointer, count: int) -> None:
    for c in range(0, count, LANES):
        store(values + c, where_positive(load(values + c), load(values + c), 0.0))


@inner
def predict(network: Record, parameters: Pointer, x: Pointer, width: int) -> float:
    first, second = network.first, network.second
    weights = parameters + (network.start + network.size)
    last, hidden = second or first, scratch(first + second)
    row_times(hidden, x, weights, width, first)
    _rectify(hidden, first)
    weights = weights + width * first
    if second:
        row_times(hidden + first, hidden, weights, first, second)
        hidden = hidden + first
        add_scaled(hidden, 1.0, weights + first * second, second)
        _rectify(hidden, second)
        weights = weights + (first + 1) * second
    return dot(hidden, weights, last) + dot(x, weights + last, width)


@inner
def find_gradient(
    gradient: Pointer, network: Record, weights: Pointer, x: Pointer, y: Pointer, width: int
) -> None:
    """Of the summed Huber loss over a batch, whose first row is the newest."""
    first, second, batch = network.first, network.second, network.batch
    last, at_second = second or first, width * first
    at_bias = at_second + first * second
    at_output, at_path = at_bias + second, at_bias + second + last
    inner, outer = scratch(batch * first), scratch(batch * second)
    back, turned = scratch(batch * first), scratch(first * second)

    multiply(inner, x, (width, 1), weights, (batch, width, first))
    _rectify(inner, batch * first)
    if second:
        multiply(outer, inner, (first, 1), weights + at_second, (batch, first, second))
        for b in range(batch):
            add_scaled(outer + b * second, 1.0, weights + at_bias, second)
        _rectify(outer, batch * second)
    top = outer if second else inner

    for c in range(at_bias, network.size, LANES):
        store(gradient + c, 0.0)
    for b in range(batch):
        units, row = top + b * last, x + b * width
        error = dot(units, weights + at_output, last) + dot(row, weights + at_path, width) - y[b]
        if b == 0:
            network.error_unit += (abs(error) - network.error_unit) / min(network.steps + 1, 200)
        slope = clip(error / (0.3 * network.error_unit + 1e-6), 1.0)
        add_scaled(gradient + at_output, slope, units, last)
        add_scaled(gradient + at_path, slope, row, width)
        # From here on, a layer holds the loss's slope at each unit instead of its value.
        for c in range(0, last, LANES):
            slopes = load(weights + (at_output + c)) * slope
            store(units + c, where_positive(load(units + c), slopes, 0.0))
        add_scaled(gradient + at_bias, 1.0, units, second)

    if second:
        multiply(gradient + at_second, inner, (1, first), outer, (first, batch, second))
        for i in range(first):
            for j in range(second):
                turned[j * first + i] = weights[at_second + i * second + j]
        multiply(back, outer, (second, 1), turned, (batch, second, first))
        for c in range(0, batch * first, LANES):
            store(inner + c, where_positive(load(inner + c), load(back + c), 0.0))
    multiply(gradient, x, (1, width), inner, (width, batch, first))


@inner
def train(network: Record, parameters: Pointer, x: Pointer, y: Pointer, width: int) -> None:
    size = network.size
    weights, gradient = parameters + network.start, scratch(size)
    averages, powers = weights + size, weights + 2 * size
    find_gradient(gradient, network, weights, x, y, width)
    network.steps += 1
    settling = max(1 / network.steps, 0.002)
    averaging = max(min(1.0, 4 / network.steps), _AVERAGING)
    keep = 1 - _RATE * _DECAY
    for c in range(0, size, LANES):
        # The tiny terms keep idle weights out of the subnormal range, where arithmetic is slow.
        slope, power = load(gradient + c), load(powers + c)
        power = fma(fma(slope, slope, 1e-12) - power, settling, power)
        weight = fma(load(weights + c), keep, 1e-15) - slope * _RATE / (root(power) + 1e-3)
        store(powers + c, power)
        store(weights + c, weight)
        store(averages + c, fma(weight - load(averages + c), averaging, load(averages + c)))
