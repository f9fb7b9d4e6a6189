"""What came next on the past days that looked most like today.

A table holds each slot's values by how many days ago they were. For each lag, running distances
say how like today that day has been. The days are then weighed by distance, calendar and age.
"""

import numpy as np
from numpy.typing import NDArray

from stream_lf.kernels.inner import inner
from stream_lf.kernels.memory import Record, block
from stream_lf.kernels.simd import (
    LANES,
    fma,
    load,
    magnitude,
    pointer,
    spread,
    store,
    total,
    where_positive,
)
from stream_lf.models.auto.layout import DAY_NOTE_BLOCK, DAY_TABLE_BLOCK

# The rows of the notes. The first three are distances: by level over hours, by shape over half a
# day, and by the latest value alone.
BY_LEVEL, BY_SHAPE, BY_VALUE, _KIND, _WEEKDAY, _SEEN, _LAG = range(7)

_SOFTNESS = (0.1, 0.1, 0.05)
_AGEING = (0.01, 0.01, 0.002)


def first_notes(row: int) -> NDArray[np.float32]:
    notes = np.zeros((_LAG + 1, row + LANES), np.float32)
    notes[_LAG] = np.arange(row + LANES)
    return notes


@inner
def note_step(frame: Record, sizes: Record, series: Record) -> None:
    table = pointer(block(frame, DAY_TABLE_BLOCK, np.float32))
    notes = pointer(block(frame, DAY_NOTE_BLOCK, np.float32))
    length, apart = sizes.day_row, sizes.day_row + LANES
    if frame.now.day > series.day and frame.tick:
        for slot in range(sizes.slots):
            row = table + slot * length
            for k in range(length - 1, 0, -1):
                row[k] = row[k - 1]
        for note in (_KIND, _WEEKDAY, _SEEN):
            row = notes + note * apart
            for k in range(length - 1, 0, -1):
                row[k] = row[k - 1]
        notes[_SEEN * apart + 1] = frame.tick >= frame.day  # the first day may be partial
    notes[_KIND * apart], notes[_WEEKDAY * apart] = series.kind, series.weekday

    row = table + series.slot * length
    before = row + (-length if series.slot else (sizes.slots - 1) * length + 1)
    row[0] = frame.value - series.origin
    level_rate, shape_rate = min(1.0, 6 / frame.day), min(0.5, 2 / frame.day)
    for c in range(0, length, LANES):
        gap = load(row + c) - row[0]
        bend = gap - (load(before + c) - before[0])
        level, shape = notes + (BY_LEVEL * apart + c), notes + (BY_SHAPE * apart + c)
        store(level, fma(magnitude(gap) - load(level), level_rate, load(level)) + 1e-36)
        store(shape, fma(magnitude(bend) - load(shape), shape_rate, load(shape)) + 1e-36)
        store(notes + (BY_VALUE * apart + c), magnitude(gap))


@inner
def recall(
    frame: Record, sizes: Record, series: Record, day: int, place: tuple[int, int, int], by: int
) -> tuple[float, float, float]:
    """On like days: the change up to the target, how far above today they stood, and its scatter."""
    slot, kind, weekday = place
    days_on = max(0, day - series.day)
    nearest = max(1, days_on + (slot > series.slot))
    if not sizes.days or nearest + sizes.days >= sizes.day_row:
        return np.nan, 0.0, 0.0
    table = pointer(block(frame, DAY_TABLE_BLOCK, np.float32))
    notes = pointer(block(frame, DAY_NOTE_BLOCK, np.float32)) + nearest
    apart = sizes.day_row + LANES
    starts = table + (series.slot * sizes.day_row + nearest)
    ends = table + (slot * sizes.day_row + nearest - days_on)
    distances, seen, kinds = notes + by * apart, notes + _SEEN * apart, notes + _KIND * apart
    end_kinds, end_weekdays = kinds + -days_on, notes + (_WEEKDAY * apart - days_on)

    sums = counts = spread(0.0)
    for c in range(0, sizes.days, LANES):
        sums, counts = fma(load(distances + c), load(seen + c), sums), counts + load(seen + c)
    if not total(counts):
        return np.nan, 0.0, 0.0
    unit = total(sums) / total(counts) + 1e-3 * series.step_unit
    today, shrink = series.value - series.origin, 1 / series.step_unit

    weights = changes = squares = heights = spread(0.0)
    for c in range(0, sizes.days, LANES):
        cost = fma(load(distances + c), 1 / unit, _SOFTNESS[by])
        cost = cost + where_positive(magnitude(load(end_kinds + c) - kind), 0.5, 0.0)
        cost = cost + where_positive(magnitude(load(kinds + c) - series.kind), 0.25, 0.0)
        cost = cost + where_positive(magnitude(load(end_weekdays + c) - weekday), 0.05, 0.0)
        cost = cost * fma(load(notes + (_LAG * apart + c)), _AGEING[by], 1.0)
        closeness = where_positive(load(seen + c), 1.0 / (cost * cost), 0.0)
        weight, start = closeness * closeness, load(starts + c)
        change = (load(ends + c) - start) * shrink
        weights, heights = weights + weight, fma(weight, (start - today) * shrink, heights)
        changes, squares = fma(weight, change, changes), fma(weight * change, change, squares)
    share = 1 / np.float64(total(weights))
    mean = total(changes) * share
    scatter = np.sqrt(max(0.0, total(squares) * share - mean * mean))
    return mean / shrink, total(heights) * share / shrink, scatter / shrink
