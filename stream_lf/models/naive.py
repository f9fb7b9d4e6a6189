"""The two baselines."""

from dataclasses import dataclass

import numpy as np

from stream_lf.kernels.memory import Layout, Record, Shared
from stream_lf.models.base import Blocks, Model, option
from stream_lf.series.durations import parse_duration
from stream_lf.series.frame import MAX_HISTORY, Shape, frugal_stage, past, targets

_OWN = Layout(period=Shared("i8"))


@frugal_stage
def _repeat_season(frame: Record) -> None:
    period = _OWN.period(frame)[0]
    for target in targets(frame):
        back = -target.horizon % period
        target.forecast = past(frame, back) if back <= frame.tick else frame.value


@frugal_stage
def _repeat_last(frame: Record) -> None:
    for target in targets(frame):
        target.forecast = frame.value


@dataclass(frozen=True)
class Last(Model):
    """The last value."""

    name = "last"
    kernel = _repeat_last


@dataclass(frozen=True)
class Seasonal(Model):
    """The latest value at the same point of the season.

    A period longer than the history that a series keeps gives way to the default one.
    """

    name = "seasonal"
    kernel = _repeat_season
    layout = _OWN

    period: str = option("auto", choices=("auto",), duration=True)

    def history(self, shape: Shape) -> int:
        length = parse_duration(self.period)
        steps = shape.season if length is None else max(1, round(length / shape.step))
        return steps if steps <= MAX_HISTORY else shape.season

    def blocks(self, shape: Shape) -> Blocks:
        return {"period": np.array([self.history(shape)], np.int64)}
