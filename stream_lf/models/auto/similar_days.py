"""What came next on the past days that looked most like today.

A table holds each slot's values by how many days ago they were. For each lag, running distances
say how like today that day has been. Several searches then weigh the days, each with its own idea
of likeness, and average what followed.
"""

import numpy as np
from numpy.typing import NDArray

from stream_lf.kernels.inner import inner
from stream_lf.kernels.memory import Record
from stream_lf.kernels.simd import (
    LANES,
    Pointer,
    fma,
    load,
    magnitude,
    pointer,
    scratch,
    spread,
    store,
    total,
    where_positive,
)
from stream_lf.models.auto.layout import own

# The rows of the notes, each by lag. After them come two rows for each search: costs, and ageing.
_LAST_STEPS, _SHAPE, _LAST_VALUES, _LEVEL, _KIND, _WEEKDAY, _SEEN, _SEARCH_ROWS = range(8)
_DISTANCES = 4

SEARCHES = [
    ((0.0, 0.0, 0.0, 1.0), 0.1, False, 0.002, 0.3),  # days on today's level
    ((0.3, 0.6, 0.0, 0.1), 0.3, True, 0.0, 1.0),  # days of today's shape, in this season
    ((0.7, 0.0, 0.3, 0.0), 0.2, False, 0.0, 0.5),  # days that moved like the last steps
    ((0.0, 0.0, 1.0, 0.0), 0.05, False, 0.0, 0.0),  # days at the same value
]

_LARGEST_COST = 300.0


def first_notes(searches: NDArray[np.void], length: int) -> NDArray[np.float32]:
    notes = np.zeros((_SEARCH_ROWS + 2 * len(searches), length), np.float32)
    lags = np.arange(length)
    off_season = np.minimum(90, np.minimum(lags % 365, -lags % 365)) / 90
    ageing = np.outer(searches["age"], lags) + np.outer(searches["season"], off_season)
    notes[_SEARCH_ROWS + 1 :: 2] = 1 + ageing
    return notes


@inner
def _age(row: Pointer, length: int) -> None:
    """Moves a row on by one day. Its first place keeps yesterday's number until today's comes."""
    for c in range(length - LANES - 1, -1, -LANES):
        store(row + (c + 1), load(row + c))
    for k in range((length - 1) % LANES, 0, -1):
        row[k] = row[k - 1]


@inner
def _row_before(table: Pointer, sizes: Record, slot: int) -> Pointer:
    return table + ((slot - 1) * sizes.day_row if slot else (sizes.slots - 1) * sizes.day_row + 1)


@inner
def note_step(frame: Record, sizes: Record, series: Record) -> None:
    table = pointer(own.day_table(frame))
    notes, length = pointer(own.day_notes(frame)), sizes.day_row
    if frame.now.day > series.day and frame.tick:
        for slot in range(sizes.slots):
            _age(table + slot * length, length)
        for note in range(_KIND, _SEEN + 1):
            _age(notes + note * length, length)
        notes[_SEEN * length + 1] = frame.tick >= frame.day  # the first day may be partial
    notes[_KIND * length], notes[_WEEKDAY * length] = series.kind, series.weekday
    row, before = table + series.slot * length, _row_before(table, sizes, series.slot)
    row[0] = frame.value - series.origin

    seen, factors = notes + _SEEN * length, scratch(_DISTANCES)
    rates = 0.5, min(0.25, 2 / frame.day), 0.7, min(0.5, 5 / frame.day)
    for d in range(_DISTANCES):
        distances, of_steps, sums, counts = notes + d * length, d <= _SHAPE, spread(0), spread(0)
        for c in range(0, length, LANES):
            gap = load(row + c) - row[0]
            if of_steps:
                gap = gap - (load(before + c) - before[0])
            distance = fma(magnitude(gap) - load(distances + c), rates[d], load(distances + c))
            store(distances + c, distance + 1e-36)  # subnormal numbers are slow
            sums, counts = fma(distance, load(seen + c), sums), counts + load(seen + c)
        factors[d] = 1 / (total(sums) / max(1.0, total(counts)) + 1e-3 * series.step_unit + 1e-30)

    searches = own.searches(frame)
    for s in range(len(searches)):
        costs, search = notes + (_SEARCH_ROWS + 2 * s) * length, searches[s]
        for c in range(0, length, LANES):
            other_kind = magnitude(load(notes + (_KIND * length + c)) - series.kind)
            store(costs + c, where_positive(other_kind, 0.25, 0.0) + search.softness)
        for d in range(_DISTANCES):
            factor = search.shares[d] * factors[d]
            if factor:
                for c in range(0, length, LANES):
                    store(costs + c, fma(load(notes + (d * length + c)), factor, load(costs + c)))


@inner
def recall(frame: Record, sizes: Record, series: Record, view: Record, target: Record) -> None:
    """Fills in `view.like`. Its changes are NaN while there is no day to go by."""
    days_on, length = max(0, target.at.day - series.day), sizes.day_row
    nearest = max(1, days_on + (view.slot > series.slot))
    notes = pointer(own.day_notes(frame)) + nearest
    for like in view.like:
        like.change = like.height = like.step = like.scatter = np.nan
    searches = own.searches(frame)
    count = len(searches) if target.horizon == 1 else sizes.far_searches
    if not (count and sizes.days) or nearest + sizes.days >= length:
        return
    table, seen = pointer(own.day_table(frame)), notes + _SEEN * length
    today, before = table + series.slot * length, _row_before(table, sizes, series.slot)
    value, step, unit = today[0], today[0] - before[0], series.step_unit
    starts, ends = today + nearest, table + (view.slot * length + nearest - days_on)

    # What each day offers, in units of a step so that its square fits a float, and its calendar.
    days = min(sizes.days, (frame.tick // frame.day // LANES + 1) * LANES)
    changes, heights, steps, misfits = scratch(days), scratch(days), scratch(days), scratch(days)
    for c in range(0, days, LANES):
        start, shrink = load(starts + c), where_positive(load(seen + c), 1 / unit, 0.0)
        store(changes + c, (load(ends + c) - start) * shrink)
        store(heights + c, (start - value) * shrink)
        store(steps + c, (start - load(before + (nearest + c)) - step) * shrink)
        kind = magnitude(load(notes + (_KIND * length + c - days_on)) - view.kind)
        weekday = magnitude(load(notes + (_WEEKDAY * length + c - days_on)) - view.weekday)
        store(misfits + c, where_positive(kind, 0.5, 0.0) + where_positive(weekday, 0.05, 0.0))

    for s in range(count):
        costs, sharp = notes + (_SEARCH_ROWS + 2 * s) * length, searches[s].sharp
        weights = change = height = last_step = square = spread(0)
        for c in range(0, days, LANES):
            cost = (load(costs + c) + load(misfits + c)) * load(costs + (length + c))
            cost = where_positive(_LARGEST_COST - cost, cost, _LARGEST_COST)
            weight = load(seen + c) / (cost * cost * (cost * cost))
            if sharp:
                weight = weight * weight
            weights, moved = weights + weight, weight * load(changes + c)
            change, square = change + moved, fma(moved, load(changes + c), square)
            height = fma(weight, load(heights + c), height)
            last_step = fma(weight, load(steps + c), last_step)
        like, share = view.like[s], 1 / np.float64(total(weights))
        mean = total(change) * share
        like.change, like.height = mean * unit, total(height) * share * unit
        like.step = total(last_step) * share * unit
        like.scatter = np.sqrt(abs(total(square) * share - mean * mean)) * unit
