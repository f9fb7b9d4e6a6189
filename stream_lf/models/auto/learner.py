"""The members that learn from features. One learner serves a band of horizons.

At each step it learns from one horizon of its band, so its cost does not grow with the band.
"""

import math

import numpy as np

from stream_lf.kernels.inner import inner
from stream_lf.kernels.memory import Array, Record, block
from stream_lf.kernels.scalar import clip
from stream_lf.kernels.simd import LANES, Pointer, load, pointer, scratch, store
from stream_lf.models.auto import layout
from stream_lf.models.auto.algebra import dot, draw
from stream_lf.models.auto.least_squares import huber_noise, update
from stream_lf.models.auto.network import NETWORK, predict, train
from stream_lf.models.auto.replay import FEATURE_LIMIT, fill_batch, keep_row
from stream_lf.models.pending import RING, place_of

HOURLY_WIDTH = 32
LINEAR_PRIOR = 0.3
HOURLY_PRIOR = 0.07
TARGET_LIMIT = 40.0

_SHORT_SCALE = 32000 / FEATURE_LIMIT
_MEMORY_DAYS = 300
_TRAINING_PERIOD = 4


@inner
def _floats(frame: Record, index: int, skip: int) -> Pointer:
    return pointer(block(frame, index, np.float32)) + skip


@inner
def _overlap(frame: Record, ring: Record) -> float:
    """How many consecutive rows tell much the same, since their horizons overlap."""
    return float(max(1.0, min(ring.horizon, frame.day) / ring.stride))


@inner
def offer(frame: Record, sizes: Record, index: int, x: Pointer, slot: int, offers: Array) -> None:
    """Writes the forecasts of learner number `index`, as distances from the base."""
    width, hour = sizes.width, index * sizes.hours + slot * sizes.hours // sizes.slots
    linear = dot(_floats(frame, layout.LINEAR_WEIGHT_BLOCK, index * width), x, width)
    hourly = dot(_floats(frame, layout.HOURLY_WEIGHT_BLOCK, hour * HOURLY_WIDTH), x, HOURLY_WIDTH)
    # A learner that has seen only a few rows fits them far too well, so it is held back.
    rows = block(frame, layout.LEARNER_BLOCK, layout.LEARNER)[index].rows
    ring = block(frame, layout.LESSON_RING_BLOCK, RING)[index]
    trust = min(1.0, rows / (50 + 7 * _overlap(frame, ring)))
    offers[layout.LINEAR], offers[layout.HOURLY] = trust * linear, trust * (linear + hourly)
    networks = block(frame, layout.NETWORK_BLOCK, NETWORK)
    parameters = _floats(frame, layout.PARAMETER_BLOCK, 0)
    for n in range(sizes.networks):
        network = networks[index * sizes.networks + n]
        offers[layout.NETWORK + n] = trust * predict(network, parameters, x, width)


@inner
def set_lesson(
    frame: Record, sizes: Record, index: int, target: int, due: int, x: Pointer, issued: Record
) -> None:
    """Keeps a row until its outcome is known, if it is the one chosen for that step."""
    learner = block(frame, layout.LEARNER_BLOCK, layout.LEARNER)[index]
    if learner.first + draw(due, learner.count) != target:
        return
    at = place_of(block(frame, layout.LESSON_RING_BLOCK, RING)[index], due)
    if at >= 0:
        lesson = block(frame, layout.LESSON_BLOCK, layout.LESSON)[at]
        lesson.tick, lesson.base, lesson.unit = due, issued.base, issued.unit
        row = pointer(block(frame, layout.LESSON_ROW_BLOCK, np.int16)) + at * sizes.width
        for c in range(0, sizes.width, LANES):
            store(row + c, load(x + c) * _SHORT_SCALE)


@inner
def take_lesson(frame: Record, sizes: Record, index: int, slot: int) -> None:
    """Learns the row whose outcome is the newest value, if there is one."""
    ring = block(frame, layout.LESSON_RING_BLOCK, RING)[index]
    at, lessons = place_of(ring, frame.tick), block(frame, layout.LESSON_BLOCK, layout.LESSON)
    if at < 0 or lessons[at].tick != frame.tick:
        return
    width, x = sizes.width, scratch(sizes.width)
    row = pointer(block(frame, layout.LESSON_ROW_BLOCK, np.int16)) + at * width
    for c in range(0, width, LANES):
        store(x + c, load(row + c) * (1 / _SHORT_SCALE))
    y = clip((frame.value - lessons[at].base) / lessons[at].unit, TARGET_LIMIT)
    learner = block(frame, layout.LEARNER_BLOCK, layout.LEARNER)[index]
    learner.rows += 1
    _learn_linear(frame, sizes, index, slot, x, y, ring)
    if sizes.networks:
        _learn_networks(frame, sizes, index, x, y)


@inner
def _learn_linear(
    frame: Record, sizes: Record, index: int, slot: int, x: Pointer, y: float, ring: Record
) -> None:
    learner, width = block(frame, layout.LEARNER_BLOCK, layout.LEARNER)[index], sizes.width
    weights = _floats(frame, layout.LINEAR_WEIGHT_BLOCK, index * width)
    covariance = _floats(frame, layout.LINEAR_COVARIANCE_BLOCK, index * width * width)
    error = y - dot(weights, x, width)
    learner.error_unit += (abs(error) - learner.error_unit) / min(learner.rows, 500)
    overlap = _overlap(frame, ring)
    repetition, threshold = math.sqrt(math.sqrt(overlap)), learner.error_unit
    # The first rows rest on raw profiles, so memory starts short and grows with age.
    longest = min(_MEMORY_DAYS * max(frame.day / ring.stride, 8), 1e5)
    forgetting = 1 / min(learner.rows / 2 + 50 + 10 * overlap, longest)
    outcome = error, huber_noise(error, threshold) * repetition, 1.0
    update(weights, covariance, x, width, outcome, (LINEAR_PRIOR, forgetting, learner.rows % width))

    # Each hour's own weights learn what is left. The hours see like rows, and share a covariance.
    hour = index * sizes.hours + slot * sizes.hours // sizes.slots
    weights = _floats(frame, layout.HOURLY_WEIGHT_BLOCK, hour * HOURLY_WIDTH)
    covariance = _floats(frame, layout.HOURLY_COVARIANCE_BLOCK, index * HOURLY_WIDTH**2)
    error -= dot(weights, x, HOURLY_WIDTH)
    outcome = error, huber_noise(error, threshold) * repetition, 1 / sizes.hours
    forgetting = 1 / min(learner.rows / sizes.hours / 2 + 50, 5000)
    ageing = HOURLY_PRIOR, forgetting, draw(learner.rows, HOURLY_WIDTH)
    update(weights, covariance, x, HOURLY_WIDTH, outcome, ageing)


@inner
def _learn_networks(frame: Record, sizes: Record, index: int, x: Pointer, y: float) -> None:
    learner, width = block(frame, layout.LEARNER_BLOCK, layout.LEARNER)[index], sizes.width
    start = index * sizes.replay_rows
    rows = pointer(block(frame, layout.REPLAY_ROW_BLOCK, np.int8)) + start * width
    targets = _floats(frame, layout.REPLAY_TARGET_BLOCK, start)
    keep_row(sizes, learner, rows, targets, x, y)
    turn = learner.rows % _TRAINING_PERIOD  # the networks take turns
    if turn < sizes.networks:
        network = block(frame, layout.NETWORK_BLOCK, NETWORK)[index * sizes.networks + turn]
        batch_x, batch_y = scratch(network.batch * width), scratch(network.batch)
        counts = _TRAINING_PERIOD, network.latest, network.batch
        fill_batch(sizes, learner, rows, targets, batch_x, batch_y, counts)
        train(network, _floats(frame, layout.PARAMETER_BLOCK, 0), batch_x, batch_y, width)
