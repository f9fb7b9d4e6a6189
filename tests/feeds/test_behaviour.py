"""What series really do: sleep, rescale, go away, keep other weekends, shut down and saturate."""

import numpy as np
import pytest

from stream_lf import Forecaster, SettingError
from stream_lf.backtesting.feed import arrival_order
from stream_lf.engine.settings import Settings
from stream_lf.series.samples import HOUR, SECOND
from tests.feeds.shorthand import curve, errors, wave
from tests.generate import MONDAY, flagged, load, run, samples

both = pytest.mark.parametrize("model", ["auto", "lean"])


def ahead(rows, **settings):
    return run(arrival_order(rows, Settings.parse(**settings)), **settings)


def sunshine(days, per_day=24):
    random, hours = np.random.default_rng(0), np.arange(days * per_day) % per_day * 24 / per_day
    clear = np.maximum(0, np.sin(np.pi * (hours - 5.5) / 13)) * (hours > 5.5) * (hours < 18.5)
    return 1000 * clear * np.repeat(random.uniform(0.15, 1, days), per_day)


@pytest.mark.parametrize("model", ["auto", "lean", "seasonal", "wiener"])
@pytest.mark.parametrize("per_day", [24, 96])
def test_an_inverter_s_nights_are_zero_and_no_gap(model, per_day):
    power, step = sunshine(20, per_day), 24 * HOUR // per_day
    rows = samples(power, step)[power > 0]
    state, forecasts = run(rows, model=model, horizon="24h")
    assert (
        np.abs(curve(state)[np.roll(power, -np.flatnonzero(power)[-1] - 1)[:per_day] == 0]).max()
        < 20
    )
    assert state.counts["asleep"] == 19 and state.counts["gap"] == 0
    assert not state.is_stale(rows.times[-1] + 10 * HOUR) and state.is_stale(
        rows.times[-1] + 20 * HOUR
    )
    assert forecasts.issues["quiet_until"][-1] > rows.times[-1] + 10 * HOUR


def test_hours_that_a_busy_series_never_reports_are_flagged():
    rows = samples(load(480))
    forecasts = run(rows[np.arange(480) % 24 < 10], horizon="24h")[1]
    assert flagged(forecasts, "unreported")[-100:] == list(range(100, 200))


@pytest.mark.parametrize("model", ["auto", "lean", "wiener"])
@pytest.mark.parametrize("factor", [1e-3, 1e3, -1, -1e-3, 10, 0.1, 3, 0.4, 1e-6])
def test_a_change_of_scale_or_sign_is_followed_within_two_days_and_back(model, factor):
    values = wave(24 * 70)
    values[1008:1344] *= factor
    state, forecasts = run(samples(values), model=model, horizon="1,6", quantiles=[0.25, 0.75])
    missed = errors(forecasts, values, 6)
    usual = missed[700:1000].mean()
    assert missed[1008 + 48 : 1344].mean() < 2 * usual * abs(factor)
    assert missed[1344 + 48 :].mean() < 2 * usual
    assert state.counts["rescaled"] == 2
    points = forecasts.points[2 * 1100 : 2 * 1330 : 2]
    outcomes = values[(points["time"] - MONDAY) // HOUR]
    assert ((points["lower"] <= outcomes) & (outcomes <= points["upper"])).mean() > 0.8


@pytest.mark.parametrize("factor", [1e-3, 1e3, -1])
def test_so_is_that_of_a_noisy_home(factor):
    values = wave(24 * 60) * np.random.default_rng(1).lognormal(0, 0.5, 24 * 60)
    scaled = np.r_[values[:1000], values[1000:] * factor]
    plain, ours = (
        errors(run(samples(v), horizon=6)[1], v, 6)[1060:1250].mean() for v in (values, scaled)
    )
    assert ours < 1.25 * plain * abs(factor)


def test_weather_and_idle_days_are_no_change_of_scale():
    hours = np.arange(24 * 200)
    office = np.where((hours % 24 > 7) & (hours % 24 < 18) & (hours // 24 % 17 > 1), 400, 20.0)
    for values in sunshine(200), office * wave(len(hours), 1.0):
        assert run(samples(values), model="last")[0].counts["rescaled"] == 0


@both
@pytest.mark.parametrize("horizon", ["24", "24h"])
def test_an_absence_and_the_return_are_followed(model, horizon):
    random = np.random.default_rng(0)
    values = wave(24 * 70) * random.lognormal(0, 0.15, 24 * 70)
    values[1008:1344] = 120 * random.lognormal(0, 0.1, 336)
    points = run(samples(values), model=model, horizon=horizon)[1].points
    points = points[points["horizon"] == 24]
    slots = (points["time"] - MONDAY) // HOUR
    for start in 1008 + 60, 1344 + 60:
        level = points["forecast"][(slots >= start) & (slots < start + 96)].mean()
        assert level == pytest.approx(values[start : start + 96].mean(), rel=0.2)


def office(days, off):
    hours = np.arange(24 * days)
    busy = ~off(hours // 24) & (hours % 24 >= 8) & (hours % 24 < 18)
    return np.where(busy, 400.0, 100.0) * np.random.default_rng(0).normal(1, 0.03, len(hours))


@both
@pytest.mark.parametrize("weekend", [(4, 5), (3, 4), (0,), (6, 0), (2, 6), (4, 5, 6)])
def test_holidays_are_like_the_series_own_days_off(model, weekend):
    feasts = np.arange(24 * 130) // 24 % 17 == 16
    values = office(130, lambda day: np.isin(day % 7, weekend) | (day % 17 == 16))
    missed = errors(ahead(samples(values, holiday=feasts), model=model, horizon=24)[1], values, 24)
    assert missed[1200:][feasts[1200:]].mean() < 10 and missed[1200:].mean() < 7


def test_the_country_gives_the_days_off_from_the_first_week():
    values = office(12, lambda day: np.isin(day % 7, (4, 5)))
    told, untold = (
        errors(run(samples(values), horizon=24, country=country)[1], values, 24)[
            24 * 5 : 24 * 7
        ].mean()
        for country in ("SA", None)
    )
    assert told < 0.5 * untold


def dates(days):
    return np.datetime64("2024-01-01") + days


@pytest.mark.parametrize("model", ["auto", "lean", "seasonal:period=7d"])
@pytest.mark.parametrize(
    "closures",
    [
        (("2024-12-24", "2025-01-02"), ("2025-12-24", "2026-01-02")),
        (("2024-07-29", "2024-08-17"), ("2025-07-28", "2025-08-16")),
        (("2024-05-08", "2024-05-15"), ("2025-05-08", "2025-05-15")),
    ],
)
def test_a_yearly_shutdown_is_known_the_next_year(model, closures):
    spans = (np.array(closures, "M8[D]") - dates(0)).astype(int)
    values = office(
        760, lambda day: (day % 7 > 4) | ((spans[:, :1] <= day) & (day < spans[:, 1:])).any(axis=0)
    )
    forecasts = run(samples(values), model=model, horizon=24)[1]
    missed, (first, end) = errors(forecasts, values, 24), 24 * spans[1]
    assert missed[first:end].mean() < 5 and missed[end : end + 168].mean() < 10
    assert flagged(forecasts, "shutdown")[0] >= first - 72


def test_a_shutdown_that_does_not_come_again_is_soon_called_off():
    values = office(600, lambda day: (day % 7 > 4) | ((day >= 210) & (day < 229)))
    missed = errors(run(samples(values), model="lean", horizon="1,24")[1], values, 24)
    assert missed[24 * 577 : 24 * 595].mean() < 8


@pytest.mark.parametrize("noise", [0, 5])
def test_a_series_that_saturates_stays_under_its_limit(noise):
    light = sunshine(60)
    power = np.minimum(6 * light, 3000 + noise * np.random.default_rng(0).normal(size=len(light)))
    points = ahead(samples(power, irradiance=light), known_ahead=["irradiance"], horizon="1,24")[
        1
    ].points
    assert points["upper"][1000:].max() <= power.max() and points["lower"][1000:].min() >= 0


def test_the_ceiling_is_the_twin_of_the_floor():
    forecasts = run(
        samples(load(300)), ceiling=110, floor=90, quantiles=[0.01, 0.99], horizon="6h"
    )[1]
    for numbers in forecasts.quantiles, forecasts.points["upper"], forecasts.points["lower"]:
        assert (numbers.min(), numbers.max()) == (90, 110)
    assert forecasts.summaries["peak_upper"].max() == 110
    with pytest.raises(SettingError, match=r"ceiling is 1\.0, but must be above the floor of 2"):
        Forecaster(ceiling=1, floor=2)


@pytest.mark.parametrize(
    ("usual", "wrong"),
    [(5, 6553.4), (5, -127), (5, 85), (5, 255), (5, -99), (60, 999), (280, 0), (60, -40)],
)
def test_an_impossible_temperature_is_bad_input(usual, wrong):
    temperature = usual + load(400) / 5 - 20
    gaps = np.where((np.arange(400) > 200) & (np.arange(400) % 5 < 2), np.nan, temperature)
    bad, empty = (
        run(samples(load(400), temperature=t))[1] for t in (np.nan_to_num(gaps, nan=wrong), gaps)
    )
    assert flagged(bad, "bad-input") == np.flatnonzero(np.isnan(gaps)).tolist()
    assert bad.points.tolist() == empty.points.tolist()


def test_a_thermometer_that_changes_its_unit_is_believed_in_the_end():
    temperature = np.r_[np.full(50, 10.0), np.full(150, 283.0)]
    assert flagged(run(samples(load(200), temperature=temperature))[1], "bad-input") == list(
        range(50, 100)
    )


def test_a_state_past_the_limit_is_refused_before_it_is_made():
    heavy = [f"rbf:lags=200,centres={centres}" for centres in range(195, 200)]
    with pytest.raises(SettingError, match=r"a state of .* the limit is 64 MB"):
        Forecaster(heavy, "1..48")
    forecaster = Forecaster(heavy, "1h")
    with pytest.raises(SettingError, match=r"at a step of 10s .* --step 15min"):
        forecaster.learn_many(MONDAY // SECOND + 10 * np.arange(20), load(20))
    assert forecaster.forecast() == [] and len(forecaster.to_bytes()) < 200_000
