import numpy as np
import pytest

from stream_lf import Forecaster
from stream_lf.series.register import energies
from stream_lf.series.samples import HOUR
from tests.generate import MONDAY, flagged, load, next_step_errors, run, samples

CLEAN = load(1500)
DIRT = ("spike", "stuck", "drift", "gap", "glitch")


def error_after(values, row, span=72):
    return next_step_errors(run(samples(values))[1], values)[row : row + span].mean()


def test_clean_load_has_no_flag_once_warm():
    forecasts = run(samples(CLEAN))[1]
    assert flagged(forecasts, "warming-up")[:3] == [1, 2, 3]
    assert not forecasts.issues["flags"][170:].any()


def test_the_first_forecasts_are_sensible():
    points = run(samples(CLEAN[:30]))[1].points
    assert np.abs(points["forecast"] - CLEAN[1:30]).max() < 25
    assert (points["lower"] < points["upper"]).all()


@pytest.mark.parametrize(("value", "length"), [(1e9, 1), (1e9, 3), (-500, 1), (300, 1), (0, 1)])
def test_a_spike_is_flagged_and_not_learnt(value, length):
    values = CLEAN.copy()
    values[1000 : 1000 + length] = value
    forecasts = run(samples(values))[1]
    assert flagged(forecasts, "spike") == list(range(1000, 1000 + length))
    assert forecasts.issues["value"][999] == value
    assert error_after(values, 1000 + length) < 1.15 * error_after(CLEAN, 1000 + length)


@pytest.mark.parametrize(("level", "wobble"), [(412.7, 0), (412.7, 0.01), (0, 0)])
def test_a_stuck_or_dead_meter_is_flagged_followed_and_not_learnt(level, wobble):
    values = CLEAN * 4
    values[1000:1048] = level + wobble * np.random.default_rng(0).normal(size=48)
    forecasts = run(samples(values))[1]
    stuck = flagged(forecasts, "stuck")
    assert len(forecasts.issues) == len(values) - 1
    assert stuck == list(range(stuck[0], 1048)) and stuck[0] <= (1007 if level else 1028)
    assert forecasts.points["forecast"][1040] == pytest.approx(level, abs=0.1)
    assert set(forecasts.members[1040]) == {forecasts.points["forecast"][1040]}
    assert error_after(values, 1052, 168) < 1.6 * error_after(CLEAN * 4, 1052, 168)


@pytest.mark.parametrize("wobble", [0, 0.01])
def test_the_band_narrows_while_a_meter_is_stuck_and_opens_when_it_wakes(wobble):
    values = CLEAN.copy()
    values[800:1300] = 90 + wobble * np.random.default_rng(0).normal(size=500)
    points = run(samples(values), horizon="1,24")[1].points.reshape(-1, 2)
    widths = points["upper"] - points["lower"]
    usual = widths[600:790].mean(axis=0)
    assert (widths[1200:1290].mean(axis=0) < usual * (0.05, 0.6)).all()
    assert widths[820:850, 1].mean() > 0.7 * usual[1]
    assert (widths[1302:1330].mean(axis=0) > 0.7 * usual).all()
    next_step, outcomes = points[1200:1290, 0], values[1202:1292]
    assert ((next_step["lower"] <= outcomes) & (outcomes <= next_step["upper"])).mean() > 0.95


def test_a_meter_stuck_from_its_first_sample_is_flagged():
    forecasts = run(samples(np.full(48, 412.7)))[1]
    assert flagged(forecasts, "stuck")[-1] == 47


def test_solar_nights_and_idle_weekends_are_not_dirt():
    hours = np.arange(2000)
    clouds = np.random.default_rng(0).uniform(0.4, 1, 2000)
    solar = np.maximum(0, np.sin(2 * np.pi * (hours - 6) / 24) - 0.3) * clouds * 50
    office = np.where((hours % 24 >= 8) & (hours % 24 < 18) & (hours // 24 % 7 < 5), 100.0, 1.0)
    for values, settled in ((solar, 0), (office, 200)):
        forecasts = run(samples(values))[1]
        assert not [row for name in DIRT for row in flagged(forecasts, name) if row >= settled]


def test_a_shutdown_is_followed():
    values = CLEAN.copy()
    values[1000:1200] = 10 + np.random.default_rng(0).normal(size=200)
    forecasts = run(samples(values))[1]
    assert not flagged(forecasts, "stuck") and len(flagged(forecasts, "spike")) <= 3
    errors = next_step_errors(forecasts, values)
    assert errors[1012:1200].mean() < 4 and errors[1212:].mean() < 4


@pytest.mark.parametrize("factor", [1.2, 0.5, 3, 1000, 0.001])
def test_a_lasting_change_of_level_is_flagged_as_drift_and_learnt(factor):
    values = load(2200)
    values[1000:] *= factor
    forecasts = run(samples(values))[1]
    drift = flagged(forecasts, "drift")
    assert 1000 <= drift[0] < (1400 if factor < 0.01 else 1060) and drift[-1] < 1500
    assert next_step_errors(forecasts, values)[-300:].mean() < 2 * factor


@pytest.mark.parametrize("field", ["value", "temperature"])
def test_unusable_numbers_are_counted_and_left_out(field):
    forecaster = Forecaster()
    junk = iter([float("nan"), float("inf"), True, "unavailable", 1e308])
    for hour, value in enumerate(CLEAN[:300]):
        sample = {"value": value, "temperature": 10.0}
        if 200 <= hour < 205:
            sample[field] = next(junk)
        forecaster.learn_one((MONDAY + hour * HOUR) / 1e6, **sample)
    counts = forecaster.counts
    assert (counts["invalid"], counts["bad-input"]) == ((5, 0) if field == "value" else (0, 5))
    assert counts["samples"] == (295 if field == "value" else 300)
    assert forecaster.forecast()[0].forecast == pytest.approx(CLEAN[300], abs=8)


STEADY = list(range(5400, 5500, 2))


@pytest.mark.parametrize(
    ("readings", "expected"),
    [
        ([5500, 5502, 0, 5506], [2, 4]),
        ([5506, 0, 2, 4], [2, 2]),
        ([5500, 0, 0, 0, 5508], [8]),
        ([5500, 0, 1, 5506, 5508], [1, 5, 2]),
        ([5500, 5500, 5503], [0, 3]),
        ([*STEADY, 999_999, 5502], [2] * 49 + [4]),
        ([*STEADY, 900_000, 900_002], [2] * 50),
    ],
)
def test_a_register_gives_its_energy_through_glitches_and_resets(readings, expected):
    energy = energies(np.array(readings, float))
    assert energy[np.isfinite(energy)].tolist() == expected


@pytest.mark.parametrize(
    ("readings", "flag"),
    [([5500, 5502, 0, 5506, 5508], "glitch"), ([5504, 5506, 0, 2, 4], "reset")],
)
def test_a_register_s_trouble_is_flagged_and_gives_no_spike(readings, flag):
    _, forecasts = run(samples(readings), model="last", cumulative=True)
    assert flagged(forecasts, flag)
    assert forecasts.points["forecast"].tolist() == [2, 2, 2, 2]


def test_spikes_within_the_range_and_after_a_dead_spell_are_caught():
    wave = np.sin(np.arange(6000) * np.pi / 48)
    values = 100 + 20 * wave + np.random.default_rng(0).normal(0, 0.3, 6000)
    values[1000:1200] = 0
    spikes = list(range(96 * 20 + 72, 6000, 96 * 2))
    values[spikes] += 35
    forecasts = run(samples(values, HOUR // 4), model="lean")[1]
    assert flagged(forecasts, "spike") == [1000, 1001, 1002, *spikes]
