"""The linear part of a stream model. It sees the whole window, and extrapolates as units cannot."""

import numpy as np

from stream_lf.refit.linear_algebra import cholesky, inverse, solve
from stream_lf.series.samples import Floats

HUBER = 1.5
"""Errors beyond this many mean absolute errors count linearly."""


def robust_ridge(x: Floats, y: Floats, weights: Floats) -> tuple[Floats, float]:
    """Slopes and offset under Huber's loss. The evidence sets the ridge."""
    design = np.column_stack([x, np.ones(len(y))])
    ridge, robust = 1.0, weights
    for _ in range(4):
        root = np.sqrt(robust / robust.mean())
        weighted = design * root[:, None]
        gram, pull = weighted.T @ weighted, (root * y) @ weighted
        for _ in range(3):
            factor = cholesky(gram, np.append(np.full(x.shape[1], ridge), 1e-9))
            solution = solve(factor, pull)
            errors = y - design @ solution
            determined = x.shape[1] - ridge * inverse(factor).diagonal()[:-1].sum()
            noise = np.sum((root * errors) ** 2) / max(len(y) - determined - 1, 1)
            ridge = determined * noise / (solution[:-1] @ solution[:-1] + 1e-30)
            ridge = min(max(ridge, 1e-3), 1e9)
        limit = HUBER * np.abs(errors).mean() + 1e-30
        robust = weights * limit / np.maximum(np.abs(errors), limit)
    return solution[:-1], float(solution[-1])
