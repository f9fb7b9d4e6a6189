"""One step of `auto` or `lean`: take in the value, learn from it, and forecast each horizon."""

import numpy as np

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Record, call_at, local
from stream_lf.kernels.simd import (
    LANES,
    Pointer,
    greater,
    lesser,
    load,
    magnitude,
    scratch,
    store,
    where_positive,
)
from stream_lf.models.auto.blend import blend, settle
from stream_lf.models.auto.features import describe_origin, describe_target
from stream_lf.models.auto.holding import choose_fresh, draw_curve, hold
from stream_lf.models.auto.inputs import describe_inputs, follow_inputs
from stream_lf.models.auto.layout import MEMBER, VIEW, own
from stream_lf.models.auto.lead import follow_lead, watch
from stream_lf.models.auto.learner import OFFERS, offer, set_lesson, start_anew, take_lesson
from stream_lf.models.auto.pretrained import note_day
from stream_lf.models.auto.profiles import follow, follow_days_off, note_error
from stream_lf.models.auto.replay import FEATURE_LIMIT
from stream_lf.models.auto.revision import revise
from stream_lf.models.auto.similar_days import note_step, recall, recall_size
from stream_lf.models.auto.supply import follow_trail, learn_supply
from stream_lf.models.auto.view import look, offer_plainly
from stream_lf.models.auto.weather import learn_response, look_ahead, read_thermometer
from stream_lf.models.pending import place_of
from stream_lf.series.frame import frugal_stage, parts, targets

_RAW_STEPS = 24  # no lesson is drawn from the first few, whose features mean little
_TOGETHER = 16  # targets whose rows go through the networks at once


@inner
def _learn(frame: Record, sizes: Record, series: Record) -> None:
    if follow_days_off(frame, sizes, series):
        start_anew(frame, sizes, frame.seen < 8 * frame.week)
    follow(frame, sizes, series)
    if sizes.days:
        note_step(frame, sizes, series)
    learners = own.learners(frame)
    if read_thermometer(frame, sizes, series):
        start_anew(frame, sizes, False)
    note_day(frame, series)
    series.day = frame.now.day
    if len(own.drivers(frame)):
        learn_supply(frame, series)
    learn_response(frame, sizes, series)
    follow_inputs(frame, sizes)
    for j in range(frame.target_count):
        error = settle(frame, sizes, series, j) if frame.observed else 0.0
        if j == 0 and targets(frame)[0].horizon == 1:
            note_error(frame, sizes, series, error)
    for index in range(len(learners) if frame.observed else 0):
        take_lesson(frame, sizes, index, series.slot)
    if len(own.weights(frame)):
        watch(frame, sizes, series)
        for lead in own.leads(frame):
            follow_lead(frame, sizes, series, lead)


@inner
def _consult(frame: Record) -> None:
    """Asks the pretrained member for the bands in which it is awake, or for all to explain them."""
    any_awake, explains = False, frame.explain and not frame.advance
    for j in range(frame.target_count):
        awake = own.leads(frame)[own.reaches(frame)[j].learner].awake_for > 0 or explains
        awake &= targets(frame)[j].fresh and len(own.weights(frame)) > 0
        targets(frame)[j].pretrained = 0.0 if awake else np.nan
        any_awake |= awake
    if any_awake:
        call_at(frame.helper, frame)


@inner
def _forecast(frame: Record, sizes: Record, series: Record) -> None:
    width, view, shared = sizes.width, local(VIEW), scratch(sizes.width)
    rows, offers = scratch(_TOGETHER * width), scratch(OFFERS * _TOGETHER + LANES)
    slots, chosen, recalled = scratch(_TOGETHER), scratch(_TOGETHER), scratch(recall_size(sizes))
    for c in range(0, width, LANES):
        store(shared + c, 0.0)
    describe_origin(shared, frame, sizes, series, view)
    view.recalled, count = -1, 0
    for j in range(frame.target_count):
        target, index = targets(frame)[j], own.reaches(frame)[j].learner
        if target.fresh:
            x, issued = rows + count * width, _issued(frame, view, j, count)
            issued.tick = frame.tick if frame.observed else -1
            look(frame, sizes, series, view, j)
            recall(frame, sizes, series, view, target, recalled)
            offer_plainly(frame, series, view, issued)
            for c in range(0, width, LANES):
                store(x + c, load(shared + c))
            describe_target(x, frame, sizes, series, view, target)
            describe_inputs(x + sizes.own_width, frame, series, view, j)
            slots[count], chosen[count], target.certain = view.slot, j, view.off
            count += 1
        band = own.bands(frame)[index]
        if count == _TOGETHER or (count and j + 1 == band.first + band.count):
            _limit(rows, count * width)
            offer(offers, frame, sizes, index, rows, slots, count)
            for row in range(count):
                _conclude(frame, sizes, view, int(chosen[row]), row, (rows, offers, slots))
            count = 0


@inner
def _issued(frame: Record, view: Record, j: int, row: int) -> Record:
    at = place_of(own.horizon_rings(frame)[j], frame.tick)
    return own.issued(frame)[at] if at >= 0 else view.unkept[row]


@inner
def _limit(rows: Pointer, count: int) -> None:
    for c in range(0, count, LANES):
        value = load(rows + c)
        limited = lesser(greater(value, -FEATURE_LIMIT), FEATURE_LIMIT)
        store(rows + c, where_positive(magnitude(value), limited, 0.0))  # NaN becomes zero


@inner
def _conclude(
    frame: Record,
    sizes: Record,
    view: Record,
    j: int,
    row: int,
    batch: tuple[Pointer, Pointer, Pointer],
) -> None:
    (rows, offers, slots), target, index = batch, targets(frame)[j], own.reaches(frame)[j].learner
    issued, lead = _issued(frame, view, j, row), own.leads(frame)[index]
    for k in range(OFFERS):
        issued.offers[MEMBER.linear + k] = offers[OFFERS * row + k]
    weights = blend(frame, sizes, j, int(slots[row]), issued)
    target.forecast, share = issued.base + issued.unit * issued.mixed, 0.0
    issued.pretrained = np.nan
    if lead.awake_for > 0 and abs(target.pretrained) < np.inf:
        issued.pretrained, share = (target.pretrained - issued.base) / issued.unit, lead.share
        target.forecast += share * (target.pretrained - target.forecast)
    else:
        target.below = target.above = np.nan
    target.trust = share
    if target.certain:
        target.forecast = 0.0
    if frame.observed and frame.seen > min(frame.season, _RAW_STEPS):
        set_lesson(frame, sizes, index, j, rows + row * sizes.width, issued)
    shares = offers + OFFERS * _TOGETHER
    store(shares, weights * (1 - share))
    if len(own.held(frame)):
        hold(frame, own.series(frame)[0], j, issued, shares)
    elif frame.explain:
        for k in range(sizes.members):
            part = parts(frame, j)[k]
            part.forecast, part.weight = issued.base + issued.unit * issued.offers[k], shares[k]


@inner
def _explain_pretrained(frame: Record, sizes: Record) -> None:
    for j in range(frame.target_count):
        target, part = targets(frame)[j], parts(frame, j)[sizes.members]
        part.forecast, part.weight = target.pretrained, target.trust
        if not frame.advance and np.isnan(part.forecast):
            part.forecast = frame.value


@frugal_stage
def step(frame: Record) -> None:
    sizes, series = own.sizes(frame)[0], own.series(frame)[0]
    if frame.revise:
        revise(frame, sizes, series)
        return
    if frame.advance:
        _learn(frame, sizes, series)
    for j in range(frame.target_count):
        look_ahead(frame, sizes, series.thermometer, j)
        follow_trail(frame, j)
    if frame.issue:
        choose_fresh(frame, series)
        _consult(frame)
        _forecast(frame, sizes, series)
        if len(own.held(frame)):
            draw_curve(frame, sizes, series)
        if frame.explain:
            _explain_pretrained(frame, sizes)
