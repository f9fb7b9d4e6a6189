"""The relevance vector machine: basis selection alternates with ascent in the inputs' scales."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from stream_lf.refit.linear_algebra import gaussian, scale_gradient
from stream_lf.refit.probes import Table, narrowed, spread_out, survivors, with_probes
from stream_lf.refit.sparse_bayes import Selection, weight_posterior
from stream_lf.series.samples import Floats

SCALE_LIMITS = (1e-4, 10.0)
NOISE_PRECISION_LIMITS = (1e-2, 1e6)
MOST_VECTORS = 200
ACTIONS_PER_ROUND = 100
ROUNDS = 8

SHRINKAGE = 2.0
"""The prior precision of each log scale about their mean. Free scales overfit."""


@dataclass(frozen=True)
class Tuning:
    """A scale for each input (0 for one that is left out), and the inverse noise variance."""

    scales: Floats
    noise_precision: float


@dataclass(frozen=True)
class RelevanceMachine:
    """`mean` and `covariance` describe the constant's weight, then each centre's."""

    tuning: Tuning
    centres: Floats
    mean: Floats
    covariance: Floats
    noise_variance: float

    @property
    def relevance(self) -> Floats:
        return self.tuning.scales

    def predict(self, x: Floats) -> Floats:
        return design(x, self.centres, self.tuning.scales) @ self.mean

    def variance(self, x: Floats) -> Floats:
        bases = design(x, self.centres, self.tuning.scales)
        spread = np.einsum("ij,ij->i", bases @ self.covariance, bases)
        return np.asarray(self.noise_variance + np.maximum(spread, 0))


def design(x: Floats, centres: Floats, scales: Floats) -> Floats:
    return np.column_stack([np.ones(len(x)), gaussian(x, centres, scales)])


def evidence(
    x: Floats, y: Floats, centres: Floats, precisions: Floats, tuning: Tuning
) -> tuple[float, Floats]:
    """The log evidence, and its gradient in the logs of the scales and of the noise precision."""
    bases, noise_precision = design(x, centres, tuning.scales), tuning.noise_precision
    posterior = weight_posterior(bases, y, precisions, noise_precision)
    residuals = posterior.residuals
    by_bases = np.outer(residuals, posterior.mean) - bases @ posterior.covariance
    by_bases *= noise_precision * bases
    by_scales = scale_gradient(by_bases[:, 1:], x, centres, tuning.scales)
    determined = len(precisions) - precisions @ posterior.covariance.diagonal()
    by_noise = (len(y) - determined - noise_precision * (residuals @ residuals)) / 2
    return posterior.log_evidence, np.append(by_scales, by_noise)


def _ascend(
    x: Floats, y: Floats, centres: Floats, precisions: Floats, start: Tuning
) -> tuple[Tuning, float]:
    def objective(logs: Floats) -> tuple[float, Floats]:
        tuning = Tuning(np.exp(logs[:-1]), math.exp(logs[-1]))
        value, gradient = evidence(x, y, centres, precisions, tuning)
        apart = logs[:-1] - logs[:-1].sum() / max(x.shape[1], 1)
        gradient[:-1] -= SHRINKAGE * apart
        return (SHRINKAGE * (apart @ apart) / 2 - value) / len(y), -gradient / len(y)

    limits = np.array([SCALE_LIMITS] * x.shape[1] + [NOISE_PRECISION_LIMITS])
    first = np.clip(np.append(start.scales, start.noise_precision), *limits.T)
    found = minimize(
        objective,
        np.log(first),
        jac=True,
        method="L-BFGS-B",
        bounds=np.log(limits),
        options={"maxiter": 6, "maxfun": 10},
    )
    return Tuning(np.exp(found.x[:-1]), math.exp(found.x[-1])), -found.fun * len(y)


def _alternate(table: Table, start: Tuning, rounds: int, most_vectors: int) -> RelevanceMachine:
    kept = start.scales > 0
    x, y = table.columns(kept).x, table.y
    tuning = Tuning(start.scales[kept], start.noise_precision)
    # Candidate 0 is the constant, and candidate i is centred on row i - 1.
    active, precisions = np.zeros(1, dtype=np.int64), np.ones(1)
    reached = -math.inf
    for _ in range(rounds):
        candidates = np.vstack([np.ones(len(y)), gaussian(x, x, tuning.scales)])
        selection = Selection(candidates, y, active, precisions, tuning.noise_precision)
        selection.improve(ACTIONS_PER_ROUND, min(most_vectors, len(y) // 2) + 1)
        active, precisions = selection.active, 1 / selection.variances[selection.active]
        before = reached
        tuning, reached = _ascend(x, y, x[active[1:] - 1], precisions, tuning)
        if reached - before < 0.5:
            break
    rows = active[1:] - 1
    bases = design(x, x[rows], tuning.scales)
    posterior = weight_posterior(bases, y, precisions, tuning.noise_precision)
    tuning = Tuning(spread_out(tuning.scales, kept), tuning.noise_precision)
    # The centres and scales were chosen on these very rows, which the posterior does not know.
    # Akaike's final prediction error allows for them.
    chosen = min(len(rows) + x.shape[1], len(y) / 2)
    noise = (len(y) + chosen) / (len(y) - chosen) / tuning.noise_precision
    return RelevanceMachine(tuning, table.x[rows], posterior.mean, posterior.covariance, noise)


def refit(table: Table, start: Tuning, most_vectors: int = MOST_VECTORS) -> RelevanceMachine:
    """Select bases anew and tune further from `start`, on the inputs that it kept."""
    return _alternate(table, start, 3, most_vectors)


def search(
    table: Table, probes: bool, random: np.random.Generator, most_vectors: int = MOST_VECTORS
) -> RelevanceMachine:
    kept = table.varying
    usable = table.columns(kept)
    x = with_probes(usable, random) if probes else usable.x
    inputs = x.shape[1]
    start = Tuning(np.full(inputs, 0.5 / math.sqrt(max(inputs, 1))), 2.0)
    probed = Table(x, table.y, np.zeros(inputs, dtype=bool))
    tuned = _alternate(probed, start, ROUNDS, most_vectors).tuning
    scales = tuned.scales
    if probes:
        passed = survivors(usable, scales)
        kept, scales = narrowed(kept, passed), scales[: len(passed)][passed]
    return refit(table, Tuning(spread_out(scales, kept), tuned.noise_precision), most_vectors)
