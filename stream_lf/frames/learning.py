"""Whole histories into their states, on all cores."""

import os
import threading
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor

from stream_lf.backtesting.feed import arrival_order
from stream_lf.backtesting.replay import learn_in_parts, news_for, on_its_clock
from stream_lf.engine.state import SeriesState
from stream_lf.engine.telling import logged, warn
from stream_lf.errors import SettingError
from stream_lf.files import History, Weather


def learn_history(
    states: Mapping[str, SeriesState], history: History, weather: Weather | None
) -> None:
    """As `forecast --state` does: rows that a series has passed count only if they differ."""
    cancelled = threading.Event()

    def learn_series(name: str) -> list[str]:
        state = states[name]
        rows = arrival_order(history.series[name], state.settings, weather, name)
        rows = news_for(state, on_its_clock(state, rows))
        with logged() as advice:
            try:
                for _ in learn_in_parts(state, rows, explain=False, resume=True):
                    if cancelled.is_set():
                        break
            except SettingError as error:
                if not state.plan.too_large:  # else the others go on, and the fleet warns
                    raise SettingError(f"series {name!r}: {error}") from None
        return advice

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        try:
            warn(*[text for advice in pool.map(learn_series, history.series) for text in advice])
        finally:
            cancelled.set()
