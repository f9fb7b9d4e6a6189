"""Forecasts that wait for their outcome: one ring for each horizon, all in one block.

A long horizon keeps only every n-th forecast, so that state grows with the number of horizons and
not with their length.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Record, record
from stream_lf.series.frame import Shape

RING = record(
    **dict.fromkeys(("horizon", "stride", "start", "size"), "i4"),
    per_stride="f8",
    per_size="f8",
    # Neighbours on a curve pool their outcomes, and so make up for the forecasts not kept.
    pool="i8",  # the position of the horizon whose records they all use
    pace="f8",  # the pool's outcomes in a step
    waiting="f8",  # and how many of its forecasts wait at a time
)

_ALL_RINGS = 4096
_SHORTEST = 16

# The forecasts of a curve repeat one another. These are its least strides, from each horizon on.
THIN = {9: 7}
THINNEST = {5: 5, 10: 7, 20: 13, 48: 23}


def is_curve(shape: Shape) -> bool:
    """Whether the horizons are many, and every step from the first to the last."""
    return shape.horizons[-1] - shape.horizons[0] + 1 == len(shape.horizons) > 24


def lay_rings(shape: Shape, longest: int = 48, strides: Mapping[int, int] = THIN) -> NDArray[Any]:
    """One RING for each horizon. Together they take `rings["size"].sum()` places."""
    room = min(longest, max(_SHORTEST, _ALL_RINGS // len(shape.horizons)))
    rings = np.zeros(len(shape.horizons), RING)
    start, thinned = 0, bool(strides) and is_curve(shape)
    for index, horizon in enumerate(shape.horizons):
        stride = -(-horizon // room)
        if thinned and horizon < shape.horizons[-1]:
            stride = max([stride, *(n for near, n in strides.items() if horizon >= near)])
        # A stride that shares a factor with the day would always meet the same hours.
        while math.gcd(stride, shape.season) > 1:
            stride += 1
        size = -(-horizon // stride)
        rings[index] = horizon, stride, start, size, 1 / stride, 1 / size, index, 1 / stride, size
        start += size
    if thinned:
        _pool(rings[:-1])
    return rings


def _pool(rings: NDArray[Any]) -> None:
    first = 0
    while first < len(rings):
        count = max(1, min(rings[first]["stride"], rings[first]["horizon"] // 2))
        pool = rings[first : first + count]
        pool["pool"] = first + len(pool) // 2
        pool["pace"], pool["waiting"] = pool["per_stride"].sum(), pool["size"].sum()
        first += count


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
