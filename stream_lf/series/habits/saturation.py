"""A highest or lowest value that a series keeps reaching and never passes, as at a limit."""

import numpy as np

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Record, record

_EDGE = record(value="f8", hits="i4", visits="i4", steps="i4", since_hit="i4")
SATURATION = record(top=_EDGE, bottom=_EDGE)

_NEAR = 0.01  # of the range


@inner
def note_extremes(saturation: Record, frame: Record) -> None:
    top, bottom = saturation.top, saturation.bottom
    near = _NEAR * (top.value + bottom.value)
    _follow(top, frame, frame.value, near)
    _follow(bottom, frame, -frame.value, near / 4)


@inner
def _follow(edge: Record, frame: Record, value: float, near: float) -> None:
    forgotten = edge.since_hit > max(26 * frame.week, 200) or edge.steps > 2**30
    # One that was never a limit gives way sooner: a stray value may be hiding the real one.
    forgotten |= edge.visits < 3 and edge.since_hit > max(2 * frame.week, 50)
    if frame.seen == 1 or edge.steps == 0 or forgotten or value > edge.value + near:
        edge.value, edge.hits, edge.visits, edge.steps, edge.since_hit = value, 0, 0, 0, 0
    edge.steps += 1
    edge.since_hit += 1
    if value >= edge.value - near:
        edge.visits += edge.since_hit > 1 or edge.hits == 0
        edge.value, edge.hits, edge.since_hit = max(edge.value, value), edge.hits + 1, 0


@inner
def _limit(edge: Record, frame: Record) -> float:
    """A curve that only turns there comes close briefly. One that is clipped stays."""
    stays = edge.hits >= 1.5 * edge.visits and 30 * edge.hits >= edge.steps
    proved = stays and edge.visits >= 4 and edge.steps >= 3 * frame.day
    return float(edge.value) if proved else np.inf


@inner
def limits(saturation: Record, frame: Record) -> tuple[float, float]:
    return -_limit(saturation.bottom, frame), _limit(saturation.top, frame)
