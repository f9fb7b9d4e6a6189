"""The L2 support vector regression, and its smoothed span bound on the leave-one-out error."""

from dataclasses import dataclass

import numpy as np

from stream_lf.refit.linear_algebra import cholesky, inverse, scale_gradient, solve
from stream_lf.series.samples import Floats, Ints

SMOOTHING = 0.1


@dataclass(frozen=True)
class Support:
    """The support vectors' rows, residual signs and coefficients, and the factor of K + I/C."""

    rows: Ints
    signs: Floats
    coefficients: Floats
    offset: float
    factor: Floats
    residuals: Floats


def _bordered_solve(factor: Floats, right: Floats) -> tuple[Floats, float]:
    """Solve [[H, 1], [1', 0]] [b; b0] = [right; 0]. The system is indefinite, but H is not."""
    free, ones = solve(factor, np.column_stack([right, np.ones(len(right))])).T
    offset = free.sum() / ones.sum()
    return free - offset * ones, offset


def _bordered_inverse(factor: Floats) -> Floats:
    """The upper left block of the inverse of [[H, 1], [1', 0]]."""
    result = inverse(factor)
    sums = result.sum(axis=1)
    result -= np.outer(sums, sums / sums.sum())
    return result


def _outside(residuals: Floats, epsilon: float) -> Floats:
    """The sign of each residual beyond the tube, else 0. Both sides keep their furthest row."""
    signs = np.sign(residuals) * (np.abs(residuals) > epsilon)
    signs[residuals.argmax()], signs[residuals.argmin()] = 1, -1
    return np.asarray(signs)


def find_support(
    kernel: Floats, y: Floats, cost: float, epsilon: float, guess: Floats | None = None
) -> Support:
    """Newton's method on the primal: solve on the rows outside the tube until they stay the same.

    `guess` holds the residuals of a similar problem, to take the first set from.
    """

    def objective(weights: Floats, offset: float, residuals: Floats) -> float:
        excess = np.maximum(np.abs(residuals) - epsilon, 0)
        return float(weights @ (y - residuals - offset) + cost * (excess @ excess))

    signs = _outside(y if guess is None else guess, epsilon)
    point: tuple[Floats, float, Floats] | None = None
    for _ in range(50):
        rows = np.flatnonzero(signs)
        factor = cholesky(kernel.take(rows, 0).take(rows, 1), 1 / cost)
        coefficients, offset = _bordered_solve(factor, y[rows] - epsilon * signs[rows])
        weights = np.zeros(len(y))
        weights[rows] = coefficients
        residuals = y - kernel @ weights - offset
        support = Support(rows, signs[rows], coefficients, offset, factor, residuals)
        if np.array_equal(_outside(residuals, epsilon), signs):
            break
        if point is not None:
            # A full step can cycle between sets, so halve it until the objective falls.
            before = objective(*point)
            for _ in range(20):
                if objective(weights, offset, residuals) < before:
                    break
                weights, offset = (weights + point[0]) / 2, (offset + point[1]) / 2
                residuals = (residuals + point[2]) / 2
            else:
                break
        point = weights, offset, residuals
        signs = _outside(residuals, epsilon)
    return support


def span_bound(
    x: Floats, kernel: Floats, support: Support, scales: Floats, cost: float, epsilon: float
) -> tuple[float, Floats]:
    """The bound on the summed absolute error, and its gradient in log scales, C and epsilon."""
    inner = kernel.take(support.rows, 0).take(support.rows, 1)
    sizes = np.maximum(np.abs(support.coefficients), 1e-8)
    smoothed = _bordered_inverse(cholesky(inner, 1 / cost + SMOOTHING / sizes))
    diagonal = smoothed.diagonal().copy()
    bound = (sizes / diagonal).sum() - SMOOTHING * len(sizes) + len(x) * epsilon

    # One adjoint solve carries the coefficients' own dependence on every parameter.
    smoothed *= np.sqrt(sizes) / diagonal
    sensitivity = smoothed @ smoothed.T
    by_size = 1 / diagonal - SMOOTHING * sensitivity.diagonal() / sizes**2
    adjoint, _ = _bordered_solve(support.factor, support.signs * by_size)
    sensitivity -= np.outer(adjoint, support.coefficients)
    by_cost = -np.trace(sensitivity) / cost
    by_epsilon = epsilon * (len(x) - adjoint @ support.signs)
    sensitivity *= inner
    vectors = x[support.rows]
    by_scales = scale_gradient(sensitivity, vectors, vectors, scales)
    return float(bound), np.append(by_scales, [by_cost, by_epsilon])


def left_out_errors(support: Support, epsilon: float) -> Floats:
    """The size of each row's error had it been left out, if the support set stayed the same."""
    errors = np.abs(support.residuals)
    diagonal = _bordered_inverse(support.factor).diagonal()
    errors[support.rows] = epsilon + np.abs(support.coefficients) / diagonal
    return errors
