import json
import time
from contextlib import closing
from functools import partial

import numpy as np
import pytest
from playwright.sync_api import expect
from stream_lf.consumers.demo.bundled import bundled_recordings
from stream_lf.consumers.demo.playback import Playback, Recording
from stream_lf.consumers.demo.refits import Refits

from stream_lf.cli.demo import BUNDLED_HORIZON, LINE_UP
from stream_lf.engine.batch import learn
from stream_lf.engine.settings import Settings
from stream_lf.engine.state import SeriesState
from stream_lf.series.samples import DAY, HOUR, Samples
from tests.pages.conftest import patiently
from tests.pages.messages import fits_its_window, load, stamp


@pytest.mark.browser
def test_the_demo_streams_the_whole_line_up(page, serve):
    demo = serve("demo", "--no-browser")
    page.goto(demo.url)
    patiently(partial(expect(page.locator("#feed")).to_have_text, "Live"), demo.trouble)
    expect(page.locator("#fleet-rows a")).to_have_count(9)
    assert "asleep" not in page.locator("#model-grid").inner_text()
    expect(page.locator("#model-grid th")).to_have_text(
        ["Series", "Mixed", "auto", "apc", "rbf", "neo-fuzzy", "bmlp", "rvm"]
    )

    page.locator("#model-grid").get_by_role("link", name="Victoria demand (real)").click()
    moment = page.locator("#series-tiles small").first
    expect(moment).not_to_have_text(moment.inner_text())
    expect(page.locator("#model-table tbody tr")).to_have_count(7)
    assert "\N{EN DASH}" not in page.locator("#model-table").inner_text()
    expect(page.locator("#earlier-note")).to_contain_text("MW on average")
    page.set_viewport_size({"width": 360, "height": 700})
    assert fits_its_window(page)

    light = page.evaluate("getComputedStyle(document.body).backgroundColor")
    page.get_by_role("button", name="Dark").click()
    expect(page.locator("body")).not_to_have_css("background-color", light)
    page.goto("about:blank")
    demo.stop()


@pytest.mark.browser
def test_the_demo_streams_a_file(page, serve, tmp_path):
    rows = (f"{stamp(hour).removesuffix('Z')},{load(hour)}\n" for hour in range(600))
    (tmp_path / "plant.csv").write_text("time,kiln\n" + "".join(rows))
    demo = serve("demo", tmp_path / "plant.csv", "--no-browser", "--model", "seasonal")
    page.goto(demo.url)
    patiently(expect(page.locator("#fleet-rows a")).to_be_visible, demo.trouble)
    page.locator("#fleet-rows a").click()
    expect(page.locator("#series-tiles small").first).to_contain_text("18 Jan 2026")
    expect(page.locator("#zone-note")).to_contain_text("name no zone")
    expect(page.locator("#models")).to_be_hidden()


def test_each_simulated_fault_is_flagged_when_the_demo_opens():
    settings, flagged = Settings.parse(model="last"), {}
    for recording in bundled_recordings():
        messages = Playback(recording, settings).advance(0)
        flagged[recording.name] = {flag for one in messages for flag in json.loads(one)["flags"]}
    assert all(name.endswith(("(real)", "(simulated)")) for name in flagged)
    faults = {"supermarket": "stuck", "factory": "drift", "office": "spike", "hospital": "gap"}
    assert {
        name: flag for name, flag in faults.items() if flag in flagged[f"{name} (simulated)"]
    } == faults
    assert flagged["homes (simulated)"] == set()


def test_the_demo_opens_with_a_feeder_on_its_way_to_the_limit_and_every_model_awake():
    settings = Settings.parse(model=LINE_UP, horizon=BUNDLED_HORIZON)
    playback = Playback(bundled_recordings()[0], settings)
    playback.wake()
    messages = [json.loads(text) for text in playback.advance(0)]
    assert all(member["forecast"] for member in messages[0]["members"].values())
    summary = messages[-1]["summary"]
    assert summary["limit_time"].startswith(messages[-1]["issued"][:10])
    assert messages[-1]["value"] < summary["limit"] / 2


def test_a_full_fit_follows_in_another_process():
    playback = Playback(bundled_recordings()[0], Settings.parse(model="rvm"))
    playback.wake()
    playback.advance(0)
    with closing(Refits()) as refits:
        while playback.state.due_refits():
            refits.attend([playback.state])
            time.sleep(0.05)
    assert (playback.state.counts["refits"], playback.state.counts["failed-refits"]) == (2, 0)


def test_playback_gives_the_engine_s_forecasts_skips_a_long_gap_and_begins_again():
    hours = np.array([*range(100), *range(50_000, 50_050)])
    rows = Samples(hours * HOUR, np.zeros(150, np.int32), np.array([load(h) for h in hours]))
    settings = Settings.parse(model="seasonal", horizon="1..3")
    whole = learn(SeriesState(settings), rows)
    expected = whole.points["forecast"][whole.issues["first"]].tolist()
    playback, messages = Playback(Recording("a", rows, 2 * DAY), settings), []
    for _ in range(200):
        playback.skip_silence(HOUR)
        messages += map(json.loads, playback.advance(HOUR))
    forecasts = [one["forecast"] for one in messages]
    assert forecasts[: len(expected) + 10] == expected + expected[:10]
    assert len(messages[-1]["ahead"]) == 2
