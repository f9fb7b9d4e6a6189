"""A series' first samples, from which its step is inferred.

The step is known from the second sample on, and reconsidered at each of the first sixteen. When it
changes, the engine starts the series again from these samples.
"""

import numpy as np

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Record, local, record
from stream_lf.series.durations import MONTH
from stream_lf.series.samples import DAY, HOUR, MINUTE, SECOND

OPENING_SIZE = 16

OPENING = record(
    count="i8",
    times=("i8", OPENING_SIZE),
    offsets=("i4", OPENING_SIZE),
    values=("f8", OPENING_SIZE),
)
_WORK = record(gaps=("i8", OPENING_SIZE), steps=("i8", OPENING_SIZE))  # the step that each suggests

_USUAL_STEPS = np.array(
    [count * SECOND for count in (1, 2, 5, 10, 15, 20, 30)]
    + [count * MINUTE for count in (1, 2, 5, 10, 15, 20, 30)]
    + [count * HOUR for count in (1, 2, 3, 4, 6, 8, 12)]
    + [DAY, 7 * DAY, MONTH, 3 * MONTH]
)


@inner
def usual_step(gap: int, tolerance: float) -> int:
    """The nearest usual step if the gap is within that share of it, else the gap itself."""
    nearest, miss = gap, tolerance
    for step in _USUAL_STEPS:
        if abs(gap - step) <= miss * step:
            nearest, miss = step, abs(gap - step) / step
    return nearest


@inner
def infer_step(opening: Record, time: int) -> int:
    """The step that the opening suggests, with one more sample at `time`."""
    count, work = opening.count, local(_WORK)
    gaps, steps = work.gaps, work.steps
    for i in range(count):
        gap = (opening.times[i + 1] if i + 1 < count else time) - opening.times[i]
        gaps[i] = max(1, (gap + SECOND // 2) // SECOND) * SECOND
    for i in range(count):
        equal = 0
        for j in range(count):
            equal += gaps[j] == gaps[i]
        # A gap that keeps recurring to the second is meant, however odd. Others are jitter.
        steps[i] = usual_step(gaps[i], 0.02 if equal > 1 and 2 * equal > count else 0.15)
    shortest_common = median = 0
    for i in range(count):
        equal = shorter = 0
        for j in range(count):
            equal += steps[j] == steps[i]
            shorter += steps[j] < steps[i]
        if equal > 1 and 4 * equal >= count and not 0 < shortest_common < steps[i]:
            shortest_common = steps[i]
        if shorter <= (count - 1) // 2 < shorter + equal:
            median = steps[i]
    # Longer gaps, even a majority of them, are missing samples.
    return shortest_common or usual_step(median, 0.5 if count > 2 else 0.0)


@inner
def remember(opening: Record, time: int, offset: int, value: float) -> None:
    at = opening.count
    opening.times[at], opening.offsets[at], opening.values[at] = time, offset, value
    opening.count += 1
