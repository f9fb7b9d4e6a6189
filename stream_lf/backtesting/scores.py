"""Errors of each model and horizon, as sums that add up across series."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream_lf.engine.batch import Forecasts
from stream_lf.kernels.jit import entry
from stream_lf.kernels.memory import Array, Positions
from stream_lf.series.samples import Floats, Ints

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
    actual = np.full(len(wanted), np.nan)
    if len(wanted) and len(outcomes):
        # Targets come in rising runs, one for each issue, so a merge sort has little to do.
        _match(actual, np.array(wanted), np.argsort(wanted, kind="stable"), outcomes, step)
    return actual


@entry
def _match(actual: Array, wanted: Array, order: Array, outcomes: Array, step: int) -> None:
    for outcome in outcomes:
        last = outcome.time + step // 2
        first, low, high = last - outcome.span * step, 0, len(order)
        while low < high:
            middle = (low + high) >> 1
            low, high = (middle + 1, high) if wanted[order[middle]] <= first else (low, middle)
        while low < len(order) and wanted[order[low]] <= last:
            actual[order[low]] = outcome.value
            low += 1


def last_values(forecasts: Forecasts) -> Floats:
    """For each point, the naive forecast: the latest value when it was issued."""
    return np.repeat(forecasts.issues["last"], forecasts.issues["count"])


def accumulate(totals: Totals, more: Totals) -> None:
    for key, sums in more.items():
        totals[key] = totals.get(key, 0.0) + sums


def add_up(forecasts: Forecasts, actual: Floats, label: str) -> Totals:
    # A preset's own members may share a name with a baseline, and differ from it.
    members = [f"{label}.{name}" if "+" not in label else name for name in forecasts.member_names]
    names = [label, *members, "last", "seasonal"]
    horizons = np.flatnonzero(np.bincount(forecasts.points["horizon"]))
    place_of = np.zeros(horizons.max(initial=0) + 1, np.int64)
    place_of[horizons] = np.arange(len(horizons))
    sums = np.zeros((len(horizons), len(names), _SUM.length))
    members_of = np.ascontiguousarray(forecasts.members)
    _add_errors(sums, place_of, forecasts.points, members_of, last_values(forecasts), actual)
    sums[:, 1:, _SUM.covered] = np.nan
    firsts = {name: names.index(name) for name in names}
    return {
        (horizon, name): sums[place, column]
        for place, horizon in enumerate(horizons.tolist())
        if sums[place, 0, _SUM.count]
        for name, column in firsts.items()
    }


@entry
def _add_errors(
    sums: Array, place_of: Array, points: Array, members: Array, last: Array, actual: Array
) -> None:
    columns = sums.shape[1]
    for row in range(len(points)):
        point, truth = points[row], actual[row]
        if not np.isfinite(truth):
            continue
        place, inverse = place_of[point.horizon], 1 / abs(truth) if abs(truth) > 1e-100 else 0.0
        naive, seasonal = abs(last[row] - truth), abs(point.seasonal - truth)
        sums[place, 0, _SUM.covered] += point.lower <= truth <= point.upper
        for column in range(columns):
            if 0 < column < columns - 2:
                error = abs(members[row, column - 1] - truth)
            else:
                error = (
                    seasonal
                    if column == columns - 1
                    else naive
                    if column
                    else abs(point.forecast - truth)
                )
            if np.isfinite(error):  # else that member sleeps
                sums[place, column, _SUM.count] += 1
                sums[place, column, _SUM.nonzero] += inverse > 0
                sums[place, column, _SUM.last] += naive
                sums[place, column, _SUM.seasonal] += seasonal
                sums[place, column, _SUM.absolute] += error
                sums[place, column, _SUM.square] += error * error
                sums[place, column, _SUM.relative] += error * inverse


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
