"""Replaying every series of a history, on all cores."""

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from typing import Any, TypeVar

from stream_lf.backtesting.feed import arrival_order, join_columns
from stream_lf.backtesting.replay import learn_in_parts, with_actuals
from stream_lf.backtesting.result import Backtest, SeriesResult
from stream_lf.backtesting.river_member import as_model, raise_any_error
from stream_lf.backtesting.scores import Totals, accumulate, at_farthest, to_scores
from stream_lf.backtesting.summary_scores import SummaryTotals, to_summary_scores
from stream_lf.backtesting.tally import Tally
from stream_lf.backtesting.windows import Windows
from stream_lf.engine.asking import settings_of
from stream_lf.engine.batch import Forecasts, warm_up
from stream_lf.engine.settings import Settings
from stream_lf.engine.state import SeriesState
from stream_lf.files import History, ReadOptions, Weather, read_with_weather
from stream_lf.series.samples import Floats

T = TypeVar("T")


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
    parsed = settings_of(settings | {"model": models})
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
    result = backtest_history(history, parsed, outside)
    raise_any_error(models)
    return result


def backtest_history(
    history: History,
    settings: Settings,
    weather: Weather | None = None,
    *,
    keep_rows: bool = True,
    on_rows: Callable[[str, Forecasts, Floats], None] | None = None,
    on_windows: Callable[[str, Windows], None] | None = None,
    on_progress: Callable[[float], None] = lambda rows: None,
) -> Backtest:
    """`on_rows` and `on_windows` get all of theirs in order, whether they are kept or not."""
    history, settings = join_columns(history, settings)
    warm_up(settings)
    cancelled = threading.Event()

    def replay(name: str) -> Tally:
        state, samples = SeriesState(settings, name), history.series[name]
        rows = arrival_order(samples, settings, weather, name)
        tally = Tally(state, keep_rows=keep_rows or on_rows is not None)
        for part, actual in with_actuals(learn_in_parts(state, rows, explain=True), state):
            if cancelled.is_set():
                break
            tally.add(part, actual)
            on_progress(len(part.row_flags) * len(samples) / max(len(rows), 1))
        return tally

    results: dict[str, SeriesResult] = {}
    overall: Totals = {}
    farthest: Totals = {}
    of_summaries: SummaryTotals = {}
    with closing(_on_all_cores(replay, history.series, cancelled)) as finished:
        for tally in finished:
            result, totals, summary_totals = tally.finish()
            if on_rows:
                for part in result.parts:
                    on_rows(result.name, *part)
            if on_windows:
                on_windows(result.name, result.windows)
            accumulate(overall, totals)
            accumulate(farthest, at_farthest(totals))
            accumulate(of_summaries, summary_totals)
            results[result.name] = result if keep_rows else result.without_rows()
    longest = max((horizon for horizon, _ in overall), default=0)
    return Backtest(
        settings=settings,
        series=results,
        scores=to_scores(overall),
        notes=history.summary(),
        farthest=[replace(score, horizon=longest) for score in to_scores(farthest)],
        summary_scores=to_summary_scores(of_summaries, settings),
    )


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
