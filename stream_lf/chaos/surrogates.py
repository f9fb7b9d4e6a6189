"""Look-alikes of a series that hold nothing but its cycles and linear noise."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from stream_lf.series.samples import Floats

MOST_LINES = 60
LINE_PROMINENCE = 40.0
BACKGROUND_BINS = 20
ADJUSTMENTS = 20


def surrogates(series: Floats, count: int) -> Iterator[Floats]:
    """The series' own cycles, plus noise with the spectrum and the values of all the rest.

    Scrambling the cycles too would make any noisy periodic signal look deterministic.
    """
    random = np.random.default_rng(0)
    regular = cycles(series)
    rest = series - regular
    for _ in range(count):
        yield regular + scrambled(rest, random)


def clearly_below(chance: Floats) -> float:
    """The limit under which a statistic stands apart from its values in look-alikes."""
    return float(min(chance.min(), chance.mean() - 3 * chance.std(ddof=1)))


def cycles(series: Floats) -> Floats:
    """The sum of the sinusoids that stand out as lines from the spectrum around them."""
    window = np.hanning(len(series))
    steps = np.arange(len(series))
    rest = series - series.mean()
    for _ in range(MOST_LINES):
        power = np.abs(np.fft.rfft(window * rest)) ** 2 + 1e-18
        around = sliding_window_view(
            np.pad(power, BACKGROUND_BINS, "reflect"), 2 * BACKGROUND_BINS + 1
        )
        prominent = power > LINE_PROMINENCE * np.median(around, axis=1)
        prominent[:3] = False  # a trend is not a cycle
        if not prominent.any():
            break
        angles = _line_frequency(window * rest, int(np.argmax(power * prominent))) * steps
        waves = np.array([np.cos(angles), np.sin(angles)])
        weighted = waves * window
        rest = rest - np.linalg.lstsq(weighted @ waves.T, weighted @ rest, rcond=1e-9)[0] @ waves
    return np.asarray(series - rest)


def _line_frequency(windowed: Floats, peak: int) -> float:
    """The top of the line at bin `peak`, in radians a sample, by ever finer parabolas."""
    steps = np.arange(len(windowed)) * 2 * np.pi / len(windowed)
    place = float(peak)
    for reach in (0.5, 0.05):
        places = place + reach * np.array([-1, 0, 1])
        below, at, above = np.log(np.abs(np.exp(-1j * np.outer(places, steps)) @ windowed) + 1e-30)
        if (curvature := below - 2 * at + above) < 0:
            place += float(np.clip(reach * (below - above) / (2 * curvature), -0.5, 0.5))
    return place * 2 * np.pi / len(windowed)


def scrambled(series: Floats, random: np.random.Generator) -> Floats:
    """The same values in a random order with the same spectrum (iterated amplitude adjustment)."""
    amplitudes, ordered = np.abs(np.fft.rfft(series)), np.sort(series)
    result = random.permutation(series)
    for _ in range(ADJUSTMENTS):
        transform = np.fft.rfft(result)
        shaped = np.fft.irfft(transform * amplitudes / (np.abs(transform) + 1e-30), len(series))
        result[np.argsort(shaped)] = ordered
    return result
