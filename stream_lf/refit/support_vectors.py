"""Tuning of the support vector machine: its scales, C and epsilon descend the span bound."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from stream_lf.refit.linear_algebra import gaussian
from stream_lf.refit.probes import Table, narrowed, spread_out, survivors, with_probes
from stream_lf.refit.span_bound import find_support, left_out_errors, span_bound
from stream_lf.series.samples import Floats

SCALE_LIMITS = (1e-4, 10.0)
COST_LIMITS = (1e-2, 1e5)
LEAST_EPSILON = 1e-3
ITERATIONS = 15

SHRINKAGE = 1.0
"""The prior precision of each log scale about their mean. Free scales overfit."""


@dataclass(frozen=True)
class Tuning:
    """A scale for each input (0 for one that is left out), the cost C and the tube's half-width."""

    scales: Floats
    cost: float
    epsilon: float


@dataclass(frozen=True)
class SupportMachine:
    tuning: Tuning
    centres: Floats
    coefficients: Floats
    offset: float
    noise_variance: float

    @property
    def relevance(self) -> Floats:
        return self.tuning.scales

    def predict(self, x: Floats) -> Floats:
        return gaussian(x, self.centres, self.tuning.scales) @ self.coefficients + self.offset

    def variance(self, x: Floats) -> Floats:
        return np.full(len(x), self.noise_variance)


def first_tuning(x: Floats, y: Floats) -> Tuning:
    rows, inputs = x.shape
    residuals = y - x @ np.linalg.lstsq(x, y, rcond=1e-8)[0]
    noise = math.sqrt(residuals @ residuals / (rows - inputs)) if rows > 2 * inputs else 0.5
    scales = np.full(inputs, 0.5 / math.sqrt(max(inputs, 1)))
    return Tuning(scales, 3.0, 3 * noise * math.sqrt(math.log(rows) / rows))


def descend(x: Floats, y: Floats, start: Tuning, iterations: int) -> Tuning:
    residuals = None

    def objective(logs: Floats) -> tuple[float, Floats]:
        nonlocal residuals
        scales, (cost, epsilon) = np.exp(logs[:-2]), np.exp(logs[-2:])
        kernel = gaussian(x, x, scales)
        support = find_support(kernel, y, cost, epsilon, residuals)
        residuals = support.residuals
        bound, gradient = span_bound(x, kernel, support, scales, cost, epsilon)
        # Read as a Laplace likelihood, the bound is in nats, like the prior on the scales.
        bound = max(bound, 1e-9)
        gradient *= len(y) / bound
        apart = logs[:-2] - logs[:-2].sum() / max(len(scales), 1)
        gradient[:-2] += SHRINKAGE * apart
        value = len(y) * math.log(bound) + SHRINKAGE * (apart @ apart) / 2
        return value / norm, gradient / norm

    # With bounds, the first step is as long as the gradient, which grows with the rows.
    norm = len(y) / 4
    widest = max(0.4 * float(np.ptp(y)), LEAST_EPSILON)
    limits = np.array([SCALE_LIMITS] * x.shape[1] + [COST_LIMITS, (LEAST_EPSILON, widest)])
    first = np.clip(np.append(start.scales, [start.cost, start.epsilon]), *limits.T)
    found = minimize(
        objective,
        np.log(first),
        jac=True,
        method="L-BFGS-B",
        bounds=np.log(limits),
        options={"maxiter": iterations, "maxfun": iterations + 2, "maxls": 4, "ftol": 1e-4},
    )
    values = np.exp(found.x)
    return Tuning(values[:-2], float(values[-2]), float(values[-1]))


def refit(table: Table, start: Tuning, iterations: int = 4) -> SupportMachine:
    """Tune further from `start`, on the inputs that it kept."""
    kept = start.scales > 0
    x = table.columns(kept).x
    tuned = descend(x, table.y, Tuning(start.scales[kept], start.cost, start.epsilon), iterations)
    support = find_support(gaussian(x, x, tuned.scales), table.y, tuned.cost, tuned.epsilon)
    return SupportMachine(
        Tuning(spread_out(tuned.scales, kept), tuned.cost, tuned.epsilon),
        table.x[support.rows],
        support.coefficients,
        support.offset,
        float(np.mean(left_out_errors(support, tuned.epsilon) ** 2)),
    )


def search(table: Table, probes: bool, random: np.random.Generator) -> SupportMachine:
    kept = table.varying
    usable = table.columns(kept)
    x = with_probes(usable, random) if probes else usable.x
    tuned = descend(x, table.y, first_tuning(x, table.y), ITERATIONS)
    scales = tuned.scales
    if probes:
        passed = survivors(usable, scales)
        kept, scales = narrowed(kept, passed), scales[: len(passed)][passed]
    return refit(table, Tuning(spread_out(scales, kept), tuned.cost, tuned.epsilon))
