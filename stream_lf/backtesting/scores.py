"""Errors of each model and horizon, as sums that add up across series."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream_lf.engine.batch import Forecasts
from stream_lf.kernels.jit import entry
from stream_lf.kernels.memory import Array
from stream_lf.series.samples import Floats, Ints

Totals = dict[tuple[int, str], Floats]
"""By horizon and model: the sums that `_totals` lists."""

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
    points = forecasts.points
    baselines = {"last": last_values(forecasts), "seasonal": points["seasonal"]}
    members = {
        # A preset's own members may share a name with a baseline, and differ from it.
        f"{label}.{name}" if "+" not in label else name: column
        for name, column in zip(forecasts.member_names, forecasts.members.T, strict=True)
    }
    columns = {label: points["forecast"], **members}
    columns |= {name: column for name, column in baselines.items() if name not in columns}
    inside = (points["lower"] <= actual) & (actual <= points["upper"])

    scored = np.flatnonzero(np.isfinite(actual))
    scored = scored[np.argsort(points["horizon"][scored], kind="stable")]
    horizons = points["horizon"][scored]
    totals: Totals = {}
    for rows in np.split(scored, np.flatnonzero(np.diff(horizons)) + 1) if len(scored) else ():
        truth = actual[rows]
        naive = [np.abs(column[rows] - truth) for column in baselines.values()]
        nonzero = np.abs(truth) > 1e-100
        inverse = np.divide(1, np.abs(truth), out=np.zeros(len(rows)), where=nonzero)
        shared = np.array([np.ones(len(rows)), nonzero, *naive])
        for name, column in columns.items():
            covered = inside[rows].sum() if name == label else np.nan
            sums = _totals(np.abs(column[rows] - truth), inverse, shared, covered)
            totals[int(points["horizon"][rows[0]]), name] = sums
    return totals


def _totals(error: Floats, inverse: Floats, shared: Floats, covered: float) -> Floats:
    awake = np.isfinite(error)
    if not awake.all():
        error, inverse, shared = error[awake], inverse[awake], shared[:, awake]
    own = error.sum(), (error * error).sum(), (error * inverse).sum()
    return np.array([*shared.sum(axis=1), *own, covered])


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
