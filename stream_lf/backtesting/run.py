"""Replaying every series of a history, on all cores."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from stream_lf.backtesting.feed import arrival_order, join_columns
from stream_lf.backtesting.river_member import as_model, raise_any_error
from stream_lf.backtesting.rows import forecast_rows
from stream_lf.backtesting.scores import Score, Totals, add_up, match_actuals, to_scores
from stream_lf.engine.batch import Forecasts, join, learn, warm_up
from stream_lf.engine.settings import Settings
from stream_lf.engine.state import SeriesState
from stream_lf.files import History, ReadOptions, Weather, read, read_weather
from stream_lf.models.base import RefitModel
from stream_lf.series.opening import OPENING_SIZE
from stream_lf.series.samples import Floats, Samples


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
    )
    history, outside = read_with_weather(source, weather, options)
    result = backtest_history(history, parsed, outside)
    raise_any_error(models)
    return result


def read_with_weather(
    source: Any, weather: Any, options: ReadOptions
) -> tuple[History, Weather | None]:
    """An input that the weather file has need not be in the history."""
    if weather is None:
        return read(source, options), None
    outside = read_weather(weather, options)
    wanted = tuple(name for name in options.inputs if name not in outside.samples.inputs)
    return read(source, replace(options, inputs=wanted)), outside


def backtest_history(
    history: History,
    settings: Settings,
    weather: Weather | None = None,
    *,
    keep_forecasts: bool = True,
    on_series: Callable[[SeriesResult], None] = lambda result: None,
    on_progress: Callable[[float], None] = lambda rows: None,
) -> Backtest:
    """`on_series` gets each whole result in the history's order, kept or not."""
    history, settings = join_columns(history, settings)
    warm_up(settings)
    results: dict[str, SeriesResult] = {}
    totals: Totals = {}
    for result, own in _replay_all(history, settings, weather, on_progress):
        on_series(result)
        for key, sums in own.items():
            totals[key] = totals.get(key, 0.0) + sums
        if not keep_forecasts:
            result = replace(result, forecasts=result.forecasts.emptied(), actual=np.empty(0))
        results[result.name] = result
    return Backtest(settings, results, to_scores(totals), history.summary())


def _replay_all(
    history: History,
    settings: Settings,
    weather: Weather | None,
    on_progress: Callable[[float], None],
) -> Iterator[tuple[SeriesResult, Totals]]:
    cancelled = threading.Event()

    def replay(name: str, samples: Samples) -> tuple[SeriesResult, Totals]:
        state, parts = SeriesState(settings, name), []
        rows = arrival_order(samples, settings, weather, name)
        for part in learn_in_parts(state, rows, explain=True):
            if cancelled.is_set():
                raise InterruptedError
            parts.append(part)
            on_progress(len(part.row_flags) * len(samples) / max(len(rows), 1))
        forecasts = join(parts)
        actual = match_actuals(forecasts, state.step or 1)
        totals = add_up(forecasts, actual, settings.label)
        scores = to_scores(totals)
        return SeriesResult(name, state.step, state.counts, scores, forecasts, actual), totals

    cores = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    running: deque[Future[tuple[SeriesResult, Totals]]] = deque()
    with ThreadPoolExecutor(cores) as pool:
        try:
            for name, samples in history.series.items():
                running.append(pool.submit(replay, name, samples))
                if len(running) > 2 * cores:  # few results wait in memory
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
        finally:
            cancelled.set()


def learn_in_parts(state: SeriesState, rows: Samples, *, explain: bool) -> Iterator[Forecasts]:
    """In parts of about a second's work, so that progress shows and Ctrl-C is heard."""
    refits = any(isinstance(model, RefitModel) for model in state.settings.models)
    start = 0
    while start == 0 or start < len(rows):
        size = 500 if refits else max(100, 100_000 // len(state.plan.shape.horizons))
        yield learn(state, rows[start : start + size], explain=explain)
        if state.step and state.counts["samples"] >= OPENING_SIZE:
            state.settings.check_step(state.step)
        start += size
