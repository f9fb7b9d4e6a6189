"""Which cycles a series has, each judged on turns of it that it was not measured on."""

from dataclasses import dataclass

import numpy as np

from stream_lf.analysis.stretch import Stretch, believable
from stream_lf.series.durations import MONTH
from stream_lf.series.samples import DAY, NAIVE, SECOND, WEEK, Floats, Ints, Samples

YEAR = 12 * MONTH
LEAST_SHARE = 0.02
_LEAST_OTHER_SHARE = 0.1  # any series has a strongest frequency, so this one must prove more
_MONDAY = 4 * DAY  # the first one of 1970


@dataclass(frozen=True)
class Cycle:
    name: str
    """daily, weekly, yearly or other."""
    period: int
    share: float
    """Of the variance, beyond what the cycles before it explain."""
    profile: Floats
    """The mean value in each equal part of the period, from midnight, Monday or January."""


def find_cycles(samples: Samples, stretch: Stretch) -> list[Cycle]:
    """Those of the calendar in all the samples, by local time; any other in the stretch."""
    samples, step = believable(samples), stretch.step
    offsets = np.where(samples.offsets == NAIVE, 0, samples.offsets).astype(np.int64)
    local, values = samples.times + offsets * SECOND, samples.values
    # Half a part is added where stamps lie on the parts' edges, so that jitter moves none.
    parts = int(np.clip(DAY // step, 1, 48))
    shifted = local + min(step, DAY) // 2 - _MONDAY
    months = local.astype("M8[us]").astype("M8[M]").astype(np.int64)
    calendar = (
        ("daily", DAY, parts, shifted * parts // DAY),
        ("weekly", WEEK, 7 * parts, shifted * parts // DAY),
        ("yearly", YEAR, 12, months),
    )
    cycles, left = [], values
    for name, period, count, places in calendar:
        if 3 * step <= period and np.ptp(local) + step >= 1.9 * period:
            places = places - places[0] // count * count
            residue = _without_cycle(left, places % count, (places - places[0]) // count, count)
            share = float((left.var() - residue.var()) / values.var())
            if share >= LEAST_SHARE:
                cycles.append(Cycle(name, period, share, _means(values, places % count, count)))
                left = residue
    return cycles + _other_cycle(stretch, [cycle.period for cycle in cycles])


def _other_cycle(stretch: Stretch, known: list[int]) -> list[Cycle]:
    """The strongest frequency that comes round at least eight times, unless it is one of those."""
    values, size = stretch.values - stretch.values.mean(), 64 * len(stretch.values)
    lowest = 8 * 64
    steps = size / (lowest + int(np.abs(np.fft.rfft(values, size))[lowest:].argmax()))
    period = steps * stretch.step
    if any(abs(turns - round(turns)) < 0.02 and turns > 0.5 for turns in np.divide(known, period)):
        return []
    count = int(np.clip(round(steps), 2, 24))
    places = ((np.arange(len(values)) / steps * count) + 0.5).astype(np.int64)
    residue = _without_cycle(values, places % count, places // count, count)
    share = float(1 - residue.var() / values.var())
    profile = _means(stretch.values, places % count, count)
    return [Cycle("other", round(period), share, profile)] if share >= _LEAST_OTHER_SHARE else []


def _without_cycle(values: Floats, parts: Ints, turns: Ints, count: int) -> Floats:
    """Each value less its part's mean in the other turns, so that chance explains nothing."""
    centred = values - values.mean()
    cells = np.unique(turns * count + parts, return_inverse=True)[1]
    sums = np.bincount(parts, centred)[parts] - np.bincount(cells, centred)[cells]
    counts = np.bincount(parts)[parts] - np.bincount(cells)[cells]
    return np.asarray(centred - sums / np.maximum(counts, 1))


def _means(values: Floats, parts: Ints, count: int) -> Floats:
    counts = np.bincount(parts, minlength=count)
    return np.where(counts > 0, np.bincount(parts, values, count) / np.maximum(counts, 1), np.nan)
