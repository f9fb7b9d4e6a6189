"""Standardisation of inputs and target."""

from dataclasses import dataclass

import numpy as np

from stream_lf.refit.probes import Mask, Table
from stream_lf.series.samples import Floats


@dataclass(frozen=True)
class Scaling:
    """Maps a column to `(column - centre) * gain`. A constant column has no gain."""

    centre: Floats
    gain: Floats
    indicators: Mask

    @classmethod
    def of(cls, x: Floats) -> "Scaling":
        # Dividing by the largest size first keeps the squares of huge and tiny numbers finite.
        size = np.maximum(np.abs(x).max(axis=0), 1e-280)
        centre, deviation = (x / size).mean(axis=0), (x / size).std(axis=0)
        varying = deviation > 1e-13
        indicators = ((x == 0) | (x == 1)).all(axis=0) & varying
        gain = np.divide(1 / size, deviation, out=np.zeros(len(size)), where=varying)
        return cls(centre * size, np.where(indicators, 1.0, gain), indicators)

    def apply(self, x: Floats) -> Floats:
        return (x - self.centre) * self.gain


def standardise(x: Floats, y: Floats) -> tuple[Table, Scaling, float, float]:
    """The table, the inputs' scaling, and the target's mean and standard deviation."""
    scaling = Scaling.of(x)
    size = max(float(np.abs(y).max()), 1e-280)
    mean, deviation = float((y / size).mean()), float((y / size).std())
    if deviation <= 1e-13:
        return Table(scaling.apply(x), np.zeros(len(y)), scaling.indicators), scaling, y[0], 0.0
    table = Table(scaling.apply(x), (y / size - mean) / deviation, scaling.indicators)
    return table, scaling, mean * size, deviation * size
