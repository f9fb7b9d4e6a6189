"""One series' forecasts at one horizon, beside what came."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stream_lf.backtesting.result import SeriesResult
from stream_lf.backtesting.scores import Score, better_naive, naive_ratio
from stream_lf.page.charts import Part, time_axis
from stream_lf.series.samples import NAIVE, SECOND, Floats, Ints


@dataclass(frozen=True)
class Scored:
    """Only the forecasts whose value came. `rows` are their places among the result's points."""

    result: SeriesResult
    score: Score
    rows: Ints
    naive_name: str
    """The better of `last` and `seasonal`, which is the one to beat."""
    naive: Floats

    @property
    def name(self) -> str:
        return self.result.name

    @property
    def step(self) -> int:
        return self.result.step or SECOND

    @property
    def actual(self) -> Floats:
        return self.result.actual[self.rows]

    def column(self, field: str) -> Floats:
        return np.asarray(self.result.forecasts.points[field][self.rows])

    @property
    def times(self) -> Ints:
        return np.asarray(self.result.forecasts.points["time"][self.rows])

    @property
    def offsets(self) -> Ints:
        """In seconds; 0 for stamps that have none."""
        offsets = self.result.forecasts.points["offset"][self.rows].astype(np.int64)
        return np.where(offsets == NAIVE, 0, offsets)

    @property
    def local_times(self) -> Ints:
        return self.times + self.offsets * SECOND

    @property
    def errors(self) -> Floats:
        return np.abs(self.column("forecast") - self.actual)

    @property
    def naive_errors(self) -> Floats:
        return np.abs(self.naive - self.actual)

    @property
    def inside(self) -> NDArray[np.bool_]:
        actual = self.actual
        return (self.column("lower") <= actual) & (actual <= self.column("upper"))

    @property
    def ratio(self) -> float:
        return naive_ratio(self.score)

    def axis(self, *, zoom: bool = False) -> Part:
        return time_axis(self.times // 1000, self.offsets, zoom=zoom)


def scored_at(result: SeriesResult, horizon: int) -> Scored:
    points = result.forecasts.points
    rows = np.flatnonzero((points["horizon"] == horizon) & np.isfinite(result.actual))
    rows = rows[np.argsort(points["time"][rows], kind="stable")]
    score = next(score for score in result.scores if score.horizon == horizon)
    if better_naive(score) == "seasonal":
        return Scored(result, score, rows, "seasonal", points["seasonal"][rows])
    return Scored(
        result, score, rows, "last", result.forecasts.issues["last"][issue_of(result, rows)]
    )


def strung_together(series: Scored) -> Scored | None:
    """For a series that is forecast only now and then, each step's latest forecast. Else None."""
    result = series.result
    if 2 * len(result.forecasts.issues) > result.forecasts.outcomes["span"].sum():
        return None
    newest_first = np.flatnonzero(np.isfinite(result.actual))[::-1]
    points = result.forecasts.points
    rows = newest_first[np.unique(points["time"][newest_first], return_index=True)[1]]
    return Scored(result, series.score, rows, "seasonal", points["seasonal"][rows])


def issue_of(result: SeriesResult, rows: Ints) -> Ints:
    return np.searchsorted(result.forecasts.issues["first"], rows, "right") - 1


def group_means(groups: Ints, values: Floats | NDArray[np.bool_], count: int = 0) -> Floats:
    """The mean of the finite values in each group; NaN for a group without any."""
    known = np.isfinite(values)
    sums = np.bincount(groups, np.where(known, values, 0), count)
    counts = np.bincount(groups, known, count)
    return np.asarray(np.divide(sums, counts, out=np.full(len(sums), np.nan), where=counts > 0))
