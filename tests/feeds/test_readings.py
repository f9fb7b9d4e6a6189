"""A step's value is right for each kind of reading, and a feed of the wrong kind is named."""

import numpy as np
import pytest

from stream_lf import Forecaster
from stream_lf.engine.batch import learn
from stream_lf.series.samples import DAY, HOUR, MINUTE, SECOND
from tests.feeds.shorthand import at, curve, step_values, wave
from tests.generate import flagged, load, run, samples

SUSPICIONS = ("looks-on-change", "looks-energy", "looks-register", "merged", "unreported")


def suspected(rows, **settings):
    counts = run(rows, model="last", **settings)[0].counts
    return {name for name in SUSPICIONS if counts[name]}


def kettle(hours, seed=0):
    """Watts, second by second."""
    random, power = np.random.default_rng(seed), np.full(hours * 3600, 100.0)
    for start in random.integers(0, len(power) - 300, 2 * hours):
        power[start : start + random.integers(60, 300)] = 3000
    return power


@pytest.mark.parametrize("quiet", [60, 300, 900])
def test_bursts_are_weighted_by_their_time(quiet):
    power = kettle(72)
    seconds = np.arange(len(power))
    sent = (seconds % quiet == 0) | ((power > 100) & (seconds % 2 == 0))
    sent |= (np.diff(power, prepend=0) < 0) & (quiet > 300)
    found = step_values(run(at(seconds[sent], power[sent]), model="last", step="1h")[1], 71)
    true = power.reshape(-1, 3600).mean(axis=1)[:71]
    assert power[sent].mean() > 4 * true.mean()
    assert found.mean() == pytest.approx(true.mean(), rel=0.02)
    assert np.abs(found - true).mean() < 0.03 * true.mean()


@pytest.mark.parametrize("joules", [3_600, 36_000])
def test_a_pulse_meter_gives_the_true_mean(joules):
    power = kettle(72) * np.random.default_rng(1).lognormal(0, 0.3, 72 * 60).repeat(60)
    energy = np.r_[0, power.cumsum()]
    times = np.interp(np.arange(0, energy[-1], joules), energy, np.arange(len(energy)))
    rows = at(times[1:], joules / np.diff(times))
    found = step_values(run(rows, model="last", step="1h")[1], 71)[2:]
    true = power.reshape(-1, 3600).mean(axis=1)[2:71]
    assert found.mean() == pytest.approx(true.mean(), rel=0.005)
    assert np.abs(found - true).mean() < 0.015 * true.mean()


def test_a_burst_in_a_feed_of_whole_steps_joins_its_step():
    seconds = np.r_[
        np.arange(30) * 3600, 29 * 3600 + 1800 + 60 * np.arange(7), np.arange(30, 40) * 3600
    ]
    values = np.r_[np.full(30, 100.0), np.full(6, 200.0), np.full(11, 100.0)]
    forecasts = run(at(seconds, values), model="last")[1]
    assert step_values(forecasts, 39)[28:31] == pytest.approx([100, 110, 100])
    assert np.diff(forecasts.issues["time"]).tolist()[-5:] == [HOUR] * 5


def heater(days, noise=20):
    minutes = np.arange(days * 1440)
    on = np.isin(minutes // 60 % 24, (6, 7, 17, 18, 19, 20))
    values = np.where(on, 2000 + np.random.default_rng(0).integers(-noise, noise + 1, len(on)), 0)
    sent = np.r_[True, np.diff(values) != 0]
    return at(60 * minutes[sent], values[sent]), values


@pytest.mark.parametrize("noise", [0, 20])
def test_a_change_holds_until_the_next(noise):
    rows, values = heater(21, noise)
    state, forecasts = run(rows, readings="on-change", step="15min", horizon="24h")
    true = values.reshape(-1, 15).mean(axis=1)[:-12]
    np.testing.assert_allclose(step_values(forecasts, len(true), 15 * MINUTE), true, atol=1e-6)
    assert not any(state.counts[flag] for flag in ("gap", "stuck", "partial", "spike"))
    assert curve(state).mean() == pytest.approx(values.mean(), rel=0.03)
    assert forecasts.points["time"][-96] > rows.times[-1]
    assert not state.is_stale(rows.times[-1] + 3 * DAY)


def test_the_hold_limit_makes_a_long_silence_a_gap():
    rows = at([0, 3600, 7200, 12 * 3600, 13 * 3600], [1, 2, 3, 4, 5])
    state, forecasts = run(rows, model="last", readings="on-change", step="1h", hold_limit="4h")
    expected = [1, 2, 3, 3, 3, 3, *[np.nan] * 6, 4, 5]
    np.testing.assert_array_equal(step_values(forecasts, 14), expected)
    assert flagged(forecasts, "gap") == [3]
    assert [state.is_stale(rows.times[-1] + hours * HOUR) for hours in (3, 5)] == [False, True]


def amounts(minutes, hours):
    """The energy from each of these minutes to the next, and each hour's."""
    total = np.r_[0, wave(hours * 60, 1.0, 0.01, per_day=1440).cumsum()]
    return at(60 * minutes, np.diff(total[np.r_[minutes, hours * 60]])), np.diff(total[::60])


@pytest.mark.parametrize(
    "paces", [(15, 15), (60, 5), (5, 60), (15, 1), (1, 15), (60, 30), (30, 10)]
)
def test_amounts_add_up_whatever_their_pace(paces):
    minutes = np.r_[0 : 200 * 60 : paces[0], 200 * 60 : 300 * 60 : paces[1]]
    rows, true = amounts(minutes, 300)
    state, forecasts = run(rows, readings="energy", step="1h", model="lean")
    np.testing.assert_allclose(step_values(forecasts, 300), true, rtol=1e-9)
    assert curve(state)[0] == pytest.approx(true[-24], rel=0.03)
    assert np.unique(forecasts.issues["time"]).size >= 299


def test_amounts_that_turn_coarser_than_the_step_are_shared_out():
    rows, true = amounts(np.r_[0 : 200 * 60 : 60, 200 * 60 : 320 * 60 : 240], 320)
    found = step_values(run(rows, readings="energy", model="last")[1], 316)
    np.testing.assert_allclose(found[200:], true[200:316].reshape(-1, 4).mean(axis=1).repeat(4))


def test_amounts_at_a_pace_that_does_not_divide_the_step():
    rows = at(600 * np.arange(300), np.full(300, 10.0))
    found = step_values(
        run(rows, readings="energy", step="15min", model="last")[1], 199, 15 * MINUTE
    )
    np.testing.assert_allclose(found, 15)


def test_amounts_that_come_at_random_are_plainly_summed():
    seconds = np.sort(np.random.default_rng(0).choice(100 * 3600, 3000, replace=False))
    forecasts = run(at(seconds, np.ones(3000)), readings="energy", step="1h", model="last")[1]
    np.testing.assert_array_equal(
        step_values(forecasts, 99)[2:], np.bincount(seconds // 3600)[2:99]
    )


def test_a_missing_amount_is_taken_to_be_like_the_others_and_flagged():
    rows = at(900 * np.delete(np.arange(200), [101, 143]), np.full(198, 2.0))
    state, forecasts = run(rows, readings="energy", step="1h", model="last")
    np.testing.assert_allclose(step_values(forecasts, 50), 8)
    assert state.counts["partial"] == 2


def test_a_feed_of_changes_is_suspected_until_its_kind_is_said():
    level = np.round(wave(20_000, 50, 0.002, per_day=1440) / 2) * 2
    moved = np.flatnonzero(np.diff(level, prepend=0))
    switches = np.cumsum(np.random.default_rng(0).integers(5, 300, 200)) * 60
    for rows in heater(7)[0], at(60 * moved, level[moved]), at(switches, np.arange(200) % 2 * 5):
        assert "looks-on-change" in suspected(rows, step="15min")
        assert not suspected(rows, step="15min", readings="on-change")
        assert "looks-on-change" not in suspected(rows, step="15min", readings="average")


@pytest.mark.parametrize("paces", [(60, 5), (10, 1), (15, 60), (30, 15)])
def test_amounts_are_suspected_when_their_pace_changes(paces):
    minutes = np.r_[0 : 48 * 60 : paces[0], 48 * 60 : 72 * 60 : paces[1]]
    assert "looks-energy" in suspected(amounts(minutes, 72)[0])
    levels = at(60 * minutes, wave(72 * 60, per_day=1440)[minutes])
    assert "looks-energy" not in suspected(levels)


def test_a_register_is_suspected():
    assert suspected(samples(load(100).cumsum())) == {"looks-register"}
    assert not suspected(samples(load(100).cumsum()), cumulative=True)
    assert not suspected(samples(np.arange(100.0)))


@pytest.mark.parametrize("apart", [0, 1, 450])
@pytest.mark.parametrize("levels", [(400, 20), (230, 150, 90)])
def test_signals_under_one_name_are_suspected(levels, apart):
    seconds = (
        900 * np.arange(100)[:, None] + apart * 2 // len(levels) * np.arange(len(levels))
    ).ravel()
    values = wave(len(seconds), 1.0, per_day=300) * np.tile(levels, 100)
    assert "merged" in suspected(at(seconds, values))


@pytest.mark.parametrize("lost", [0, 0.1, 0.4])
@pytest.mark.parametrize("step", [MINUTE, 15 * MINUTE, HOUR])
def test_ordinary_feeds_are_not_suspected(step, lost):
    random = np.random.default_rng(0)
    for values in load(3000, step), random.lognormal(size=3000), random.poisson(0.3, 3000):
        rows = samples(values, step)[(random.random(3000) >= lost) | (np.arange(3000) < 20)]
        assert not suspected(rows)


def test_python_is_told_once_and_with_the_cure(caplog):
    rows, forecaster = heater(7)[0], Forecaster("last", step="15min")
    for part in np.array_split(np.arange(len(rows)), 20):
        forecaster.learn_many(rows.times[part] // SECOND, rows.values[part])
    told = [record.message for record in caplog.records if "only when it changes" in record.message]
    assert len(told) == 1 and "--readings on-change" in told[0]
    assert "looks-on-change" in forecaster.forecast()[0].flags


def test_redelivered_fine_samples_change_nothing():
    rows = samples(load(600, MINUTE), MINUTE)
    for readings in ("average", "energy", "on-change"):
        state, _ = run(rows[:400], model="seasonal", step="15min", readings=readings)
        again = learn(state, rows[330:400])
        assert not len(again.issues) and not flagged(again, "corrected")
        whole = run(rows, model="seasonal", step="15min", readings=readings)[1]
        later = learn(state, rows[400:]).points.tolist()
        assert len(later) > 12 and later == whole.points[-len(later) :].tolist()
