import json

import numpy as np
import pandas as pd
import pytest

from stream_lf import SettingError, backtest
from stream_lf.backtesting.alert_scores import alert_sums, standing, to_alert_scores
from stream_lf.backtesting.windows import WINDOW
from stream_lf.cli.main import main
from stream_lf.engine.settings import Settings
from stream_lf.series.samples import HOUR
from tests.backtesting.test_backtest import frame
from tests.generate import load, samples, write_csv

COLUMNS = (
    "series,issued,total,total_lower,total_upper,peak,peak_lower,peak_upper,peak_time,"
    "trough,trough_lower,trough_upper,trough_time,chance,limit_time"
)
VALUES = load(1500, noise=3)
SETTINGS = {"model": "lean", "horizon": "24h", "limit": 126, "lower_limit": 62}
FLAGS = [f"--{key.replace('_', '-')}={value}" for key, value in SETTINGS.items()]


@pytest.fixture(scope="module")
def result():
    return backtest(frame(load=VALUES), **SETTINGS)


def test_the_scores_follow_from_the_written_summaries(tmp_path, capsys):
    values = pd.Series(VALUES).mask(lambda v: v.index == 700)
    path, out = write_csv(tmp_path / "load.csv", samples(values)), tmp_path / "out.csv"
    assert main(["backtest", path, *FLAGS, "--summaries", str(out), "--json"]) == 0
    scores = json.loads(capsys.readouterr().out)["summary_scores"]

    assert out.read_text().startswith(f"{COLUMNS},actual_total,actual_peak,actual_trough\n")
    assert out.read_text() == backtest(path, **SETTINGS).summaries().write_csv()
    rows = pd.read_csv(out).set_index(values.dropna().index[1:])
    assert (rows.limit_time.notna() == (rows.chance >= 0.5)).all()
    days = values.rolling(24)
    for name, came in (("total", days.sum()), ("peak", days.max()), ("trough", days.min())):
        np.testing.assert_allclose(rows[f"actual_{name}"], came.shift(-24)[rows.index])
        known = rows.dropna(subset=f"actual_{name}")
        said, actual = known[name], known[f"actual_{name}"]
        assert scores[name]["mae"] == pytest.approx((said - actual).abs().mean())
        assert scores[name]["ratio"] == pytest.approx(said.sum() / actual.sum())
        held = actual.between(known[f"{name}_lower"], known[f"{name}_upper"])
        assert scores[name]["coverage"] == pytest.approx(held.mean())
    assert scores["count"] == len(known) == 1500 - 2 - 2 * 24
    passed = (known.actual_peak > 126) | (known.actual_trough < 62)
    assert scores["chance"]["brier"] == pytest.approx(((known.chance - passed) ** 2).mean())
    assert scores["chance"]["reliability"][0] == pytest.approx(
        {
            "count": (known.chance < 0.1).sum(),
            "chance": known.chance[known.chance < 0.1].mean(),
            "passed": passed[known.chance < 0.1].mean(),
        }
    )


def test_the_naive_peak_is_the_last_day_s(result):
    peaks = pd.Series(VALUES).rolling(24).max()
    naive = result.series["load"].windows["seasonal"]["peak"]
    np.testing.assert_allclose(naive[24:], peaks[25:])


def test_forecast_writes_the_backtest_s_last_summary(tmp_path):
    path, out = write_csv(tmp_path / "load.csv", samples(VALUES[:300])), tmp_path / "out.csv"
    assert main(["forecast", path, *FLAGS, "--summaries", str(out)]) == 0
    expected = backtest(path, **SETTINGS).summaries().select(COLUMNS.split(","))[-1]
    assert out.read_text() == expected.write_csv()


def test_a_lone_next_step_has_a_summary_when_one_is_asked_for(tmp_path):
    path, out = write_csv(tmp_path / "load.csv", samples(VALUES[:50])), tmp_path / "out.csv"
    assert main(["backtest", path, "--model", "last", "--summaries", str(out)]) == 0
    np.testing.assert_allclose(pd.read_csv(out).actual_peak[:-1], VALUES[2:50])


@pytest.mark.parametrize("horizon", [1, "1,24"])
def test_python_says_which_horizons_have_summaries(horizon):
    with pytest.raises(SettingError, match="every step up to the last"):
        backtest(frame(load=VALUES[:50]), model="last", horizon=horizon).summaries()


def test_an_inverter_s_silent_nights_are_zero_in_its_totals():
    hours = np.arange(24 * 30) % 24
    power = np.sin((hours - 5.5) * np.pi / 13).clip(0) * load(len(hours))
    rows = backtest(frame(power=power)[power > 0], model="lean", horizon="24h").summaries()
    mornings = rows.filter(rows["issued"].str.contains("T06:"))["actual_total"][-10:-1]
    np.testing.assert_allclose(mornings, power[7:-17].reshape(-1, 24).sum(axis=1)[-9:])


def test_the_alerts_that_are_scored_are_the_engine_s(result):
    issues, windows = result.series["load"].forecasts.issues, result.series["load"].windows
    active = np.cumsum((issues["raised"] & 1).astype(int) - (issues["cleared"] & 1))
    assert standing(windows["said"]["chance"], 0.5).tolist() == active.tolist()
    own = next(score for score in result.summary_scores.alerts if score.alert_chance == 0.5)
    assert own.alerts == (issues["raised"] & 1).sum() > 3


def test_hits_misses_false_alarms_and_lead():
    windows = np.zeros(100, WINDOW)
    windows["after"] = np.arange(100) * HOUR
    windows["until"] = windows["after"] + 6 * HOUR
    chance = windows["said"]["chance"]
    chance[10:12], chance[12:20] = 0.6, 0.3  # stands, though it falls below the threshold
    chance[30:33] = 0.55  # comes to nothing
    chance[60:75] = 0.9  # from long before
    chance[97:] = 0.9  # is still open
    past_limit = np.array([14, 15, 19, 50, 72]) * HOUR
    settings = Settings.parse(horizon="6h", limit=1)
    scores = to_alert_scores(alert_sums(windows, past_limit, settings), settings)
    found = {
        score.alert_chance: (score.alerts, score.hits, score.misses, score.false_alarms)
        for score in scores
    }
    assert (found[0.5], found[0.8]) == ((4, 2, 1, 1), (2, 1, 2, 0))
    assert (scores[4].lead_seconds, scores[4].time_on_alert) == ((4 + 6) / 2 * 3600, 0.31)


def test_a_fleet_s_scores_add_up():
    data = frame(north=VALUES[:600], south=load(600, seed=1, noise=4))
    fleet = backtest(data, value=["north", "south"], **SETTINGS)
    each = [one.summary_scores for one in fleet.series.values()]
    assert fleet.summary_scores.peak.mae == pytest.approx(np.mean([one.peak.mae for one in each]))
    assert fleet.summary_scores.alerts[0].hits == sum(one.alerts[0].hits for one in each) > 0
