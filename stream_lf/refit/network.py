"""One network of tanh units, trained in the evidence framework.

Levenberg-Marquardt steps on the weights alternate with updates of the precisions: one for each
input's weights, then the hidden biases, the output weights and the output bias.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from stream_lf.refit.linear_algebra import cholesky, inverse_factor, log_determinant, solve
from stream_lf.refit.probes import Mask, spread_out
from stream_lf.series.samples import Floats, Ints

PRECISION_LIMITS = (1e-6, 1e6)
NOISE_PRECISION_LIMITS = (1e-2, 1e8)
STEPS_PER_UPDATE = 2


@dataclass(frozen=True)
class Network:
    """`weights` holds each unit's input weights and bias, the output weights, the output bias."""

    units: int
    weights: Floats
    precisions: Floats
    noise_precision: float

    @classmethod
    def drawn(cls, inputs: int, units: int, random: np.random.Generator) -> "Network":
        weights = random.normal(0, 1 / math.sqrt(inputs + 1), units * (inputs + 2) + 1)
        return cls(units, weights, np.ones(inputs + 3), 10.0)

    @property
    def groups(self) -> Ints:
        """For each weight, the index of its precision."""
        bias = len(self.precisions) - 3
        hidden = np.tile(np.arange(bias + 1), self.units)
        return np.concatenate([hidden, np.full(self.units, bias + 1), [bias + 2]])

    @property
    def relevance(self) -> Floats:
        """The prior standard deviation of each input's weights."""
        return np.asarray(self.precisions[:-3] ** -0.5)

    def keeping(self, inputs: Mask) -> "Network":
        kept = np.append(inputs, [True] * 3)
        weights = self.weights[kept[self.groups]]
        return Network(self.units, weights, self.precisions[kept], self.noise_precision)

    def widened(self, inputs: Mask) -> "Network":
        """The inverse of `keeping`: the other inputs get zeros for weights and precisions."""
        kept = np.append(inputs, [True] * 3)
        precisions = spread_out(self.precisions, kept)
        groups = replace(self, precisions=precisions).groups
        return replace(self, weights=spread_out(self.weights, kept[groups]), precisions=precisions)


@dataclass(frozen=True)
class Posterior:
    network: Network
    covariance_root: Floats
    log_evidence: float

    def predict(self, x: Floats) -> Floats:
        return forward(self.network.weights, self.network.units, augmented(x))[0]

    def variance(self, x: Floats) -> Floats:
        network = self.network
        spread = self.covariance_root @ jacobian(network.weights, network.units, augmented(x))
        return np.asarray(1 / network.noise_precision + np.einsum("pi,pi->i", spread, spread))


def augmented(x: Floats) -> Floats:
    """One column for each row of x, with a 1 for the bias."""
    return np.ascontiguousarray(np.vstack([x.T, np.ones(len(x))]))


def layers(weights: Floats, units: int) -> tuple[Floats, Floats, float]:
    """The hidden weights (unit by input, the bias last), output weights and output bias."""
    return weights[: -units - 1].reshape(units, -1), weights[-units - 1 : -1], weights[-1]


def forward(weights: Floats, units: int, columns: Floats) -> tuple[Floats, Floats]:
    hidden, output, bias = layers(weights, units)
    activity = np.tanh(hidden @ columns)
    return output @ activity + bias, activity


def jacobian(weights: Floats, units: int, columns: Floats) -> Floats:
    """The output's derivatives: one row for each weight, one column for each sample."""
    hidden, output, _ = layers(weights, units)
    activity = np.tanh(hidden @ columns)
    slope = (1 - activity**2) * output[:, None]
    result = np.empty((len(weights), columns.shape[1]))
    np.multiply(slope[:, None], columns, out=result[: hidden.size].reshape(units, *columns.shape))
    result[hidden.size : -1] = activity
    result[-1] = 1
    return result


class _Training:
    def __init__(self, start: Network, x: Floats, y: Floats) -> None:
        self.columns, self.y = augmented(x), y
        self.units, self.groups = start.units, start.groups
        self.precisions, self.noise_precision = start.precisions, start.noise_precision
        self.damping = 10.0
        self._move_to(start.weights, self._errors(start.weights))

    def _errors(self, weights: Floats) -> Floats:
        return self.y - forward(weights, self.units, self.columns)[0]

    def _move_to(self, weights: Floats, errors: Floats) -> None:
        self.weights, self.errors = weights, errors
        derivatives = jacobian(weights, self.units, self.columns)
        self.gram, self.pull = derivatives @ derivatives.T, derivatives @ errors

    def _cost(self, weights: Floats, errors: Floats) -> float:
        penalty = self.precisions[self.groups] @ weights**2
        return float(self.noise_precision * (errors @ errors) + penalty) / 2

    def step(self) -> float:
        """Take one damped Gauss-Newton step, and return the fall in cost."""
        decay = self.precisions[self.groups] / self.noise_precision
        gradient = self.pull - decay * self.weights
        cost = self._cost(self.weights, self.errors)
        for _ in range(8):
            factor = cholesky(self.gram, decay + self.damping / self.noise_precision)
            weights = self.weights + solve(factor, gradient)
            errors = self._errors(weights)
            fall = cost - self._cost(weights, errors)
            if fall > 0:
                self.damping = max(self.damping / 3, 1e-6)
                self._move_to(weights, errors)
                return fall
            self.damping = min(self.damping * 10, 1e12)
        return 0.0

    def posterior(self) -> tuple[Posterior, Floats]:
        """The Laplace approximation here, and each group's count of well-determined weights."""
        decay, rows = self.precisions[self.groups], len(self.y)
        factor = cholesky(self.noise_precision * self.gram, decay)
        root = inverse_factor(factor)
        each = 1 - decay * np.einsum("ij,ij->j", root, root)
        determined = np.maximum(np.bincount(self.groups, each).astype(np.float64), 1e-12)
        # Only units that the data tell apart make further copies of this minimum.
        distinct = determined[-2]
        evidence = (
            -self._cost(self.weights, self.errors)
            + (np.log(decay).sum() - log_determinant(factor)) / 2
            + rows * math.log(self.noise_precision) / 2
            + math.lgamma(distinct + 1)
            + distinct * math.log(2)
            # Floored at 2, so that a dead group neither earns nor costs anything.
            + np.log(2 / np.maximum(determined, 2)).sum() / 2
            + math.log(2 / max(rows - determined.sum(), 2)) / 2
        )
        network = Network(self.units, self.weights, self.precisions, self.noise_precision)
        return Posterior(network, root, float(evidence)), determined

    def update_precisions(self, determined: Floats) -> None:
        squares = np.bincount(self.groups, self.weights**2)
        self.precisions = np.clip(determined / (squares + 1e-30), *PRECISION_LIMITS)
        noise = max(len(self.y) - determined.sum(), 1) / (self.errors @ self.errors + 1e-30)
        self.noise_precision = float(np.clip(noise, *NOISE_PRECISION_LIMITS))


def train(start: Network, x: Floats, y: Floats, *, first_steps: int, updates: int) -> Posterior:
    training = _Training(start, x, y)
    for _ in range(first_steps):
        training.step()
    posterior, determined = training.posterior()
    for _ in range(updates):
        training.update_precisions(determined)
        for _ in range(STEPS_PER_UPDATE):
            if training.step() < 0.05:
                break
        before = posterior.log_evidence
        posterior, determined = training.posterior()
        if abs(posterior.log_evidence - before) < 0.02:
            break
    return posterior
