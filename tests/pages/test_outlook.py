"""Limits, earlier forecasts, normal silences, advice and rejects, with no server."""

import json
import re
import time

import numpy as np
import pytest
from stream_lf.consumers.dashboard import rejects
from stream_lf.consumers.dashboard.fleet import Fleet
from stream_lf.consumers.dashboard.views import FleetQuery, fleet_view
from stream_lf.consumers.messages.forecasts import encode_forecasts

from stream_lf.engine.batch import learn
from stream_lf.engine.settings import Settings
from stream_lf.engine.state import SeriesState
from stream_lf.series.advice import ADVICE
from stream_lf.series.flags import NAMES
from stream_lf.series.samples import HOUR, MINUTE, Samples
from tests.consumers.rig import ROOT
from tests.pages.fleets import fleet_of, listed, opened
from tests.pages.messages import load, message, reject, stamp, summarised


def from_the_engine(pace, **settings):
    """Five days of a load that repeats itself, which `seasonal` comes to forecast exactly."""
    times = np.arange(0, 120 * HOUR, pace)
    rows = Samples(times, np.zeros(len(times), np.int32), np.vectorize(load)(times / HOUR))
    settings = Settings.parse(model="seasonal", **settings)
    forecasts = learn(SeriesState(settings), rows)
    return encode_forecasts(forecasts, ["a"] * len(forecasts.issues), settings)


def status_after(hours, fleet, monkeypatch):
    later = fleet.tracks["a"].heard + hours * 3600
    monkeypatch.setattr(time, "time", lambda: later)
    return opened(fleet)["status"]


def test_the_fleet_sorts_by_risk_and_a_slight_chance_follows_a_fault():
    chances = {"calm": 0.0, "slight": 0.05, "maybe": 0.3, "likely": 0.6, "sure": 0.95}
    fleet = fleet_of(summarised(name, 0, chance=chance) for name, chance in chances.items())
    fleet.add([summarised("past", 0, value=141), message("stuck", 0, flags=["stuck"])])
    fleet.add([summarised("spike", 0, value=900, chance=0, flags=["spike"])])
    assert listed(fleet, sort="risk") == [
        *[("past", "risk"), ("sure", "risk"), ("likely", "risk"), ("maybe", "ok")],
        *[("stuck", "stuck"), ("slight", "ok"), ("calm", "ok"), ("spike", "ok")],
    ]


@pytest.mark.parametrize(("reach", "lead"), [(6, 6), (24, 24), (48, 24)])
def test_each_value_meets_the_forecast_of_a_day_before_or_else_the_farthest(reach, lead):
    view = opened(fleet_of(summarised("a", h, reach=reach) for h in range(40)))
    earlier = view["points"]["earlier"]
    assert (view["earlier_seconds"], view["reach_seconds"]) == (3600 * lead, 3600 * reach)
    assert earlier["forecast"] == [None] * lead + [load(h) + lead / 10 for h in range(lead, 40)]
    assert earlier["upper"][-1] == earlier["forecast"][-1] + 5


def test_each_day_s_summary_meets_its_outcome_unless_a_value_is_missing():
    fleet = fleet_of(summarised("a", h) for h in range(23, 100) if h != 60)
    periods = opened(fleet)["periods"]
    assert [(p["first"], p["last"]) for p in periods] == [
        (stamp(h), stamp(h + 23)) for h in (24, 48, 72)
    ]
    assert [p["actual_total"] for p in periods] == [pytest.approx(2400), None, pytest.approx(2400)]
    assert (periods[0]["peak"], periods[0]["actual_peak"]) == (133, pytest.approx(130))


def test_forecasts_issued_less_often_than_steps_are_judged_and_not_stale(monkeypatch):
    fleet = fleet_of(from_the_engine(15 * MINUTE, horizon="24h", issue_every="6h"))
    view = opened(fleet)
    points = view["points"]
    assert (view["step_seconds"], view["pace_seconds"]) == (900, 6 * 3600)
    assert points["value"][-4:] == pytest.approx([100, 130, 100, 70])
    assert points["forecast"][-4:] == pytest.approx(points["value"][-4:])
    assert points["earlier"]["forecast"][-4:] == pytest.approx(points["value"][-4:])
    assert [status_after(hours, fleet, monkeypatch) for hours in (6.4, 6.6)] == ["ok", "stale"]


def test_a_lone_horizon_that_no_message_reports_on_is_not_judged():
    view = opened(fleet_of(from_the_engine(15 * MINUTE, issue_every="6h")))
    assert (view["step_seconds"], view["error"]) == (900, None)


def test_a_value_of_finer_samples_is_shown_at_its_step():
    view = opened(fleet_of(from_the_engine(10 * MINUTE, step="1h")))
    assert (view["value_time"], view["issued"]) == ("1970-01-05T23:00:00Z", "1970-01-05T23:50:00Z")
    assert view["points"]["forecast"][-24:] == pytest.approx(view["points"]["value"][-24:])


def test_a_step_that_a_later_sample_closed_is_read():
    fleet = fleet_of([message("a", 0, issued=stamp(1.2), value_time=stamp(0))])
    assert opened(fleet)["points"]["timestamp"] == [stamp(0)]


def test_silence_is_normal_until_the_message_says(monkeypatch):
    fleet = fleet_of(message("a", h, quiet_until=stamp(h + 14)) for h in range(5))
    fleet.add(message(name, 20) for name in "bc")
    assert [status_after(hours, fleet, monkeypatch) for hours in (16.9, 17.1)] == ["ok", "stale"]


@pytest.mark.parametrize("flag", ADVICE)
def test_a_flag_with_advice_is_not_ok(flag):
    view = opened(fleet_of([message("a", 0, flags=[flag])]))
    assert (view["status"], view["advice"]) == ("suspect", {flag: f"series 'a' {ADVICE[flag]}"})


def test_the_page_has_a_meaning_for_every_flag():
    script = (ROOT / "consumers/dashboard/web/flags.js").read_text()
    assert tuple(re.findall(r'^  "?([\w-]+)"?: "', script, re.MULTILINE)) == NAMES


def rejects_after(fleet, *texts):
    fleet.add_rejects(texts, [1000 * time.time()] * len(texts))
    return fleet_view(fleet, FleetQuery())["rejects"]


def test_a_series_without_forecasts_stays_in_view_until_it_has_one(monkeypatch):
    monkeypatch.setattr(rejects, "MAX_SERIES", 20)
    fleet, name = fleet_of(message(f"m{n}", 0) for n in range(50)), "O'Neill \\ 1"
    once = reject("value", f"series {name!r} has no value: name the field", "gateway")
    flood = [reject("value", f"series 'm{n}' sent NaN", f"m{n}") for n in range(50)]
    view = rejects_after(fleet, once, *flood, reject("format", "not JSON", "gateway"), b"\xff")
    assert view["kinds"] == {"value": 51, "format": 1, "unreadable": 1}
    assert [one["series"] for one in view["unserved"]] == [name]
    assert [one["kind"] for one in view["latest"]] == ["unreadable", "format"] + ["value"] * 18
    assert len(fleet.rejects.by_series) <= 20
    fleet.add([message(name, 0)])
    assert rejects_after(fleet)["unserved"] == []


def test_a_series_that_fell_silent_after_a_reject_gets_no_forecasts():
    fleet = Fleet()
    fleet.add([message("a", 0)], sent=[0])
    assert rejects_after(fleet, reject("value", "series 'a' has no value"))["unserved_total"] == 1
    assert opened(fleet)["reject"]["offset"] == 1041


def test_rejects_take_bounded_room():
    view = rejects_after(Fleet(), *(reject(f"kind {n}", "x" * 9000) for n in range(100)))
    assert (len(view["kinds"]), view["total"]) == (rejects.MAX_KINDS + 1, 100)
    assert len(json.dumps(view)) < 30_000
