"""The arithmetic of `auto`, against plain NumPy in double precision."""

from functools import cache

import numpy as np
import pytest

from stream_lf.engine.blocks import aligned
from stream_lf.kernels import algebra, least_squares
from stream_lf.kernels.jit import kernel
from stream_lf.kernels.simd import pointer
from stream_lf.models.auto import layout, network, replay
from stream_lf.models.auto.similar_days import SEARCHES
from stream_lf.models.prior import network as prior
from tests.generate import load, run, samples

WIDTH = 48


def normal(*shape, seed=0):
    return np.random.default_rng([seed, *shape]).normal(size=shape).astype(np.float32)


@pytest.mark.parametrize("roomy", [False, True])
def test_products(roomy, monkeypatch):
    monkeypatch.setattr(algebra, "ROOMY", roomy)
    multiply = kernel(algebra.multiply)

    @kernel
    def products(a, b, row, plain, turned):
        algebra.row_times(pointer(row), pointer(a), pointer(b), 12, 64)
        multiply(pointer(plain), pointer(a), (12, 1), pointer(b), (8, 12, 64))
        multiply(pointer(turned), pointer(a), (1, 12), pointer(b), (12, 8, 64))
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


@pytest.mark.parametrize("roomy", [False, True])
def test_a_layer_over_sixteen_days(roomy, monkeypatch):
    monkeypatch.setattr(prior, "ROOMY", roomy)
    layer = kernel(prior._layer)

    @kernel
    def apply(out, x, matrix):
        layer(pointer(out), pointer(x), pointer(matrix), 5, 24)

    out, x = (aligned(64 * rows).view(np.float32).reshape(rows, 16) for rows in (24, 5))
    out[:], x[:] = normal(24, 16), normal(5, 16)
    apply(out, x, normal(5, 24))
    np.testing.assert_allclose(out, normal(24, 16) + normal(5, 24).T @ x, atol=1e-5)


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
def _train(progress, which, layer, path, top, x, y):
    weights = pointer(layer), pointer(path), pointer(top)
    network.train(progress[0], which, weights, (pointer(x), pointer(y)), WIDTH)
    averages = pointer(layer[1]), pointer(path[1]), pointer(top[1])
    network.predict(pointer(y), which, averages, pointer(x), 7, WIDTH)


def forward(weights, which, x):
    layer, path, top = np.split(weights, [WIDTH * 32, WIDTH * 33])
    units, top = np.maximum(0, x @ layer.reshape(WIDTH, 32)), top.reshape(-1, 32)
    if which == network.DEEP:
        units = np.maximum(0, units @ top[1:33] + top[33])
    return units @ top[34 * which] + x @ path


@pytest.mark.parametrize("which", [network.SHALLOW, network.DEEP])
def test_a_training_step_descends_the_huber_loss(which):
    parts = [0.2 * normal(3, size) for size in (WIDTH * 32, WIDTH, network.TOP_SIZE)]
    for part in parts:
        part[2] = 1
    weights, averages, _ = np.hstack(parts).astype(float)
    x, y = normal(network.BATCHES[which], WIDTH), normal(network.BATCHES[which])
    progress, forecasts = np.array([(1000, 5.0)], layout.PROGRESS), y.copy()
    _train(progress, which, *parts, x, forecasts)

    def loss(weights):
        errors, corner = np.abs(forward(weights, which, x) - y), 0.3 * progress["error_unit"][0]
        return np.where(errors < corner, errors**2 / (2 * corner), errors - corner / 2).sum()

    top, after = WIDTH * 33, np.hstack(parts)
    own_top = np.r_[top + 32 : len(weights) : 13] if which else np.r_[top : top + 32]
    some = np.r_[0:top:23, top - WIDTH : top, own_top]
    nudges = 1e-6 * (np.arange(len(weights)) == some[:, None])
    slopes = np.array([loss(weights + nudge) - loss(weights - nudge) for nudge in nudges]) / 2e-6
    powers = 1 + 0.002 * (slopes**2 - 1)
    expected = weights[some] * (1 - 0.002 * 0.3) - 0.002 * slopes / (np.sqrt(powers) + 1e-3)
    np.testing.assert_allclose(after[0, some], expected, atol=1e-6)
    np.testing.assert_allclose(after[1, some], (0.95 * averages + 0.05 * after[0])[some], atol=1e-6)
    np.testing.assert_allclose(forecasts[:7], forward(after[1], which, x[:7]), atol=1e-4)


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
    now = HOURS - 1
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
    shares, softness, sharp, age, season = SEARCHES[0]
    costs = (np.dot(shares, distances) + softness + calendar) * (1 + (age + season / 90) * lags)
    change = np.average(steps[then + 1], weights=costs ** (-8 if sharp else -4))
    forecasts = run(samples(VALUES), model="auto")[1]
    offered = forecasts.members[-1, forecasts.member_names.index("similar-days")]
    assert offered - VALUES[now] == pytest.approx(change, abs=0.05)
