"""The ring of recent values, and the estimates that stand in for missing ones."""

import math

import numpy as np

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Record, array_at, record
from stream_lf.series.frame import past

HISTORY = record(steps="i8", seen="i8", head="i8", level="f8", change="f8", observed="?", cut="i8")
"""`cut` is the value of `steps` at which a long gap was last cut short."""

OBSERVED, MISSING, SPREAD = range(3)
"""A step's mark. SPREAD is its share of a longer time. Any higher one is a `refusal`."""

_LONGEST_MEMORY = 4_096


@inner
def show(history: Record, frame: Record) -> None:
    """Lets the frame describe the newest step."""
    frame.tick, frame.seen, frame.head = max(0, history.steps - 1), history.seen, history.head
    frame.level, frame.observed = history.level, history.observed
    frame.scale = max(history.change, 1e-7 * abs(history.level), 1e-30)
    frame.value = past(frame, 0)


@inner
def refusal(value: float) -> int:
    """The mark of a value that was not believed, by which it is known if it comes again."""
    return int(SPREAD + 1 + np.float64(value).view(np.int64) % 65_521)


@inner
def push(history: Record, frame: Record, value: float, mark: int) -> None:
    observed = mark == OBSERVED
    if observed:
        history.seen += 1
        memory = min(max(4 * frame.week, 100), _LONGEST_MEMORY)
        history.level += (value - history.level) / min(history.seen, memory)
        if history.seen > 1:
            change = abs(value - frame.value)
            history.change += (change - history.change) / min(history.seen - 1, memory)
    history.head = history.head + 1 if history.head + 1 < frame.history_size else 0
    array_at(frame.history, frame.history_size, np.float64)[history.head] = value
    array_at(frame.marks, frame.history_size, np.uint16)[history.head] = mark
    history.steps += 1
    history.observed = observed
    show(history, frame)


@inner
def estimate(frame: Record, steps: int) -> float:
    """A guess that many steps on: the last cycle's value, plus a fading share of today's excess."""
    period = _period(frame)
    if period == 1:
        return float(frame.value)
    excess = frame.value - past(frame, period)
    return float(past(frame, -steps % period) + excess / (1 + steps / max(4, frame.day / 2)))


@inner
def random_walk_error(frame: Record, steps: int) -> float:
    """How far a random walk with this series' steps strays. It stops growing after about a day."""
    return float(frame.scale * math.sqrt(min(steps, max(frame.day, 12))))


@inner
def bridge(frame: Record, value: float, steps: int, gap: int) -> float:
    """The next value on the way to one that is known `steps` on, in the last cycle's shape."""
    period = _period(frame)
    if period == 1 or gap <= max(2, frame.day // 24):
        return float(frame.value + (value - frame.value) / steps)
    excess = frame.value - past(frame, period)
    last_excess = value - past(frame, -steps % period)
    return float(past(frame, period - 1) + excess + (last_excess - excess) / steps)


@inner
def _period(frame: Record) -> int:
    if frame.tick >= frame.cycle:
        return int(frame.cycle)
    return int(frame.season) if frame.tick >= frame.season else 1
