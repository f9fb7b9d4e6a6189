"""The fleet and a series as JSON. docs/dashboard.md names every field."""

import math
import time
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from statistics import fmean, median
from typing import Any

import msgspec

from stream_lf.series.advice import advice_on
from stream_lf.series.flags import flag_names

from .errors import FAIR_TRIAL
from .fleet import STATUSES, Fleet, status
from .points import Json, history_of, stamp_of
from .rejects import LATEST, Sent
from .track import FLAGS, FORECAST, LOWER, MEMBERS, OFFSET, TIME, UPPER, VALUE, Track

_TREND_POINTS = 48
_SLIGHT_CHANCE = 0.1


def _risk(track: Track, state: str) -> tuple[float, ...]:
    """Past a limit, then likely to pass one. A slight chance counts for less than a fault."""
    chance = (track.summary.chance or 0) if track.summary and state != "stale" else 0
    pressing = chance if chance >= _SLIGHT_CHANCE or state == "risk" else 0
    is_past = state == "risk" and track.is_past_limit
    return -is_past, -pressing, STATUSES.index(state), -round(chance, 2)


SORT_KEYS: dict[str, Callable[[Track, str], Any]] = {
    "risk": _risk,
    "peak": lambda track, state: track.summary and track.summary.peak,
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
        summaries = [track.summary for track in states if track.summary]
        counts = Counter(states.values())
        ratios = [ratio for track in states if (ratio := track.error.ratio) is not None]
        coverages = [share for track in states if (share := track.coverage) is not None]
        return {
            "total": len(states),
            "statuses": {name: counts[name] for name in STATUSES},
            "error_ratio": median(ratios) if ratios else None,
            "coverage": fmean(coverages) if coverages else None,
            "summarised": len(summaries),
            "limited": sum(one.chance is not None for one in summaries),
            "rejects": _rejects_view(fleet, states, now),
            "matching": len(ranked),
            "rows": [
                _summary(track, states[track], now)
                for track in ranked[query.offset : query.offset + query.limit]
            ],
        }


def _rejects_view(fleet: Fleet, states: Mapping[Track, str], now: float) -> Json:
    rejects = fleet.rejects
    unserved = [
        (name, sent)
        for name, sent in reversed(rejects.by_series.items())
        if (track := fleet.tracks.get(name)) is None
        or (states[track] == "stale" and sent[1] >= track.heard)
    ]
    latest = sorted(rejects.latest, key=lambda sent: sent[1])
    return {
        "total": rejects.kinds.total(),
        "kinds": dict(rejects.kinds.most_common()),
        "latest": [_reject(sent, now) for sent in reversed(latest)],
        "unserved_total": len(unserved),
        "unserved": [{"series": name} | _reject(sent, now) for name, sent in unserved[:LATEST]],
        "trouble": rejects.trouble(),
    }


def _reject(sent: Sent, now: float) -> Json:
    reject, moment = sent
    return msgspec.structs.asdict(reject) | {"age_seconds": max(round(now - moment), 0)}


def series_view(fleet: Fleet, name: str, since: float = -math.inf) -> Json | None:
    """With the points after `since`, in milliseconds."""
    with fleet.lock:
        if (track := fleet.tracks.get(name)) is None:
            return None
        now, sent = time.time(), fleet.rejects.by_series.get(name)
        view = _summary(track, status(track, fleet.clock(), now), now)
        return view | history_of(track, since) | {"reject": sent and _reject(sent, now)}


def _summary(track: Track, state: str, now: float) -> Json:
    latest = track.row(-1)
    members = zip(track.contest.names, latest[MEMBERS::2], latest[MEMBERS + 1 :: 2], strict=True)
    return {
        "series": track.name,
        "status": state,
        "flags": flag_names(int(latest[FLAGS])),
        "advice": advice_on(track.name, int(latest[FLAGS])),
        "model": track.model,
        "unit": track.unit,
        "summary": track.summary,
        "past_limit": track.is_past_limit,
        "pace_seconds": track.pace / 1000,
        "reach_seconds": track.hindsight.reach / 1000,
        "earlier_seconds": track.hindsight.lead / 1000 or None,
        "quiet_until": track.quiet_until,
        "value_time": stamp_of(latest[TIME], latest[OFFSET]),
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
        "compared": track.contest.count,
        "mixed": _standing(track, 0),
        "members": {
            name: {"forecast": forecast, "weight": weight} | _standing(track, place)
            for place, (name, forecast, weight) in enumerate(members, 1)
        },
    }


def _standing(track: Track, place: int) -> Json:
    error = track.contest.errors.get(place)
    # When a member has just woken, all would be ranked on a handful of values.
    if error is None or error.count < min(track.error.count, FAIR_TRIAL):
        return {"error": None, "error_ratio": None}
    return {"error": error.mean, "error_ratio": error.ratio}
