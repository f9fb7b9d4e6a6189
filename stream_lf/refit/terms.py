"""Which inputs a refit model is offered. Its probes and relevance then choose among them."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream_lf.refit import window
from stream_lf.series.frame import Shape
from stream_lf.series.samples import DAY, WEEK

MOST_CHAOS_LAGS = 16
YEAR = 365 * DAY


@dataclass(frozen=True)
class Term:
    """The fields of `window.TERM`."""

    kind: int
    column: int = 0
    lag: int = 0
    period: int = 1
    count: int = 1
    alike: bool = False
    squared: bool = False
    usual: float = 0.0


def seasonal_terms(shape: Shape) -> list[Term]:
    """The last steps, the same hours of earlier days and weeks, the calendar and the inputs."""
    season, cycle = shape.season, shape.cycle
    lags = (1, 2, 3, 4, 6) if season > 1 else (1, 2, 3, 4, 6, 8, 12, 16)
    terms = [Term(window.RECENT, lag=lag) for lag in lags]
    stride = max(season // 12, 1)
    spans = {(stride, max(season // stride, 12)), (max(season, 24) // 4, 28)}
    terms += [Term(window.RECENT, lag=lag, count=count) for lag, count in sorted(spans)]
    if season > 1:
        # Yesterday, the latest days of the same kind, and the same day of the last weeks.
        looks = [(season, 1, False), (season, 4, False)]
        if shape.day > 1:
            looks = [(season, 1, False), (season, 2, True), (season, 10, True)]
        if cycle > season:
            looks += [(cycle, 1, False), (cycle, 4, False)]
        for period, count, alike in looks:
            for kind, lag in (window.RISE_THEN, 0), (window.RECENT_THEN, 1), (window.LEVEL_THEN, 0):
                terms.append(Term(kind, 0, lag, period, count, alike))
        if shape.day > 1:
            terms.append(Term(window.RECENT_THEN, 0, 2, season, 2, alike=True))
            terms.append(Term(window.RECENT_THEN, 0, 2, season, 10, alike=True))
    for column in range(1, len(shape.inputs) + 1):
        own = [Term(kind, column) for kind in (window.LEVEL, window.AHEAD, window.RISE)]
        own.append(Term(window.RECENT, column, lag=1))
        own.append(Term(window.RECENT, column, lag=stride, count=max(season // stride, 4)))
        if shape.day > 1 and season > 1:
            own.append(Term(window.RISE_THEN, column, 0, season, 2, alike=True))
            own.append(Term(window.LEVEL_THEN, column, 0, season, 2, alike=True))
        terms += own
        if column == 1:  # load rises with both heat and cold
            terms += [replace(term, squared=True) for term in own]
    return _common_terms(shape) + terms


def chaos_terms(
    shape: Shape, lags: Sequence[int], drivers: Mapping[int, Sequence[int]]
) -> list[Term]:
    """The load's embedding, that of each driver (by its column), and the calendar."""
    terms = [Term(window.RECENT, lag=lag) for lag in lags[1:MOST_CHAOS_LAGS]]
    for column, its_lags in drivers.items():
        terms += [Term(window.LEVEL, column), Term(window.AHEAD, column)]
        terms += [Term(window.RECENT, column, lag) for lag in its_lags[1:MOST_CHAOS_LAGS]]
    return _common_terms(shape) + terms


def chaos_capacity(shape: Shape) -> int:
    lags = range(MOST_CHAOS_LAGS)
    return len(chaos_terms(shape, lags, dict.fromkeys(range(len(shape.inputs)), lags)))


def _common_terms(shape: Shape) -> list[Term]:
    terms = [Term(window.LEVEL), Term(window.HORIZON)]
    if shape.day > 1:
        terms += [Term(window.DAY_WAVE, lag=turn, count=k) for k in (1, 2) for turn in (0, 1)]
    if shape.step < WEEK:
        days = range(7) if shape.day == 1 else (0, 4, window.SATURDAY, window.SUNDAY)
        holidays = range(window.HOLIDAY, window.HOLIDAY_LAST_WEEK + 1)
        terms += [Term(window.MARK, lag=bit) for bit in (*days, *holidays)]
        off = (window.SATURDAY, window.SUNDAY, window.HOLIDAY)
        terms += [Term(window.MARK_NOW, lag=bit) for bit in off]
    harmonics = (1, 2, 3, 4) if shape.day == 1 else (1,)
    return terms + [Term(window.YEAR_WAVE, lag=turn, count=k) for k in harmonics for turn in (0, 1)]


def as_table(terms: Sequence[Term], capacity: int) -> NDArray[Any]:
    padded = [*terms, *[Term(window.UNUSED)] * (capacity - len(terms))]
    return np.array([astuple(term) for term in padded], window.TERM)


def check_terms(terms: NDArray[Any], shape: Shape) -> None:
    """The kernel checks no bounds, so a table from outside must keep it within the window."""
    kind, lag = terms["kind"], terms["lag"]
    is_mark = (kind == window.MARK) | (kind == window.MARK_NOW)
    sound = (
        (kind >= window.UNUSED)
        & (kind <= window.HORIZON)
        & (terms["column"] >= 0)
        & (terms["column"] <= len(shape.inputs))
        & (lag >= (kind == window.RECENT))
        & (~is_mark | (lag <= window.HOLIDAY_LAST_WEEK))
        & (terms["period"] >= 1)
        & (terms["count"] >= 1)
    )
    if not sound.all():
        raise ValueError(f"input {sound.argmin()} of the fit is not one that the model can make")
