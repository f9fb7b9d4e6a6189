"""What users expect of `auto` and `lean`, on made-up load whose best possible error is known."""

import numpy as np
import pytest

from stream_lf.backtesting.feed import arrival_order
from stream_lf.engine.batch import learn
from stream_lf.engine.settings import Settings
from stream_lf.engine.state import SeriesState
from stream_lf.models.auto.presets import bands
from stream_lf.series.samples import DAY, HOUR, MINUTE, SECOND
from tests.generate import MONDAY, load, run, samples

both = pytest.mark.parametrize("model", ["auto", "lean"])
NOISE_FLOOR = np.sqrt(2 / np.pi)  # the mean size of a standard normal


def errors(rows, at, truth=None, **settings):
    """By target row, at that horizon."""
    parsed = Settings.parse(**{"horizon": at} | settings)
    points = learn(SeriesState(parsed), arrival_order(rows, parsed)).points
    points = points[(points["horizon"] == at) & (points["time"] <= rows.times[-1])]
    forecasts = np.full(len(rows), np.nan)
    forecasts[np.searchsorted(rows.times, points["time"])] = points["forecast"]
    return np.abs(forecasts - (rows.values if truth is None else truth))


def wander(count, span, seed):
    """Smooth noise of unit spread."""
    white = np.random.default_rng(seed).normal(size=count + span - 1)
    return np.convolve(white, np.ones(span), "valid") / np.sqrt(span)


def heated_and_cooled(days=200):
    hours = np.arange(24 * days)
    air = (
        14
        - 10 * np.cos(hours / 1394)
        + 4 * np.sin(hours * np.pi / 12)
        + 5 * wander(len(hours), 36, 2)
    )
    return load(len(hours)) + 2 * np.maximum(15 - air, 0) + 3 * np.maximum(air - 20, 0), air


@both
@pytest.mark.parametrize("horizon", [1, 24, 168])
def test_it_comes_close_to_the_noise(model, horizon):
    assert errors(samples(load(3000)), horizon, model=model)[1500:].mean() < 1.15 * NOISE_FLOOR


@both
def test_it_is_sensible_from_the_second_sample(model):
    values = load(24 * 14)
    ours, last = errors(samples(values), 1, model=model), np.abs(np.diff(values, prepend=0))
    assert ours[2:].max() < 2 * last[1:].max()
    assert ours[2:24].mean() < 1.2 * last[2:24].mean()
    assert ours[72:].mean() < 0.5 * last[72:].mean()


@both
@pytest.mark.parametrize(("factor", "offset"), [(1e-9, 0), (1e12, 0), (-1, 0), (0.01, 50)])
def test_the_unit_does_not_matter(model, factor, offset):
    plain = errors(samples(load(1500)), 1, model=model)[500:].mean()
    scaled = errors(samples(load(1500) * factor + offset), 1, model=model)[500:].mean()
    assert scaled / abs(factor) == pytest.approx(plain, rel=0.04)


@both
@pytest.mark.parametrize("horizon", [1, 24])
@pytest.mark.parametrize("factor", [0.001, 0.5, 3, 1000])
def test_it_follows_a_lasting_change_of_level(model, horizon, factor):
    values = load(24 * 100)
    values[24 * 60 :] *= factor
    missed = errors(samples(values), horizon, model=model) / factor
    assert missed[24 * 63 : 24 * 70].mean() < 10
    assert missed[24 * 80 :].mean() < 4


@both
def test_a_series_that_starts_flat_is_learnt_once_it_moves(model):
    values = np.r_[np.zeros(24 * 28), load(24 * 56)]
    assert errors(samples(values), 1, model=model)[-24 * 28 :].mean() < 1.6 * NOISE_FLOOR


@both
def test_an_office_has_no_weekend_peak_and_keeps_its_floor(model):
    hours = np.arange(24 * 56)
    values = np.where((hours // 24 % 7 < 5) & (hours % 24 >= 8) & (hours % 24 < 18), 100.0, 1.0)
    points = run(samples(values), model=model, horizon="1,24", floor=0)[1].points
    day = (points["time"] - MONDAY) // DAY
    assert points["forecast"][(day >= 21) & (day % 7 >= 5)].max() < 10
    assert points["lower"].min() >= 0


@both
def test_a_solar_feeder_may_go_negative(model):
    sun = np.maximum(0, -np.cos(np.arange(24 * 30) * np.pi / 12))
    values = 20 - 60 * sun + np.random.default_rng(0).normal(size=len(sun))
    assert run(samples(values), model=model, horizon=24)[1].points["forecast"][-24:].min() < -35


@both
def test_holidays_are_learnt(model):
    days = np.arange(24 * 200) // 24
    holiday = np.isin(days, [15, 38, 59, 80, 108, 129, 156, 178, 191])
    working = (days % 7 < 5) & ~holiday
    values = 50 + 50 * working + np.random.default_rng(0).normal(size=len(days))
    missed = errors(samples(values, holiday=holiday), 24, model=model)
    assert missed[holiday & (days > 100)].mean() < 8


@both
def test_weather_known_ahead_helps_in_any_unit(model):
    values, air = heated_and_cooled()

    def error(**inputs):
        rows = samples(values, **inputs)
        return errors(rows, 24, model=model, known_ahead=list(inputs))[24 * 56 :].mean()

    celsius = error(temperature=air)
    assert celsius < 0.3 * error()
    assert error(temperature=air * 1.8 + 32) < 1.05 * celsius
    assert error(temperature=air + 273.15) < 1.05 * celsius


@both
def test_missing_weather_costs_no_more_than_having_none(model):
    values, air = heated_and_cooled()
    gap = slice(24 * 150, 24 * 170)
    air[gap] = np.nan
    ours = errors(samples(values, temperature=air), 24, model=model, known_ahead=["temperature"])
    assert ours[gap].mean() < 1.25 * errors(samples(values), 24, model=model)[gap].mean()
    assert ours[24 * 175 :].mean() < 0.4 * ours[gap].mean()


@both
@pytest.mark.parametrize("horizon", [1, 24])
def test_an_input_of_any_unit_is_used_when_known_ahead(model, horizon):
    orders = np.random.default_rng(3).uniform(size=2500)
    rows = samples(load(2500) + 40 * orders, orders=1e6 + 1e4 * orders)
    assert errors(rows, horizon, model=model, known_ahead=["orders"])[1500:].mean() < 2
    assert errors(rows, horizon, model=model, inputs=["orders"])[1500:].mean() > 9


@both
def test_an_observed_input_that_leads_the_load_is_used(model):
    upstream = np.random.default_rng(3).uniform(size=2500)
    rows = samples(load(2500) + 40 * np.roll(upstream, 1), upstream=upstream)
    assert errors(rows, 1, model=model, inputs=["upstream"])[1500:].mean() < 2.5


@both
@pytest.mark.parametrize(("step", "count"), [(SECOND, 20_000), (MINUTE, 20_000), (DAY, 700)])
def test_it_beats_the_last_value_at_any_step(model, step, count):
    values = load(count, step) + 3 * wander(count, 50, 1)
    ours = errors(samples(values, step), 1, model=model)[count // 2 :]
    assert ours.mean() < 0.92 * np.abs(np.diff(values))[count // 2 :].mean()


@both
@pytest.mark.parametrize("horizon", [1, 12])
def test_months_with_a_trend_and_a_season(model, horizon):
    months = np.arange(144)
    times = (np.datetime64("2010-01") + months).astype("datetime64[us]").astype(np.int64)
    values = 100 + months / 2 + 20 * np.cos(months * np.pi / 6) + wander(144, 1, 0)
    ours = errors(samples(values, times=times), horizon, model=model)[60:]
    assert ours.mean() < 0.4 * np.abs(values[12:] - values[:-12]).mean()


@both
def test_a_horizon_loses_nothing_to_its_neighbours(model):
    rows = samples(load(2000) + 5 * wander(2000, 30, 1))
    for horizon, allowed in ((1, 1.02), (10, 1.08), (24, 1.02)):
        together = errors(rows, horizon, model=model, horizon="1..24")[800:].mean()
        assert together < allowed * errors(rows, horizon, model=model)[800:].mean()


@both
def test_the_forecast_is_the_weighted_mean_of_its_parts(model):
    forecasts = run(samples(load(500)), model=model, horizon="1,24")[1]
    assert {"last", "profile", "linear"} < set(forecasts.member_names)
    assert ("network" in forecasts.member_names) == (model == "auto")
    assert forecasts.weights.min() >= 0
    np.testing.assert_allclose(forecasts.weights.sum(axis=1), 1, rtol=1e-6)
    mixed = np.nansum(forecasts.weights * forecasts.members, axis=1)
    np.testing.assert_allclose(mixed, forecasts.points["forecast"], rtol=1e-5)


def state_size(model, horizon, step=30 * MINUTE):
    return len(run(samples(load(20, step), step), model=model, horizon=horizon)[0].to_bytes())


@pytest.mark.parametrize(("model", "kilobytes"), [("auto", 512), ("lean", 48)])
def test_state_keeps_its_limits(model, kilobytes):
    assert state_size(model, 1) <= 1000 * kilobytes
    assert state_size(model, 48) <= 1000 * kilobytes
    assert state_size(model, "1..48") <= 8 * state_size(model, 1)
    assert state_size(model, "1..2016", 5 * MINUTE) < 12e6
    assert state_size(model, 1, SECOND) < 1e6
    assert state_size(model, 168, HOUR) < 1500 * kilobytes


@pytest.mark.parametrize("count", [1, 2, 5, 6, 7, 24, 48, 10_080])
def test_bands_cover_each_horizon_once(count):
    spans = bands(tuple(range(1, count + 1)))
    assert [j for span in spans for j in span] == list(range(count))
    assert len(spans) <= 5
    assert all(spans)
    assert len(spans[0]) == len(spans[-1]) == 1
