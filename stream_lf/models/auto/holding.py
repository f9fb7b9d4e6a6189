"""A long curve of forecasts, most of which is held from one step to the next.

One more value says little new about the far targets, and much the same about neighbouring ones. So
only the near targets and some knots are forecast at every step. The others move by the knots'
changes, drawn as straight lines. They are forecast afresh every few steps, and whenever their
inputs change.
"""

import math

import numpy as np
from numpy.typing import NDArray

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Record
from stream_lf.kernels.simd import Pointer
from stream_lf.models.auto.layout import own
from stream_lf.models.auto.learner import sets_lesson
from stream_lf.models.pending import place_of
from stream_lf.series.frame import Shape, inputs_ahead, parts, targets

_NEAR_STEPS = 4
_FAR_SPACING = 16


def lay_knots(shape: Shape) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """For each horizon the steps between knots, and between a knot's forecasts.

    Both are powers of two, so that a knot stays one as it comes nearer.
    """
    horizons = np.array(shape.horizons)
    steps = np.clip(np.minimum(horizons / 2, shape.day / 6), 2, None)
    spacings = np.where(horizons > _NEAR_STEPS, 2 ** np.log2(steps).astype(np.int64), 1)
    return spacings, np.where(spacings >= _FAR_SPACING, 4, 1)


@inner
def _held(frame: Record, series: Record, j: int) -> Record:
    held, at = own.held(frame), series.first_held + j
    return held[at if at < len(held) else at - len(held)]


@inner
def choose_fresh(frame: Record, series: Record) -> None:
    """Marks the targets that must be forecast at this step."""
    ahead, count = targets(frame), len(own.held(frame))
    if not count:
        for target in ahead:
            target.fresh = True
        return
    unbroken = frame.tick <= series.held_until
    series.first_held, series.held_until = frame.tick % count, frame.tick + 1
    for j in range(count):
        target, held, reach = ahead[j], _held(frame, series, j), own.reaches(frame)[j]
        premise = float(target.at.kind + 3 * target.at.holiday)
        for given in inputs_ahead(frame, j):
            premise = 1.37 * premise + (given.value if given.known else 0.0)
        # News of a knot's own inputs says nothing of its neighbours.
        known = unbroken and held.time == target.at.time and held.premise == premise
        held.is_knot = known and (frame.tick + target.horizon) & (reach.knot_spacing - 1) == 0
        target.fresh = (
            # On a period's last step, since a history mostly ends with a whole day.
            (held.is_knot and (frame.tick + 1) & (reach.knot_period - 1) == 0)
            or not known
            or held.made == frame.tick  # asking again takes the same path, to the last bit
            or place_of(own.horizon_rings(frame)[j], frame.tick) >= 0
            or sets_lesson(frame, reach.learner, j)
        )
        held.time, held.premise, held.change = target.at.time, premise, 0.0


@inner
def hold(frame: Record, series: Record, j: int, issued: Record, weights: Pointer) -> None:
    """Keeps a fresh forecast, with its parts."""
    target, held = targets(frame)[j], _held(frame, series, j)
    held.made = frame.tick
    held.change, held.forecast = target.forecast - held.forecast, target.forecast
    held.pretrained, held.trust = target.pretrained - target.forecast, target.trust
    held.below, held.above, held.certain = target.below, target.above, target.certain
    for k in range(len(held.offers)):
        held.offers[k] = issued.base - target.forecast + issued.unit * issued.offers[k]
        held.weights[k] = weights[k]


@inner
def draw_curve(frame: Record, sizes: Record, series: Record) -> None:
    """Moves the held forecasts with the knots, and writes every target."""
    ahead, start, before = targets(frame), -1, 0.0
    for end in range(len(ahead) + 1):
        after = before
        if end < len(ahead):
            knot = _held(frame, series, end)
            if not (knot.is_knot and math.isfinite(knot.change)):
                continue
            after = knot.change
        slope = (after - before) / (end - start)
        for j in range(start + 1, end):
            held = _held(frame, series, j)
            if not (ahead[j].fresh or held.certain):
                held.forecast += before + slope * (j - start)
        start, before = end, after
    for j in range(len(ahead)):
        target, held = ahead[j], _held(frame, series, j)
        target.forecast, target.pretrained = held.forecast, held.forecast + held.pretrained
        target.below, target.above, target.trust = held.below, held.above, held.trust
        target.certain = held.certain
        if frame.explain:
            for k in range(sizes.members):
                part = parts(frame, j)[k]
                part.forecast, part.weight = held.forecast + held.offers[k], held.weights[k]
