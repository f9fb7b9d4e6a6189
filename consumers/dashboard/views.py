"""The fleet and a series as JSON. docs/dashboard.md names every field."""

import math
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean, median
from typing import Any

import numpy as np

from stream_lf.series.flags import flag_names
from stream_lf.series.stamps import format_stamp, format_stamps

from .fleet import STATUSES, Fleet, status
from .message import Point, decode_ahead, instant
from .track import FLAGS, FORECAST, LOWER, MEMBERS, OFFSET, TARGET, TIME, UPPER, VALUE, Track

Json = dict[str, Any]
Row = Sequence[float]

_TREND_POINTS = 48
_FAIR_TRIAL = 10

SORT_KEYS: dict[str, Callable[[Track, str], Any]] = {
    "status": lambda track, state: STATUSES.index(state),
    "series": lambda track, state: track.name.casefold(),
    "issued": lambda track, state: track.issued,
    "value": lambda track, state: track.latest(VALUE),
    "forecast": lambda track, state: track.latest(FORECAST),
    "error_ratio": lambda track, state: track.error.ratio,
    "coverage": lambda track, state: track.coverage,
}


@dataclass(frozen=True)
class FleetQuery:
    search: str = ""
    status: str = ""
    sort: str = "status"
    descending: bool = False
    offset: int = 0
    limit: int = 50


def fleet_view(fleet: Fleet, query: FleetQuery) -> Json:
    words, key = query.search.casefold().split(), SORT_KEYS[query.sort]
    with fleet.lock:
        clock, now = fleet.clock(), time.time()
        states = {track: status(track, clock, now) for track in fleet.tracks.values()}
        matches = [track for track, state in states.items() if query.status in ("", state)]
        for word in words:
            matches = [track for track in matches if word in track.name.casefold()]
        matches.sort(key=lambda track: track.name)
        keys = {track: key(track, states[track]) for track in matches}
        # Series without the figure come last, in either direction.
        ranked = [track for track, value in keys.items() if value is not None and value == value]
        ranked.sort(key=keys.__getitem__, reverse=query.descending)
        ranked += [track for track, value in keys.items() if value is None or value != value]
        counts = Counter(states.values())
        ratios = [ratio for track in states if (ratio := track.error.ratio) is not None]
        coverages = [share for track in states if (share := track.coverage) is not None]
        return {
            "total": len(states),
            "statuses": {name: counts[name] for name in STATUSES},
            "error_ratio": median(ratios) if ratios else None,
            "coverage": fmean(coverages) if coverages else None,
            "matching": len(ranked),
            "rows": [
                _summary(track, states[track], now)
                for track in ranked[query.offset : query.offset + query.limit]
            ],
        }


def series_view(fleet: Fleet, name: str, since: float = -math.inf) -> Json | None:
    """With the points after `since`, in milliseconds. A point never changes once it is given."""
    with fleet.lock:
        if (track := fleet.tracks.get(name)) is None:
            return None
        now = time.time()
        view = _summary(track, status(track, fleet.clock(), now), now)
        rows = [track.row(i) for i in range(track.first_aiming_at(since), len(track))]
        rows = rows or [track.row(-1)]
        step, ahead, members = track.step, track.ahead, list(track.member_errors)
    waiting: deque[Row] = deque()
    points = [point for point in _paired(rows, step, waiting) if point[0][TIME] > since]
    later = [*map(_forecast_point, waiting), *decode_ahead(ahead)]
    # With a first horizon of several steps, earlier messages cover the steps before it.
    latest = {instant(point.timestamp)[0]: point for point in later}
    return view | {
        "points": _columns(points, members),
        "ahead": [latest[target] for target in sorted(latest)],
    }


def _summary(track: Track, state: str, now: float) -> Json:
    latest = track.row(-1)
    # A member that has just woken would be ranked on a handful of values.
    enough = min(track.error.count, _FAIR_TRIAL)
    members = zip(
        track.member_errors.items(), latest[MEMBERS::2], latest[MEMBERS + 1 :: 2], strict=True
    )
    return {
        "series": track.name,
        "status": state,
        "flags": flag_names(int(latest[FLAGS])),
        "model": track.model,
        "step_seconds": track.step / 1000,
        "silent_seconds": max(round(now - track.heard), 0),
        "issued": track.issued_text,
        "value": latest[VALUE],
        "timestamp": track.target_text,
        "horizon": track.horizon,
        "forecast": latest[FORECAST],
        "lower": latest[LOWER],
        "upper": latest[UPPER],
        "error": track.error.mean,
        "error_ratio": track.error.ratio,
        "coverage": track.coverage,
        "trend": track.rows[-_TREND_POINTS * track.width :][VALUE :: track.width].tolist(),
        "members": {
            name: {
                "forecast": forecast,
                "weight": weight,
                "error": error.mean if error.count >= enough else None,
                "error_ratio": error.ratio if error.count >= enough else None,
            }
            for (name, error), forecast, weight in members
        },
    }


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
    stamp = format_stamp(int(row[TARGET]) * 1000, int(row[OFFSET]))
    return Point(stamp, row[FORECAST], row[LOWER], row[UPPER])


def _columns(points: list[tuple[Row, Row]], members: list[str]) -> Json:
    def forecasts(column: int) -> list[float]:
        return [made[column] for _, made in points]

    times = np.array([row[TIME] for row, _ in points], np.int64) * 1000
    return {
        "timestamp": format_stamps(times, np.array([row[OFFSET] for row, _ in points], np.int32)),
        "value": [row[VALUE] for row, _ in points],
        "flags": [flag_names(int(row[FLAGS])) for row, _ in points],
        "forecast": forecasts(FORECAST),
        "lower": forecasts(LOWER),
        "upper": forecasts(UPPER),
        "naive": forecasts(VALUE),
        "members": {
            name: {"forecast": forecasts(MEMBERS + 2 * k), "weight": forecasts(MEMBERS + 2 * k + 1)}
            for k, name in enumerate(members)
        },
    }
