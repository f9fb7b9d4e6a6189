import json
import re

import numpy as np
import polars as pl
import pytest
from playwright.sync_api import expect

from stream_lf import backtest
from stream_lf.backtesting.report import origin
from stream_lf.cli.main import main
from stream_lf.series import flags
from tests.pages.messages import MARKUP, fits_its_window

SECTIONS = ["Errors", "Calibration", "Members and weights", "What was dirty in the data"]


def frame(values, name="load", minutes=60):
    times = np.datetime64("2024-01-01", "us") + np.arange(len(values)) * np.timedelta64(
        minutes, "m"
    )
    return pl.DataFrame({"series": name, "timestamp": times, "value": np.array(values, float)})


def cycle(count, seed=0):
    noise = np.random.default_rng(seed).normal(0, 2, count)
    return 100 + 30 * np.sin(np.arange(count) * np.pi / 12) + noise


@pytest.fixture
def report(tmp_path):
    def make(history, **settings):
        path = tmp_path / "report.html"
        backtest(history, **{"model": "lean"} | settings).write_report(path)
        return path

    return make


def headline(path):
    return re.search(r"<h2>(.*?)</h2>", path.read_text())[1]


@pytest.mark.browser
def test_the_report_of_one_series(page, tmp_path):
    values = cycle(3000)
    values[24 * 40 + 12] = 5000
    history, path = tmp_path / "history.csv", tmp_path / "report.html"
    frame(values, MARKUP).filter(~pl.int_range(3000).is_between(500, 520)).write_csv(history)
    words = f"backtest {history} --model lean --horizon 1,24 --quantiles 0.2,0.8 --report {path}"
    assert main(words.split()) == 0
    page.goto(path.as_uri())

    expect(page.locator("h1")).to_have_text(f"Backtest: {MARKUP}")
    expect(page.locator("h2")).to_contain_text(["beats", "Forecasts", "The worst days", *SECTIONS])
    expect(page.locator("pre").last).to_have_text(f"stream-lf {words}")
    expect(page.locator("tbody td").first).to_have_text("Sat 10 Feb 2024")
    expect(page.get_by_role("row", name=re.compile("^(gap|spike) "))).to_have_count(2)
    expect(page.locator("figure:not(:has(g[data-layer]))")).to_have_count(0)
    assert "NaN" not in page.locator("main").inner_html()

    first = page.locator("figure").first
    actual = first.locator('[data-layer="Actual"] path')
    first.get_by_role("button", name="Day", exact=True).click()
    assert 23 <= actual.get_attribute("d").count("L") <= 26
    first.get_by_role("button", name="All").click()
    assert actual.get_attribute("d").count("M") == 3  # it breaks at the gap, and a day later
    expect(first.locator(".axes")).not_to_contain_text("1,000")  # the spike sets no scale
    first.get_by_role("button", name="Actual").click()
    expect(actual).to_have_count(0)
    page.set_viewport_size({"width": 360, "height": 700})
    assert fits_its_window(page)


@pytest.mark.browser
def test_totals_peaks_and_alerts(page, report):
    history = frame(cycle(1500), minutes=30)
    settings = {"horizon": "870min", "limit": 133, "unit": "kW"}
    scores = backtest(history, model="lean", **settings).summary_scores
    page.goto(report(history, **settings).as_uri())
    expect(page.locator(".verdict")).to_contain_text("Looking 14.5 hours ahead")
    energy = f"{scores.total.mae / 2:.4g} kWh"
    expect(page.get_by_role("row", name=re.compile("^Total "))).to_contain_text(energy)
    own = scores.alerts[4]
    expect(page.get_by_role("row", name="(set)").locator("td")).to_contain_text(
        [str(count) for count in (own.alerts, own.hits, own.misses, own.false_alarms)]
    )
    expect(page.locator("figure").first.locator('[data-layer="Limit"]')).to_have_count(1)
    reliability = page.locator("figure", has_text="by the chance given").locator("g.dots path")
    assert reliability.get_attribute("d").count("M") == len(scores.chance.reliability)
    page.set_viewport_size({"width": 360, "height": 700})
    assert fits_its_window(page)


@pytest.mark.parametrize("alive", [0, 300, 1000])
def test_a_dead_meter_is_last_and_wins_nothing(report, alive):
    walk = np.random.default_rng(1).normal(size=1500).cumsum()
    dead = np.where(np.arange(1500) < alive, cycle(1500), 0)
    text = report(pl.concat([frame(dead, "gone"), frame(walk, "walk")])).read_text()
    assert re.findall(r"(gone|walk)(?:</a>)?</td><td[^>]*>(\w+)", text) == [
        ("walk", "1"),
        ("gone", "dead"),
    ]
    assert "The model wins on 0," in text


def test_a_forecast_a_day_is_drawn_as_whole_curves(report):
    text = report(frame(cycle(24 * 10)), horizon="24h", issue_every="1d").read_text()
    spec = json.loads(re.search(r'"application/json">(.*?)</script>', text)[1])
    assert len([y for y in spec["layers"][-1]["y"] if y is not None]) == 24 * 9 - 1


def test_every_flag_of_the_data_has_a_meaning():
    assert set(flags.NAMES) - set(origin._MEANINGS) == {"warming-up", "fallback"}


@pytest.mark.browser
def test_a_fleet_is_ranked(page, report):
    walk = np.random.default_rng(1).normal(size=900).cumsum()
    parts = {"cycle": cycle(900), MARKUP: walk, "flat": [7] * 900, "newcomer": [1]}
    page.goto(report(pl.concat(frame(v, name) for name, v in parts.items())).as_uri())
    expect(page.locator(".verdict")).to_contain_text("wins on 1,")
    expect(page.locator(".verdict")).to_contain_text("Too short to be scored: 1 more")
    names = page.locator(".sortable td:first-child")
    expect(names).to_have_text(["cycle", MARKUP, "flat"])
    page.get_by_role("button", name="MAE").click()
    expect(names).to_have_text([MARKUP, "cycle", "flat"])
    page.get_by_role("link", name="cycle").click()
    expect(page.locator('#rank-1 [data-layer="Actual"]').first).to_be_visible()


@pytest.mark.browser
@pytest.mark.parametrize(
    ("values", "minutes"),
    [([0] * 300, 60), ([3, 4, 5, 6], 60), (cycle(90), 7 * 1440), (1e12 + cycle(400), 1)],
    ids=["zeros", "four values", "weekly", "huge and nearly flat"],
)
def test_odd_histories_still_draw(page, report, values, minutes):
    page.goto(report(frame(values, minutes=minutes), horizon="1..2", limit=5).as_uri())
    expect(page.locator("figure:not(:has(g[data-layer]))")).to_have_count(0)
    assert not re.search(r"\b(nan|inf|infinity)\b", page.locator("main").inner_html(), re.I)


def test_the_verdict_has_the_right_figure(report):
    values = cycle(2000)
    rows = backtest(frame(values), model="lean").rows().drop_nulls("actual").drop_nans("actual")
    mae = (rows["forecast"] - rows["actual"]).abs().mean()
    assert f"it was off by {mae:.4g} " in report(frame(values)).read_text()


def test_the_verdict_is_as_plain_when_the_naive_forecast_wins(report):
    walk = frame(np.random.default_rng(1).normal(size=900).cumsum())
    assert headline(report(walk, model="seasonal")).startswith("The naive forecast wins")
    assert "no better" in headline(report(walk, model="last"))


def test_the_verdict_says_when_a_spike_decided_it(report):
    values = cycle(900)
    assert "spike in the data" not in report(frame(values)).read_text()
    values[800] = 1e7
    text = report(frame(values)).read_text()
    assert "100% of the error comes from 1 spike in the data" in text
    assert float(re.search(r"Leaving spikes out, the forecast was off by ([\d.]+),", text)[1]) < 4


def test_the_size_stops_growing(report):
    def size(history):
        return report(history, model="seasonal").stat().st_size

    assert size(frame(cycle(200_000), minutes=15)) < 500_000
    assert size(pl.concat(frame(cycle(30, n), f"meter {n}") for n in range(2500))) < 700_000
