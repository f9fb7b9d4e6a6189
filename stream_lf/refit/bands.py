"""Bands of horizons that share a fit, so that any number of horizons takes bounded time."""

from collections.abc import Sequence

import numpy as np

from stream_lf.series.samples import Ints


def band_horizons(horizons: Sequence[int], most: int) -> Ints:
    """The band of each of the rising horizons. Bands span about equal ratios of horizons."""
    band_of = np.empty(len(horizons), np.int64)
    steps, first, band = np.array(horizons), 0, 0
    while first < len(steps):
        left = most - band
        if len(steps) - first <= left:
            end = first + 1
        elif left == 1:
            end = len(steps)
        else:
            limit = steps[first] * (steps[-1] / steps[first]) ** (1 / left)
            end = min(int(np.searchsorted(steps, limit, side="right")), len(steps) - left + 1)
        band_of[first:end] = band
        first, band = end, band + 1
    return band_of
