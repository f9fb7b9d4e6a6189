"""The training window, and the one kernel that makes a row of inputs from it.

Training and forecasting share that kernel, so a fit sees just what a forecast will. The window is
a ring: step `tick` lives at `tick % size`. Column 0 of its values is the load, the rest are inputs.
"""

import math

import numpy as np

from stream_lf.kernels.jit import entry, inner
from stream_lf.kernels.memory import Array, Record, record
from stream_lf.series.frame import inputs_now

SLOT = record(scale="f8", day_phase="f4", year_phase="f4", marks="i4", observed="?")

# Bits 0 to 6 of `marks` are the weekday.
SATURDAY, SUNDAY, HOLIDAY, AFTER_HOLIDAY, BEFORE_HOLIDAY, HOLIDAY_LAST_WEEK = range(5, 11)
_DAY_OFF = 1 << SATURDAY | 1 << SUNDAY | 1 << HOLIDAY

# No padding, whose bytes would differ between two equal fits.
TERM = record(
    kind="i4", column="i4", lag="i4", period="i4", count="i4", alike="i2", squared="i2", usual="f8"
)
"""One input. Below, v is its column less the `usual` value, or the square of that; o is the origin
and h the horizon; p runs over `count` earlier origins, whole periods back. With `alike`, p and
p + h must be days off just where o and o + h are.
"""

UNUSED = 0
LEVEL = 1  # v[o]
RECENT = 2  # the mean of v[o - lag], ..., v[o - count lag], less v[o]
AHEAD = 3  # v[o + h], for an input that is known ahead
RISE = 4  # v[o + h] - v[o], likewise
RISE_THEN = 5  # the mean of v[p + h - lag] - v[p]
RECENT_THEN = 6  # the mean of v[p - lag] - v[p]
LEVEL_THEN = 7  # the mean of v[p] - v[o]
DAY_WAVE = 8  # at the target: harmonic `count`, `lag` quarter turns on
YEAR_WAVE = 9
MARK = 10  # bit `lag` of the target's marks
MARK_NOW = 11
HORIZON = 12

MOST_PERIODS = 35


@inner
def marks_of(moment: Record) -> int:
    weekday = moment.weekday
    if not moment.holiday and moment.kind != max(0, weekday - 4):  # days off of the series' own
        weekday = 4 + moment.kind if moment.kind else 2
    marks = 1 << weekday | moment.holiday << HOLIDAY
    marks |= moment.holiday_yesterday << AFTER_HOLIDAY | moment.holiday_tomorrow << BEFORE_HOLIDAY
    marks |= moment.holiday_last_week << HOLIDAY_LAST_WEEK
    return int(marks)


@inner
def remember(frame: Record, slots: Array, values: Array, tick: int) -> None:
    at = tick % len(slots)
    slot = slots[at]
    slot.scale, slot.observed, slot.marks = frame.scale, frame.observed, marks_of(frame.now)
    slot.day_phase, slot.year_phase = frame.now.day_phase, frame.now.year_phase
    first = at * (frame.input_count + 1)
    values[first] = frame.value
    for i in range(frame.input_count):
        values[first + 1 + i] = inputs_now(frame)[i].value


@inner
def _back(at: int, steps: int, size: int) -> int:
    return at - steps if at >= steps else at - steps + size


@inner
def _read(term: Record, values: Array, first: int) -> float:
    value: float = values[first + term.column] - term.usual
    return value * value if term.squared else value


@inner
def _then(
    term: Record, slots: Array, values: Array, at: int, reach: int, horizon: int, marks: int
) -> float:
    size = len(slots)
    width = len(values) // size
    off_now, off_ahead = slots[at].marks & _DAY_OFF > 0, marks & _DAY_OFF > 0
    nearest = -(-horizon // term.period) * term.period
    total, found = 0.0, 0
    for periods in range(MOST_PERIODS):
        steps = nearest + periods * term.period
        if found == term.count or steps + term.lag > reach:
            break
        then = _back(at, steps, size)
        if term.alike and (
            (slots[then].marks & _DAY_OFF > 0) != off_now
            or (slots[_back(at, steps - horizon, size)].marks & _DAY_OFF > 0) != off_ahead
        ):
            continue
        if term.kind == LEVEL_THEN:
            plus, minus = then, at
        else:
            ahead = horizon if term.kind == RISE_THEN else 0
            plus, minus = _back(at, steps + term.lag - ahead, size), then
        total += _read(term, values, plus * width) - _read(term, values, minus * width)
        found += 1
    return total / found if found else math.nan


@inner
def fill_row(
    row: Array,
    terms: Array,
    slots: Array,
    values: Array,
    at: int,
    reach: int,
    horizon: int,
    day_phase: float,
    year_phase: float,
    marks: int,
    ahead: Array,
) -> None:
    """The inputs at slot `at`, which has `reach` steps behind it. What is not known is NaN.

    The phases, `marks` and `ahead` (one value a column) describe the target. The load is measured
    in units of its mean step at the origin.
    """
    size = len(slots)
    width = len(values) // size
    for i in range(len(terms)):
        term = terms[i]
        kind, now = term.kind, _read(term, values, at * width)
        if kind == LEVEL:
            value = now
        elif kind == RECENT:
            count, total = min(term.count, reach // term.lag), 0.0
            for k in range(1, count + 1):
                total += _read(term, values, _back(at, k * term.lag, size) * width) - now
            value = total / count if count else math.nan
        elif kind == AHEAD:
            value = _read(term, ahead, 0)
        elif kind == RISE:
            value = _read(term, ahead, 0) - now
        elif RISE_THEN <= kind <= LEVEL_THEN:
            value = _then(term, slots, values, at, reach, horizon, marks)
        elif DAY_WAVE <= kind <= YEAR_WAVE:
            phase = day_phase if kind == DAY_WAVE else year_phase
            value = math.sin(2 * math.pi * (term.count * np.float32(phase) + term.lag / 4))
        elif MARK <= kind <= MARK_NOW:
            value = (marks if kind == MARK else slots[at].marks) >> term.lag & 1
        else:
            value = math.log(horizon) if kind == HORIZON else math.nan
        row[i] = value / slots[at].scale if kind <= LEVEL_THEN and term.column == 0 else value


@entry
def fill_rows(
    rows: Array,
    terms: Array,
    slots: Array,
    values: Array,
    oldest: int,
    origins: Array,
    horizons: Array,
) -> None:
    """One row for each origin, whose target lies in the window."""
    size = len(slots)
    width = len(values) // size
    for i in range(len(origins)):
        origin, horizon = origins[i], horizons[i]
        end = (origin + horizon) % size
        target, ahead = slots[end], values[end * width : (end + 1) * width]
        fill_row(
            rows[i],
            terms,
            slots,
            values,
            origin % size,
            origin - oldest,
            horizon,
            np.float64(target.day_phase),
            np.float64(target.year_phase),
            np.int64(target.marks),  # type: ignore[arg-type]
            ahead,
        )
