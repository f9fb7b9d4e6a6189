"""Each derivative against finite differences, and each shortcut against the long way round."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from stream_lf.refit import network, relevance_vectors
from stream_lf.refit.linear_algebra import gaussian
from stream_lf.refit.span_bound import find_support, left_out_errors, span_bound
from stream_lf.refit.sparse_bayes import Selection, weight_posterior

RANDOM = np.random.default_rng(1)
X = RANDOM.normal(size=(60, 3))
Y = np.sin(X[:, 0]) + 0.3 * X[:, 1] + 0.1 * RANDOM.normal(size=60)
SCALES = np.array([0.6, 0.3, 0.2])


def differences(function, point, step=1e-6):
    nudges = np.eye(len(point)) * step
    return np.array([(function(point + n) - function(point - n)) / (2 * step) for n in nudges])


def test_the_kernel_is_its_formula():
    expected = np.exp(-((((X[:, None] - X[:7]) * SCALES) ** 2).sum(axis=2)))
    np.testing.assert_allclose(gaussian(X, X[:7], SCALES), expected, rtol=1e-12)


def test_the_networks_jacobian():
    weights = network.Network.drawn(3, 4, np.random.default_rng(0)).weights
    columns = network.augmented(X)
    expected = differences(lambda w: network.forward(w, 4, columns)[0], weights)
    np.testing.assert_allclose(network.jacobian(weights, 4, columns), expected, atol=1e-8)


def test_training_ends_where_the_cost_is_flat():
    start = network.Network.drawn(3, 2, np.random.default_rng(0))
    trained = network.train(start, X, Y, first_steps=200, updates=0).network

    def cost(weights):
        errors = Y - network.forward(weights, 2, network.augmented(X))[0]
        return (start.noise_precision * errors @ errors + weights @ weights) / 2

    assert np.abs(differences(cost, start.weights)).max() > 1
    assert np.abs(differences(cost, trained.weights)).max() < 1e-4


def test_widening_a_network_undoes_pruning():
    kept = np.array([True, False, True])
    narrow = network.Network.drawn(2, 3, np.random.default_rng(0))
    wide = narrow.widened(kept)
    np.testing.assert_array_equal(wide.keeping(kept).weights, narrow.weights)
    np.testing.assert_allclose(
        network.forward(wide.weights, 3, network.augmented(X))[0],
        network.forward(narrow.weights, 3, network.augmented(X[:, kept]))[0],
    )


def test_the_span_bounds_gradient():
    def bound(logs):
        scales, (cost, epsilon) = np.exp(logs[:3]), np.exp(logs[3:])
        kernel = gaussian(X, X, scales)
        return span_bound(X, kernel, find_support(kernel, Y, cost, epsilon), scales, cost, epsilon)

    point = np.log([*SCALES, 5.0, 0.08])
    expected = differences(lambda logs: bound(logs)[0], point)
    np.testing.assert_allclose(bound(point)[1], expected, rtol=1e-5)


@pytest.mark.parametrize(("cost", "epsilon"), [(5.0, 0.08), (1e4, 0.15), (0.1, 0.5)])
def test_the_support_set_is_optimal(cost, epsilon):
    kernel = gaussian(X, X, SCALES)
    support = find_support(kernel, Y, cost, epsilon)
    weights = np.zeros(len(Y))
    weights[support.rows] = support.coefficients
    errors = Y - kernel @ weights - support.offset
    excess = np.sign(errors) * np.maximum(np.abs(errors) - epsilon, 0)
    np.testing.assert_allclose(weights, cost * excess, atol=1e-6)
    assert weights.sum() == pytest.approx(0, abs=1e-7)


def test_left_out_errors_are_those_of_leaving_each_row_out():
    kernel, errors = gaussian(X, X, SCALES), []
    for row in range(len(Y)):
        rest = np.delete(np.arange(len(Y)), row)
        support = find_support(kernel[np.ix_(rest, rest)], Y[rest], 5.0, 0.0)
        predicted = kernel[row, rest[support.rows]] @ support.coefficients + support.offset
        errors.append(abs(Y[row] - predicted))
    np.testing.assert_allclose(left_out_errors(find_support(kernel, Y, 5.0, 0.0), 0.0), errors)


def test_the_rvms_evidence_and_its_gradient():
    precisions = np.array([1.0, 0.5, 2.0, 0.1, 3.0])

    def evidence(logs):
        tuning = relevance_vectors.Tuning(np.exp(logs[:3]), np.exp(logs[3]))
        return relevance_vectors.evidence(X, Y, X[:4], precisions, tuning)

    point = np.log([*SCALES, 20.0])
    value, gradient = evidence(point)
    bases = relevance_vectors.design(X, X[:4], SCALES)
    covariance = np.eye(len(Y)) / 20 + bases / precisions @ bases.T
    density = multivariate_normal(cov=covariance).logpdf(Y)
    assert value == pytest.approx(density + len(Y) * np.log(2 * np.pi) / 2)
    np.testing.assert_allclose(gradient, differences(lambda p: evidence(p)[0], point), rtol=1e-5)


def test_each_action_gains_what_it_promised_and_updates_the_posterior():
    candidates = np.vstack([np.ones(len(Y)), gaussian(X, X, SCALES)])
    selection = Selection(candidates, Y, np.array([0]), np.ones(1), 50.0)

    def afresh():
        active = selection.active
        return weight_posterior(candidates[active].T, Y, 1 / selection.variances[active], 50.0)

    changes = set()
    for _ in range(40):
        best, gains = selection.gains()
        chosen = 1 + gains[1:].argmax()
        before, size = afresh().log_evidence, len(selection.active)
        selection.set_variance(chosen, best[chosen])
        changes.add(len(selection.active) - size)
        assert afresh().log_evidence - before == pytest.approx(gains[chosen], abs=1e-6)
        np.testing.assert_allclose(selection.mean, afresh().mean, atol=1e-7)
        np.testing.assert_allclose(selection.covariance, afresh().covariance, atol=1e-7)
    assert changes == {-1, 0, 1}
