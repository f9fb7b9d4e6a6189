"""A register books its energy to the right steps, whatever its pace and its faults."""

import numpy as np
import pytest

from stream_lf.series.register import energies
from stream_lf.series.samples import HOUR
from tests.feeds.shorthand import at, curve, step_values, wave
from tests.generate import flagged, run, samples

ENERGY = wave(300, 1.0)
TOTAL = 4000 + np.r_[0, np.repeat(ENERGY / 60, 60).cumsum()]  # by the minute


def booked(minutes, **settings):
    rows = at(60 * minutes, TOTAL[minutes])
    return run(rows, model="last", cumulative=True, **settings)[1]


@pytest.mark.parametrize(
    "paces", [(60, 60), (5, 5), (1, 1), (60, 5), (5, 60), (15, 1), (60, 30), (30, 60)]
)
def test_a_step_has_the_same_energy_and_label_at_any_pace(paces):
    forecasts = booked(np.r_[0 : 12_000 : paces[0], 12_000 : 18_001 : paces[1]], step="1h")
    np.testing.assert_allclose(step_values(forecasts, 301)[1:], ENERGY, rtol=1e-9)
    np.testing.assert_allclose(forecasts.issues["value"], ENERGY, rtol=1e-9)
    assert (forecasts.issues["issued"] == forecasts.issues["time"]).all()
    assert (forecasts.points["time"] == forecasts.issues["time"] + HOUR).all()


@pytest.mark.parametrize("most", [7, 25, 100])
def test_readings_at_any_time_are_interpolated(most):
    minutes = np.r_[0, np.cumsum(np.random.default_rng(0).integers(1, most, 18_000))]
    found = step_values(booked(minutes[minutes < 18_000], step="1h"), 297)[1:]
    assert found.sum() == pytest.approx(ENERGY[:296].sum(), rel=1e-3)
    assert np.abs(found - ENERGY[:296]).mean() < 0.0002 * most


@pytest.mark.parametrize("start", [3.0, 4000.0, 2e6])
def test_a_wobbling_last_digit_is_no_reset(start):
    noise = np.random.default_rng(0).normal(0, 0.06, 3000)
    readings = np.round(start + np.cumsum(np.repeat(wave(250, 0.3), 12) / 12) + noise, 1)
    state, forecasts = run(samples(readings, HOUR // 12), model="last", cumulative=True)
    assert state.counts["reset"] == 0
    assert np.nansum(step_values(forecasts, 3000, HOUR // 12)) == pytest.approx(
        readings.max() - readings[0], rel=1e-3
    )


SUN = np.maximum(0, np.sin((np.arange(24 * 20) % 24 - 5.5) * np.pi / 13)) * 3


@pytest.mark.parametrize("first", [0, 5, 12])
@pytest.mark.parametrize("step", [None, "1h"])
def test_a_register_that_reads_zero_asleep_books_nothing_false(first, step):
    readings = np.where(SUN > 0, 5000 + SUN.cumsum(), 0)
    state, forecasts = run(samples(readings)[first:], cumulative=True, horizon="24h", step=step)
    found = step_values(forecasts, len(SUN))
    assert np.nanmax(found) <= SUN.max() + 1e-6
    np.testing.assert_allclose(found[24:], SUN[24:], atol=1e-6)
    np.testing.assert_allclose(curve(state), SUN[:24], atol=0.1)


def test_a_register_that_starts_each_day_from_zero():
    readings = np.where(SUN > 0, SUN.reshape(-1, 24).cumsum(axis=1).ravel(), 0)
    found = step_values(run(samples(readings), cumulative=True, model="last")[1], len(SUN))
    assert np.nansum(found[24:]) == pytest.approx(SUN[24:].sum())
    np.testing.assert_allclose(found[72:], SUN[72:], atol=1e-9)


def test_a_new_register_that_starts_at_zero_loses_nothing():
    energy = energies(np.array([0, 2, 4, 6.0]))
    assert np.nansum(energy) == 6


def test_a_load_that_grows_a_thousandfold_is_no_glitch_for_long():
    used = np.r_[np.full(50, 0.001), np.full(50, 7.0)]
    forecasts = run(samples(100 + used.cumsum()), cumulative=True, model="last")[1]
    assert len(flagged(forecasts, "glitch")) <= 2
    assert np.nansum(step_values(forecasts, 100)) == pytest.approx(used[1:].sum())
