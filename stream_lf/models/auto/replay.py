"""The rows that the networks learn from: the latest ones, and a sample of all the older ones.

A feature takes one byte, as its signed square root, so that small values keep their precision.
"""

from stream_lf.kernels.algebra import draw
from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Record
from stream_lf.kernels.simd import (
    LANES,
    Pointer,
    load,
    magnitude,
    root,
    scratch,
    store,
    where_positive,
)

FEATURE_LIMIT = 8.0
LATEST_ROWS = 256

_BYTE_SCALE = 127**2 / FEATURE_LIMIT
_LONGEST_LIFE = 16  # the sample stops being uniform once this many times its size have passed


@inner
def keep_row(
    sizes: Record, learner: Record, rows: Pointer, targets: Pointer, x: Pointer, y: float
) -> None:
    width, room = sizes.width, sizes.replay_rows - LATEST_ROWS
    at, older = learner.kept % LATEST_ROWS, learner.kept - LATEST_ROWS
    if older >= 0:
        to = older if older < room else draw(learner.rows, min(older + 1, _LONGEST_LIFE * room))
        if to < room:
            targets[LATEST_ROWS + to] = targets[at]
            for c in range(0, width, LANES):
                store(rows + ((LATEST_ROWS + to) * width + c), load(rows + (at * width + c)))
    targets[at] = y
    for c in range(0, width, LANES):
        size = root(magnitude(load(x + c)) * _BYTE_SCALE)
        store(rows + (at * width + c), where_positive(load(x + c), size, 0.0 - size))
    learner.kept += 1


@inner
def fill_batch(
    sizes: Record,
    learner: Record,
    rows: Pointer,
    targets: Pointer,
    x: Pointer,
    y: Pointer,
    counts: tuple[int, int, int],
) -> None:
    """`counts` are the newest rows, the rows drawn from the latest, and the whole batch."""
    newest, latest, batch = counts
    width, kept, places = sizes.width, learner.kept, scratch(batch)
    for b in range(batch):
        if b < min(newest, kept):
            at = (kept - 1 - b) % LATEST_ROWS
        else:
            pool = LATEST_ROWS if b < newest + latest else sizes.replay_rows
            at = draw(learner.rows << 8 | b, min(kept, pool))
        y[b], places[b] = targets[at], at
    for c in range(0, width, LANES):  # across the rows, so that memory fetches many at once
        for b in range(batch):
            packed = load(rows + (int(places[b]) * width + c))
            store(x + (b * width + c), packed * magnitude(packed) * (1 / _BYTE_SCALE))
