"""The small linear systems that the Wiener and APC predictors solve at every step."""

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Array


@inner
def solve_positive(matrix: Array, vector: Array) -> bool:
    """Solves in place by L D L', given a lower triangle. False if it is not positive definite."""
    n = len(vector)
    for j in range(n):
        if not matrix[j, j] > 0.0:
            return False
        inverse, known = 1.0 / matrix[j, j], vector[j]
        # Column by column, the updates do not wait for each other. L' goes above the diagonal.
        for i in range(j + 1, n):
            below = matrix[i, j]
            matrix[j, i] = below * inverse
            vector[i] -= below * inverse * known
            for k in range(j + 1, i + 1):
                matrix[i, k] -= below * matrix[j, k]
        vector[j] = known * inverse
    for i in range(n - 1, 0, -1):
        known = vector[i]
        for k in range(i):
            vector[k] -= matrix[k, i] * known
    return True


@inner
def dot(left: Array, right: Array) -> float:
    total = 0.0
    for i in range(len(right)):
        total += left[i] * right[i]
    return total
