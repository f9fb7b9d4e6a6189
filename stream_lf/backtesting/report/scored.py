"""One series' forecasts at one horizon, beside what came."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stream_lf.backtesting.run import SeriesResult
from stream_lf.backtesting.scores import Score, last_values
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
    last, seasonal = _ratio(score, score.skill_vs_last), _ratio(score, score.skill_vs_seasonal)
    if seasonal > last:
        return Scored(result, score, rows, "seasonal", points["seasonal"][rows])
    return Scored(result, score, rows, "last", last_values(result.forecasts)[rows])


def naive_ratio(score: Score) -> float:
    """The error as a multiple of the better naive forecast's."""
    return max(_ratio(score, score.skill_vs_last), _ratio(score, score.skill_vs_seasonal))


def _ratio(score: Score, skill: float | None) -> float:
    if skill is None:  # the naive forecast is exact
        return math.inf if score.mae else 1.0
    return 1 - skill


def main_scores(scores: list[Score]) -> list[Score]:
    """The model's own, one for each horizon."""
    return [score for score in scores if score.coverage is not None]


def group_means(groups: Ints, values: Floats | NDArray[np.bool_], count: int = 0) -> Floats:
    """The mean of the finite values in each group; NaN for a group without any."""
    known = np.isfinite(values)
    sums = np.bincount(groups, np.where(known, values, 0), count)
    counts = np.bincount(groups, known, count)
    return np.asarray(np.divide(sums, counts, out=np.full(len(sums), np.nan), where=counts > 0))
