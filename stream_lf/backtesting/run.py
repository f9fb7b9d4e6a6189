"""Replaying every series of a history, on all cores."""

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

import numpy as np
import polars as pl

from stream_lf.backtesting.feed import arrival_order, join_columns
from stream_lf.backtesting.replay import learn_in_parts, with_actuals
from stream_lf.backtesting.river_member import as_model, raise_any_error
from stream_lf.backtesting.rows import forecast_rows
from stream_lf.backtesting.scores import Score, Totals, accumulate, add_up, to_scores
from stream_lf.engine.batch import Forecasts, join, learn, warm_up
from stream_lf.engine.settings import Settings
from stream_lf.engine.state import SeriesState
from stream_lf.files import History, ReadOptions, Weather, read_with_weather
from stream_lf.series.samples import Floats

T = TypeVar("T")


@dataclass(frozen=True)
class SeriesResult:
    name: str
    step: int | None
    """In microseconds. None for a series too short to have one, and so to have forecasts."""
    counts: dict[str, int]
    scores: list[Score]
    forecasts: Forecasts
    actual: Floats
    """For each of the forecasts' points; NaN where no value came."""


@dataclass(frozen=True)
class Backtest:
    settings: Settings
    series: dict[str, SeriesResult]
    scores: list[Score]
    """Over all series: for each horizon the model, then its members, then the baselines."""
    notes: list[str]
    """What the reader understood."""

    def rows(self) -> pl.DataFrame:
        """The same rows as `--output`."""
        return pl.concat(
            forecast_rows(name, result.forecasts, result.actual, self.settings)
            for name, result in self.series.items()
        )


def backtest(
    source: Any,
    *,
    time: str | None = None,
    value: str | list[str] | None = None,
    series: str | None = None,
    weather: Any = None,
    time_format: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    sum: str | list[str] | None = None,
    **settings: Any,
) -> Backtest:
    """Replays a file, several, or a pandas or polars frame. `settings` are those of `Forecaster`.

    A river regressor may stand in `model`, alone or in a list.
    """
    given = settings.pop("model", "auto")
    models = [as_model(model) for model in (given if isinstance(given, list | tuple) else [given])]
    parsed = Settings.parse(model=models, **settings)
    options = ReadOptions(
        time=time,
        values=(value,) if isinstance(value, str) else tuple(value or ()),
        series=series,
        inputs=tuple(dict.fromkeys((*parsed.inputs, *parsed.known_ahead))),
        timezone=parsed.timezone,
        cumulative=parsed.cumulative,
        time_format=time_format,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        sums=(sum,) if isinstance(sum, str) else tuple(sum or ()),
        readings=parsed.readings,
    )
    history, outside = read_with_weather(source, weather, options)
    result = backtest_history(history, parsed, outside, keep="rows")
    raise_any_error(models)
    return result


def backtest_history(
    history: History,
    settings: Settings,
    weather: Weather | None = None,
    *,
    keep: Literal["scores", "rows", "members"] = "members",
    on_rows: Callable[[str, Forecasts, Floats], None] | None = None,
    on_progress: Callable[[float], None] = lambda rows: None,
) -> Backtest:
    """Each level of `keep` takes more memory. `on_rows` gets all rows in order, kept or not."""
    history, settings = join_columns(history, settings)
    warm_up(settings)
    cancelled = threading.Event()

    def replay(name: str) -> tuple[SeriesState, Totals, list[tuple[Forecasts, Floats]]]:
        state, samples = SeriesState(settings, name), history.series[name]
        rows = arrival_order(samples, settings, weather, name)
        totals: Totals = {}
        parts = []
        for part, actual in with_actuals(learn_in_parts(state, rows, explain=True), state):
            if cancelled.is_set():
                break
            accumulate(totals, add_up(part, actual, settings.label))
            on_progress(len(part.row_flags) * len(samples) / max(len(rows), 1))
            if on_rows or keep != "scores":
                parts.append((part if keep == "members" else part.without_members(), actual))
        return state, totals, parts

    results: dict[str, SeriesResult] = {}
    overall: Totals = {}
    with closing(_on_all_cores(replay, history.series, cancelled)) as finished:
        for state, totals, parts in finished:
            if on_rows:
                for part in parts:
                    on_rows(state.name, *part)
            kept = (
                parts
                if keep != "scores"
                else [(learn(state, history.series[state.name][:0]), np.empty(0))]
            )
            accumulate(overall, totals)
            results[state.name] = SeriesResult(
                name=state.name,
                step=state.step,
                counts=state.counts,
                scores=to_scores(totals),
                forecasts=join([forecasts for forecasts, _ in kept]),
                actual=np.concatenate([actual for _, actual in kept]),
            )
    return Backtest(settings, results, to_scores(overall), history.summary())


def _on_all_cores(
    work: Callable[[str], T], names: Iterable[str], cancelled: threading.Event
) -> Generator[T, None, None]:
    """In order, with few results waiting in memory. The engine releases the GIL."""
    cores = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    running: deque[Future[T]] = deque()
    with ThreadPoolExecutor(cores) as pool:
        try:
            for name in names:
                running.append(pool.submit(work, name))
                if len(running) > 2 * cores:
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
        finally:
            cancelled.set()
