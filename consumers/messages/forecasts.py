"""The forecast message. A number that is not finite is written as null."""

from collections.abc import Iterable, Sequence
from itertools import repeat
from typing import TYPE_CHECKING, Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from stream_lf.series.flags import flag_names
from stream_lf.series.samples import Ints, Offsets
from stream_lf.series.stamps import format_stamps

if TYPE_CHECKING:
    from stream_lf.engine.batch import Forecasts
    from stream_lf.engine.settings import Settings


class Member(msgspec.Struct, gc=False):
    forecast: float | None
    weight: float | None


class Point(msgspec.Struct, omit_defaults=True, gc=False):
    timestamp: str
    horizon: int
    forecast: float
    lower: float
    upper: float
    quantiles: dict[str, float] | None = None
    members: dict[str, Member] | None = None


class Summary(msgspec.Struct, omit_defaults=True, gc=False):
    total: float
    total_lower: float
    total_upper: float
    peak: float
    peak_lower: float
    peak_upper: float
    trough: float
    trough_lower: float
    trough_upper: float
    chance: float | None
    peak_time: str
    trough_time: str
    limit_time: str | None
    limit: float | None = None
    lower_limit: float | None = None


class ForecastMessage(msgspec.Struct, omit_defaults=True, gc=False):
    series: str
    issued: str
    value: float | None
    timestamp: str
    horizon: int
    forecast: float
    lower: float
    upper: float
    model: str
    flags: tuple[str, ...]
    quantiles: dict[str, float] | None = None
    members: dict[str, Member] | None = None
    ahead: list[Point] | None = None
    summary: Summary | None = None
    unit: str | None = None
    value_time: str | None = None
    quiet_until: str | None = None


_encode = msgspec.json.Encoder().encode


def encode_forecasts(
    forecasts: "Forecasts", series: Sequence[str], settings: "Settings", explain: bool = False
) -> list[bytes]:
    """One message for each of `forecasts.issues`, whose series are named in `series`."""
    issues = forecasts.issues
    first, count = issues["first"], issues["count"]
    timestamp, horizon, forecast, lower, upper, quantiles, members = _columns(
        forecasts, first, settings, explain
    )
    ahead: Any = repeat(None)
    if len(issues) and count.max() > 1 and not explain:
        from .points import ahead_lists

        levels = [str(level) for level in settings.quantiles]
        ahead = ahead_lists(issues, forecasts.points, forecasts.quantiles, levels)
    elif len(issues) and count.max() > 1:
        points = list(map(Point, *_columns(forecasts, slice(None), settings, explain)))
        spans = zip(first.tolist(), (first + count).tolist(), strict=True)
        ahead = [points[start + 1 : stop] or None for start, stop in spans]
    messages = map(
        ForecastMessage,
        series,
        format_stamps(issues["issued"], issues["offset"]),
        issues["value"].tolist(),
        timestamp,
        horizon,
        forecast,
        lower,
        upper,
        repeat(settings.label),
        map(flag_names, issues["flags"].tolist()),
        quantiles,
        members,
        ahead,
        _summaries(forecasts, settings),
        repeat(settings.unit),
        _stamps(issues["time"], issues["offset"], issues["time"] != issues["issued"]),
        _stamps(issues["quiet_until"], issues["offset"], issues["quiet_until"] != 0),
    )
    return list(map(_encode, messages))


def _stamps(times: Ints, offsets: Offsets, wanted: NDArray[np.bool_]) -> Iterable[str | None]:
    if not wanted.any():
        return repeat(None)
    texts = np.full(len(times), None, object)
    texts[wanted] = format_stamps(times[wanted], offsets[wanted])
    return list(texts.tolist())


def _summaries(forecasts: "Forecasts", settings: "Settings") -> Iterable[Summary | None]:
    from stream_lf.engine.records import NO_TIME, SUMMARY_NUMBERS

    found, given = forecasts.summaries, forecasts.issues["summarised"]
    if not given.any():
        return repeat(None)
    times = (
        _stamps(found[f"{name}_time"], found[f"{name}_offset"], found[f"{name}_time"] != NO_TIME)
        for name in ("peak", "trough", "limit")
    )
    numbers = (found[name].tolist() for name in SUMMARY_NUMBERS)
    summaries = map(Summary, *numbers, *times, repeat(settings.limit), repeat(settings.lower_limit))
    return [one if wanted else None for one, wanted in zip(summaries, given.tolist(), strict=True)]


def _columns(
    forecasts: "Forecasts", chosen: Any, settings: "Settings", explain: bool
) -> tuple[Any, ...]:
    """The fields of `Point`, a column each, for the chosen points."""
    points = forecasts.points[chosen]
    quantiles: Any = repeat(None)
    members: Any = repeat(None)
    if settings.quantiles:
        levels = [str(level) for level in settings.quantiles]
        rows = forecasts.quantiles[chosen].tolist()
        quantiles = [dict(zip(levels, row, strict=True)) for row in rows]
    if explain:
        pairs = (forecasts.members[chosen].tolist(), forecasts.weights[chosen].tolist())
        members = [
            dict(zip(forecasts.member_names, map(Member, values, weights), strict=False))
            for values, weights in zip(*pairs, strict=True)
        ]
    numbers = (points[name].tolist() for name in ("horizon", "forecast", "lower", "upper"))
    return format_stamps(points["time"], points["offset"]), *numbers, quantiles, members
