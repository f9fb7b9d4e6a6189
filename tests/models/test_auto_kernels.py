"""The arithmetic of `auto`, against plain NumPy in double precision."""

from functools import cache

import numpy as np
import pytest

from stream_lf.kernels.jit import kernel
from stream_lf.kernels.simd import pointer
from stream_lf.models.auto import algebra, layout, least_squares, network, replay
from stream_lf.models.auto.similar_days import SEARCHES
from tests.generate import load, run, samples

WIDTH = 48


def normal(*shape, seed=0):
    return np.random.default_rng([seed, *shape]).normal(size=shape).astype(np.float32)


def test_products():
    @kernel
    def products(a, b, row, plain, turned):
        algebra.row_times(pointer(row), pointer(a), pointer(b), 12, 64)
        algebra.multiply(pointer(plain), pointer(a), (12, 1), pointer(b), (8, 12, 64))
        algebra.multiply(pointer(turned), pointer(a), (1, 12), pointer(b), (12, 8, 64))
        return algebra.dot(pointer(a), pointer(b), 32)

    a, b, row, plain, turned = (
        normal(8, 12),
        normal(12, 64),
        normal(64),
        normal(8, 64),
        normal(12, 64),
    )
    assert products(a, b, row, plain, turned) == pytest.approx(a.flat[:32] @ b.flat[:32], abs=1e-5)
    np.testing.assert_allclose(row, a[0] @ b, atol=1e-5)
    np.testing.assert_allclose(plain, a @ b, atol=1e-5)
    np.testing.assert_allclose(turned, a.T @ b[:8], atol=1e-5)


@kernel
def _regress(weights, covariance, rows, targets, forgetting):
    for t in range(len(rows)):
        w, x = pointer(weights), pointer(rows[t])
        outcome = targets[t] - algebra.dot(w, x, WIDTH), 2.0, 1.0
        least_squares.update(
            w, pointer(covariance), x, WIDTH, outcome, (0.3, forgetting, t % WIDTH)
        )


def regress(rows, targets, forgetting):
    weights, covariance = (
        np.zeros(WIDTH, np.float32),
        least_squares.first_covariances(1, WIDTH, 0.3),
    )
    _regress(weights, covariance, rows, targets, forgetting)
    return weights, covariance[0]


def test_least_squares_solves_the_normal_equations():
    rows, targets, forgetting = normal(500, WIDTH), normal(500), 0.005
    information, moment = np.eye(WIDTH) / 0.3, np.zeros(WIDTH)
    for t, (x, y) in enumerate(zip(rows.astype(float), targets, strict=True)):
        information[t % WIDTH, t % WIDTH] += WIDTH * forgetting / 0.3
        information = (information + np.outer(x, x) / 2) / (1 + forgetting)
        moment = (moment + x * y / 2) / (1 + forgetting)
    weights, covariance = regress(rows, targets, forgetting)
    np.testing.assert_allclose(weights, np.linalg.solve(information, moment), atol=1e-4)
    np.testing.assert_allclose(covariance, np.linalg.inv(information), atol=1e-5)


def test_idle_and_repeated_features_leave_the_covariance_sound():
    rows = normal(100_000, WIDTH)
    rows[:, 8:24], rows[:, 24:] = rows[:, :1], 0
    weights, covariance = regress(rows, rows[:, 1], 0.002)
    np.testing.assert_array_equal(covariance, covariance.T)
    variances = np.linalg.eigvalsh(covariance.astype(float))
    assert 0 < variances.min() < variances.max() < 0.4
    assert weights[1] == pytest.approx(1, abs=0.03)


@kernel
def _train(networks, parameters, x, y):
    network.train(networks[0], pointer(parameters), pointer(x), pointer(y), WIDTH)
    return network.predict(networks[0], pointer(parameters), pointer(x), WIDTH)


def forward(weights, design, x):
    first, second = design.first, design.second
    sizes = np.cumsum([WIDTH * first, first * second, second, second or first])
    inner, outer, bias, output, path = np.split(weights, sizes)
    units = np.maximum(0, x @ inner.reshape(WIDTH, first))
    if second:
        units = np.maximum(0, units @ outer.reshape(first, second) + bias)
    return units @ output + x @ path


@pytest.mark.parametrize("design", [network.Design(32, 0, 8, 0), network.Design(64, 32, 8, 0)])
def test_a_training_step_descends_the_huber_loss(design):
    size = network.first_parameters(WIDTH, design, 0).shape[1]
    parameters = np.stack(
        [0.2 * normal(size), 0.2 * normal(size, seed=1), np.ones(size, np.float32)]
    )
    (weights, averages, _), x, y = parameters.astype(float), normal(8, WIDTH), normal(8)
    networks = np.array([(0, size, *design, 1000, 5.0)], layout.NETWORK_STATE)
    forecast = _train(networks, parameters, x, y)

    def loss(weights):
        errors, corner = np.abs(forward(weights, design, x) - y), 0.3 * networks["error_unit"][0]
        return np.where(errors < corner, errors**2 / (2 * corner), errors - corner / 2).sum()

    some = np.r_[0:size:23, size - 100 : size]
    nudges = 1e-6 * (np.arange(size) == some[:, None])
    slopes = np.array([loss(weights + nudge) - loss(weights - nudge) for nudge in nudges]) / 2e-6
    powers = 1 + 0.002 * (slopes**2 - 1)
    expected = weights[some] * (1 - 0.002 * 0.3) - 0.002 * slopes / (np.sqrt(powers) + 1e-3)
    np.testing.assert_allclose(parameters[0, some], expected, atol=1e-6)
    np.testing.assert_allclose(parameters[1], 0.95 * averages + 0.05 * parameters[0], atol=1e-6)
    assert forecast == pytest.approx(forward(parameters[1], design, x[0]), abs=1e-4)


def test_replay_keeps_the_latest_rows_and_an_even_sample_of_the_old():
    @kernel
    def keep_all(sizes, learner, rows, targets, given, x, y):
        kept = pointer(rows), pointer(targets)
        for t in range(len(given)):
            learner[0].rows += 1
            replay.keep_row(sizes[0], learner[0], kept[0], kept[1], pointer(given[t]), t)
        replay.fill_batch(
            sizes[0], learner[0], kept[0], kept[1], pointer(x), pointer(y), (4, 4, 64)
        )

    sizes, room = np.zeros(1, layout.SIZES), replay.LATEST_ROWS + 1000
    sizes["width"], sizes["replay_rows"] = WIDTH, room
    rows, targets = np.zeros((room, WIDTH), np.int8), np.zeros(room, np.float32)
    given, x, y = normal(10_000, WIDTH), normal(64, WIDTH), normal(64)
    keep_all(sizes, np.zeros(1, layout.LEARNER), rows, targets, given, x, y)
    assert y[:4].tolist() == [9999, 9998, 9997, 9996]
    assert y[4:8].min() >= 10_000 - replay.LATEST_ROWS
    np.testing.assert_allclose(x, given[y.astype(int)], rtol=0.03, atol=0.006)
    assert np.histogram(targets[replay.LATEST_ROWS :], 4)[0] == pytest.approx([250] * 4, rel=0.2)


HOURS = 24 * 40 + 15
VALUES = load(HOURS, noise=3)
DAYS = np.arange(HOURS) // 24
KINDS = np.maximum(0, DAYS % 7 - 4)


@cache
def final_blocks():
    state = run(samples(VALUES), model="auto")[0]
    return state.plan.model_blocks(state.buffer, 0)


def running_mean(values, rate):
    mean = 0.0
    for count, value in enumerate(values, 1):
        mean += max(rate, 1 / count) * (value - mean)
    return mean


def test_profiles_are_running_means_by_hour_kind_of_day_and_weekday():
    levels = final_blocks()["cells"].reshape(24, -1)["level"][9] + VALUES[0]
    at_nine = np.arange(HOURS) % 24 == 9
    assert levels[0] == pytest.approx(running_mean(VALUES[at_nine], 0.07))
    assert levels[1] == pytest.approx(running_mean(VALUES[at_nine & (KINDS == 0)], 0.2))
    assert levels[4 + 2] == pytest.approx(running_mean(VALUES[at_nine & (DAYS % 7 == 2)], 0.2))


def test_similar_days_are_weighed_by_their_cost():
    blocks, now = final_blocks(), HOURS - 1
    lags = np.arange(1, DAYS[now])
    then, recent = now - 24 * lags, np.arange(38)[:, None]

    def distance(values, rate):
        gaps = np.abs(values[now - recent] - values[then - recent])
        mean = (rate * (1 - rate) ** recent * gaps).sum(axis=0)
        return mean / mean.mean()

    steps = np.diff(VALUES, prepend=np.nan)
    distances = [
        distance(steps, 0.5),
        distance(steps, 1 / 12),
        distance(VALUES, 0.7),
        distance(VALUES, 5 / 24),
    ]
    calendar = 0.75 * (KINDS[then] != KINDS[now]) + 0.05 * (lags % 7 != 0)
    for like, (shares, softness, sharp, age, season) in zip(
        blocks["views"]["like"][0], SEARCHES, strict=True
    ):
        costs = (np.dot(shares, distances) + softness + calendar) * (1 + (age + season / 90) * lags)
        weights = costs ** (-8 if sharp else -4)
        assert like["change"] == pytest.approx(
            np.average(steps[then + 1], weights=weights), abs=0.05
        )
        heights = VALUES[then] - VALUES[now]
        assert like["height"] == pytest.approx(np.average(heights, weights=weights), abs=0.05)
