"""One step of `auto` or `lean`: take in the value, learn from it, and forecast each horizon."""

from stream_lf.kernels.inner import inner
from stream_lf.kernels.memory import Record
from stream_lf.kernels.simd import scratch
from stream_lf.models.auto.blend import blend, settle
from stream_lf.models.auto.features import describe
from stream_lf.models.auto.inputs import follow_inputs
from stream_lf.models.auto.layout import own
from stream_lf.models.auto.learner import offer, set_lesson, take_lesson
from stream_lf.models.auto.profiles import follow, note_error
from stream_lf.models.auto.similar_days import note_step
from stream_lf.models.auto.view import look, offer_plainly
from stream_lf.models.auto.weather import learn_response, look_ahead, read_thermometer
from stream_lf.models.pending import place_of
from stream_lf.series.frame import stage, targets

_RAW_STEPS = 24  # no lesson is drawn from the first few, whose features mean little


@inner
def _learn(frame: Record, sizes: Record, series: Record) -> None:
    follow(frame, sizes, series)
    if sizes.days:
        note_step(frame, sizes, series)
    series.day = frame.now.day
    learners = own.learners(frame)
    if read_thermometer(frame, sizes, series):
        for learner in learners:
            learner.rows = learner.kept = 0  # young again, it drops its replay and forgets quickly
    learn_response(frame, sizes, series)
    follow_inputs(frame, sizes)
    for j in range(frame.target_count):
        error = settle(frame, sizes, series, j)
        if targets(frame)[j].horizon == 1:
            note_error(frame, sizes, series, error)
    if frame.observed:
        for index in range(len(learners)):
            take_lesson(frame, sizes, index, series.slot)


@inner
def _forecast(frame: Record, sizes: Record, series: Record, j: int) -> None:
    target, state = targets(frame)[j], own.horizons(frame)[j]
    places, x = own.issued(frame), scratch(sizes.width)
    issued = places[place_of(own.horizon_rings(frame)[j], frame.tick)]
    issued.tick = frame.tick if frame.observed else -1
    view = look(frame, sizes, series, target, state)
    offer_plainly(frame, series, view, issued)
    describe(x, frame, sizes, series, view, j)
    offer(frame, sizes, state.learner, x, view.slot, issued.offers)
    blend(frame, sizes, j, view.slot, issued)
    if frame.observed and frame.seen > min(frame.season, _RAW_STEPS):
        set_lesson(frame, sizes, state.learner, j, frame.tick + target.horizon, x, issued)


@stage
def step(frame: Record) -> None:
    sizes = own.sizes(frame)[0]
    series = own.series(frame)[0]
    if frame.revise:
        return
    if frame.advance:
        _learn(frame, sizes, series)
    for j in range(frame.target_count):
        look_ahead(frame, sizes, series.thermometer, j)
        if frame.issue:
            _forecast(frame, sizes, series, j)
