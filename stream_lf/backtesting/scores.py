"""Errors of each model and horizon, as sums that add up across series."""

from dataclasses import dataclass

import numpy as np

from stream_lf.engine.batch import Forecasts
from stream_lf.series.samples import Floats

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


def match_actuals(forecasts: Forecasts, step: int) -> Floats:
    """For each point, the value that came for its time, or NaN."""
    issues = forecasts.issues[np.isfinite(forecasts.issues["value"])]
    if not len(issues):
        return np.full(len(forecasts.points), np.nan)
    order = np.argsort(issues["time"], kind="stable")
    times, spans, values = (issues[field][order] for field in ("time", "span", "value"))
    wanted = forecasts.points["time"]
    at = np.minimum(np.searchsorted(times, wanted - step // 2), len(times) - 1)
    # A register's value also stands for the steps before it that had no good reading.
    early = times[at] - wanted
    return np.where(
        (-step // 2 <= early) & (early < spans[at] * step - step // 2), values[at], np.nan
    )


def last_values(forecasts: Forecasts) -> Floats:
    """For each point, the naive forecast: the latest value when it was issued."""
    values = forecasts.issues["value"]
    latest = np.maximum.accumulate(np.where(np.isfinite(values), np.arange(len(values)), 0))
    return np.repeat(values[latest], forecasts.issues["count"])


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
        nonzero = truth != 0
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
