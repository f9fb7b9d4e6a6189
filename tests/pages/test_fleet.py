"""What the dashboard makes of messages, with no server."""

import json
import time
import tracemalloc
from datetime import datetime, timedelta, timezone

import pytest
from hypothesis import given
from hypothesis import strategies as st
from stream_lf.consumers.dashboard.fleet import Fleet

from tests.pages.fleets import fleet_of, listed, opened
from tests.pages.messages import START, explained, load, message, stamp, summarised


def ramp(hour):
    return 4.0 * hour


@pytest.mark.parametrize("horizon", [1, 3])
def test_each_value_meets_the_forecast_made_for_it(horizon):
    view = opened(fleet_of(message("a", h, horizon=horizon, truth=ramp) for h in range(10)))
    points = view["points"]
    assert points["timestamp"] == [stamp(h) for h in range(10)]
    assert points["forecast"] == [None] * horizon + [4 * h + 1 for h in range(horizon, 10)]
    assert points["naive"][horizon:] == [4 * h for h in range(10 - horizon)]
    assert [p["timestamp"] for p in view["ahead"]] == [stamp(10 + h) for h in range(horizon)]
    assert view["error"] == pytest.approx(1)
    assert view["error_ratio"] == pytest.approx(1 / (4 * horizon))
    assert view["coverage"] == 1


def test_a_gap_scores_nothing_against_the_wrong_value():
    view = opened(fleet_of(message("a", h, truth=ramp) for h in (0, 1, 2, 7, 8)))
    assert view["points"]["value"] == [0, 4, 8, None, 28, 32]
    assert view["points"]["forecast"] == [None, 5, 9, 13, None, 33]
    assert view["error"] == pytest.approx(1)


@pytest.mark.parametrize("lateness", [0.03, -0.03, 0.98])
def test_stamps_that_are_jittered_or_finer_than_the_step_still_match(lateness):
    messages = (message("a", h, truth=ramp, issued=stamp(h + lateness)) for h in range(12))
    view = opened(fleet_of(messages))
    assert view["step_seconds"] == 3600
    assert view["points"]["timestamp"][2:] == [stamp(h) for h in range(2, 12)]
    assert view["error"] == pytest.approx(1)


def test_months_match_although_their_lengths_differ():
    firsts = [f"{2024 + m // 12}-{m % 12 + 1:02}-01T00:00:00" for m in range(20)]
    messages = (
        message("a", m, horizon=6, truth=ramp, issued=firsts[m], timestamp=firsts[m + 6])
        for m in range(14)
    )
    points = opened(fleet_of(messages))["points"]
    assert points["timestamp"] == firsts[:14]
    assert points["forecast"][6:] == [4 * m + 1 for m in range(6, 14)]


def test_offsets_are_kept():
    start = datetime(2026, 1, 5, tzinfo=timezone(timedelta(hours=5, minutes=30)))
    points = opened(fleet_of(message("a", h, start=start) for h in range(2)))["points"]
    assert points["timestamp"] == ["2026-01-05T00:00:00+05:30", "2026-01-05T01:00:00+05:30"]


def test_a_spike_counts_against_neither_forecast():
    messages = [message("a", h, truth=ramp) for h in range(10)]
    messages[5] = message("a", 5, truth=ramp, value=1e6, flags=["spike"])
    assert opened(fleet_of(messages))["error_ratio"] == pytest.approx(0.25)


def test_members_have_running_errors_of_their_own():
    view = opened(fleet_of(explained("a", h) for h in range(30)))
    assert {name: m["error"] for name, m in view["members"].items()} == pytest.approx(
        {"near": 0.5, "far": 2.5}
    )
    assert view["points"]["members"]["far"]["weight"][1:] == [0.25] * 29
    assert len(view["ahead"]) == 6


def test_members_are_compared_on_the_same_values():
    """All are off by 9 at first and by 1 later, so one that slept at first must not look best."""

    def mixed(hour, asleep):
        forecast = load(hour + 1) + (9 if hour < 40 else 1)
        members = {"old": {"forecast": forecast}, "new": {"forecast": None if asleep else forecast}}
        return message("a", hour, forecast=forecast, members=members)

    fleet = fleet_of(mixed(h, h < 40 or h == 50) for h in range(60))
    view = opened(fleet)
    errors = [one["error"] for one in (view["mixed"], *view["members"].values())]
    assert (errors, view["compared"]) == (pytest.approx([1, 1, 1]), 18)
    assert view["error"] > 5
    fleet.add(mixed(h, True) for h in range(60, 90))
    assert [m["error"] for m in opened(fleet)["members"].values()] == [pytest.approx(1), None]


def test_updates_add_up_to_the_whole():
    fleet, stamps = Fleet(), []
    for hour in (0, 1, 2, 3, 9, 10, 11, 12, 13):
        fleet.add([message("a", hour, horizon=2)])
        since = datetime.fromisoformat(stamps[-1]).timestamp() * 1000 if stamps else 0
        stamps += opened(fleet, since=since)["points"]["timestamp"]
    assert stamps == opened(fleet)["points"]["timestamp"]
    assert len(stamps) == 11


def test_a_series_that_begins_again_forgets_its_past():
    fleet = fleet_of(message("a", h) for h in (0, 1, 2, 3, 3, 1, 2))
    assert opened(fleet)["points"]["timestamp"] == [stamp(1), stamp(2)]


def test_trouble_comes_first(monkeypatch):
    fleet = fleet_of(message(name, h) for h in range(5) for name in "abcde")
    later = time.time() + 30
    monkeypatch.setattr(time, "time", lambda: later)
    fleet.add(message(name, h) for h in range(5, 10) for name in "abcd")
    fleet.add([message("a", 10), message("b", 10, value=500)])
    fleet.add([message("c", 10, flags=["drift"]), message("d", 10, flags=["stuck"])])
    statuses = ["stale", "stuck", "drift", "outside", "ok"]
    assert listed(fleet) == list(zip("edcba", statuses, strict=True))
    assert listed(fleet, status="drift") == [("c", "drift")]


def test_a_live_series_is_stale_after_three_steps_of_silence(monkeypatch):
    fleet, now = fleet_of(message("a", h) for h in range(5)), time.time()
    for hours, expected in ((2.9, "ok"), (3.1, "stale")):
        monkeypatch.setattr(time, "time", lambda hours=hours: now + hours * 3600)
        assert listed(fleet) == [("a", expected)]


def test_history_from_a_feed_that_died_long_ago_is_stale_at_once():
    fleet, start = Fleet(), START.replace(year=2020)
    fleet.add([message("a", h, start=start) for h in range(5)], sent=[1000 * start.timestamp()] * 5)
    assert listed(fleet) == [("a", "stale")]


def test_search_sort_and_pages():
    misses = {"North 1": 3, "north 2": 1, "north 3": 2, "South": 4}
    fleet = fleet_of(message(name, h, miss=m) for h in range(5) for name, m in misses.items())
    fleet.add([message("north new", 4)])

    def names(**query):
        return [name for name, _ in listed(fleet, search="NORTH", sort="error_ratio", **query)]

    assert names() == ["north 2", "north 3", "North 1", "north new"]
    assert names(descending=True) == ["North 1", "north 3", "north 2", "north new"]
    assert names(offset=1, limit=2) == ["north 3", "North 1"]


def test_memory_stops_growing_and_silent_series_give_up_their_room():
    budget = 200_000
    early = [explained("early", h) for h in range(3000)]
    rest = [summarised(f"meter {n}", h, reach=4) for h in range(200) for n in range(20)]
    fleet = Fleet(history_bytes=budget)
    tracemalloc.start()
    fleet.add(early + rest)
    keepers = [tracemalloc.Filter(True, f"*/{name}.py") for name in ("track", "hindsight")]
    snapshot = tracemalloc.take_snapshot().filter_traces(keepers)
    tracemalloc.stop()
    assert sum(trace.size for trace in snapshot.traces) < 1.3 * budget
    assert opened(fleet, "early")["points"]["timestamp"][-1] == stamp(2999)


def test_past_the_limit_the_longest_silent_series_goes():
    pairs = (("a", 0), ("b", 0), ("a", 1), ("c", 0))
    fleet = fleet_of((message(*pair) for pair in pairs), max_series=2)
    assert (sorted(fleet.tracks), fleet.forgotten) == (["a", "c"], 1)


def test_unreadable_messages_are_counted():
    bad = [None, b"{", b"\xff", b"[]", message("a", 0, issued="soon"), message("a", 0, horizon=0)]
    fleet = fleet_of([*bad, message("a", 0)])
    assert (fleet.unreadable, fleet.messages) == (len(bad), 1)


NUMBERS = st.none() | st.floats(allow_nan=False, allow_infinity=False)
STAMPS = st.integers(-50, 50).map(stamp) | st.sampled_from(["1700-01-01", "2999-12-31T23:59:59Z"])
BAND = {"lower": NUMBERS, "upper": NUMBERS}
FIELDS = {"issued": STAMPS, "timestamp": STAMPS, "value": NUMBERS, "forecast": NUMBERS}
POINTS = st.fixed_dictionaries({"timestamp": STAMPS, "forecast": NUMBERS} | BAND)
FIELDS |= {
    "value_time": STAMPS,
    "quiet_until": STAMPS,
    "summary": st.fixed_dictionaries({"chance": NUMBERS, "limit": NUMBERS, "peak": NUMBERS}),
    "ahead": NUMBERS | st.lists(POINTS, max_size=3),
}


@given(
    st.lists(st.fixed_dictionaries({}, optional=FIELDS), min_size=1),
    st.sampled_from([1, 7, 10**6]),
)
def test_any_messages_give_a_view_in_order_of_time(changes, horizon):
    messages = (json.loads(message("a", h)) | one for h, one in enumerate(changes))
    fleet = fleet_of(json.dumps(one | {"horizon": horizon}).encode() for one in messages)
    fleet.add([message("a", 60, horizon=horizon)])
    times = [text.removesuffix("Z") for text in opened(fleet)["points"]["timestamp"]]
    assert times
    assert times == sorted(times)
    assert len(listed(fleet)) == 1
