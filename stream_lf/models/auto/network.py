"""Two small neural networks that learn online, from the newest rows and from replayed old ones.

One has a layer of rectified units and the other two, and each has a linear path around them. They
descend a nearly absolute loss by RMSprop with weight decay, and forecast with averaged weights.
"""

import math

import numpy as np

from stream_lf.kernels.algebra import add_scaled, dot, multiply, rectify, rows_times
from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Positions, Record
from stream_lf.kernels.scalar import clip
from stream_lf.kernels.simd import LANES, Pointer, fma, load, root, scratch, store, where_positive
from stream_lf.models.base import Blocks

UNITS = 32
SHALLOW, DEEP = range(2)
BATCHES = (16, 32)
LATEST = (3, 0)
"""Of each batch, how many rows are drawn from the latest."""

COPY = Positions("weights", "averages", "squares")
"""Each parameter is kept three times. The squares are the mean ones of its gradients."""

# The rows of the parameters above the first layer: the shallow network's, then the deep one's.
_SECOND, _BIAS, _OUTPUT, TOP_ROWS = 1, 1 + UNITS, 2 + UNITS, 3 + UNITS
TOP_SIZE = TOP_ROWS * UNITS

_RATE = 2e-3
_DECAY = 0.3
_AVERAGING = 0.05

Parameters = tuple[Pointer, Pointer, Pointer]
"""One copy of a network's first layer and of its linear path, and of both networks' tops."""


def first_parameters(learners: int, networks: int, width: int) -> Blocks:
    layers = np.zeros((learners, networks, COPY.length, width, UNITS), np.float32)
    tops = np.zeros((learners, COPY.length, TOP_ROWS * (networks > 0), UNITS), np.float32)
    for network in range(networks):
        # The legacy generator's stream is frozen, so a state starts alike under any NumPy.
        normal = np.random.RandomState(network).standard_normal
        layers[:, network, COPY.weights] = 0.5 * normal((width, UNITS)) / math.sqrt(width)
        if network == DEEP:
            tops[:, COPY.weights, _SECOND:_BIAS] = normal((UNITS, UNITS)) / math.sqrt(UNITS)
        tops[:, COPY.weights, _OUTPUT * network] = 0.02 * normal(UNITS)
    return {"layers": layers, "paths": np.zeros(layers.shape[:-1], np.float32), "tops": tops}


@inner
def _forward(
    units: Pointer, network: int, parameters: Parameters, x: Pointer, count: int, width: int
) -> Pointer:
    """Writes the first layer's units for each row, then the second's. Returns the last."""
    layer, _, top = parameters
    rows_times(units, x, layer, (count, width, UNITS))
    rectify(units, count * UNITS)
    if network == SHALLOW:
        return units
    second = units + count * UNITS
    rows_times(second, units, top + _SECOND * UNITS, (count, UNITS, UNITS))
    for r in range(count):
        add_scaled(second + r * UNITS, 1.0, top + _BIAS * UNITS, UNITS)
    rectify(second, count * UNITS)
    return second


@inner
def predict(
    out: Pointer, network: int, parameters: Parameters, x: Pointer, count: int, width: int
) -> None:
    last = _forward(scratch(2 * count * UNITS), network, parameters, x, count, width)
    output = parameters[2] + _OUTPUT * network * UNITS
    for r in range(count):
        out[r] = dot(last + r * UNITS, output, UNITS) + dot(x + r * width, parameters[1], width)


@inner
def find_gradient(
    gradient: Parameters,
    progress: Record,
    network: int,
    weights: Parameters,
    batch: tuple[Pointer, Pointer],
    width: int,
) -> None:
    """Of the summed Huber loss over a batch, whose first row is the newest."""
    (x, y), count, top, at_output = batch, BATCHES[network], weights[2], _OUTPUT * network * UNITS
    first = scratch(2 * count * UNITS)
    last = _forward(first, network, weights, x, count, width)
    for c in range(0, width, LANES):
        store(gradient[1] + c, 0.0)
    for c in range(0, UNITS, LANES):
        store(gradient[2] + (at_output + c), 0.0)
        store(gradient[2] + (_BIAS * UNITS + c), 0.0)
    for b in range(count):
        units, row = last + b * UNITS, x + b * width
        error = dot(units, top + at_output, UNITS) + dot(row, weights[1], width) - y[b]
        if b == 0:
            progress.error_unit += (abs(error) - progress.error_unit) / min(progress.steps + 1, 200)
        slope = clip(error / (0.3 * progress.error_unit + 1e-6), 1.0)
        add_scaled(gradient[2] + at_output, slope, units, UNITS)
        add_scaled(gradient[1], slope, row, width)
        # From here on, a layer holds the loss's slope at each unit instead of its value.
        for c in range(0, UNITS, LANES):
            store(
                units + c, where_positive(load(units + c), load(top + (at_output + c)) * slope, 0.0)
            )
        add_scaled(gradient[2] + _BIAS * UNITS, 1.0, units, UNITS)

    back, turned = scratch(count * UNITS), scratch(UNITS * UNITS)
    if network == DEEP:
        multiply(gradient[2] + _SECOND * UNITS, first, (1, UNITS), last, (UNITS, count, UNITS))
        for i in range(UNITS):
            for j in range(UNITS):
                turned[j * UNITS + i] = top[(_SECOND + i) * UNITS + j]
        multiply(back, last, (UNITS, 1), turned, (count, UNITS, UNITS))
        for c in range(0, count * UNITS, LANES):
            store(first + c, where_positive(load(first + c), load(back + c), 0.0))
    multiply(gradient[0], x, (1, width), first, (width, count, UNITS))


@inner
def train(
    progress: Record, network: int, weights: Parameters, batch: tuple[Pointer, Pointer], width: int
) -> None:
    gradient = scratch(width * UNITS), scratch(width), scratch(TOP_SIZE)
    find_gradient(gradient, progress, network, weights, batch, width)
    progress.steps += 1
    starts, ends = (0, 0, UNITS * network), (width * UNITS, width, TOP_SIZE if network else UNITS)
    strides = width * UNITS, width, TOP_SIZE
    settling = max(1 / progress.steps, 0.002)
    averaging = max(min(1.0, 4 / progress.steps), _AVERAGING)
    for part in range(3):
        own, slopes = weights[part], gradient[part]
        averages, squares = own + strides[part] * COPY.averages, own + strides[part] * COPY.squares
        for c in range(starts[part], ends[part], LANES):
            # The tiny terms keep idle weights out of the subnormal range, where arithmetic is slow.
            slope, square = load(slopes + c), load(squares + c)
            square = fma(fma(slope, slope, 1e-12) - square, settling, square)
            weight = fma(load(own + c), 1 - _RATE * _DECAY, 1e-15)
            weight = weight - slope * _RATE / (root(square) + 1e-3)
            store(squares + c, square)
            store(own + c, weight)
            store(averages + c, fma(weight - load(averages + c), averaging, load(averages + c)))
