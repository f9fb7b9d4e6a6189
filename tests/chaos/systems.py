"""Series whose dynamics are known."""

from functools import cache

import numpy as np
from scipy.integrate import odeint


@cache
def henon(count, start=0.1):
    x, y, orbit = start, 0.1, []
    for _ in range(count + 100):
        x, y = 1 - 1.4 * x * x + y, 0.3 * x
        orbit.append(x)
    return np.array(orbit[100:])


@cache
def lorenz(count):
    """The x coordinate, every 0.01 time units."""

    def flow(state, _):
        x, y, z = state
        return 10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z

    return odeint(flow, (1.0, 1.0, 1.0), 0.01 * np.arange(count + 1000))[1000:, 0]


def noise(count, seed=0):
    return np.random.default_rng(seed).normal(size=count)


def driven(driver, memory=0.5):
    response = np.zeros(len(driver))
    for t in range(1, len(driver)):
        response[t] = memory * response[t - 1] + driver[t]
    return response
