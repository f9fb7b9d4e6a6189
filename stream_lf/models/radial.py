"""Radial units and their k-means start, shared by the gradient and the Kalman networks.

A network of K units on n inputs is one flat array: the bias, K weights, K centres of n
coordinates each, then K squared widths.
"""

import math

import numpy as np

from stream_lf.kernels.jit import entry, inner
from stream_lf.kernels.memory import Array
from stream_lf.series.samples import Floats

KERNELS = ("gaussian", "multiquadric", "inverse-multiquadric", "thin-plate")
GAUSSIAN, MULTIQUADRIC, INVERSE_MULTIQUADRIC, THIN_PLATE = range(4)
CLUSTER_RATE = 0.1
ROWS_PER_CENTRE = 5


def empty_network(units: int, inputs: int) -> Floats:
    return np.concatenate([np.zeros(1 + units * (inputs + 1)), np.ones(units)])


@inner
def unit_count(network: Array, x: Array) -> int:
    return (len(network) - 1) // (len(x) + 2)


@inner
def settled(network: Array, placed: Array, x: Array) -> bool:
    """Whether k-means has had its rows, so that learning can start."""
    return bool(placed[1] >= ROWS_PER_CENTRE * unit_count(network, x))


@inner
def squared_distance(network: Array, start: int, x: Array) -> float:
    centre = network[start : start + len(x)]
    total = 0.0
    for i in range(len(x)):
        total += (x[i] - centre[i]) ** 2
    return total


@inner
def activation(kind: int, q: float, v: float) -> tuple[float, float, float]:
    """A unit's output at squared distance `q` and squared width `v`, and its slope in each."""
    if kind == GAUSSIAN:
        phi = math.exp(-q / v)
        return phi, -phi / v, phi * q / (v * v)
    if kind == MULTIQUADRIC:
        phi = math.sqrt(q + v)
        return phi, 0.5 / phi, 0.5 / phi
    if kind == INVERSE_MULTIQUADRIC:
        phi = 1.0 / math.sqrt(q + v)
        return phi, -0.5 * phi**3, -0.5 * phi**3
    if q == 0.0:
        return 0.0, 0.0, 0.0
    log = math.log(q / v)
    slope = (log + 1.0) / (2.0 * v)
    return q * log / (2.0 * v), slope, -q / v * slope


@entry
def output(network: Array, kind: int, x: Array) -> float:
    units = unit_count(network, x)
    total: float = network[0]
    for k in range(units):
        q = squared_distance(network, 1 + units + k * len(x), x)
        total += network[1 + k] * activation(kind, q, network[len(network) - units + k])[0]
    return total


@entry
def cluster(network: Array, placed: Array, x: Array, xi: float) -> None:
    """One step of online k-means. `placed` counts the centres placed, and the rows seen.

    The first distinct rows become the centres. Every squared width is `xi` times their greatest
    squared distance.
    """
    units, n = unit_count(network, x), len(x)
    placed[1] += 1
    nearest, least = 0, np.inf
    for k in range(placed[0]):
        q = squared_distance(network, 1 + units + k * n, x)
        if q < least:
            nearest, least = k, q
    rate = CLUSTER_RATE
    if placed[0] < units and least > 0.0:
        nearest, rate = placed[0], 1.0
        placed[0] += 1
    start = 1 + units + nearest * n
    for i in range(n):
        network[start + i] += rate * (x[i] - network[start + i])
    width = 0.0
    for k in range(units):
        centre = network[1 + units + k * n : 1 + units + (k + 1) * n]
        for other in range(k):
            width = max(width, squared_distance(network, 1 + units + other * n, centre))
    for k in range(units):
        network[len(network) - units + k] = xi * width if width > 0.0 else 1.0
