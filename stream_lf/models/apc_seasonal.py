"""APC's seasonal window: how much each past day counts, given the shape of its last steps.

Its large ridge makes single precision enough, so each row of the system is a vector. Column k
belongs to the k-th centre, and the one after the centres to the present.
"""

import numpy as np

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Array, Record
from stream_lf.kernels.scalar import clip
from stream_lf.kernels.simd import LANES, Pointer, Vector, fma, load, scratch, spread, store
from stream_lf.models.direct import reach
from stream_lf.series.frame import past

RIDGE = 0.3


@inner
def seasonal_shares(frame: Record, lags: int, centres: int, xi: float, first: int) -> Array:
    """(Phi + ridge)^-1 phi(now), for the seasons that are kept, from the `first`-th back."""
    count = max(0, min(centres, (reach(frame) - lags) // frame.season - first + 1))
    width = (count // LANES + 1) * LANES
    shapes, system, shares = scratch(lags * width), scratch(count * width), np.zeros(count)
    for at in range(0, lags * width, LANES):
        store(shapes + at, spread(0.0))
    unit = 1.0 / frame.scale
    for k in range(count + 1):
        back = (first + k) * frame.season if k < count else 0
        level = past(frame, back)
        for lag in range(lags):
            shapes[lag * width + k] = clip((past(frame, back + lag + 1) - level) * unit, 1e6)
    widest = _distances(system, shapes, lags, count, width)
    if widest > 1e-20:
        for at in range(0, count * width, LANES):
            store(system + at, _decay(load(system + at) * (1.0 / (xi * widest))))
        _eliminate(system, count, width)
        for k in range(count):
            shares[k] = system[k * width + count] / system[k * width + k]
    return shares


@inner
def _distances(system: Pointer, shapes: Pointer, lags: int, count: int, width: int) -> float:
    """Fills in the squared distances, and returns the widest between two centres."""
    for at in range(lags * width // LANES):
        # Older lags fade, as the latest changes tell the most.
        store(shapes + at * LANES, load(shapes + at * LANES) / (at * LANES // width + 1))
    widest = 0.0
    for k in range(count):
        for at in range(0, width, LANES):
            squares = spread(0.0)
            for lag in range(lags):
                difference = load(shapes + (lag * width + at)) - shapes[lag * width + k]
                squares = fma(difference, difference, squares)
            store(system + (k * width + at), squares)
        for other in range(k):
            widest = max(widest, system[k * width + other])
    return widest


@inner
def _decay(x: Vector) -> Vector:
    """exp(-x) for x >= 0, as the Taylor series of exp(x / 16) to the power of -16."""
    t = x * (1 / 16)
    value = 1.0 / (1.0 + t * (1.0 + t * (1 / 2 + t * (1 / 6 + t * (1 / 24 + t * (1 / 120))))))
    for _ in range(4):
        value = value * value
    return value


@inner
def _eliminate(system: Pointer, count: int, width: int) -> None:
    """Adds the ridge, then makes the system diagonal by Gauss-Jordan. It needs no pivoting."""
    for k in range(count):
        system[k * width + k] += RIDGE
    for k in range(count):
        inverse = 1.0 / system[k * width + k]
        for row in range(count):
            factor = spread(0.0 if row == k else -system[row * width + k] * inverse)
            for at in range(0, width, LANES):
                target = system + (row * width + at)
                store(target, fma(factor, load(system + (k * width + at)), load(target)))
