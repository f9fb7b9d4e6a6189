"""A series' history as JSON: each value beside what was forecast for it."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from stream_lf.series.flags import flag_names
from stream_lf.series.stamps import format_stamp, format_stamps

from .hindsight import PERIOD_FIGURES
from .message import Point, decode_ahead, instant
from .track import FLAGS, FORECAST, LOWER, MEMBERS, OFFSET, TARGET, TIME, UPPER, VALUE, Track

Json = dict[str, Any]
Row = Sequence[float]


def history_of(track: Track, since: float) -> Json:
    """With the points after `since`, in milliseconds. A point never changes once it is given."""
    rows = [track.row(i) for i in range(track.first_aiming_at(since), len(track))]
    waiting: deque[Row] = deque()
    paired = _paired(rows or [track.row(-1)], track.step, waiting)
    points = [point for point in paired if point[0][TIME] > since]
    later = [*map(_forecast_point, waiting), *decode_ahead(track.ahead)]
    # With a first horizon of several steps, earlier messages cover the steps before it.
    latest = {instant(point.timestamp)[0]: point for point in later}
    return {
        "points": _columns(points, track),
        "ahead": [latest[target] for target in sorted(latest)],
        "periods": _periods(track),
    }


def stamp_of(time: float, offset: float) -> str:
    return format_stamp(int(time) * 1000, int(offset))


def _periods(track: Track) -> list[Json]:
    """Past summaries and their outcomes, for which every step's value must be known."""
    times, values = np.array(track.rows).reshape(-1, track.width)[:, [TIME, VALUE]].T
    periods, margin = [], track.step / 2
    for first, last, offset, *figures in track.hindsight.periods():
        if last < times[-1] + margin:
            came = values[(first - margin < times) & (times < last + margin)].tolist()
            is_whole = len(came) > round((last - first) / track.step) and math.isfinite(sum(came))
            periods.append(
                {
                    "first": stamp_of(first, offset),
                    "last": stamp_of(last, offset),
                    **dict(zip(PERIOD_FIGURES, figures, strict=True)),
                    "actual_total": sum(came) if is_whole else None,
                    "actual_peak": max(came) if is_whole else None,
                }
            )
    return periods


def _paired(rows: Sequence[Row], step: float, waiting: deque[Row]) -> Iterator[tuple[Row, Row]]:
    """Each value, with the row that forecast it. Forecasts still open are left in `waiting`."""
    nothing = [math.nan] * len(rows[0])
    for row in rows:
        while waiting and waiting[0][TARGET] < row[TIME] - step / 2:
            missed = waiting.popleft()
            yield [missed[TARGET], missed[OFFSET], math.nan, 0], missed
        matched = waiting and waiting[0][TARGET] <= row[TIME] + step / 2
        yield row, waiting.popleft() if matched else nothing
        waiting.append(row)


def _forecast_point(row: Row) -> Point:
    return Point(stamp_of(row[TARGET], row[OFFSET]), row[FORECAST], row[LOWER], row[UPPER])


def _columns(points: list[tuple[Row, Row]], track: Track) -> Json:
    def forecasts(column: int) -> list[float]:
        return [made[column] for _, made in points]

    earlier = [track.hindsight.point_for(row[TIME], track.step) for row, _ in points]
    times = np.array([row[TIME] for row, _ in points], np.int64) * 1000
    return {
        "timestamp": format_stamps(times, np.array([row[OFFSET] for row, _ in points], np.int32)),
        "value": [row[VALUE] for row, _ in points],
        "flags": [flag_names(int(row[FLAGS])) for row, _ in points],
        "forecast": forecasts(FORECAST),
        "lower": forecasts(LOWER),
        "upper": forecasts(UPPER),
        "naive": forecasts(VALUE),
        "earlier": {
            name: [point[k] for point in earlier]
            for k, name in enumerate(("forecast", "lower", "upper"))
        },
        "members": {
            name: {"forecast": forecasts(MEMBERS + 2 * k), "weight": forecasts(MEMBERS + 2 * k + 1)}
            for k, name in enumerate(track.contest.names)
        },
    }
