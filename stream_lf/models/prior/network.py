"""The network itself: what it makes of an origin, and then of each target.

A vector holds one number for each of the sixteen days, so one pass serves them all.
"""

import numpy as np

from stream_lf.kernels.algebra import add_scaled, rectify, row_times, rows_times
from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Record
from stream_lf.kernels.simd import (
    LANES,
    ROOMY,
    Pointer,
    exp2,
    fma,
    greater,
    lesser,
    load,
    magnitude,
    pointer,
    root,
    scratch,
    spread,
    store,
    total,
    totals,
    vectors,
)
from stream_lf.models.prior.features import DAY, NOW, OFFERS, OWN_OFFERS, TARGET, THEN
from stream_lf.models.prior.weights import (
    CONTEXT,
    FIRST,
    HEADS,
    JOINED,
    OUTPUTS,
    SCORES,
    SECOND,
    TOKEN,
)
from stream_lf.models.prior.window import first_lane, lags

TERMS = HEADS * LANES + OWN_OFFERS.length
MEMORY = TOKEN * LANES + TOKEN + FIRST
"""What `read_origin` leaves: the days' keys, the queries' biases, and the first layer's."""

_BIASES = TOKEN * LANES


@inner
def _layer(out: Pointer, x: Pointer, matrix: Pointer, inputs: int, outputs: int) -> None:
    """Adds x @ matrix to `out`, for each day. A block of sums stays in registers."""
    for first in range(0, outputs, 8 if ROOMY else 4):
        sums = vectors(out) + first
        s0, s1, s2, s3 = s4, s5, s6, s7 = sums[0], sums[1], sums[2], sums[3]
        if ROOMY:
            s4, s5, s6, s7 = sums[4], sums[5], sums[6], sums[7]
        for i in range(inputs):
            value, row = vectors(x)[i], matrix + (i * outputs + first)
            s0, s1 = fma(row[0], value, s0), fma(row[1], value, s1)
            s2, s3 = fma(row[2], value, s2), fma(row[3], value, s3)
            if ROOMY:
                s4, s5 = fma(row[4], value, s4), fma(row[5], value, s5)
                s6, s7 = fma(row[6], value, s6), fma(row[7], value, s7)
        sums[0], sums[1], sums[2], sums[3] = s0, s1, s2, s3
        if ROOMY:
            sums[4], sums[5], sums[6], sums[7] = s4, s5, s6, s7


@inner
def read_origin(memory: Pointer, weights: Record, now: Pointer, days: Pointer) -> None:
    """`now` must have room for TOKEN more numbers."""
    units, biases, hidden = scratch(TOKEN * LANES), scratch(TOKEN), scratch(CONTEXT)
    row_times(biases, now, pointer(weights.day_from_now), NOW.length, TOKEN)
    for k in range(TOKEN):
        vectors(units)[k], vectors(memory)[k] = spread(biases[k]), spread(0.0)
    _layer(units, days, pointer(weights.day), DAY.length, TOKEN)
    rectify(units, TOKEN * LANES)
    _layer(memory, units, pointer(weights.key), TOKEN, TOKEN)
    shares = vectors(days)[DAY.known] / (lags() + 5.0)
    shares = shares * (1 / (total(shares) + np.float32(0.01)))
    for k in range(TOKEN):
        vectors(units)[k] = vectors(units)[k] * shares
    for k in range(0, TOKEN, LANES):
        store(now + (NOW.length + k), totals(vectors(units) + k))
    row_times(hidden, now, pointer(weights.context), NOW.length + TOKEN, CONTEXT)
    rectify(hidden, CONTEXT)
    row_times(memory + _BIASES, hidden, pointer(weights.biases), CONTEXT, TOKEN + FIRST)


@inner
def attend(
    joined: Pointer,
    terms: Pointer,
    weights: Record,
    memory: Pointer,
    then: Pointer,
    offers: Pointer,
) -> None:
    """Writes each head's mean offers to `terms`, and squashed to `joined`, before its TARGET."""
    query, units, scores = scratch(TOKEN), scratch(TOKEN * LANES), scratch(SCORES * LANES)
    row_times(query, joined + HEADS * LANES, pointer(weights.query), TARGET.length, TOKEN)
    add_scaled(query, 1.0, memory + _BIASES, TOKEN)
    for k in range(TOKEN):
        vectors(units)[k] = vectors(memory)[k] + query[k]
    _layer(units, then, pointer(weights.then), THEN.length, TOKEN)
    rectify(units, TOKEN * LANES)
    for k in range(SCORES):
        vectors(scores)[k] = spread(0.0)
    _layer(scores, units, pointer(weights.scores), TOKEN, SCORES)
    for k in range(LANES - OFFERS.length):
        vectors(offers)[OFFERS.length + k] = vectors(scores)[HEADS + k]
    for head in range(HEADS):
        shares = exp2(lesser(greater(vectors(scores)[head], -30.0), 30.0)) * load(offers)
        for k in range(LANES):
            vectors(units)[k] = vectors(offers)[k] * shares
        sums = totals(vectors(units))
        means = sums / (first_lane(sums, sums) + 1e-20)
        store(terms + head * LANES, means)
        store(joined + head * LANES, means / root(magnitude(means) + 1.0))


@inner
def conclude(
    quantiles: Pointer,
    weights: Record,
    memory: Pointer,
    joined: Pointer,
    terms: Pointer,
    count: int,
) -> None:
    """For `count` targets, a vector each: the distances to the 5% and 95% quantiles; the median."""
    room = (count + 3) // 4 * 4
    first, second, out = scratch(room * FIRST), scratch(room * SECOND), scratch(room * OUTPUTS)
    rows_times(first, joined, pointer(weights.first), (count, JOINED, FIRST))
    for r in range(count):
        add_scaled(first + r * FIRST, 1.0, memory + (_BIASES + TOKEN), FIRST)
    rectify(first, count * FIRST)
    rows_times(second, first, pointer(weights.second), (count, FIRST, SECOND))
    for r in range(count):
        add_scaled(second + r * SECOND, 1.0, pointer(weights.second_bias), SECOND)
    rectify(second, count * SECOND)
    rows_times(out, second, pointer(weights.out), (count, SECOND, OUTPUTS))
    for r in range(count):
        row, sums = out + r * OUTPUTS, spread(0.0)
        add_scaled(row, 1.0, pointer(weights.out_bias), OUTPUTS)
        for c in range(0, TERMS, LANES):
            sums = fma(load(row + c), load(terms + (r * TERMS + c)), sums)
        store(quantiles + r * LANES, exp2(lesser(greater(load(row + TERMS), -12.0), 8.0)))
        quantiles[r * LANES + 2] = 0.1 * total(sums)
