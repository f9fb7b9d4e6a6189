"""The members that learn from features. One learner serves a band of horizons.

At each step it learns from one horizon of its band, so its cost does not grow with the band.
"""

import math

from stream_lf.kernels.algebra import dot, draw
from stream_lf.kernels.jit import inner
from stream_lf.kernels.least_squares import huber_noise, reset_covariance, update
from stream_lf.kernels.memory import Record
from stream_lf.kernels.scalar import clip
from stream_lf.kernels.simd import LANES, Pointer, load, pointer, put, scratch, store
from stream_lf.models.auto.feature_table import HOURLY_WIDTH
from stream_lf.models.auto.layout import own
from stream_lf.models.auto.network import (
    BATCHES,
    COPY,
    LATEST,
    TOP_SIZE,
    UNITS,
    Parameters,
    predict,
    train,
)
from stream_lf.models.auto.replay import FEATURE_LIMIT, fill_batch, keep_row
from stream_lf.models.pending import place_of
from stream_lf.series.frame import targets

OFFERS = 4  # linear, hourly, and the two networks
LINEAR_PRIOR = 0.3
HOURLY_PRIOR = 0.07
TARGET_LIMIT = 40.0

_SHORT_SCALE = 32000 / FEATURE_LIMIT
_MEMORY_DAYS = 300


@inner
def _overlap(frame: Record, ring: Record) -> float:
    """How many consecutive rows tell much the same, since their horizons overlap."""
    return float(max(1.0, min(ring.horizon, frame.day) * ring.per_stride))


@inner
def _parameters(frame: Record, sizes: Record, index: int, network: int, copy: int) -> Parameters:
    at = (index * sizes.networks + network) * COPY.length + copy
    return (
        pointer(own.layers(frame)) + at * sizes.width * UNITS,
        pointer(own.paths(frame)) + at * sizes.width,
        pointer(own.tops(frame)) + (index * COPY.length + copy) * TOP_SIZE,
    )


@inner
def offer(
    offers: Pointer,
    frame: Record,
    sizes: Record,
    index: int,
    x: Pointer,
    slots: Pointer,
    count: int,
) -> None:
    """Writes the OFFERS of learner number `index` for each row, as distances from its base."""
    # A learner that has seen only a few rows fits them far too well, so it is held back.
    rows, width = own.learners(frame)[index].rows, sizes.width
    trust = min(1.0, rows / (50 + 7 * _overlap(frame, own.lesson_rings(frame)[index])))
    weights, by_hour = (
        pointer(own.linear_weights(frame)) + index * width,
        pointer(own.hourly_weights(frame)),
    )
    for r in range(count):
        hour = index * sizes.hours + own.slot_plans(frame)[int(slots[r])].hour
        linear = dot(weights, x + r * width, width)
        hourly = dot(by_hour + hour * HOURLY_WIDTH, x + r * width, HOURLY_WIDTH)
        put(offers + OFFERS * r, (trust * linear, trust * (linear + hourly), 0.0, 0.0))
    out = scratch(count)
    for network in range(sizes.networks):
        predict(
            out, network, _parameters(frame, sizes, index, network, COPY.averages), x, count, width
        )
        for r in range(count):
            offers[OFFERS * r + 2 + network] = trust * out[r]


@inner
def sets_lesson(frame: Record, index: int, j: int) -> bool:
    """Whether this is the horizon from which its learner will learn at the target's step."""
    band, due = own.bands(frame)[index], frame.tick + targets(frame)[j].horizon
    chosen: bool = band.first + draw(due, band.count) == j
    return chosen and place_of(own.lesson_rings(frame)[index], due) >= 0


@inner
def set_lesson(
    frame: Record, sizes: Record, index: int, j: int, x: Pointer, issued: Record
) -> None:
    """Keeps a row until its outcome is known, if it is the one chosen for that step."""
    if sets_lesson(frame, index, j):
        due = frame.tick + targets(frame)[j].horizon
        at = place_of(own.lesson_rings(frame)[index], due)
        lesson = own.lessons(frame)[at]
        lesson.tick, lesson.base, lesson.unit = due, issued.base, issued.unit
        row = pointer(own.lesson_rows(frame)) + at * sizes.width
        for c in range(0, sizes.width, LANES):
            store(row + c, load(x + c) * _SHORT_SCALE)


@inner
def start_anew(frame: Record, sizes: Record, wholly: bool) -> None:
    """Some features have a new meaning, so each learner drops its replay and forgets quickly."""
    for index in range(len(own.learners(frame))):
        own.learners(frame)[index].rows = own.learners(frame)[index].kept = 0
        covariance = pointer(own.linear_covariances(frame)) + index * sizes.width**2
        if wholly:
            reset_covariance(covariance, sizes.width, LINEAR_PRIOR)
            for c in range(index * sizes.width, (index + 1) * sizes.width, LANES):
                store(pointer(own.linear_weights(frame)) + c, 0.0)


@inner
def take_lesson(frame: Record, sizes: Record, index: int, slot: int) -> None:
    """Learns the row whose outcome is the newest value, if there is one."""
    ring = own.lesson_rings(frame)[index]
    at, lessons = place_of(ring, frame.tick), own.lessons(frame)
    if at < 0 or lessons[at].tick != frame.tick:
        return
    width, x = sizes.width, scratch(sizes.width)
    row = pointer(own.lesson_rows(frame)) + at * width
    for c in range(0, width, LANES):
        store(x + c, load(row + c) * (1 / _SHORT_SCALE))
    y = clip((frame.value - lessons[at].base) / lessons[at].unit, TARGET_LIMIT)
    learner = own.learners(frame)[index]
    learner.rows += 1
    _learn_linear(frame, sizes, index, slot, x, y, ring)
    if sizes.networks:
        _learn_networks(frame, sizes, index, x, y)


@inner
def _learn_linear(
    frame: Record, sizes: Record, index: int, slot: int, x: Pointer, y: float, ring: Record
) -> None:
    learner, width = own.learners(frame)[index], sizes.width
    weights = pointer(own.linear_weights(frame)) + index * width
    covariance = pointer(own.linear_covariances(frame)) + index * width * width
    error = y - dot(weights, x, width)
    learner.error_unit += (abs(error) - learner.error_unit) / min(learner.rows, 500)
    overlap = _overlap(frame, ring)
    repetition, threshold = math.sqrt(math.sqrt(overlap)), learner.error_unit
    # The first rows rest on raw profiles, so memory starts short and grows with age.
    longest = min(_MEMORY_DAYS * max(frame.day * ring.per_stride, 8), 1e5)
    forgetting = 1 / min(learner.rows / 2 + 50 + 10 * overlap, longest)
    outcome = error, huber_noise(error, threshold) * repetition, 1.0
    update(weights, covariance, x, width, outcome, (LINEAR_PRIOR, forgetting, learner.rows % width))

    # Each hour's own weights learn what is left. The hours see like rows, and share a covariance.
    hour = index * sizes.hours + own.slot_plans(frame)[slot].hour
    weights = pointer(own.hourly_weights(frame)) + hour * HOURLY_WIDTH
    covariance = pointer(own.hourly_covariances(frame)) + index * HOURLY_WIDTH**2
    error -= dot(weights, x, HOURLY_WIDTH)
    outcome = error, huber_noise(error, threshold) * repetition, 1 / sizes.hours
    forgetting = 1 / min(learner.rows / sizes.hours / 2 + 50, 5000)
    ageing = HOURLY_PRIOR, forgetting, draw(learner.rows, HOURLY_WIDTH)
    update(weights, covariance, x, HOURLY_WIDTH, outcome, ageing)


@inner
def _learn_networks(frame: Record, sizes: Record, index: int, x: Pointer, y: float) -> None:
    learner, width = own.learners(frame)[index], sizes.width
    start = index * sizes.replay_rows
    rows = pointer(own.replay_rows(frame)) + start * width
    targets = pointer(own.replay_targets(frame)) + start
    keep_row(sizes, learner, rows, targets, x, y)
    period = own.bands(frame)[index].training_period
    network = learner.rows % period  # the networks take turns
    if network < sizes.networks:
        batch = scratch(BATCHES[network] * width), scratch(BATCHES[network])
        counts = period, LATEST[network], BATCHES[network]
        fill_batch(sizes, learner, rows, targets, batch[0], batch[1], counts)
        progress = own.networks(frame)[index * sizes.networks + network]
        train(
            progress, network, _parameters(frame, sizes, index, network, COPY.weights), batch, width
        )
