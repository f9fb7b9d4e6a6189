"""The window: for each of the sixteen days, the day before its origin and the day after it.

It has a vector for each of those 2 x slots moments, in order of time, and then their running sums.
The first lane of its second half is the latest day itself.
"""

import numpy as np

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Record
from stream_lf.kernels.simd import (
    LANES,
    Pointer,
    Vector,
    floats_at,
    greater,
    lesser,
    load,
    magnitude,
    picker,
    pointer,
    rough_log2,
    spread,
    vectors,
    where_positive,
    with_sign,
)
from stream_lf.models.prior.features import LAGS, MOST_SLOTS, ROW, SHARED_SLOTS, TEMPERATURE_SCALE

WEATHER_SIZE = 2 * 48 * LANES

at_origins = picker(LAGS)
a_day_later = picker([lag - 1 for lag in LAGS])
first_lane = picker([0] * LANES)

_LAGS = np.array(LAGS, np.float32)
_LARGEST = 1e6


@inner
def lags() -> Vector:
    return load(pointer(_LAGS))


@inner
def squash(x: Vector) -> Vector:
    """Nearly x close to zero, and its logarithm far from it. NaN becomes zero."""
    return with_sign(rough_log2(greater(lesser(1e4, magnitude(x)), 0.0) + 1.0), x)


@inner
def log_size(x: Vector) -> Vector:
    """For a size in units: the number that `squash` turns into about its logarithm."""
    return rough_log2(x + 0.02) + 1.0


@inner
def slots_for(day: int) -> int:
    return day if day <= MOST_SLOTS else SHARED_SLOTS


@inner
def window_size(slots: int) -> int:
    return (4 * slots + 1) * LANES


@inner
def fill_window(window: Pointer, past: Record) -> None:
    """What lies before the series' start is taken from the latest day, or else its first value."""
    slots, moments, table = past.slots, vectors(window), floats_at(past.table)
    left, shrink, stand_in = past.known - lags() * slots, 1 / past.size, 0.0
    for back in range(slots):
        slot = past.slot - back
        row = table + (slot * past.row if slot >= 0 else (slot + slots) * past.row + 1)
        if back < past.known:
            stand_in = row[0]
        near, far = load(row), load(row + LANES)
        before = where_positive(left - back, at_origins(near, far), stand_in)
        after = where_positive(left + (slots - back), a_day_later(near, far), stand_in)
        moments[slots - 1 - back] = _limited((before - past.latest) * shrink)
        moments[2 * slots - 1 - back] = _limited((after - past.latest) * shrink)
    sums = moments[2 * slots] = spread(0.0)
    for at in range(2 * slots):
        sums = moments[2 * slots + 1 + at] = sums + moments[at]


@inner
def _limited(x: Vector) -> Vector:
    return lesser(greater(x, -_LARGEST), _LARGEST)


@inner
def mean_between(window: Pointer, slots: int, first: int, last: int) -> Vector:
    """Of the moments from `first` to `last`, as far as the window has them."""
    first, last, sums = max(first, 0), min(last, 2 * slots - 1), vectors(window) + 2 * slots
    return (sums[last + 1] - sums[first]) * (1 / (last + 1 - first))


@inner
def fill_weather(weather: Pointer, table: Pointer, past: Record, hours: int) -> None:
    """A window of both temperatures in turn, by the hour, and without sums."""
    moments, hour = vectors(weather), past.slot * hours // past.slots
    for back in range(hours):
        start = 2 * ROW * (hour - back) if back <= hour else 2 * ROW * (hour - back + hours) + 1
        for kind in range(2):
            row = table + (start + kind * ROW)
            near, far = load(row), load(row + LANES)
            at = 2 * (hours - 1 - back) + kind
            moments[at] = at_origins(near, far) * (1 / TEMPERATURE_SCALE)
            moments[at + 2 * hours] = a_day_later(near, far) * (1 / TEMPERATURE_SCALE)


@inner
def temperatures_at(weather: Pointer, hours: int, position: float, kind: int) -> Vector:
    """That many rows after the one that the days' origins lie in."""
    whole = min(int(position), hours)
    moments = vectors(weather) + (2 * (hours - 1 + whole) + kind)
    if whole == hours:
        return moments[0]
    return moments[0] + (moments[2] - moments[0]) * (position - whole)
