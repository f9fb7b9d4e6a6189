"""A model whose forecast is what the engine showed it."""

from dataclasses import dataclass

import numpy as np

from stream_lf.kernels.memory import block
from stream_lf.models.base import Model
from stream_lf.series.frame import inputs_ahead, stage, targets

SHOWN = ("temperature", "holiday", "scale", "level")


@stage
def _show(frame):
    shown = block(frame, 0, np.int64)[0]
    for j, target in enumerate(targets(frame)):
        temperature = inputs_ahead(frame, j)[0].value
        target.forecast = (temperature, 1.0 * target.at.holiday, frame.scale, frame.level)[shown]


@dataclass(frozen=True)
class Probe(Model):
    name = "probe"
    kernel = _show

    shown: str = "temperature"

    def blocks(self, shape):
        return {"shown": np.array([SHOWN.index(self.shown)])}
