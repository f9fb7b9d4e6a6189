"""What the sink stores."""

import json
from contextlib import closing
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st
from stream_lf.consumers.sink.rows import storable

from tests.bridges.forecasts import START, alert, at, forecast, stamp, summary
from tests.bridges.servers import query
from tests.bridges.site import count, each_client, reach, refusal, stop
from tests.consumers.processes import until
from tests.services import PASSWORD, free_ports

pytestmark = pytest.mark.services


def test_every_part_of_the_messages_has_its_place(site, database):
    limits = {"chance": 0.7, "limit_time": stamp(2), "limit": 19, "lower_limit": -3}
    whole = forecast(horizons=3, unit="kW", summary=summary(**limits), flags=["gap", "spike"])
    whole |= {"quantiles": {"0.1": 0.5}, "value_time": stamp(-1), "unheard_of": [{"x": 1}]}
    site.publish([whole, forecast(hour=1, unit="kW", forecast=None), forecast("b", value=None)])
    site.publish([alert(peak=20.5, unit="kW", **limits), alert(kind="stuck")], f"{site.group}-al")
    sink = site.sink(database, "--alert-topic", f"{site.group}-al")
    reach(database, 5)
    reach(database, 2, "alerts")
    stop(sink)

    assert query(database, "SELECT * FROM forecasts ORDER BY 1, 2, 3") == [
        ("a", at(0), at(1), 1, 0.1, 0, 99, "auto", "gap spike", {"0.1": 0.5}),
        ("a", at(0), at(2), 2, 0.2, 0, 99, "auto", "gap spike", None),
        ("a", at(0), at(3), 3, 0.3, 0, 99, "auto", "gap spike", None),
        ("a", at(1), at(2), 1, None, 0, 99, "auto", None, None),
        ("b", at(0), at(1), 1, 0.1, 0, 99, "auto", None, None),
    ]
    assert query(database, "SELECT * FROM actuals ORDER BY 2") == [
        ("a", at(-1), 0),
        ("a", at(1), 1),
    ]
    assert query(database, "SELECT * FROM summaries") == [
        ("a", at(0), 100, 99, 101, 20, 19, 21, at(2), 5, 4, 6, at(1), 0.7, at(2), 19, -3)
    ]
    assert query(database, "SELECT * FROM alerts ORDER BY kind") == [
        ("a", at(0), "limit", "raised", None, 0.7, 19, -3, at(2), 20.5, None, "kW"),
        ("a", at(0), "stuck", "raised", *[None] * 8),
    ]
    latest = "SELECT series, issued, timestamp, unit FROM latest_forecasts ORDER BY 1, 3"
    assert query(database, latest) == [
        ("a", at(1), at(2), "kW"),
        ("a", at(0), at(3), "kW"),
        ("b", at(0), at(1), None),
    ]


def test_names_stay_text_and_numbers_keep_every_bit(site, database):
    names = ["x'); DROP TABLE forecasts; --", 'a,"b"', "a\n\\.\nb", "\\.", "\\N", " ", "%s", "007"]
    names += ["\r", "Zähler \N{HIGH VOLTAGE SIGN}", "\N{GRINNING FACE}" * 256, "NULL"]
    numbers = [5e-324, 1.7976931348623157e308, 0.1 + 0.2, -1e-7, 1 / 3, 1e22] * 2
    messages = [
        forecast(name, forecast=x, unit=name) for name, x in zip(names, numbers, strict=True)
    ]
    site.publish([*messages, forecast("a\0b", model="\0"), forecast("a\N{SYMBOL FOR NULL}0b")])
    site.sink(database)
    reach(database, 14)
    site.publish([*messages, forecast("last")])  # by the way that replaces rows, too
    reach(database, 15)
    stored = dict(query(database, "SELECT series, forecast FROM latest_forecasts"))
    assert [stored[name] for name in names] == numbers
    assert len(stored) == count(database) == 15
    assert "a\N{SYMBOL FOR NULL}0b" in stored


@given(st.lists(st.text("\0\N{SYMBOL FOR NULL}0a", max_size=4), unique=True))
def test_names_that_differ_are_stored_apart(names):
    stored = set(map(storable, names))
    assert len(stored) == len(names)
    assert "\0" not in "".join(stored)


def test_stamps_are_instants_and_those_without_an_offset_are_marked(site, database):
    site.publish(
        [
            forecast("zoned", issued="2026-01-05T01:00:00+01:00"),
            forecast("naive", issued="2026-01-05T00:00:00", timestamp="2026-01-05T01:00:00"),
        ]
    )
    site.sink(database).says("the stamps of 'naive' have no offset.*--timezone")
    assert query(database, "SELECT DISTINCT issued, timestamp FROM forecasts") == [(at(0), at(1))]
    assert query(database, "SELECT series FROM series WHERE wall_clock") == [("naive",)]


def test_a_message_that_cannot_be_read_stops_no_other(site, database):
    bad = [b"", b"{", b"[]", b"\xff", b'{"x":' + b"[" * 100_000, forecast("x" * 257)]
    bad += [forecast(issued="soon"), forecast(horizon=2**31), forecast(quantiles={"\0": 1})]
    twice = forecast("twice", horizons=2)
    twice["ahead"] *= 2
    site.publish([forecast("first"), *bad, twice, forecast("last")])
    sink = site.sink(database)
    sink.says(f"skipped the message at {site.output}:0 offset {len(bad)}: ")
    assert sink.log.count("skipped the message") == len(bad)
    names = query(database, "SELECT series FROM forecasts ORDER BY 1")
    assert names == [("first",), ("last",), ("twice",), ("twice",)]


def test_an_issue_made_again_replaces_the_first_whole(site, database):
    site.publish([forecast(horizons=3, summary=summary()), forecast(hour=9000)])
    site.sink(database)
    reach(database, 4)
    again = forecast(horizons=2, forecast=7, value=8, summary=summary(peak=9))
    site.publish([forecast(horizons=4), again])
    until(lambda: query(database, "SELECT peak FROM summaries") == [(9,)], "the second issue")
    assert query(database, "SELECT forecast FROM latest_forecasts ORDER BY horizon") == [
        (7,),
        (0.2,),
    ]
    assert query(database, "SELECT value FROM actuals WHERE timestamp = %s", at(0)) == [(8,)]


@each_client
def test_aborted_transactions_are_never_stored(site, database):
    site.publish([forecast(hour=0)])
    sink = site.sink(database)
    with closing(site.kafka.producer(site.group)) as producer:
        for hour, end in enumerate(["abort", "commit", "abort", "restart", "abort", "commit"], 1):
            if end == "restart":
                reach(database, 2)
                stop(sink)
                sink = site.sink(database)
                continue
            producer.begin()
            producer.send(site.output, [(b"a", json.dumps(forecast(hour=hour)).encode())])
            producer.flush()
            producer.commit() if end == "commit" else producer.abort(30)
    reach(database, 3)
    assert query(database, "SELECT value FROM actuals ORDER BY 1") == [(0,), (2,), (6,)]
    stop(sink)
    assert "after storing 1 messages" in sink.log
    assert " warning " not in sink.log and " error " not in sink.log


def test_retention_deletes_only_what_is_older(site, database):
    now = (datetime.now(UTC) - START).total_seconds() // 3600
    old = [forecast(f"gone-{n}", now - 50, summary=summary()) for n in range(450)]
    long = [forecast("kept", now - 50 - n, horizons=1000) for n in range(21)]
    site.publish([*old, *long, forecast("kept", now - 40, summary=summary())])
    site.publish([alert("other", now - 50), alert("other", now)], f"{site.group}-al")
    sink = site.sink(database, "--alert-topic", f"{site.group}-al")
    reach(database, 21_451)
    reach(database, 2, "alerts")
    stop(sink)
    site.sink(database, "--retention", "2d")
    until(lambda: count(database, "alerts") == 1, "the sweep's end")
    for table in ("forecasts", "actuals", "summaries", "series"):
        assert query(database, f"SELECT series FROM {table}") == [("kept",)]


def test_tables_that_exist_need_no_right_to_create(site, postgres, database):
    first = site.sink(database)
    first.says("waiting for the topic")
    role = f"writer_{site.group}"
    query(database, f"CREATE ROLE {role} LOGIN PASSWORD '{PASSWORD}'")
    limited = postgres.url(database.rpartition("/")[2], role)
    assert "permission denied" in refusal(site.sink(limited))
    stop(first)
    query(
        database, f"GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA public TO {role}"
    )
    site.sink(limited).says("waiting for the topic")
    site.publish([forecast()])
    reach(database, 1)


def test_a_wrong_database_gives_one_line_without_the_password(site, postgres, database):
    query(database, "CREATE TABLE forecasts (id int)")
    latin = postgres.new_database("ENCODING LATIN1 TEMPLATE template0")
    closed = f"127.0.0.1:{free_ports(1)[0]}"
    cases = {
        database: "has a table forecasts with other columns",
        latin: "encoding is LATIN1",
        postgres.url("missing"): 'database "missing" does not exist',
        postgres.url().replace(PASSWORD, "not-" + PASSWORD): "password authentication failed",
        f"postgresql://me:{PASSWORD}@{closed}/x": f"PostgreSQL at {closed}/x: ",
        f"postgresql://me:a@{PASSWORD}@{closed}/x": "percent-encoded",
        f"postgresql://me:a/{PASSWORD}@{closed}/x": "percent-encoded",
        f"postgresql://me:%{PASSWORD}@{closed}/x": "percent-encoded",
        f"mysql://me:{PASSWORD}@{closed}/x": "must be a URL",
    }
    for url, reason in cases.items():
        line = refusal(site.sink(url))
        assert reason in line and PASSWORD not in line
