"""The JSON routes, and who may use them."""

import asyncio
import socket
from threading import Event
from types import SimpleNamespace

import httpx
import pytest
from stream_lf.consumers.dashboard.access import Guard
from stream_lf.consumers.dashboard.fleet import Fleet
from stream_lf.consumers.dashboard.routes import make_app
from stream_lf.consumers.dashboard.source import FeedStatus

from stream_lf.cli.main import main
from tests.consumers.rig import ROOT
from tests.pages.messages import MARKUP, explained, reject, stamp, summarised

TOKEN = "a long secret"


@pytest.fixture
def get():
    fleet = Fleet()
    fleet.add(explained(name, hour) for hour in range(5) for name in ("a", MARKUP))
    fleet.add(summarised("b", hour) for hour in range(30))
    fleet.add_rejects([reject("value", "series 'c' has no value")], [0])
    app = make_app(fleet, SimpleNamespace(status=lambda: FeedStatus("live", "")), Event())

    def get(path, token=None, headers=None, **params):
        async def ask():
            transport = httpx.ASGITransport(Guard(app, token))
            async with httpx.AsyncClient(
                transport=transport, base_url="http://localhost"
            ) as client:
                return await client.get(path, headers=headers, params=params or None)

        return asyncio.run(ask())

    return get


def test_any_name_can_be_asked_for(get):
    answer = get("/api/series", name=MARKUP, since=stamp(2))
    assert answer.headers["content-type"] == "application/json"
    assert answer.json()["series"] == MARKUP
    assert answer.json()["points"]["timestamp"] == [stamp(3), stamp(4)]
    assert get("/api/series", name="nobody").status_code == 404


def test_the_docs_name_every_field(get):
    fleet, series = get("/api/fleet").json(), get("/api/series", name="b").json()
    parts = [fleet, fleet["feed"], fleet["statuses"], series, series["points"], series["ahead"][0]]
    parts += fleet["rejects"], fleet["rejects"]["unserved"][0], series["periods"][0]
    docs = (ROOT / "docs/dashboard.md").read_text()
    assert [key for part in parts for key in part if f"`{key}`" not in docs] == []


@pytest.mark.parametrize(
    ("path", "named"),
    [
        ("/api/fleet?sort=colour", "sort is 'colour'"),
        ("/api/fleet?limit=1001", "from 0 to 1000"),
        ("/api/events?offset=-1", "offset is '-1'"),
        ("/api/series", "name the series"),
        ("/api/series?name=a&since=noon", "'noon'"),
    ],
)
def test_a_bad_query_is_refused_by_name(get, path, named):
    answer = get(path)
    assert answer.status_code == 400
    assert named in answer.json()["error"]


@pytest.mark.parametrize("path", ["/", "/api/fleet", "/api/series?name=a", "/api/events"])
def test_nothing_is_shown_without_the_token(get, path):
    for headers in ({}, {"Authorization": "Bearer another"}, {"Cookie": b"stream-lf=\xe9"}):
        assert get(path, TOKEN, headers).status_code == 401


def test_the_token_works_as_a_header_or_once_in_the_address(get):
    assert get("/api/fleet", TOKEN, {"Authorization": f"Bearer {TOKEN}"}).json()["total"] == 3
    assert get("/?token=another", TOKEN).status_code == 401
    signed_in = get(f"/?token={TOKEN}", TOKEN)
    cookie = signed_in.headers["set-cookie"]
    assert signed_in.headers["location"] == "./"
    assert "HttpOnly" in cookie
    assert get("/api/fleet", TOKEN, {"Cookie": cookie.partition(";")[0]}).status_code == 200
    assert get("/healthz", TOKEN).status_code == 200


def test_without_a_token_only_a_loopback_name_is_answered(get):
    for host, status in (("example.org", 403), ("[::1]:80", 200), ("127.0.0.1:1", 200)):
        assert get("/api/fleet", headers={"Host": host}).status_code == status


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (["dashboard", "--host", "0.0.0.0"], "needs a token"),
        (["dashboard", "--token", "short"], "at least 8 characters"),
        (["dashboard", "--port", "70000"], "from 0 to 65535"),
        (["demo", "--host", "0.0.0.0"], "needs a token"),
        (["demo", "--speed", "0"], "speed is 0.0"),
        (["demo", "--model", "nonesuch"], "model is 'nonesuch'"),
        (["demo", "missing.csv"], "missing.csv"),
    ],
)
def test_bad_flags_are_refused_before_anything_is_served(words, named, capsys):
    assert main(words) == 2
    assert named in capsys.readouterr().err


def test_a_port_in_use_is_named(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert main(["demo", "--no-browser", "--port", str(port)]) == 2
    assert f"port {port}: Address already in use" in capsys.readouterr().err
