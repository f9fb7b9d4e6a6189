"""One series through the engine, a part at a time, so that memory need not grow with its length."""

import logging
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from stream_lf.backtesting.feed import usual_gap
from stream_lf.backtesting.scores import match_actuals
from stream_lf.engine.batch import Forecasts, learn
from stream_lf.engine.feeding import check_size
from stream_lf.engine.state import SeriesState
from stream_lf.errors import InputError
from stream_lf.models.base import RefitModel
from stream_lf.series.advice import advice_on
from stream_lf.series.durations import format_duration, parse_duration
from stream_lf.series.flags import CORRECTED
from stream_lf.series.opening import OPENING_SIZE
from stream_lf.series.samples import NAIVE, SECOND, Floats, Samples

log = logging.getLogger(__name__)

_MANY_HORIZONS = 2_016  # a week in steps of five minutes


def learn_in_parts(
    state: SeriesState, rows: Samples, *, explain: bool, resume: bool = False
) -> Iterator[Forecasts]:
    """In parts of about a second's work, so that progress shows and Ctrl-C is heard."""
    refits = any(isinstance(model, RefitModel) for model in state.settings.models)
    start = flags = corrected = 0
    _warn_of_many_horizons(state, rows)
    while start == 0 or start < len(rows):
        size = 500 if refits else max(100, 100_000 // len(state.plan.shape.horizons))
        if isinstance(state.settings.horizon, str) and state.counts["samples"] < OPENING_SIZE:
            size = 100  # the step, and so the number of horizons, may still change
        part = learn(state, rows[start : start + size], explain=explain, resume=resume)
        flags |= int(np.bitwise_or.reduce(part.row_flags, initial=0))
        corrected += int(np.count_nonzero(part.row_flags & CORRECTED))
        if state.step and state.counts["samples"] >= OPENING_SIZE:
            state.settings.check_step(state.step)
            check_size(state)
        yield part
        start += size
    check_size(state)
    _warn_of_another_step(state, rows)
    for advice in advice_on(state.name, flags).values():
        log.warning("%s", advice)
    if corrected:
        log.warning(
            "series %r: %s a value that was known or guessed; later forecasts use the new one",
            *(
                state.name,
                "1 reading replaces" if corrected == 1 else f"{corrected:,} readings replace",
            ),
        )


def on_its_clock(state: SeriesState, rows: Samples) -> Samples:
    """A state that was learnt from stamps without offsets goes on by the wall clock."""
    if state.last_time is None or state.settings.timezone:
        return rows
    naive = rows.offsets == NAIVE
    if state.last_offset == NAIVE:
        wall = rows.times + np.where(naive, 0, rows.offsets.astype(np.int64)) * SECOND
        return replace(rows, times=wall, offsets=np.full(len(rows), NAIVE, np.int32))
    if naive.any():
        raise InputError(
            f"series {state.name!r} was saved from stamps with offsets, and these have none: "
            "export it as before, or start a new --state file with --timezone"
        )
    return rows


def news_for(state: SeriesState, rows: Samples) -> Samples:
    """Less the values from before the state's history, and old ones that a repeat replaces."""
    if state.last_time is None:
        return rows
    valued = np.flatnonzero(~np.isnan(rows.values))
    times = rows.times[valued]
    reach = len(state.plan.core_blocks(state.buffer)["history"]) * state.plan.shape.step
    replaced = np.append(times[1:] == times[:-1], False) & (times <= state.last_time)
    old = replaced | (times < state.last_time - reach)
    return rows[np.setdiff1d(np.arange(len(rows)), valued[old], assume_unique=True)]


def _warn_of_many_horizons(state: SeriesState, rows: Samples) -> None:
    """Before the cost is paid."""
    settings, times = state.settings, rows.times[np.isfinite(rows.values)][:OPENING_SIZE]
    if not settings.step and not state.step and isinstance(settings.horizon, str):
        step = usual_gap(times)
        if (count := (parse_duration(settings.horizon) or 0) // step) > _MANY_HORIZONS:
            log.warning(
                "series %r comes every %s, so --horizon %s is %s forecasts for each sample, which "
                "is slow and large; a longer step, such as --step 15min, averages the samples",
                *(state.name, format_duration(step), settings.horizon, f"{count:,}"),
            )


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
        outcomes = np.concatenate([part.outcomes for part in waiting])
        part = waiting.popleft()
        return part, match_actuals(part.points["time"], outcomes, state.step or 1)

    for part in parts:
        waiting.append(part)
        valued = part.outcomes["time"]
        while (
            waiting and len(valued) and waiting[0].points["time"].max(initial=-(2**63)) < valued[-1]
        ):
            yield oldest()
    while waiting:
        yield oldest()
