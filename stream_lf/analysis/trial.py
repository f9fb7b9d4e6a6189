"""One backtest of a series' latest part, at the next step and at one far horizon."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream_lf.analysis.stretch import usual_range
from stream_lf.backtesting.feed import arrival_order
from stream_lf.backtesting.scores import match_actuals
from stream_lf.engine.batch import learn
from stream_lf.engine.settings import Settings
from stream_lf.engine.state import SeriesState
from stream_lf.files import Weather
from stream_lf.series.samples import WEEK, Floats, Samples

FEWEST_SCORED = 20
_LEARNING = 8 * WEEK
_WILD = 20  # usual ranges away; real peaks are the hard part of a forecast, so they must count


@dataclass(frozen=True)
class Lead:
    """The scored forecasts at one horizon."""

    horizon: int
    points: NDArray[Any]
    actual: Floats
    naive: dict[str, float]
    """The mean absolute error of the guesses `last`, `seasonal` and `constant`."""

    @property
    def errors(self) -> Floats:
        return np.asarray(np.abs(self.points["forecast"] - self.actual))

    @property
    def mae(self) -> float:
        return float(self.errors.mean())

    @property
    def relative_error(self) -> float | None:
        """As a share of the values' mean size, which holds for a series that crosses zero too."""
        size = float(np.abs(self.actual).mean())
        return self.mae / size if size else None

    @property
    def best_naive(self) -> str:
        return min(self.naive, key=self.naive.__getitem__)

    @property
    def skill(self) -> float | None:
        """None if a naive forecast is exact."""
        best = self.naive[self.best_naive]
        return 1 - self.mae / best if best > 1e-9 * np.abs(self.actual).max() else None

    @property
    def coverage(self) -> float:
        inside = (self.points["lower"] <= self.actual) & (self.actual <= self.points["upper"])
        return float(inside.mean())


@dataclass(frozen=True)
class Trial:
    step: int
    leads: list[Lead]
    """The nearest first. Empty if too few forecasts could be scored."""
    counts: dict[str, int]


def run_trial(
    name: str, samples: Samples, weather: Weather | None, settings: Settings, inputs: set[str]
) -> Trial:
    """With only those `inputs`. The first third, up to eight weeks, is learnt and not scored."""
    weather = weather and replace(weather, samples=_with_only(weather.samples, inputs))
    weather = weather if weather and weather.samples.inputs else None
    state = SeriesState(settings, name)
    found = learn(state, arrival_order(_with_only(samples, inputs), settings, weather, name))
    points, step = found.points, state.plan.shape.step
    last = np.repeat(found.issues["last"], found.issues["count"])
    actual = match_actuals(points["time"], found.outcomes, step)
    known = np.isfinite(actual)
    if known.sum() < FEWEST_SCORED:
        return Trial(step, [], state.counts)
    times = points["time"][known]
    start = min(times.min() + _LEARNING, np.quantile(times, 1 / 3))
    low, high = usual_range(actual[known], _WILD)
    columns = np.array([actual, last, points["seasonal"]])
    scored = (points["time"] >= start) & ((low <= columns) & (columns <= high)).all(axis=0)
    constant = np.median(actual[known][times <= start])
    leads = []
    for horizon in state.plan.shape.horizons:
        rows = scored & (points["horizon"] == horizon)
        if rows.sum() >= FEWEST_SCORED:
            guesses = {"last": last[rows], "seasonal": points["seasonal"][rows]}
            if horizon == state.plan.shape.season > 1:
                del guesses["last"]  # the same value, and better known as yesterday's
            naive = {
                kind: float(np.abs(guess - actual[rows]).mean())
                for kind, guess in (guesses | {"constant": constant}).items()
            }
            leads.append(Lead(horizon, points[rows], actual[rows], naive))
    return Trial(step, leads, state.counts)


def _with_only(samples: Samples, names: set[str]) -> Samples:
    wanted = {name.lower() for name in names}
    inputs = {name: column for name, column in samples.inputs.items() if name.lower() in wanted}
    return replace(samples, inputs=inputs)
