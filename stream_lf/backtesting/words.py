"""Horizons, amounts and comparisons, for a reader who is no forecaster."""

import math
from collections.abc import Iterable

from stream_lf.backtesting.result import SeriesResult
from stream_lf.engine.settings import Settings
from stream_lf.page.markup import number, percent
from stream_lf.series.durations import MONTH
from stream_lf.series.samples import DAY, HOUR, MINUTE, SECOND, WEEK

NAIVE_NAMES = {"last": "Last value", "seasonal": "Seasonal naive"}
NAIVE_MEANINGS = {
    "last": "repeating the last value",
    "seasonal": "repeating the same time in an earlier day, week or year",
}

# Each unit's length, and from how many of it a fraction reads better than the next one down.
_UNITS = {
    "month": (MONTH, math.inf),
    "week": (WEEK, math.inf),
    "day": (DAY, 3),
    "hour": (HOUR, 2),
    "minute": (MINUTE, 2),
}


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def duration(length: int, decimals: int = 2) -> str:
    for unit, (size, least) in _UNITS.items():
        if length and length % size == 0:
            return counted(length // size, unit)
        if length > least * size:
            return f"{round(length / size, decimals):,g} {unit}s"
    return counted(round(length / SECOND), "second")


def reach(results: Iterable[SeriesResult], horizon: int | None = None) -> str:
    """How far a horizon is, by default each series' farthest: in time, if all agree on that."""
    pairs = {(horizon or one.score.horizon, one.step or 0) for one in results if one.scores}
    leads, horizons = {count * step for count, step in pairs}, {count for count, _ in pairs}
    if len(leads) > 1 and len(horizons) == 1:
        return counted(horizons.pop(), "step")
    longest = "24 hours" if max(leads) == DAY and max(horizons) > 1 else duration(max(leads))
    return longest if len(leads) == 1 else f"up to {longest}"


def amount(value: float, settings: Settings) -> str:
    return f"{number(value)} {settings.unit or ''}".rstrip()


def in_unit(settings: Settings) -> str:
    return f", in {settings.unit}" if settings.unit else ""


def limits(settings: Settings) -> str:
    sides = {"above": settings.limit, "below": settings.lower_limit}
    unit = f" {settings.unit}" if settings.unit else ""
    return " or ".join(f"{side} {at:,.10g}{unit}" for side, at in sides.items() if at is not None)


def compared(ratio: float) -> str:
    if not math.isfinite(ratio) or ratio > 10:
        return "far more error"
    return f"{percent(abs(1 - ratio))} {'less' if ratio < 1 else 'more'} error"
