"""One series through the engine, a part at a time, so that memory need not grow with its length."""

import logging
from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from stream_lf.backtesting.feed import usual_gap
from stream_lf.backtesting.scores import match_actuals
from stream_lf.engine.batch import Forecasts, learn
from stream_lf.engine.state import SeriesState
from stream_lf.models.base import RefitModel
from stream_lf.series.durations import format_duration
from stream_lf.series.opening import OPENING_SIZE
from stream_lf.series.samples import Floats, Samples

log = logging.getLogger(__name__)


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
    _warn_of_another_step(state, rows)


def _warn_of_another_step(state: SeriesState, rows: Samples) -> None:
    """The step comes from the first samples, as it must live, but a file shows more."""
    times = rows.times[np.isfinite(rows.values)]
    if state.step and not state.settings.step and len(times) > OPENING_SIZE:
        usual = usual_gap(times)
        if not 0.6 < usual / state.step < 1.6:
            log.warning(
                "series %r is forecast in steps of %s, as its first samples come, but most come "
                "every %s; --step chooses",
                *(state.name, format_duration(state.step), format_duration(usual)),
            )


def with_actuals(
    parts: Iterable[Forecasts], state: SeriesState
) -> Iterator[tuple[Forecasts, Floats]]:
    """Each part, once the series has passed all its targets, with the values that came for them."""
    waiting: deque[Forecasts] = deque()

    def oldest() -> tuple[Forecasts, Floats]:
        since = [part.issues for part in waiting]
        part = waiting.popleft()
        issues = np.concatenate(since) if len(since) > 1 else since[0]
        return part, match_actuals(part.points["time"], issues, state.step or 1)

    for part in parts:
        waiting.append(part)
        valued = part.issues["time"][np.isfinite(part.issues["value"])]
        while len(valued) and waiting[0].points["time"].max(initial=-(2**63)) < valued[-1]:
            yield oldest()
    while waiting:
        yield oldest()
