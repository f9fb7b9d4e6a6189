"""The page, its JSON routes, and the stream of events that keeps it up to date."""

import asyncio
import math
from collections.abc import AsyncIterator, Callable, Collection, Mapping
from pathlib import Path
from threading import Event

import msgspec
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response, StreamingResponse
from starlette.routing import Route

from stream_lf.errors import SettingError, StreamLfError
from stream_lf.page.document import document
from stream_lf.page.markup import Html

from .fleet import STATUSES, Fleet
from .message import instant
from .points import Json
from .source import Source
from .views import SORT_KEYS, FleetQuery, fleet_view, series_view

PUSH_SECONDS = 1.0
MAX_ROWS = 1000

_WEB = Path(__file__).with_name("web")
_HEADERS = {
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "X-Accel-Buffering": "no",  # or nginx would hold events back
}


def make_app(fleet: Fleet, source: Source, stop: Event) -> Starlette:
    body = Html((_WEB / "body.html").read_text(encoding="utf-8"))
    styles = [_WEB / "dashboard.css", _WEB / "fleet.css"]
    page = document("stream-lf", body, script=_WEB / "main.js", styles=styles)

    def feed() -> Json:
        counts = {key: getattr(fleet, key) for key in ("messages", "unreadable", "forgotten")}
        return vars(source.status()) | counts

    def get_fleet(request: Request) -> Response:
        return _json(fleet_view(fleet, _fleet_query(request.query_params)) | {"feed": feed()})

    def get_series(request: Request) -> Response:
        name, since = (request.query_params.get(key) for key in ("name", "since"))
        if name is None:
            raise SettingError("name the series, as in /api/series?name=feeder-7")
        view = series_view(fleet, name, instant(since)[0] if since else -math.inf)
        return _json(view) if view else _json({"error": "no such series has been heard of"}, 404)

    def get_events(request: Request) -> Response:
        if (name := request.query_params.get("name")) is not None:
            update = _series_updates(fleet, name)
        else:
            update = _fleet_updates(fleet, _fleet_query(request.query_params))
        events = _events(lambda: {"feed": feed()} | update(), stop)
        return StreamingResponse(events, headers=_HEADERS, media_type="text/event-stream")

    routes = [
        Route("/", lambda request: HTMLResponse(page, headers=_HEADERS)),
        Route("/api/fleet", get_fleet),
        Route("/api/series", get_series),
        Route("/api/events", get_events),
        Route("/healthz", lambda request: Response("ok\n", media_type="text/plain")),
    ]
    refusal = {StreamLfError: lambda request, error: _json({"error": str(error)}, 400)}
    return Starlette(routes=routes, exception_handlers=refusal)


async def _events(update: Callable[[], Json], stop: Event) -> AsyncIterator[bytes]:
    while not stop.is_set():
        yield b"data: %s\n\n" % msgspec.json.encode(await run_in_threadpool(update))
        await asyncio.sleep(PUSH_SECONDS)


def _fleet_updates(fleet: Fleet, query: FleetQuery) -> Callable[[], Json]:
    return lambda: {"fleet": fleet_view(fleet, query)}


def _series_updates(fleet: Fleet, name: str) -> Callable[[], Json]:
    """All of the series at first, and when it begins again; otherwise only its new points."""
    followed, since = None, -math.inf

    def update() -> Json:
        nonlocal followed, since
        if (track := fleet.tracks.get(name)) is not followed:
            followed, since = track, -math.inf
        view, whole = series_view(fleet, name, since), since == -math.inf
        if view and (stamps := view["points"]["timestamp"]):
            since = instant(stamps[-1])[0]
        return {"series": view, "whole": whole}

    return update


def _fleet_query(given: Mapping[str, str]) -> FleetQuery:
    def choice(key: str, allowed: Collection[str], default: str) -> str:
        if (text := given.get(key)) and text not in allowed:
            raise SettingError.refusing(key, text, "one of " + ", ".join(allowed))
        return text or default

    def whole(key: str, most: int, default: int) -> int:
        text = given.get(key) or str(default)
        if not (text.isdecimal() and len(text) < 10 and int(text) <= most):
            raise SettingError.refusing(key, text, f"a whole number from 0 to {most}")
        return int(text)

    return FleetQuery(
        search=given.get("search", ""),
        status=choice("status", STATUSES, ""),
        sort=choice("sort", SORT_KEYS, FleetQuery.sort),
        descending=choice("order", ("asc", "desc"), "asc") == "desc",
        offset=whole("offset", 10**6, 0),
        limit=whole("limit", MAX_ROWS, FleetQuery.limit),
    )


def _json(content: Json, status: int = 200) -> Response:
    return Response(msgspec.json.encode(content), status, _HEADERS, "application/json")
