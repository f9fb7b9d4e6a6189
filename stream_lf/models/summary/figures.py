"""The summary of all the steps up to the horizon: their total, peak and trough, and the limits."""

import math
from dataclasses import dataclass, replace

import numpy as np

from stream_lf.kernels.jit import inner
from stream_lf.kernels.least_squares import first_covariances
from stream_lf.kernels.memory import Record
from stream_lf.kernels.simd import LANES, scratch
from stream_lf.models.base import Blocks, Model
from stream_lf.models.pending import empty_places, lay_rings, place_of
from stream_lf.models.summary.extremes import (
    PRIOR,
    TERM,
    follow_width,
    forecast_extreme,
    learn_figures,
)
from stream_lf.models.summary.layout import EXTREME, ISSUED, PEAK, RULES, TOTAL, TROUGH, own
from stream_lf.models.summary.limits import judge_limits
from stream_lf.models.summary.spread import (
    SPREAD,
    make_claim,
    start_spreads,
)
from stream_lf.series.frame import Shape, bounds, frugal_stage, past, targets

_LEAST_KNOWN = 0.9  # of a window's steps


@inner
def _window(frame: Record) -> tuple[float, float, float, int]:
    """The highest of the latest readings, the lowest turned over, their sum and their number."""
    high, low, total, count = -np.inf, np.inf, 0.0, 0
    for reading in own.readings(frame):
        if not math.isnan(reading):
            high, low, total, count = (
                max(high, reading),
                min(low, reading),
                total + reading,
                count + 1,
            )
    return high, -low, total, count


@inner
def _forecast_total(frame: Record, claim: Record) -> None:
    ahead, spread, total, width = targets(frame), own.spreads(frame)[TOTAL], 0.0, 0.0
    for j in range(len(ahead)):
        total, width = total + ahead[j].mean, width + bounds(frame, j)[1] - bounds(frame, j)[0]
    width /= len(ahead) ** 0.15  # errors at neighbouring steps go together, but not wholly
    follow_width(frame, spread, width)
    claim.centre = total
    make_claim(claim, spread, width, 0.0, own.rules(frame)[0].outside)
    claim.lower = min(max(claim.lower, len(ahead) * frame.floor), total)
    claim.upper = max(min(claim.upper, len(ahead) * frame.ceiling), total)


@frugal_stage
def _step(frame: Record) -> None:
    readings, ring, places = own.readings(frame), own.ring(frame)[0], own.issued(frame)
    if frame.revise:
        if frame.revision.back < len(readings):
            at = (frame.tick - frame.revision.back) % len(readings)
            readings[at] = past(frame, frame.revision.back) * frame.factor
        return
    if frame.advance:
        readings[frame.tick % len(readings)] = frame.reading
    x, (high, low, total, count) = scratch(LANES), _window(frame)
    at = place_of(ring, frame.tick - ring.horizon)
    due = frame.advance and at >= 0 and places[at].tick == frame.tick - ring.horizon
    if due and count >= _LEAST_KNOWN * len(readings):
        learn_figures(frame, places[at], (high, low, total * len(readings) / count), x)
    if not frame.issue:
        return
    issued, summary = places[place_of(ring, frame.tick)], frame.summary
    issued.tick = frame.tick
    summary.peak_at = forecast_extreme(frame, issued, PEAK, high, x)
    summary.trough_at = forecast_extreme(frame, issued, TROUGH, low, x)
    _forecast_total(frame, issued.claims[TOTAL])
    judge_limits(frame, issued)
    for which in range(3):
        claim, figure = issued.claims[which], summary.figures[which]
        figure.value, figure.lower, figure.upper = claim.centre, claim.lower, claim.upper
        if which == TROUGH:
            figure.value, figure.lower, figure.upper = (
                0 - claim.centre,
                0 - claim.upper,
                0 - claim.lower,
            )
            figure.value = min(figure.value, summary.figures[PEAK].value)
            figure.lower = min(figure.lower, figure.value)


@dataclass(frozen=True)
class Figures(Model):
    """Writes `frame.summary`, for horizons that are every step up to the last."""

    name = "summary"
    kernel = _step
    layout = own

    level: float = 0.9
    limit: float | None = None
    lower_limit: float | None = None
    likely: float = 0.5
    """From this chance up, the summary says when."""

    def blocks(self, shape: Shape) -> Blocks:
        count = len(shape.horizons)
        ring = lay_rings(replace(shape, horizons=(count,)), 12)
        limits = np.array([self.limit, self.lower_limit], np.float64) * (1, -1)
        spreads = np.zeros(3, SPREAD)
        start_spreads(spreads)
        weights = np.zeros((2, LANES), np.float32)
        weights[:, TERM.usual_excess] = weights[:, TERM.middle] = 0.4 * (count > 1)
        memory = max(200, 60 * shape.day / count)
        return {
            "rules": np.array([(1 - self.level, limits, self.likely, memory)], RULES),
            "ring": ring,
            "readings": np.full(count, np.nan),
            "spreads": spreads,
            "extremes": np.zeros(2, EXTREME),
            "issued": empty_places(ring, ISSUED),
            "weights": weights,
            "covariances": first_covariances(2, LANES, PRIOR),
        }
