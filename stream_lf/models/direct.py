"""What the papers' regressors learn from when they forecast a series.

Raw lags tie a model to one level and one unit. So each horizon has a head: a copy of the model
that learns the change from the last value, less the share that the season explains. Its inputs
are changes too. Each is divided by its own running size.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numba
import numpy as np

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Array, Layout, Record, Shared, record
from stream_lf.kernels.scalar import clip
from stream_lf.models.base import Blocks, Model, option
from stream_lf.models.resemblance import note_resemblance, resemblance_table, weights_at
from stream_lf.series.frame import Shape, past, targets

SEASONAL_INPUTS = 9
PROFILE_SEASONS = 7
EXACT_HEADS = 8
MEMORY = 1000
LIMIT = 8.0
"""Inputs and targets are clipped to this many times their running size."""
HUBER = 0.5
"""Errors beyond this weigh less, so that the fit leans to the median."""
TINY = 1e-150

PLAN = record(lags="i8", width="i8", season="i8", cycle="i8", memory="i8")
HEAD = record(
    horizon="i8",
    count="i8",  # examples so far
    level="f8",
    span="f8",  # the running size of the change,
    scale="f8",  # and of what the season leaves of it
    # Running means of products of the change, the usual change and the gap, in units of `span`.
    usual_usual="f8",
    usual_gap="f8",
    gap_gap="f8",
    change_usual="f8",
    change_gap="f8",
)
COMMON = Layout(plan=Shared(PLAN), heads=HEAD, sizes="f8", routes=Shared("i8"), resemblance="f8")
"""The blocks with which each of these models' own layout starts."""


def head_horizons(shape: Shape, most: int) -> list[int]:
    """Every horizon if they are few; else the first ones, then an even spread."""
    horizons = shape.horizons
    if len(horizons) <= most:
        return list(horizons)
    places = np.linspace(EXACT_HEADS, len(horizons) - 1, most - EXACT_HEADS).round().astype(int)
    return [*horizons[:EXACT_HEADS], *(horizons[place] for place in places)]


@dataclass(frozen=True)
class DirectModel(Model):
    """The set-up that these regressors share. Each adds the blocks of its heads."""

    most_heads: ClassVar[int] = 48

    lags: int = option(3, 1, 200)

    def head_blocks(self, shape: Shape, heads: int, width: int) -> Blocks:
        raise NotImplementedError

    def blocks(self, shape: Shape) -> Blocks:
        horizons = np.array(head_horizons(shape, self.most_heads))
        heads = np.zeros(len(horizons), HEAD)
        heads["horizon"] = horizons
        width = self.lags + SEASONAL_INPUTS
        memory = max(MEMORY, 2 * shape.cycle)
        return {
            "plan": np.array([(self.lags, width, shape.season, shape.cycle, memory)], PLAN),
            "heads": heads,
            "sizes": np.zeros((len(heads), width)),
            "routes": np.abs(np.array(shape.horizons)[:, None] - horizons).argmin(axis=1),
            "resemblance": resemblance_table(PROFILE_SEASONS),
            **self.head_blocks(shape, len(heads), width),
        }

    def history(self, shape: Shape) -> int:
        seasons = min(PROFILE_SEASONS * shape.season, max(shape.cycle, shape.season, 2048))
        longest = shape.horizons[-1]
        cycles = -(-longest // shape.cycle) * shape.cycle
        return longest + max(self.lags, cycles, longest + seasons) + 2


# Inlined, since Numba cannot cache a kernel that hands functions to another.
@numba.njit(inline="always")  # type: ignore[untyped-decorator]
def run(
    frame: Record,
    learn: Callable[[Record, int, Array, float], None],
    predict: Callable[[Record, int, Array], float],
) -> None:
    """One step of a regressor with `learn(frame, head, x, y)` and `predict(frame, head, x)`."""
    heads = COMMON.heads(frame)
    x = np.empty(COMMON.plan(frame)[0].width)
    if frame.advance and frame.observed:
        note_resemblance(frame, COMMON.resemblance(frame), COMMON.plan(frame)[0].cycle)
        for index in range(len(heads)):
            if heads[index].horizon < reach(frame):
                y = _example(frame, index, x)
                learn(frame, index, x, y)
    if frame.issue:
        for place in range(frame.target_count):
            target, index = targets(frame)[place], COMMON.routes(frame)[place]
            head = heads[index]
            if head.count > 0:
                usual, gap = _describe(frame, head.level, 0, target.horizon, x)
                _normalise(frame, index, x)
                rest = head.scale * clip(predict(frame, index, x), LIMIT)
                target.forecast = frame.value + _seasonal_change(head, usual, gap) + rest


@inner
def horizon_of(frame: Record, head: int) -> int:
    horizon: int = COMMON.heads(frame)[head].horizon
    return horizon


@inner
def part(frame: Record, flat: Array, head: int) -> Array:
    """One head's share of a block that the heads divide evenly."""
    size = len(flat) // len(COMMON.heads(frame))
    return flat[head * size : (head + 1) * size]


@inner
def reach(frame: Record) -> int:
    """How many steps back the history goes."""
    steps: int = min(frame.tick, frame.history_size - 1)
    return steps


@inner
def _example(frame: Record, index: int, x: Array) -> float:
    """Fills `x` as it stood one horizon ago, and returns the target that has now come."""
    plan, head = COMMON.plan(frame)[0], COMMON.heads(frame)[index]
    head.count += 1
    rate = 1.0 / min(head.count, plan.memory)
    origin = past(frame, head.horizon)
    head.level += rate * (origin - head.level)
    usual, gap = _describe(frame, head.level, head.horizon, head.horizon, x)
    sizes = part(frame, COMMON.sizes(frame), index)
    for i in range(len(x)):
        sizes[i] += rate * (abs(x[i]) - sizes[i])
    _normalise(frame, index, x)

    change = frame.value - origin
    rest = change - _seasonal_change(head, usual, gap)
    head.scale += rate * (abs(rest) - head.scale)
    head.span += rate * (abs(change) - head.span)
    unit = 1.0 / (head.span + TINY)
    change = clip(change * unit, LIMIT)
    usual, gap = clip(usual * unit, LIMIT), clip(gap * unit, 4 * LIMIT)
    head.usual_usual += rate * (usual * usual - head.usual_usual)
    head.usual_gap += rate * (usual * gap - head.usual_gap)
    head.gap_gap += rate * (gap * gap - head.gap_gap)
    head.change_usual += rate * (change * usual - head.change_usual)
    head.change_gap += rate * (change * gap - head.change_gap)
    return clip(rest / (head.scale + TINY), LIMIT)


@inner
def _seasonal_change(head: Record, usual: float, gap: float) -> float:
    """A share of the usual change, less a share of the gap to the usual value, by least squares."""
    ridge = 1.0 / (head.count + 1)
    first, second = head.usual_usual + ridge, head.gap_gap + ridge
    determinant = first * second - head.usual_gap**2
    followed = (second * head.change_usual - head.usual_gap * head.change_gap) / determinant
    closed = (head.usual_gap * head.change_usual - first * head.change_gap) / determinant
    return float(min(1.0, max(0.0, followed)) * usual - min(1.0, max(0.0, closed)) * gap)


@inner
def _normalise(frame: Record, index: int, x: Array) -> None:
    sizes = part(frame, COMMON.sizes(frame), index)
    # Inputs that cancel exactly leave rounding errors, which must not be blown up.
    floor = 1e-6 * frame.scale + TINY
    for i in range(len(x)):
        x[i] = clip(x[i] / (sizes[i] + floor), LIMIT)


@inner
def _describe(
    frame: Record, level: float, back: int, horizon: int, x: Array
) -> tuple[float, float]:
    """The unscaled inputs at `back` steps ago. Returns the usual change and the gap to usual."""
    plan = COMMON.plan(frame)[0]
    for lag in range(plan.lags):
        x[SEASONAL_INPUTS + lag] = past(frame, back + lag) - past(frame, back + lag + 1)
    now, slope = past(frame, back), x[SEASONAL_INPUTS]
    alike = weights_at(COMMON.resemblance(frame), plan.cycle, frame.tick - back + horizon)
    day = _seasons(frame, back, horizon, plan.season, alike[:1], (0.0, slope, now))
    week = _seasons(frame, back, horizon, plan.cycle, alike[:1], day)
    usual = _seasons(frame, back, horizon, plan.season, alike, day)
    x[0] = usual[0]
    x[1] = day[0] - usual[0]
    x[2] = week[0] - usual[0]
    x[3] = slope - usual[1]
    x[4] = day[1] - usual[1]
    x[5] = week[1] - usual[1]
    x[6] = now - usual[2]
    x[7] = week[2] - usual[2]
    x[8] = now - level
    return x[0], x[6]


@inner
def _seasons(
    frame: Record, back: int, horizon: int, period: int, weights: Array, default: Array
) -> tuple[float, float, float]:
    """Weighted means, over past periods, of the change ahead, the last change and the value."""
    first = 1 if horizon <= period else (horizon + period - 1) // period
    change = slope = value = total = 0.0
    for k in range(first, first + len(weights)):
        at = back + k * period
        if at >= reach(frame):
            break
        then, weight = past(frame, at), weights[(k - 1) % len(weights)]
        change += weight * (past(frame, at - horizon) - then)
        slope += weight * (then - past(frame, at + 1))
        value += weight * then
        total += weight
    if total == 0.0:
        return default[0], default[1], default[2]
    return change / total, slope / total, value / total
