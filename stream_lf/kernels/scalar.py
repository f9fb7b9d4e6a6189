"""Arithmetic on single numbers that many models share."""

import math

import numpy as np

from stream_lf.kernels.jit import inner


@inner
def clip(value: float, limit: float) -> float:
    return min(limit, max(-limit, value))


@inner
def quick_log(number: float) -> float:
    """Of a positive number within single precision, to 0.004."""
    bits = np.float32(number).view(np.int32)
    share = (bits & 0x7FFFFF) * 2.0**-23
    return float(((bits >> 23) - 127 + share * (1.3466 - 0.3466 * share)) * math.log(2))


@inner
def quick_exp(number: float) -> float:
    """Of a number within 10 of zero, to 0.2%."""
    x = number * (1 / 16)
    value = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120)))))
    for _ in range(4):
        value *= value
    return value
