"""The evenly spaced stretch of a dirty history that the chaos tools get to see."""

from dataclasses import dataclass

import numpy as np

from stream_lf.chaos.embedding import FEWEST_SAMPLES
from stream_lf.errors import InputError
from stream_lf.series.durations import MONTH
from stream_lf.series.samples import LARGEST_VALUE, NAIVE, SECOND, Floats, Ints, Samples
from stream_lf.series.stamps import format_stamp

MOST_SAMPLES = 10_000
ENOUGH_SAMPLES = 1000
LONGEST_FILL = 6


@dataclass(frozen=True)
class Stretch:
    """`filled` values are interpolated. `joins` counts longer gaps that had to be closed up."""

    values: Floats
    inputs: dict[str, Floats]
    local_times: Floats
    step: int
    start: str
    end: str
    available: int
    filled: int
    joins: int


def even_stretch(samples: Samples) -> Stretch:
    """The longest recent run without a long gap; if every run is short, all of them joined."""
    samples = believable(samples)
    step = _usual_step(samples.times)
    steps = np.round(np.diff(samples.times) / step).astype(np.int64)
    breaks = np.flatnonzero(steps > LONGEST_FILL + 1) + 1
    steps[breaks - 1] = 1
    slots = np.concatenate([[0], np.cumsum(steps)])

    starts, ends = np.append(0, breaks), np.append(breaks, len(slots))
    lengths = np.minimum(ends - starts, MOST_SAMPLES)
    run = np.flatnonzero(lengths == lengths.max())[-1]
    first, end = (starts[run], ends[run]) if lengths[run] >= ENOUGH_SAMPLES else (0, len(slots))
    first = max(first, np.searchsorted(slots, slots[end - 1] - MOST_SAMPLES, "right"))
    places, rows = np.unique(slots[first:end], return_index=True)
    used = samples[first + rows]
    _require(len(used))
    grid = np.arange(places[0], places[-1] + 1)

    inputs = {}
    for name, column in used.inputs.items():
        known = np.abs(column) <= LARGEST_VALUE
        if known.mean() >= 0.2:
            inputs[name] = np.interp(grid, places[known], column[known])
    offsets = np.where(used.offsets == NAIVE, 0, used.offsets).astype(np.int64)
    return Stretch(
        values=np.interp(grid, places, used.values),
        inputs=inputs,
        local_times=np.interp(grid, places, used.times + offsets * SECOND),
        step=step,
        start=format_stamp(used.times[0], used.offsets[0]),
        end=format_stamp(used.times[-1], used.offsets[-1]),
        available=len(samples),
        filled=len(grid) - len(used),
        joins=int(np.count_nonzero((breaks > first) & (breaks < end))),
    )


def _require(count: int) -> None:
    if count < FEWEST_SAMPLES:
        raise InputError(f"it has {count} values, but the analysis needs {FEWEST_SAMPLES}")


def believable(samples: Samples) -> Samples:
    """One glitch far outside the range would squeeze all other values into one histogram bin."""
    samples = samples[np.abs(samples.values) <= LARGEST_VALUE]
    samples = samples[np.unique(samples.times, return_index=True)[1]]
    _require(len(samples))
    low, high = usual_range(samples.values, 5)
    return samples[(low <= samples.values) & (samples.values <= high)]


def usual_range(values: Floats, margins: float) -> tuple[float, float]:
    """That of the middle 98%, and so many times its width on either side."""
    low, high = np.quantile(values, [0.01, 0.99], method="nearest")
    margin = margins * (high - low) or np.inf
    return float(low - margin), float(high + margin)


def _usual_step(times: Ints) -> int:
    step = int(np.quantile(np.diff(times), 0.5, method="lower"))
    months = round(step / MONTH)
    if months and abs(step / (months * MONTH) - 1) < 0.03:
        return months * MONTH
    return round(step / SECOND) * SECOND if step > 10 * SECOND else step
