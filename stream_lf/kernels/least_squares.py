"""Recursive least squares, made safe for single precision, flat signals and outliers."""

import math

import numpy as np
from numpy.typing import NDArray

from stream_lf.kernels.algebra import add_scaled, dot, row_times
from stream_lf.kernels.jit import inner
from stream_lf.kernels.simd import LANES, Pointer, fma, load, scratch, store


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
    ageing: tuple[float, float, int],
) -> None:
    """Learns one row.

    `outcome` is its error, its noise variance, and its share: several sets of weights that see
    like rows can have one covariance, which then takes in only that share of each row.

    `ageing` is the prior variance, the rate of forgetting, and a weight's position. Forgetting
    would also forget the prior, and an idle feature's variance would grow without bound. So each
    update gives the prior back to one weight, as an observation that it is zero.
    """
    error, noise, share = outcome
    prior, forgetting, turn = ageing
    gain, pull = scratch(width), scratch(width)
    row_times(gain, x, covariance, width, width)
    doubt, variance = dot(gain, x, width), covariance[turn * width + turn]
    if not (0 <= doubt < math.inf and variance > 0):  # rounding has made it indefinite
        reset_covariance(covariance, width, prior)
        return
    add_scaled(weights, error / (noise + doubt), gain, width)

    # Both factors of each outer product are scaled alike, which keeps the matrix symmetric.
    shrink = math.sqrt(share / (noise + doubt))
    overlap = -gain[turn] * shrink
    for c in range(0, width, LANES):
        store(gain + c, load(gain + c) * shrink)
        store(pull + c, fma(overlap, load(gain + c), load(covariance + (turn * width + c))))
    firmness = 1 / (prior / (width * forgetting) + max(0.0, pull[turn]))
    add_scaled(weights, -weights[turn] * firmness, pull, width)
    shrink, growth = math.sqrt(share * firmness), 1 + share * forgetting
    for c in range(0, width, LANES):
        store(pull + c, load(pull + c) * shrink)
    for c in range(0, width, LANES):
        gains, pulls = 0.0 - load(gain + c), 0.0 - load(pull + c)
        for i in range(width):
            at = covariance + (i * width + c)
            store(at, fma(pull[i], pulls, fma(gain[i], gains, load(at))) * growth)
