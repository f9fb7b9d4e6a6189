"""The features of one target: of its own time, and of what came at that time on each past day."""

import math

import numpy as np

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Array, Record
from stream_lf.kernels.simd import (
    LANES,
    Pointer,
    Vector,
    greater,
    lesser,
    load,
    magnitude,
    pointer,
    scratch,
    spread,
    store,
    total,
    totals,
    vectors,
    where_positive,
)
from stream_lf.models.prior.features import OFFERS, OWN_OFFERS, TARGET, THEN
from stream_lf.models.prior.origin import equal, put_time_of_day, squash_all
from stream_lf.models.prior.window import (
    a_day_later,
    at_origins,
    lags,
    mean_between,
    temperatures_at,
)


@inner
def _by_day(notes: Array, next_day: bool) -> Vector:
    near, far = load(pointer(notes)), load(pointer(notes) + LANES)
    return a_day_later(near, far) if next_day else at_origins(near, far)


@inner
def describe_target(
    out: tuple[Pointer, Pointer, Pointer],
    survey: Record,
    past: Record,
    windows: tuple[Pointer, Pointer],
    target: Record,
    slot: int,
    temperatures: tuple[float, float],
) -> None:
    """Writes TARGET, THEN and OFFERS. `OFFERS.one` is zero for a day that has nothing to offer."""
    y, x, offers = out[0], vectors(out[1]), vectors(out[2])
    window, weather = windows
    slots, hour, inverse, moments = past.slots, survey.hour, survey.inverse, vectors(window)
    same_slot = slot == past.slot and target.horizon < past.steps_in_slot
    ahead = slot - past.slot + (0 if slot > past.slot or same_slot else slots)
    at, moment = slots - 1 + ahead, target.at
    known = where_positive(past.known + ahead - lags() * slots, 1.0, 0.0)

    value, height = moments[at] * inverse, load(pointer(survey.heights))
    change, next_day = value - height, past.slot + ahead >= slots
    kinds = _by_day(past.kinds, next_day)
    same_kind = equal(kinds, spread(moment.kind))
    same_weekday = equal(_by_day(past.weekdays, next_day), spread(moment.counts_as))
    around = mean_between(window, slots, at - hour, at + hour) * inverse - value
    wider = mean_between(window, slots, at - 3 * hour, at + 3 * hour) * inverse - value
    warmer = slowly_warmer = spread(0.0)
    if past.has_weather:
        position = (past.slot * survey.hours % slots + ahead * survey.hours) / slots
        warmer = (temperatures_at(weather, survey.hours, position, 0) - temperatures[0]) * 0.25
        slowly_warmer = temperatures_at(weather, survey.hours, position, 1) - temperatures[1]
        warmer, slowly_warmer = warmer * known, slowly_warmer * 0.25 * known

    weights = known * load(pointer(survey.weights)) * (0.15 + same_kind + 0.5 * same_weekday)
    weights = weights * (1 / (total(weights) + 1e-12))
    usual, usual_change = total(weights * value), total(weights * change)
    from_usual, from_height = value - usual, height - (usual - usual_change)
    lanes = scratch(LANES * LANES)
    store(lanes, value)
    store(lanes + LANES, weights)
    rank = spread(0.0)
    for k in range(LANES):
        rank = rank + lesser(greater((value - lanes[k]) * 50.0, -1.0), 1.0) * lanes[LANES + k]

    x[THEN.value], x[THEN.change], x[THEN.from_usual] = value, change, from_usual
    x[THEN.distance], x[THEN.rank] = magnitude(from_usual), rank * 2.0
    x[THEN.around_1h], x[THEN.around_3h] = around * 2.0, wider
    x[THEN.fine_step_in] = (moments[at] - moments[max(at - 1, 0)]) * survey.fine
    x[THEN.fine_step_out] = (moments[min(at + 1, 2 * slots - 1)] - moments[at]) * survey.fine
    x[THEN.path] = mean_between(window, slots, slots - 1, at) * inverse - height
    x[THEN.same_kind], x[THEN.same_weekday] = same_kind, same_weekday
    x[THEN.day_off] = lesser(kinds, 1.0)
    x[THEN.warmer], x[THEN.slowly_warmer] = warmer, slowly_warmer

    offers[OFFERS.one], offers[OFFERS.value] = known, value
    offers[OFFERS.around_1h], offers[OFFERS.around_3h] = around, wider
    for k in range(4):
        offers[OFFERS.height + k] = load(pointer(survey.heights) + k * LANES)
    offers[OFFERS.scaled] = (value - survey.zero) * load(pointer(survey.growth))
    offers[OFFERS.warmer], offers[OFFERS.slowly_warmer] = warmer, slowly_warmer
    offers[OFFERS.warmer_at_origin] = load(pointer(survey.warmer))
    offers[OFFERS.distance] = magnitude(from_usual)

    terms = vectors(lanes)
    terms[0], terms[1] = magnitude(from_usual), magnitude(change - usual_change)
    terms[2], terms[3] = magnitude(around), from_usual * from_height
    terms[4], terms[5] = from_height * from_height, warmer
    for k in range(6):
        terms[k] = terms[k] * weights
    terms[6], terms[7] = known * same_kind, known * same_weekday
    for k in range(8, LANES):
        terms[k] = spread(0.0)
    store(lanes, totals(terms))
    y[TARGET.usual] = survey.own[OWN_OFFERS.usual] = usual
    y[TARGET.usual_change], y[TARGET.usual_from_zero] = usual_change, usual - survey.zero
    y[TARGET.scatter], y[TARGET.change_scatter] = 4 * lanes[0], 4 * lanes[1]
    y[TARGET.rough], y[TARGET.persistence] = 8 * lanes[2], 2 * lanes[3] / (lanes[4] + 0.05)
    y[TARGET.alike_days], y[TARGET.same_weekdays] = lanes[6], lanes[7]
    y[TARGET.warmer_than_usual] = -lanes[5]
    _describe_time(y, past, target, next_day, temperatures)
    squash_all(y, TARGET.length // LANES)
    squash_all(out[1], THEN.length)


@inner
def _describe_time(
    y: Pointer, past: Record, target: Record, next_day: bool, temperatures: tuple[float, float]
) -> None:
    moment, days = target.at, target.horizon / (past.slots * past.steps_in_slot)
    y[TARGET.bias], y[TARGET.horizon] = 1.0, math.sqrt(np.float32(target.horizon - 1))
    y[TARGET.share_of_day], y[TARGET.next_step] = min(days, 1.0), target.horizon == 1
    y[TARGET.days_on], y[TARGET.hours_on] = min(max(0.0, days - 1), 14.0), min(24 * days, 8.0) / 2
    put_time_of_day(y + TARGET.day_sin, moment, past.slots)
    y[TARGET.on_the_hour] = moment.second % 3600 == 0 and past.slots > 24
    y[TARGET.saturday], y[TARGET.sunday] = moment.kind == 1, moment.kind == 2
    y[TARGET.first_workday], y[TARGET.last_workday] = moment.first_workday, moment.last_workday
    y[TARGET.holiday], y[TARGET.tomorrow] = moment.holiday, next_day
    y[TARGET.after_holiday] = moment.holiday_yesterday
    y[TARGET.before_holiday] = moment.holiday_tomorrow
    for kind in range(2):
        y[TARGET.temperature + kind] = (temperatures[kind] - 15) / 6 * past.has_weather
    y[TARGET.warming] = (temperatures[0] - past.temperatures[0]) / 4 * past.has_weather
