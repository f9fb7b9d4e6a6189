"""The chance that a limit is passed within the horizon, and when."""

import math

import numpy as np

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Record
from stream_lf.models.summary.layout import PEAK, own
from stream_lf.models.summary.spread import (
    chance_above,
)
from stream_lf.series.frame import bounds, targets


@inner
def _first_likely(frame: Record, which: int, limit: float) -> int:
    """The first target whose median passes the limit, or else nearly the likeliest to."""
    sign, ahead, best = 1.0 - 2 * which, targets(frame), -np.inf
    for settled in range(2):
        for j in range(len(ahead)):
            median = sign * ahead[j].forecast
            room = max(sign * bounds(frame, j)[1 - which] - median, 1e-300)
            if settled and (median - limit) / room >= min(0.0, 1.15 * best):
                return j
            best = max(best, (median - limit) / room)
    return 0


@inner
def judge_limits(frame: Record, issued: Record) -> None:
    summary, rules, safe, likeliest = frame.summary, own.rules(frame)[0], 1.0, 0.0
    summary.chance, summary.limit_at = np.nan, -1
    for which in range(2):
        limit = rules.limits[which]
        if math.isnan(limit):
            continue
        chance = chance_above(own.spreads(frame)[which], issued.claims[which], limit)
        low, high = (
            (frame.floor, frame.ceiling) if which == PEAK else (-frame.ceiling, -frame.floor)
        )
        chance = 0.0 if limit >= high else 1.0 if limit < low else chance
        safe *= 1 - chance
        summary.chance = 1 - safe
        if chance > likeliest and (summary.chance >= rules.likely or which == PEAK):
            likeliest, summary.limit_at = chance, _first_likely(frame, which, limit)
    if not summary.chance >= rules.likely:
        summary.limit_at = -1
