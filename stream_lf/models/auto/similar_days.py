"""What came next on the past days that looked most like today.

A table holds each slot's values by how many days ago they were. For each lag, running distances
say how like today that day has been. Several searches then weigh the days, each with its own idea
of likeness, and average what followed.
"""

import numpy as np
from numpy.typing import NDArray

from stream_lf.kernels.algebra import add_scaled
from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Record
from stream_lf.kernels.simd import (
    LANES,
    Pointer,
    fma,
    lesser,
    load,
    magnitude,
    pointer,
    scratch,
    spread,
    store,
    total,
    where_positive,
)
from stream_lf.models.auto.layout import LIKE, own

# The rows of the notes, each by lag.
_LAST_STEPS, _SHAPE, _LAST_VALUES, _LEVEL, _KIND, _WEEKDAY, _SEEN, NOTES = range(8)
_DISTANCES = 4

SEARCHES = [
    ((0.0, 0.0, 0.0, 1.0), 0.1, False, 0.002, 0.3),  # days on today's level
    ((0.3, 0.6, 0.0, 0.1), 0.3, True, 0.0, 1.0),  # days of today's shape, in this season
    ((0.7, 0.0, 0.3, 0.0), 0.2, False, 0.0, 0.5),  # days that moved like the last steps
    ((0.0, 0.0, 1.0, 0.0), 0.05, False, 0.0, 0.0),  # days at the same value
]

_LARGEST_COST = 300.0


def ageing(searches: NDArray[np.void], length: int) -> NDArray[np.float32]:
    """By search and lag, the factor on a day's cost."""
    lags = np.arange(length)
    off_season = np.minimum(90, np.minimum(lags % 365, -lags % 365)) / 90
    excess = np.outer(searches["age"], lags) + np.outer(searches["season"], off_season)
    return np.asarray(1 + excess, np.float32)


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

    seen, used = notes + _SEEN * length, min(length, (frame.tick // frame.day // LANES + 2) * LANES)
    rates = 0.5, min(0.25, 2 / frame.day), 0.7, min(0.5, 5 / frame.day)
    for d in range(_DISTANCES):
        distances, of_steps, sums, counts = notes + d * length, d <= _SHAPE, spread(0), spread(0)
        for c in range(0, used, LANES):
            gap = load(row + c) - row[0]
            if of_steps:
                gap = gap - (load(before + c) - before[0])
            distance = fma(magnitude(gap) - load(distances + c), rates[d], load(distances + c))
            store(distances + c, distance + 1e-36)  # subnormal numbers are slow
            sums, counts = fma(distance, load(seen + c), sums), counts + load(seen + c)
        usual = total(sums) / max(1.0, total(counts))
        series.per_distance[d] = 1 / (usual + 1e-3 * series.step_unit + 1e-30)


@inner
def recall_size(sizes: Record) -> int:
    return int(LIKE.length * sizes.days)


@inner
def recall(
    frame: Record, sizes: Record, series: Record, view: Record, target: Record, weights: Pointer
) -> None:
    """Fills in `view.like`. Its changes are NaN while there is no day to go by.

    `weights` keeps each search's weights from one target to the next of the same day.
    """
    days_on, length = max(0, target.at.day - series.day), sizes.day_row
    nearest = max(1, days_on + (view.slot > series.slot))
    count = len(own.searches(frame)) if target.horizon == 1 else sizes.far_searches
    if not sizes.days or nearest + sizes.days >= length:
        count = 0
    for s in range(count, LIKE.length):
        view.like[s].change = view.like[s].height = view.like[s].step = np.nan
    view.scatter = np.nan
    if not count:
        view.recalled = -1
        return
    days = min(sizes.days, (frame.tick // frame.day // LANES + 1) * LANES)
    if view.recalled != (nearest + days_on) * 8 + view.weekday:
        view.recalled = (nearest + days_on) * 8 + view.weekday
        _weigh(frame, sizes, series, view, weights, (nearest, days_on, days, count))
    table, shrink = pointer(own.day_table(frame)), 1 / series.step_unit
    starts = table + (series.slot * length + nearest)
    ends = table + (view.slot * length + nearest - days_on)
    square = spread(0)
    for s in range(count):
        change, shares = spread(0), weights + s * sizes.days
        for c in range(0, days, LANES):
            # In units of a step, so that its square fits a float.
            moved = (load(ends + c) - load(starts + c)) * where_positive(
                load(shares + c), shrink, 0.0
            )
            change = fma(load(shares + c), moved, change)
            if s == LIKE.level:
                square = fma(load(shares + c) * moved, moved, square)
        mean = np.float64(total(change))
        view.like[s].change = mean * series.step_unit
        if s == LIKE.level:
            view.scatter = np.sqrt(abs(total(square) - mean * mean)) * series.step_unit


@inner
def _weigh(
    frame: Record,
    sizes: Record,
    series: Record,
    view: Record,
    weights: Pointer,
    search: tuple[int, int, int, int],
) -> None:
    """Each day's share in each search, and how those days stand against today."""
    (nearest, days_on, days, count), length = search, sizes.day_row
    table, notes = pointer(own.day_table(frame)), pointer(own.day_notes(frame)) + nearest
    today, before = table + series.slot * length, _row_before(table, sizes, series.slot)
    value, step, unit = today[0], today[0] - before[0], series.step_unit
    heights, steps, misfits = scratch(days), scratch(days), scratch(days)
    for c in range(0, days, LANES):
        start = load(today + (nearest + c))
        shrink = where_positive(load(notes + (_SEEN * length + c)), 1 / unit, 0.0)
        store(heights + c, (start - value) * shrink)
        store(steps + c, (start - load(before + (nearest + c)) - step) * shrink)
        kind_now = magnitude(load(notes + (_KIND * length + c)) - series.kind)
        kind = magnitude(load(notes + (_KIND * length + c - days_on)) - view.kind)
        weekday = magnitude(load(notes + (_WEEKDAY * length + c - days_on)) - view.weekday)
        misfit = where_positive(kind, 0.5, 0.0) + where_positive(weekday, 0.05, 0.0)
        store(misfits + c, misfit + where_positive(kind_now, 0.25, 0.0))

    for s in range(count):
        rule, shares = own.searches(frame)[s], weights + s * sizes.days
        ages = pointer(own.ageing(frame)) + (s * length + nearest)
        for c in range(0, days, LANES):
            store(shares + c, load(misfits + c) + rule.softness)
        for d in range(_DISTANCES):
            if rule.shares[d]:
                add_scaled(
                    shares, rule.shares[d] * series.per_distance[d], notes + d * length, days
                )
        whole = height = last_step = spread(0)
        for c in range(0, days, LANES):
            cost = lesser(load(shares + c) * load(ages + c), _LARGEST_COST)
            weight = load(notes + (_SEEN * length + c)) / (cost * cost * (cost * cost))
            if rule.sharp:
                weight = weight * weight
            store(shares + c, weight)
            whole, height = whole + weight, fma(weight, load(heights + c), height)
            last_step = fma(weight, load(steps + c), last_step)
        share = 1 / np.float64(total(whole))
        view.like[s].height, view.like[s].step = (
            total(height) * share * unit,
            total(last_step) * share * unit,
        )
        for c in range(0, days, LANES):
            store(shares + c, load(shares + c) * share)
