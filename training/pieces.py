"""A piece: some weeks of one series, from a midnight on, with its calendar and its weather."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from stream_lf.series.samples import Floats

DAYS = 70


@dataclass(frozen=True)
class Piece:
    values: Floats
    """NaN in gaps."""
    day: int
    """Steps in a day."""
    first_weekday: int
    holidays: Floats
    """By day, as far as the forecaster is told of them."""
    temperature: Floats | None = None

    @property
    def days(self) -> int:
        return len(self.values) // self.day

    def with_values(self, values: Floats) -> "Piece":
        return replace(self, values=values)


def smoothed(values: Floats, steps: float) -> Floats:
    """A running mean that forgets in that many steps."""
    rate = 1 / max(steps, 1.0)
    return np.asarray(lfilter([rate], [1, rate - 1], values - values[0]) + values[0])


def wander(random: Generator, count: int, steps: float, smooth: float = 0.0) -> Floats:
    """Noise of unit spread that forgets in that many steps."""
    noise = smoothed(np.r_[0, random.normal(size=count + int(2 * steps))], steps)
    noise = smoothed(noise, smooth)[-count:]
    return np.asarray(noise / (noise.std() + 1e-12))


def between(random: Generator, low: float, high: float) -> float:
    """Each order of magnitude is as likely as the next."""
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def filled(values: Floats) -> Floats:
    known = np.flatnonzero(np.isfinite(values))
    return np.asarray(np.interp(np.arange(len(values)), known, values[known]))


def at_step(piece: Piece, day: int) -> Piece:
    """Means of several steps, or a line through them."""

    def convert(column: Floats) -> Floats:
        if piece.day % day == 0:
            return np.asarray(column.reshape(-1, piece.day // day).mean(axis=1))
        places = (np.arange(piece.days * day) + 0.5) * piece.day / day - 0.5
        return np.asarray(np.interp(places, np.arange(len(column)), column))

    temperature = None if piece.temperature is None else convert(piece.temperature)
    return replace(piece, values=convert(piece.values), day=day, temperature=temperature)
