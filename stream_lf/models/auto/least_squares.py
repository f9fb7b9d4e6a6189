"""Recursive least squares, made safe for single precision, flat signals and outliers."""

import math

import numpy as np
from numpy.typing import NDArray

from stream_lf.kernels.inner import inner
from stream_lf.kernels.simd import LANES, Pointer, fma, load, scratch, store
from stream_lf.models.auto.algebra import add_scaled, dot, row_times


def first_covariances(count: int, width: int, prior: float) -> NDArray[np.float32]:
    return np.tile(prior * np.eye(width, dtype=np.float32), (count, 1, 1))


@inner
def reset_covariance(covariance: Pointer, width: int, prior: float) -> None:
    for c in range(0, width * width, LANES):
        store(covariance + c, 0.0)
    for i in range(width):
        covariance[i * width + i] = prior


@inner
def huber_noise(error: float, threshold: float) -> float:
    """The variance to assume of an observation, so that a large error counts by its size alone."""
    return max(1.0, abs(error) / (threshold + 1e-30))


@inner
def update(
    weights: Pointer,
    covariance: Pointer,
    x: Pointer,
    width: int,
    outcome: tuple[float, float, float],
    ageing: tuple[float, float, float],
) -> None:
    """Learns one row.

    `outcome` is its error, its noise variance, and its share: several sets of weights that see
    like rows can have one covariance, which then takes in only that share of each row.

    `ageing` is the prior variance, the rate of forgetting, and the variance of a random walk. A
    weight ages only while its variance is below the prior, so an idle feature cannot blow it up.
    """
    error, noise, share = outcome
    prior, forgetting, walk = ageing
    gain, growth = scratch(width), scratch(width)
    row_times(gain, x, covariance, width, width)
    doubt = dot(gain, x, width)
    if not 0 <= doubt < math.inf:  # rounding has made the covariance indefinite
        reset_covariance(covariance, width, prior)
        return
    add_scaled(weights, error / (noise + doubt), gain, width)

    # Scaling both factors alike keeps the matrix exactly symmetric.
    shrink = math.sqrt(share / (noise + doubt))
    for c in range(0, width, LANES):
        store(gain + c, load(gain + c) * shrink)
    for i in range(width):
        growth[i] = 1 + share * forgetting / 2 if covariance[i * width + i] < prior else 1.0
    for i in range(width):
        row, minus, grow = covariance + i * width, -gain[i], growth[i]
        for c in range(0, width, LANES):
            store(row + c, fma(minus, load(gain + c), load(row + c)) * (load(growth + c) * grow))
    if walk:
        for i in range(width):
            if covariance[i * width + i] < prior:
                covariance[i * width + i] += share * walk
