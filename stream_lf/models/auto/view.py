"""All that is known of one target before any learner sees it, and the members that need no more."""

import math

import numpy as np

from stream_lf.kernels.inner import inner
from stream_lf.kernels.memory import Record
from stream_lf.models.auto import layout
from stream_lf.models.auto.layout import own
from stream_lf.models.auto.profiles import SUNDAY, WORKDAY, expect, locate
from stream_lf.models.auto.similar_days import recall
from stream_lf.models.auto.weather import respond
from stream_lf.series.frame import past
from stream_lf.series.history import random_walk_error


@inner
def look(frame: Record, sizes: Record, series: Record, target: Record, state: Record) -> Record:
    view, horizon = own.views(frame)[0], target.horizon
    place = view.slot, view.kind, view.weekday = locate(frame, sizes, target.at)
    levels, steps = expect(frame, series, place)
    for k in range(3):
        view.changes[k], view.steps[k] = levels[k] - series.expected[k], steps[k]
    view.level = levels[1]
    view.day_off = (
        expect(frame, series, (view.slot, WORKDAY, 2))[0][1]
        - expect(frame, series, (view.slot, SUNDAY, 6))[0][1]
    )

    # The learners forecast what is left after this change. Farther out the profile is less sure.
    view.fading = 0.0 if horizon == 1 else 0.5 * min(1.0, horizon / frame.day)
    view.shift = view.steps[1] if horizon == 1 else (1 - view.fading) * view.changes[1]
    # Until a day's errors are known, the series is taken for a random walk.
    doubt = max(0.0, 1 - state.count / min(horizon + 4, 24))
    guess = random_walk_error(frame, horizon)
    view.unit = max(state.unit, (doubt + 0.02) * guess if doubt else 0.02 * frame.scale)

    view.response = respond(frame, series, target.at, place, state.ahead) - series.response
    recall(frame, sizes, series, view, target)
    for k in range(2 * sizes.cycles):
        period = (frame.cycle if k & 1 else frame.season) * (1 + k // 2)
        back, then = -horizon % period, view.then[k]
        then.change = then.height = np.nan
        if back + horizon <= min(frame.tick, frame.history_size - 1):
            start = past(frame, back + horizon)
            then.change, then.height = past(frame, back) - start, start - frame.value
    return view


@inner
def offer_plainly(frame: Record, series: Record, view: Record, issued: Record) -> None:
    """Sets the base and the unit in which every member makes its offer, and the first offers."""
    like = view.like[0].change
    if math.isnan(like):
        like = view.shift if math.isnan(view.then[0].change) else view.then[0].change
    changes = 0.0, view.level - frame.value, like, view.response - view.fading * series.residual
    issued.base, issued.unit = frame.value + view.shift, view.unit
    for k in range(layout.LINEAR):
        issued.offers[k] = (changes[k] - view.shift) / view.unit
