"""Errors of each model and horizon, as sums that add up across series."""

import math
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from stream_lf.engine.batch import Forecasts
from stream_lf.engine.settings import Settings
from stream_lf.kernels.jit import entry, inner
from stream_lf.kernels.memory import Array, Positions
from stream_lf.series.samples import Floats, Ints

K = TypeVar("K")

Totals = dict[tuple[int, str], Floats]
"""By horizon and model: the sums that `_SUM` lists."""

_SUM = Positions(
    "count", "nonzero", "last", "seasonal", "absolute", "square", "relative", "covered"
)
_MOST_ZEROS = 0.05


@dataclass(frozen=True)
class Score:
    """Over every forecast whose actual value is known, the first days included."""

    model: str
    horizon: int
    count: int
    mae: float
    rmse: float
    mape: float | None
    """In percent, over the values that are not zero. None if more than 5% of them are."""
    skill_vs_last: float | None
    """One less the ratio of MAEs: above 0 beats the naive forecast. None if that one is exact."""
    skill_vs_seasonal: float | None
    coverage: float | None
    """The share of values inside the interval. Members and baselines have none."""


def match_actuals(wanted: Ints, outcomes: NDArray[Any], step: int) -> Floats:
    """For each target time, the last value that came for it among these outcomes, or NaN."""
    ends = outcomes["time"] + step // 2
    starts = ends - outcomes["span"] * step
    edges = np.sort(np.concatenate([starts, ends]), kind="stable")  # quick, as each is in order
    edges = edges[np.diff(edges, prepend=edges[:1] - 1) > 0]
    actual, values = np.empty(len(wanted)), np.full(len(edges) + 1, np.nan)
    places = np.searchsorted(edges, [starts, ends], "right")
    _paint(values, places, np.ascontiguousarray(outcomes["value"]))
    _look_up(actual, np.ascontiguousarray(wanted), edges, values)
    return actual


@entry
def _paint(values: Array, places: Array, given: Array) -> None:
    for k in range(len(given)):
        for place in range(places[0, k], places[1, k]):
            values[place] = given[k]


@entry
def _look_up(actual: Array, wanted: Array, edges: Array, values: Array) -> None:
    """`values[searchsorted(edges, wanted)]`, for targets that each lie near the one before."""
    place = 0
    for row in range(len(wanted)):
        while place > 0 and edges[place - 1] >= wanted[row]:
            place -= 1
        while place < len(edges) and edges[place] < wanted[row]:
            place += 1
        actual[row] = values[place]


def accumulate(totals: dict[K, Floats], more: dict[K, Floats]) -> None:
    for key, sums in more.items():
        totals[key] = totals.get(key, 0.0) + sums


class ErrorSums:
    """Of one series, a part at a time."""

    def __init__(self, settings: Settings) -> None:
        label = settings.label
        # A preset's own members may share a name with a baseline, and differ from it.
        members = [name if "+" in label else f"{label}.{name}" for name in settings.member_names]
        self._names = [label, *members, "last", "seasonal"]
        self._sums: dict[tuple[int, ...], Floats] = {}
        """By the horizons, which change with the step."""

    def add(self, forecasts: Forecasts, actual: Floats) -> None:
        issues, points = forecasts.issues, forecasts.points
        changes = np.flatnonzero(np.diff(issues["count"])) + 1
        for run in np.split(issues, changes) if len(issues) else ():
            horizons = tuple(points["horizon"][run["first"][0] :][: run["count"][0]].tolist())
            if horizons not in self._sums:
                self._sums[horizons] = np.zeros((len(horizons), len(self._names), _SUM.length))
            _add_errors(self._sums[horizons], run, points, forecasts.members, actual)

    def totals(self) -> Totals:
        totals: Totals = {}
        columns = {name: self._names.index(name) for name in self._names}
        for horizons, sums in self._sums.items():
            sums[:, 1:, _SUM.covered] = np.nan
            for horizon, row in zip(horizons, sums, strict=True):
                if row[0, _SUM.count]:
                    accumulate(totals, {(horizon, name): row[at] for name, at in columns.items()})
        return totals


@entry
def _add_errors(sums: Array, issues: Array, points: Array, members: Array, actual: Array) -> None:
    last = sums.shape[1] - 2
    for issue in issues:
        for place in range(issue.count):
            row = issue.first + place
            point, truth = points[row], actual[row]
            if not np.isfinite(truth):
                continue
            inverse = 1 / abs(truth) if abs(truth) > 1e-100 else 0.0
            naive, seasonal = abs(issue.last - truth), abs(point.seasonal - truth)
            common = inverse, naive, seasonal
            sums[place, 0, _SUM.covered] += point.lower <= truth <= point.upper
            _add(sums, place, 0, abs(point.forecast - truth), common)
            for member in range(last - 1):
                _add(sums, place, member + 1, abs(members[row, member] - truth), common)
            _add(sums, place, last, naive, common)
            _add(sums, place, last + 1, seasonal, common)


@inner
def _add(
    sums: Array, place: int, column: int, error: float, common: tuple[float, float, float]
) -> None:
    inverse, naive, seasonal = common
    if error < np.inf:  # else that member sleeps
        sums[place, column, _SUM.count] += 1
        sums[place, column, _SUM.nonzero] += inverse > 0
        sums[place, column, _SUM.last] += naive
        sums[place, column, _SUM.seasonal] += seasonal
        sums[place, column, _SUM.absolute] += error
        sums[place, column, _SUM.square] += error * error
        sums[place, column, _SUM.relative] += error * inverse


def at_farthest(totals: Totals) -> Totals:
    """The sums at the longest horizon, filed under 0 so that they add up whatever the step."""
    farthest = max((horizon for horizon, _ in totals), default=0)
    return {(0, model): sums for (horizon, model), sums in totals.items() if horizon == farthest}


def to_scores(totals: Totals) -> list[Score]:
    scores = []
    for horizon, model in sorted(totals, key=lambda key: key[0]):
        sums = totals[horizon, model].tolist()
        count, nonzero, last, seasonal, absolute, square, relative, covered = sums
        if count:
            scores.append(
                Score(
                    model=model,
                    horizon=horizon,
                    count=int(count),
                    mae=absolute / count,
                    rmse=(square / count) ** 0.5,
                    mape=100 * relative / nonzero if nonzero >= (1 - _MOST_ZEROS) * count else None,
                    skill_vs_last=1 - absolute / last if last else None,
                    skill_vs_seasonal=1 - absolute / seasonal if seasonal else None,
                    coverage=None if np.isnan(covered) else covered / count,
                )
            )
    return scores


def main_scores(scores: list[Score]) -> list[Score]:
    """The model's own, one for each horizon."""
    return [score for score in scores if score.coverage is not None]


def a_few_horizons(scores: list[Score], most: int) -> list[Score]:
    """The model's own at the nearest horizon, and at even shares of the way to the farthest."""
    own = main_scores(scores)
    if len(own) <= most:
        return own
    places = {0, *(len(own) * k // (most - 1) - 1 for k in range(1, most))}
    return [own[place] for place in sorted(places)]


def _naive_ratios(score: Score) -> list[float]:
    """The error as a multiple of each naive forecast's."""
    exact = math.inf if score.mae else 1.0
    skills = score.skill_vs_last, score.skill_vs_seasonal
    return [exact if skill is None else 1 - skill for skill in skills]


def naive_ratio(score: Score) -> float:
    """Against the better naive forecast, which is the one to beat."""
    return max(_naive_ratios(score))


def better_naive(score: Score) -> str:
    """A whole season ahead the two are one, and `seasonal` says better what it is."""
    last, seasonal = _naive_ratios(score)
    return "seasonal" if seasonal > last or (seasonal == last and score.horizon > 1) else "last"
