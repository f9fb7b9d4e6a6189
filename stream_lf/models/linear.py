"""The small linear systems that the Wiener and APC predictors solve at every step."""

import math

from stream_lf.kernels.inner import inner
from stream_lf.kernels.memory import Array


@inner
def solve_positive(matrix: Array, vector: Array) -> bool:
    """Solves in place by Cholesky, given a lower triangle. False if it is not positive definite."""
    n = len(vector)
    for i in range(n):
        for j in range(i + 1):
            total = matrix[i, j]
            for k in range(j):
                total -= matrix[i, k] * matrix[j, k]
            if j < i:
                matrix[i, j] = total * matrix[j, j]
            elif total > 0.0:
                matrix[i, i] = 1.0 / math.sqrt(total)  # kept inverted: products beat divisions
            else:
                return False
        total = vector[i]
        for k in range(i):
            total -= matrix[i, k] * vector[k]
        vector[i] = total * matrix[i, i]
    for i in range(n - 1, -1, -1):
        vector[i] *= matrix[i, i]
        for k in range(i):
            vector[k] -= matrix[i, k] * vector[i]
    return True


@inner
def dot(left: Array, right: Array) -> float:
    total = 0.0
    for i in range(len(right)):
        total += left[i] * right[i]
    return total
