"""Each summary beside what came in its window: the steps from its issue up to the horizon."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream_lf.engine.batch import Forecasts
from stream_lf.engine.records import SUMMARY
from stream_lf.engine.settings import Settings
from stream_lf.errors import SettingError
from stream_lf.series.samples import Floats, Ints

_REDUCTIONS = {"total": np.add, "peak": np.maximum, "trough": np.minimum}
FIGURES = tuple(_REDUCTIONS)

_EACH = [(figure, "f8") for figure in FIGURES]
WINDOW = np.dtype(
    [
        ("issued", "i8"),
        ("offset", "i4"),
        ("after", "i8"),  # the step before the first
        ("until", "i8"),
        ("said", SUMMARY),
        ("actual", _EACH),  # NaN unless every step has a value
        ("seasonal", _EACH),  # of the seasonal naive forecast
        ("curve", "f8"),  # the sum of the forecasts themselves
    ]
)

Windows = NDArray[Any]


def windows_of(forecasts: Forecasts, actual: Floats) -> Windows:
    issues, points = forecasts.issues, forecasts.points
    if not issues["summarised"].any():
        return np.empty(0, WINDOW)
    windows, firsts = np.empty(len(issues), WINDOW), issues["first"]
    windows["issued"], windows["offset"] = issues["issued"], issues["offset"]
    windows["after"] = issues["time"]
    windows["until"] = points["time"][firsts + issues["count"] - 1]
    windows["said"] = forecasts.summaries
    windows["curve"] = np.add.reduceat(points["forecast"], firsts)
    came, seasonal = _with_nights(points, actual), np.ascontiguousarray(points["seasonal"])
    for figure, reduction in _REDUCTIONS.items():
        windows["actual"][figure] = reduction.reduceat(came, firsts)
        windows["seasonal"][figure] = reduction.reduceat(seasonal, firsts)
    return windows if issues["summarised"].all() else windows[issues["summarised"]]


def _with_nights(points: NDArray[Any], actual: Floats) -> Floats:
    """A device that is known to sleep sends nothing because it has nothing, which is no gap."""
    silent = np.flatnonzero(np.isnan(actual))
    asleep = silent[(points["lower"][silent] == 0) & (points["upper"][silent] == 0)]
    if len(asleep):
        actual = actual.copy()
        actual[asleep] = 0.0
    return actual


def has_limit(settings: Settings) -> bool:
    return (settings.limit, settings.lower_limit) != (None, None)


def passes(settings: Settings, highest: Floats, lowest: Floats) -> NDArray[np.bool_]:
    high = np.inf if settings.limit is None else settings.limit
    low = -np.inf if settings.lower_limit is None else settings.lower_limit
    return (highest > high) | (lowest < low)


def times_past_limit(forecasts: Forecasts, actual: Floats, settings: Settings) -> Ints:
    return np.unique(forecasts.points["time"][passes(settings, actual, actual)])


def check_summarised(settings: Settings) -> None:
    if not (isinstance(settings.horizon, str) or settings.summarises(settings.horizon)):
        allowed = "every step up to the last for summaries, as 1..48 or 24h"
        raise SettingError.refusing("horizon", settings.as_dict()["horizon"], allowed)
