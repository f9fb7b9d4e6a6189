"""Forecasts that wait for their outcome: one ring for each horizon, all in one block.

A long horizon keeps only every n-th forecast, so that state grows with the number of horizons and
not with their length.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Record, record
from stream_lf.series.frame import Shape

RING = record(horizon="i4", stride="i4", start="i4", size="i4", per_stride="f8", per_size="f8")

_ALL_RINGS = 4096
_SHORTEST = 16


def lay_rings(shape: Shape, longest: int = 48) -> NDArray[Any]:
    """One RING for each horizon. Together they take `rings["size"].sum()` places."""
    room = min(longest, max(_SHORTEST, _ALL_RINGS // len(shape.horizons)))
    rings = np.zeros(len(shape.horizons), RING)
    start = 0
    for index, horizon in enumerate(shape.horizons):
        stride = -(-horizon // room)
        # A stride that shares a factor with the day would always meet the same hours.
        while math.gcd(stride, shape.season) > 1:
            stride += 1
        size = -(-horizon // stride)
        rings[index] = horizon, stride, start, size, 1 / stride, 1 / size
        start += size
    return rings


def empty_places(rings: NDArray[Any], dtype: np.dtype[Any]) -> NDArray[Any]:
    """The places of all rings, and a last one for a forecast that is not kept.

    `dtype` has a field `tick`, which tells whose place it is.
    """
    places = np.zeros(rings["size"].sum() + 1, dtype)
    places["tick"] = -1
    return places


@inner
def place_of(ring: Record, tick: int) -> int:
    """Where the forecast issued at that tick is kept, or -1, the spare place, if it is not kept."""
    if tick < 0:
        return -1
    # Dividing whole numbers would take several times as long.
    turn = int((tick + 0.5) * ring.per_stride)
    if turn * ring.stride != tick:
        return -1
    return int(ring.start + turn - int((turn + 0.5) * ring.per_size) * ring.size)
