"""Whether a series is chaotic, or only looks so.

A positive exponent proves nothing alone, since noise has one too. Chaos is also deterministic:
similar states have similar next values, more so than in surrogates, and then they part.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from stream_lf.chaos.embedding import embed, find_delay, find_dimension, spread_rows, standardised
from stream_lf.chaos.lyapunov import Spectrum, lyapunov_spectrum
from stream_lf.chaos.neighbours import nearest
from stream_lf.chaos.surrogates import clearly_below, cycles, surrogates
from stream_lf.series.samples import Floats

Verdict = Literal["chaotic", "nonlinear", "periodic", "noise"]

SURROGATES = 19  # beating them all by luck has a chance of 5%
ANALOGUES = 4
LONGEST_LEAD = 20
CLEAR_GAIN = 0.9
DETERMINISTIC_GAIN = 0.5
PARTING = 2.0


@dataclass(frozen=True)
class Diagnosis:
    """The errors are those of forecasts from similar past states, in standard deviations.

    `errors` look 1, 2, ... delays ahead. `surrogate_errors` look one delay ahead, in each
    surrogate. `cycle_share` is the part of the variance that lies in fixed cycles.
    """

    delay: int
    dimension: int
    spectrum: Spectrum
    errors: tuple[float, ...]
    surrogate_errors: tuple[float, ...]
    cycle_share: float

    @property
    def verdict(self) -> Verdict:
        """`noise` includes cycles with noise on them; `nonlinear` is more, but short of chaos."""
        error, chance = self.errors[0], clearly_below(np.array(self.surrogate_errors))
        if self.cycle_share > 0.9999 or max(self.errors) < 0.01:
            return "periodic"
        if error >= CLEAR_GAIN * chance:
            return "noise"
        deterministic = error < DETERMINISTIC_GAIN * chance
        parting = self.spectrum.positive and max(self.errors) > PARTING * error
        return "chaotic" if deterministic and parting else "nonlinear"


def diagnose(values: ArrayLike, delay: int | None = None) -> Diagnosis:
    """Embeds a series, measures its exponents and tests them against surrogates.

    >>> diagnose(np.random.default_rng(0).normal(size=1000)).verdict
    'noise'
    """
    series = standardised(values)
    if delay is None:
        delay = find_delay(series)
    dimension = find_dimension(series, delay)
    chance = (_analogue_errors(s, delay, dimension)[0] for s in surrogates(series, SURROGATES))
    return Diagnosis(
        delay,
        dimension,
        lyapunov_spectrum(series, delay, dimension),
        _analogue_errors(series, delay, dimension),
        tuple(chance),
        max(0.0, float(1 - np.var(series - cycles(series)))),
    )


def _analogue_errors(series: Floats, delay: int, dimension: int) -> tuple[float, ...]:
    """The RMS error, at each lead, of expecting what followed the most similar states."""
    points = embed(series, delay, dimension)
    leads = delay * np.arange(1, max(1, min(LONGEST_LEAD, points.shape[1] // (4 * delay))) + 1)
    states = np.ascontiguousarray(points[:, : -leads[-1]])
    rows = spread_rows(states.shape[1], 500)
    found = nearest(states, rows, ANALOGUES, delay)
    found = np.where(found < 0, rows[:, None], found)
    expected = points[0, found[..., None] + leads].mean(axis=1)
    misses = expected - points[0, rows[:, None] + leads]
    return tuple(np.sqrt(np.mean(misses**2, axis=0)).tolist())
