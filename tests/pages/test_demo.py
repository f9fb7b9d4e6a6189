import json

import numpy as np
import pytest
from playwright.sync_api import expect
from stream_lf.consumers.demo.bundled import bundled_recordings
from stream_lf.consumers.demo.playback import Playback, Recording

from stream_lf.engine.batch import learn
from stream_lf.engine.settings import Settings
from stream_lf.engine.state import SeriesState
from stream_lf.series.samples import DAY, HOUR, Samples
from tests.pages.messages import fits_its_window, load, stamp

COMPILING = 400_000


@pytest.mark.browser
def test_the_demo_streams_the_whole_line_up(page, serve):
    demo = serve("demo", "--no-browser")
    page.goto(demo.url)
    expect(page.locator("#feed")).to_have_text("Live", timeout=COMPILING)
    expect(page.locator("#fleet-rows a")).to_have_count(8)
    expect(page.locator("#model-grid th")).to_have_text(
        ["Series", "Mixed", "auto", "apc", "rbf", "neo-fuzzy", "bmlp", "rvm"]
    )

    page.locator("#model-grid").get_by_role("link", name="Victoria demand (real)").click()
    moment = page.locator("#series-tiles small").first
    expect(moment).not_to_have_text(moment.inner_text())
    expect(page.locator("#model-table tbody tr")).to_have_count(7)
    # The refit models wake, and then gain a running error like the others.
    expect(page.locator("#model-table")).not_to_contain_text("\N{EN DASH}", timeout=COMPILING)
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
    page.goto(serve("demo", tmp_path / "plant.csv", "--no-browser", "--model", "seasonal").url)
    page.locator("#fleet-rows a").click(timeout=COMPILING)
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
