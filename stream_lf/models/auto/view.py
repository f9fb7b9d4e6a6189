"""All that is known of one target before any learner sees it, and the members that need no more."""

import math

import numpy as np

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Record
from stream_lf.models.auto.layout import BY_KIND, LIKE, MEMBER, THEN, own
from stream_lf.models.auto.profiles import expect, locate
from stream_lf.models.auto.supply import expect_supply
from stream_lf.models.auto.weather import respond
from stream_lf.series.frame import past, targets
from stream_lf.series.history import random_walk_error


@inner
def look(frame: Record, sizes: Record, series: Record, view: Record, j: int) -> None:
    target, state, reach = targets(frame)[j], own.horizons(frame)[j], own.reaches(frame)[j]
    horizon = target.horizon
    place = view.slot, view.kind, view.weekday = locate(frame, sizes, target.at)
    levels, steps = expect(frame, series, place)
    for k in range(3):
        view.changes[k], view.steps[k] = levels[k] - series.expected[k], steps[k]
    view.level, view.days_ahead = levels[BY_KIND], reach.days

    # The learners forecast what is left after this change. Farther out the profile is less sure.
    view.fading = 0.0 if horizon == 1 else 0.5 * min(1.0, reach.days)
    view.shift = view.steps[BY_KIND] if horizon == 1 else (1 - view.fading) * view.changes[BY_KIND]
    errors = own.horizons(frame)[own.horizon_rings(frame)[j].pool]
    view.unit = max(errors.unit, 0.02 * frame.scale)
    if errors.count < min(horizon + 4, 24):
        # Until a day's errors are known, the series is taken for a random walk.
        doubt = 1 - errors.count / min(horizon + 4, 24)
        view.unit = max(errors.unit, (doubt + 0.02) * random_walk_error(frame, horizon))
    view.per_unit, view.per_warming = 1 / view.unit, 1 / (2 * state.warming_unit + 0.1)

    for k in range(len(view.temperatures)):
        view.temperatures[k] = state.ahead[k]
    view.supply, view.off = 0.0, False
    if len(own.drivers(frame)):
        expect_supply(frame, series, view, j)
    view.response = respond(frame, series, view, target.at) - series.response
    for k in range(2 * sizes.cycles):
        back, then = reach.backs[k], view.then[k]
        then.change = then.height = np.nan
        if back + horizon <= min(frame.tick, frame.history_size - 1):
            start = past(frame, back + horizon)
            then.change, then.height = past(frame, back) - start, start - frame.value


@inner
def offer_plainly(frame: Record, series: Record, view: Record, issued: Record) -> None:
    """Sets the base and the unit in which every member makes its offer, and the first offers."""
    like, yesterday = view.like[LIKE.level].change, view.then[THEN.season].change
    if math.isnan(like):
        like = view.shift if math.isnan(yesterday) else yesterday
    weather, supply = view.response - view.fading * series.residual, series.supply
    if supply.count and supply.error < 1.2 * supply.response_error:
        lasting = 1 / (1 + 12 * view.days_ahead) ** 2
        weather = (
            view.supply - frame.value + lasting * (frame.value - supply.now) * (view.supply != 0)
        )
    issued.base, issued.unit = frame.value + view.shift, view.unit
    offers, shift, per_unit = issued.offers, view.shift, view.per_unit
    offers[MEMBER.last] = -shift * per_unit
    offers[MEMBER.profile] = (view.level - frame.value - shift) * per_unit
    offers[MEMBER.similar_days] = (like - shift) * per_unit
    offers[MEMBER.weather] = (weather - shift) * per_unit
