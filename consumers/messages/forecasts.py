"""The forecast message. A number that is not finite is written as null."""

from collections.abc import Sequence
from itertools import repeat
from typing import TYPE_CHECKING, Any

import msgspec

from stream_lf.series.flags import flag_names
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
    if len(issues) and count.max() > 1:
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
    )
    return list(map(_encode, messages))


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
