"""The mean adds up, and totals, peaks and chances are calibrated."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from stream_lf import Forecaster, SettingError
from stream_lf.engine.batch import learn
from stream_lf.engine.records import NO_TIME
from stream_lf.engine.settings import Settings
from stream_lf.series.samples import HOUR, SECOND
from tests.generate import MONDAY, load, run, samples

pytestmark = pytest.mark.slow

HOURS = 24 * 300
RANDOM = np.random.default_rng(0)


def charger(share):
    values = np.zeros(HOURS + 24)
    for day in np.flatnonzero(RANDOM.random(HOURS // 24) < share):
        values[24 * day + RANDOM.integers(16, 24) :][:3] = 7
    return values[:HOURS]


def wander(span):
    return np.convolve(RANDOM.normal(size=HOURS + span - 1), np.ones(span), "valid") / np.sqrt(span)


LOADS = {
    "grid": load(HOURS) + 4 * wander(30),
    "home": load(HOURS) / 100 * RANDOM.lognormal(0, 0.8, HOURS),
    "charger": charger(0.5),
    "rare": charger(0.15),
    "counted": RANDOM.poisson(load(HOURS) / 400).astype(float),
    "rounded": np.diff(np.floor(np.cumsum(load(HOURS + 1) / 330))),
    "wind": np.clip(0.3 + 0.4 * wander(20), 0, 1) ** 2,
}


def windows(name, **settings):
    """From day 60: the forecasts, their summaries, and the day that followed each."""
    values = LOADS[name]
    forecasts = run(samples(values), horizon="24h", step="1h", **settings)[1]
    kept = slice(24 * 60, HOURS - 24)
    points = forecasts.points.reshape(-1, 24)
    return points[kept], forecasts.summaries[kept], sliding_window_view(values[1:], 24)[kept]


@pytest.mark.parametrize("model", ["auto", "lean", "seasonal", "last"])
@pytest.mark.parametrize("name", LOADS)
def test_means_and_totals_add_up_to_the_outcomes(name, model):
    points, summaries, days = windows(name, model=model, point="mean", floor=0)
    assert points["forecast"].sum() == pytest.approx(
        days.sum(), rel=0.12 if name == "rare" else 0.04
    )
    np.testing.assert_allclose(summaries["total"], points["forecast"].sum(axis=1))
    assert (points["lower"] <= points["forecast"]).all() and (
        points["forecast"] <= points["upper"]
    ).all()


@pytest.mark.parametrize("name", ["home", "charger", "counted"])
def test_the_mean_has_the_smaller_squared_error_and_the_median_the_smaller_absolute(name):
    mean, median = (windows(name, point=point)[0]["forecast"] for point in ("mean", "median"))
    days = windows(name, model="last")[2]
    assert ((mean - days) ** 2).mean() < ((median - days) ** 2).mean()
    assert np.abs(median - days).mean() < np.abs(mean - days).mean()


@pytest.mark.parametrize("horizon", [1, 24])
def test_a_lone_horizon_has_a_mean_too(horizon):
    forecasts = run(samples(LOADS["charger"]), horizon=horizon, point="mean")[1]
    assert forecasts.points["forecast"][1440:].mean() == pytest.approx(
        LOADS["charger"][1440:].mean(), rel=0.06
    )


@pytest.mark.parametrize("level", [0.9, 0.6])
@pytest.mark.parametrize("name", ["grid", "home"])
def test_the_intervals_hold_their_share(name, level):
    _, summaries, days = windows(name, level=level)
    for figure, actual in {
        "total": days.sum(1),
        "peak": days.max(1),
        "trough": days.min(1),
    }.items():
        lower, upper = summaries[f"{figure}_lower"], summaries[f"{figure}_upper"]
        assert ((lower <= actual) & (actual <= upper)).mean() == pytest.approx(level, abs=0.03)
        assert (lower <= summaries[figure]).all() and (summaries[figure] <= upper).all()


def test_the_peak_of_a_spiky_load_lies_far_above_its_curve():
    points, summaries, days = windows("home")
    assert points["forecast"].max(axis=1).mean() < 0.4 * days.max(axis=1).mean()
    assert np.mean(summaries["peak"] > days.max(axis=1)) == pytest.approx(0.5, abs=0.07)


def test_the_peak_and_the_trough_come_at_their_hours():
    _, summaries, _ = windows("grid")
    assert np.median((summaries["peak_time"] - MONDAY) // HOUR % 24) in (4, 5)
    assert np.median((summaries["trough_time"] - MONDAY) // HOUR % 24) in (19, 20)


@pytest.mark.parametrize(("name", "side"), [("grid", 1), ("grid", -1), ("home", 1), ("home", -1)])
def test_the_chance_is_reliable_and_beats_the_last_day(name, side):
    limit = side * np.quantile(side * LOADS[name], 0.97)
    _, summaries, days = windows(name, **{"limit" if side > 0 else "lower_limit": limit})
    chance, passed = summaries["chance"], (side * days).max(axis=1) > side * limit
    assert chance.mean() == pytest.approx(passed.mean(), abs=0.06)
    assert np.mean((chance - passed) ** 2) < 0.62 * np.mean(passed[24:] != passed[:-24])
    assert ((summaries["limit_time"] != NO_TIME) == (chance >= 0.5)).all()


def test_a_limit_or_a_unit_may_change_under_a_state():
    rows = samples(LOADS["grid"][:900])
    state, _ = run(rows[:800], horizon="24h", limit=500)
    whole = run(rows, horizon="24h", limit=120, unit="kW")[1]
    wanted = Settings.parse(horizon="24h", limit=120, unit="kW")
    assert not state.settings.differences(wanted)
    state.retune(wanted)
    assert learn(state, rows[800:]).summaries.tolist() == whole.summaries[-100:].tolist()


def test_a_lone_next_step_gains_a_summary_with_its_limit():
    rows = samples(LOADS["grid"][:900])
    state, before = run(rows[:800])
    state.retune(Settings.parse(limit=120))
    after = learn(state, rows[800:])
    assert not before.issues["summarised"].any() and after.issues["summarised"].all()
    assert after.points.tolist() == run(rows)[1].points[-100:].tolist()
    assert after.summaries["chance"].min() < 0.05 and after.summaries["chance"].max() > 0.5


def test_python_has_the_summary():
    forecaster = Forecaster(horizon="24h", limit=110)
    assert forecaster.summary() is None
    forecaster.learn_many(MONDAY // SECOND + 3600 * np.arange(500), load(500))
    summary = forecaster.summary()
    assert summary.chance > 0.9 and summary.issued < summary.limit_time <= summary.peak_time
    assert summary.total == pytest.approx(load(524, noise=0)[500:].sum(), rel=0.02)
    spaced = Forecaster(horizon="1,24", step="1h")
    spaced.learn_one(MONDAY // SECOND, 1.0)
    with pytest.raises(SettingError, match="every step up to the last"):
        spaced.summary()


def test_each_alert_is_raised_once_and_cleared_once():
    values = load(2400)
    values[1000:1300] += 30 * np.sin(np.arange(300) * np.pi / 300)
    values[1800:1850] = 97
    issues = run(samples(values), horizon="6h", limit=175, model="lean")[1].issues
    assert not (issues["raised"] & 1).any()
    issues = run(samples(values), horizon="24h", limit=135, model="lean")[1].issues[200:]
    for bit, (start, end) in enumerate([(1000, 1300), (1800, 1860), (1000, 1700)]):
        raised, cleared = (
            issues["row"][issues[kind] >> bit & 1 > 0] for kind in ("raised", "cleared")
        )
        assert 1 <= len(raised) == len(cleared) <= (1 if bit == 1 else 3)
        assert start <= raised[0] < cleared[0] <= end


def test_forecasts_issued_less_often_are_the_same_ones():
    rows = samples(load(900, HOUR // 4), HOUR // 4)[np.r_[0:500, 505:900]]
    every, hourly = (
        run(rows, horizon="6h", model="lean", issue_every=gap)[1] for gap in (None, "1h")
    )
    kept = np.isin(every.issues["time"], hourly.issues["time"])
    assert hourly.points.tolist() == every.points[kept.repeat(24)].tolist()
    assert np.unique(hourly.issues["time"] // HOUR).size == len(hourly.issues) == 223
    assert np.count_nonzero(hourly.issues["time"] % HOUR) == 1
