"""The papers' kernels against plain NumPy, and against the figures that the papers print."""

from functools import cache
from importlib.metadata import distribution

import numpy as np
import pytest

from stream_lf.models import apc, neo_fuzzy, radial, rbf, wiener
from stream_lf.refit import kalman

BASES = {
    "gaussian": lambda q, v: np.exp(-q / v),
    "multiquadric": lambda q, v: np.sqrt(q + v),
    "inverse-multiquadric": lambda q, v: 1 / np.sqrt(q + v),
    "thin-plate": lambda q, v: q * np.log(q / v) / (2 * v),
}


@cache
def laser():
    path = distribution("reservoirpy").locate_file("reservoirpy/datasets/santafe_laser.npy")
    return np.load(path).ravel()[:1000].astype(float)


def nmse(series, forecasts):
    """Against repeating the last value, over the series' last targets."""
    count = len(forecasts)
    return np.sum((series[-count:] - forecasts) ** 2) / np.sum(np.diff(series)[-count:] ** 2)


def random_network(random, units=4, inputs=3):
    return np.r_[random.normal(size=1 + units * (1 + inputs)), random.uniform(2, 4, units)]


def plain_output(network, x, basis="gaussian", units=4):
    centres = network[1 + units : -units].reshape(units, -1)
    q = ((x - centres) ** 2).sum(axis=1)
    return network[0] + network[1 : 1 + units] @ BASES[basis](q, network[-units:])


def gradient(function, at):
    steps = 1e-6 * np.eye(len(at))
    return np.array([function(at + step) - function(at - step) for step in steps]) / 2e-6


@pytest.mark.parametrize("basis", radial.KERNELS)
def test_rbf_step_follows_the_gradient(basis):
    random = np.random.default_rng(0)
    network, x, y = random_network(random), random.normal(size=3), 0.7
    error = y - plain_output(network, x, basis)
    assert y - radial.output(network, radial.KERNELS.index(basis), x) == pytest.approx(error)
    rates = np.where(np.arange(len(network)) < 5, 0.02, 0.01)
    expected = network + rates * error * gradient(lambda n: plain_output(n, x, basis), network)
    rbf.descend(network, rbf.gradient_rule(basis, 0.02, 0.01, damped=False), x, y)
    assert network == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("basis", radial.KERNELS)
def test_rbf_survives_a_sample_on_a_centre_and_a_wild_target(basis):
    network = random_network(np.random.default_rng(0))
    rbf.descend(network, rbf.gradient_rule(basis, 1.0, 50.0), network[5:8].copy(), -1e6)
    assert np.isfinite(network).all()
    assert network[-4:].min() > 0


def test_k_means_starts_on_distinct_rows_and_moves_the_nearest():
    network, placed = radial.empty_network(2, 1), np.zeros(2, np.int64)
    for x in (1.0, 1.0, 5.0, 7.0, 0.0):
        radial.cluster(network, placed, np.array([x]), 0.5)
    assert network == pytest.approx([0, 0, 0, 0.9, 5.2, *[0.5 * 4.3**2] * 2])


@pytest.mark.parametrize("seed", range(3))
def test_rbf_learns_the_three_bit_problem(seed):
    random = np.random.default_rng(seed)
    inputs = np.array([[2.0 * (i >> bit & 1) - 1 for bit in (2, 1, 0)] for i in range(8)])
    wanted = (np.arange(8) / 10) ** 2
    order = np.concatenate([random.permutation(8) for _ in range(2020)])
    network = kalman.clustered(inputs[order[:160]], 3, 1.0)
    rule = rbf.gradient_rule("gaussian", 0.1, 0.1, bias=False, damped=False)
    for i in order[160:]:
        rbf.descend(network, rule, inputs[i], 4.08163 * wanted[i] - 1)
    outputs = np.array([radial.output(network, radial.GAUSSIAN, x) for x in inputs])
    assert np.abs((outputs + 1) / 4.08163 - wanted).max() < 0.02


def test_apc_matches_numpy():
    window = np.random.default_rng(0).normal(size=5 + 4)
    centres = np.array([window[1 + k : 6 + k] for k in range(4)])
    distances = ((centres[:, None] - centres) ** 2).sum(axis=2)
    width = 0.7 * distances.max()
    weights = np.linalg.solve(np.exp(-distances / width) + 1e-9 * np.eye(4), window[:4])
    expected = weights @ np.exp(-((window[:5] - centres) ** 2).sum(axis=1) / width)
    assert apc.next_value(window, 5, 0.7) == pytest.approx(expected)


def test_apc_handles_constant_and_repeated_centres():
    assert apc.next_value(np.full(19, 4.5), 11, 1.0) == 4.5
    assert apc.next_value(np.resize([2.0, -1.0], 19), 11, 1.0) == pytest.approx(-1, abs=1e-5)


@pytest.mark.parametrize(("centred", "score"), [(True, 0.096), (False, 0.093)])
def test_apc_on_the_laser(centred, score):
    series = laser() - centred * laser().mean()
    forecasts = [apc.next_value(series[t - 19 : t][::-1].copy(), 11, 1.0) for t in range(19, 1000)]
    assert nmse(series, forecasts) == pytest.approx(score, abs=5e-4)


@pytest.mark.parametrize(("lags", "score"), [(11, 0.213), (22, 0.185)])
def test_wiener_on_the_laser(lags, score):
    forecasts = np.convolve(laser(), wiener.batch_weights(laser(), lags))[:999]
    assert nmse(laser(), forecasts) == pytest.approx(score, abs=5e-4)


def test_wiener_worked_example():
    series = np.array([-2, -1.414, 0, 1.414, 2, 1.414, 0, -1.414, -2, -1.414, 0])
    weights = wiener.batch_weights(series, 2, "covariance")
    assert weights == pytest.approx([1.4110, -0.9070], abs=1e-4)
    assert weights @ series[:-3:-1] == pytest.approx(1.2825, abs=1e-4)


def test_streaming_wiener_is_weighted_ridge_regression():
    random = np.random.default_rng(0)
    rows, targets, trust = random.normal(size=(50, 4)), random.normal(size=50), random.random(50)
    sums = wiener.empty_filter(4)
    for x, y, weight in zip(rows, targets, trust, strict=True):
        wiener.accumulate(sums, x, y, weight, 0.9)
    wiener.solve(sums, 4, 0.3)
    weighted = rows.T * trust * 0.9 ** np.arange(49, -1, -1)
    expected = np.linalg.solve(weighted @ rows + 0.3 * np.eye(4), weighted @ targets)
    assert sums[:4] == pytest.approx(expected)


@pytest.mark.parametrize("alpha", [0.0, 0.6, 1.0])
def test_neo_fuzzy_matches_numpy(alpha):
    random = np.random.default_rng(0)
    neuron, weights, r = neo_fuzzy.empty_neuron(3, 5), np.zeros(16), 0.0
    for x, y in zip(random.uniform(-0.2, 1.2, (40, 3)), random.normal(size=40), strict=True):
        m = np.r_[1, np.maximum(0, 1 - np.abs(4 * x.clip(0, 1)[:, None] - np.arange(5))).ravel()]
        assert neo_fuzzy.infer(neuron, 5, x) == pytest.approx(weights @ m)
        neo_fuzzy.adapt(neuron, 5, x, y - weights @ m, alpha)
        r = alpha * r + m @ m
        weights += (y - weights @ m) * m / r
        if alpha == 0:
            assert neo_fuzzy.infer(neuron, 5, x) == pytest.approx(y)
    assert neuron[1:] == pytest.approx(weights)


@pytest.mark.parametrize(("alpha", "rmse"), [(0.0, 0.0044), (0.9, 0.0035), (1.0, 0.23)])
def test_neo_fuzzy_on_the_logistic_map(alpha, rmse):
    neuron, x, errors = neo_fuzzy.empty_neuron(1, 11), np.array([0.3]), []
    for _ in range(1999):
        following = 4 * x * (1 - x)
        errors.append(following[0] - neo_fuzzy.infer(neuron, 11, x))
        neo_fuzzy.adapt(neuron, 11, x, errors[-1], alpha)
        x = following
    assert np.sqrt(np.mean(np.square(errors[-500:]))) == pytest.approx(rmse, rel=0.05)


def test_kalman_step_matches_numpy():
    random = np.random.default_rng(0)
    network, flat = random_network(random), kalman.empty_covariance(4, 3)
    expected, covariance = network.copy(), 2.0 * np.eye(17)
    for x, y in zip(random.normal(size=(20, 3)), random.normal(size=20), strict=True):
        h = gradient(lambda n, x=x: plain_output(n, x), expected)[:17]
        error, a = y - plain_output(expected, x), covariance @ h
        expected[:17] += a * error / (1 + h @ a)
        covariance -= np.outer(a, a) / (1 + h @ a)
        covariance += 0.01 * np.diag(covariance.diagonal() < 2.0)
        assert kalman.correct(network, flat, x, y, 2.0, 0.01, np.inf) == pytest.approx(error, 1e-4)
    assert network == pytest.approx(expected, abs=1e-5)
    assert flat.reshape(17, 17) == pytest.approx(covariance, abs=1e-5)
    assert np.array_equal(flat.reshape(17, 17), flat.reshape(17, 17).T)


def test_evolution_finds_the_least_cost():
    def cost(p0, q):
        return abs(np.log10(p0) - 1) + abs(np.log10(q) + 5)

    found = kalman.evolve(cost, (0.1, 0.1), generations=30, seed=0)
    assert cost(*found) < 0.5 < cost(0.1, 0.1)
    assert found == kalman.evolve(cost, (0.1, 0.1), generations=30, seed=0)
