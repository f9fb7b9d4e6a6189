"""What a backtest gives back."""

from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from stream_lf.backtesting.rows import (
    Stamps,
    as_pandas,
    forecast_rows,
    stamps_as_text,
    stamps_in,
    summary_rows,
)
from stream_lf.backtesting.scores import Score, main_scores
from stream_lf.backtesting.summary_scores import SummaryScores
from stream_lf.backtesting.windows import Windows, check_summarised
from stream_lf.engine.batch import Forecasts, join
from stream_lf.engine.settings import Settings
from stream_lf.engine.values import read_choice
from stream_lf.series.samples import NAIVE, Floats

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class SeriesResult:
    name: str
    step: int | None
    """In microseconds. None for a series too short to have one, and so to have forecasts."""
    is_dead: bool
    """It never changes, or has long been stuck, so that a small error is no merit."""
    counts: dict[str, int] = field(repr=False)
    scores: list[Score] = field(repr=False)
    summary_scores: SummaryScores | None = field(repr=False)
    parts: list[tuple[Forecasts, Floats]] = field(repr=False)
    """The forecasts as they were made, with their actual values. Joining them takes time."""
    windows: Windows = field(repr=False)
    weights: Floats = field(repr=False)
    """By issue and member, at the farthest horizon."""

    @cached_property
    def forecasts(self) -> Forecasts:
        return join([forecasts for forecasts, _ in self.parts])

    @cached_property
    def actual(self) -> Floats:
        """For each of the forecasts' points; NaN where no value came."""
        return np.concatenate([actual for _, actual in self.parts])

    @cached_property
    def score(self) -> Score:
        """The model's own, at the farthest horizon. The series must have scores."""
        return main_scores(self.scores)[-1]

    def without_rows(self) -> "SeriesResult":
        return replace(self, parts=[], windows=self.windows[:0].copy(), weights=np.empty((0, 0)))


@dataclass(frozen=True, repr=False)
class Backtest:
    settings: Settings
    series: dict[str, SeriesResult]
    scores: list[Score]
    """Over all series: for each horizon the model, then its members, then the baselines."""
    notes: list[str]
    """What the reader understood."""
    farthest: list[Score]
    """The same at each series' own farthest horizon, whatever its step."""
    summary_scores: SummaryScores | None
    """Of the totals, peaks, chance and alerts, over all series. None if there are none."""

    def rows(self) -> pl.DataFrame:
        """The same rows as `--output`."""
        return self._rows(stamps_as_text)

    def summaries(self) -> pl.DataFrame:
        """The same rows as `--summaries`."""
        return self._summaries(stamps_as_text)

    def to_polars(self, table: str = "rows") -> pl.DataFrame:
        """`rows`, `summaries` or `scores`. Times are datetimes: in `timezone`, or else in UTC if
        the history's stamps have offsets."""
        if read_choice("table", table, ("rows", "summaries", "scores")) == "scores":
            return self._scores()
        parts = (part for result in self.series.values() for part, _ in result.parts)
        aware = any((part.issues["offset"] != NAIVE).any() for part in parts)
        stamps = stamps_in(self.settings.timezone or ("UTC" if aware else None))
        return self._rows(stamps) if table == "rows" else self._summaries(stamps)

    def to_pandas(self, table: str = "rows") -> "pd.DataFrame":
        """As `to_polars`."""
        return as_pandas(self.to_polars(table))

    def write_report(self, path: str | Path) -> None:
        """The same page as `--report`."""
        from stream_lf.backtesting.report import write_report

        write_report(self, path)

    def __repr__(self) -> str:
        from stream_lf.backtesting.table import one_line

        return f"<Backtest of {one_line(self)}>"

    def __str__(self) -> str:
        from stream_lf.backtesting.table import brief_text

        return brief_text(self)

    def _repr_html_(self) -> str:
        from stream_lf.backtesting.table import brief_html

        return brief_html(self)

    def _rows(self, stamps: Stamps) -> pl.DataFrame:
        return pl.concat(
            forecast_rows(name, *part, self.settings, stamps)
            for name, result in self.series.items()
            for part in result.parts
        )

    def _summaries(self, stamps: Stamps) -> pl.DataFrame:
        check_summarised(self.settings)
        return pl.concat(
            summary_rows(name, result.windows, stamps) for name, result in self.series.items()
        )

    def _scores(self) -> pl.DataFrame:
        schema = {"series": pl.String, "model": pl.String, "horizon": pl.Int32, "count": pl.Int64}
        figures = dict.fromkeys(Score.__annotations__, pl.Float64)
        return pl.DataFrame(
            [
                {"series": name} | asdict(score)
                for name, result in self.series.items()
                for score in result.scores
            ],
            schema=schema | figures | schema,
        )
