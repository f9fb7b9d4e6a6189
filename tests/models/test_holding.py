"""A long curve is mostly held from step to step. That must cost little, and hide no news."""

import numpy as np
import pytest

from stream_lf.backtesting.feed import arrival_order
from stream_lf.engine.batch import learn, reissue
from stream_lf.engine.settings import Settings
from stream_lf.engine.state import SeriesState
from stream_lf.models.pending import lay_rings
from stream_lf.series.frame import Shape
from stream_lf.series.samples import MINUTE
from tests.generate import load, run, samples

STEP, DAY = 15 * MINUTE, 96
DRIFT = np.convolve(np.random.default_rng(1).normal(size=30 * DAY + 99), np.ones(100), "valid")
VALUES = load(30 * DAY, STEP) + DRIFT / 2
ROWS = samples(VALUES, STEP)


@pytest.fixture(scope="module")
def curves():
    return run(ROWS, model="lean", horizon="24h", step="15min")[1]


def outcomes(forecasts):
    points = forecasts.points[forecasts.points["time"] <= ROWS.times[-1]]
    points = points[points["time"] > ROWS.times[10 * DAY]]
    return points, VALUES[np.searchsorted(ROWS.times, points["time"])]


def test_a_held_curve_is_as_good_as_a_fresh_one(curves):
    # Without its second step, it is no curve.
    fresh = run(ROWS, model="lean", horizon="1,3..96", step="15min")[1]
    for first, last in ((3, 8), (9, 24), (25, 96)):
        held, whole = (
            np.abs(points["forecast"] - actual)[np.isin(points["horizon"], range(first, last + 1))]
            for points, actual in (outcomes(curves), outcomes(fresh))
        )
        assert held.mean() < 1.02 * whole.mean()


def test_far_targets_catch_up_on_the_last_step_of_each_hour(curves):
    ahead = curves.points["forecast"].reshape(-1, DAY)[-10 * DAY :]
    moves = np.abs(ahead[1:, 48:-1] - ahead[:-1, 49:]).mean(axis=1)
    by_quarter = np.bincount(np.arange(1, len(ahead)) % 4, moves)
    assert by_quarter[3] > 2 * by_quarter[:3].max()


def test_pooled_intervals_cover_at_each_horizon(curves):
    points, actual = outcomes(curves)
    inside = (points["lower"] <= actual) & (actual <= points["upper"])
    shares = np.bincount(points["horizon"], inside)[1:] / np.bincount(points["horizon"])[1:]
    assert shares.min() > 0.82
    assert shares.max() < 0.97


def test_a_held_forecast_is_still_the_mean_of_its_parts(curves):
    mixed = np.nansum(curves.weights * curves.members, axis=1)
    np.testing.assert_allclose(mixed, curves.points["forecast"], rtol=1e-4)


def test_asking_again_changes_nothing():
    state, _ = run(ROWS[:500], model="lean", horizon="24h", step="15min")
    for row in range(500, 520):
        points = learn(state, ROWS[row : row + 1]).points
        assert reissue(state).points.tolist() == points.tolist()


def test_news_of_one_target_moves_its_forecast_at_once_and_no_other():
    orders = np.random.default_rng(3).uniform(size=len(VALUES))
    rows = samples(load(len(VALUES), STEP) + 40 * orders, STEP, orders=orders)
    settings = Settings.parse(model="lean", horizon="24h", step="15min", known_ahead=["orders"])
    state = SeriesState(settings)
    learn(state, arrival_order(rows, settings)[: -4 * DAY])
    for at in range(50, 58):
        curve = reissue(state).points
        order = orders[np.searchsorted(rows.times, curve["time"][at])] + 0.5
        learn(state, samples([np.nan], times=curve["time"][at : at + 1], orders=[order]))
        moved = reissue(state).points["forecast"] - curve["forecast"]
        np.testing.assert_allclose(moved, 20 * (np.arange(DAY) == at), atol=4)


@pytest.mark.parametrize("count", [25, 96, 672])
def test_a_pool_is_of_near_neighbours_and_counts_their_outcomes(count):
    rings = lay_rings(Shape(STEP, tuple(range(1, count + 1))))
    assert (np.abs(rings["horizon"][rings["pool"]] / rings["horizon"] - 1) <= 0.25).all()
    paces = np.bincount(rings["pool"], 1 / rings["stride"])
    np.testing.assert_allclose(rings["pace"], paces[rings["pool"]])
