"""Arithmetic on single numbers that many models share."""

from stream_lf.kernels.inner import inner


@inner
def clip(value: float, limit: float) -> float:
    return min(limit, max(-limit, value))
