"""How far one figure of a summary tends to miss, learnt from its own outcomes.

A log-linear model gives the size of the coming error, and a histogram of the errors in that size
gives any quantile or chance. The share that is left outside the interval is steered to its aim.
"""

import math
from typing import Any

import numpy as np

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Array, Record, record
from stream_lf.kernels.scalar import clip, quick_exp, quick_log

CUES = 3
_BINS, _REACH = 32, 4.0  # of the inverse hyperbolic sine of an error in its size
_WIDTH = 2 * _REACH / _BINS

SPREAD = record(
    count="f8",
    unit="f8",  # the mean size of the error
    usual_width="f8",  # of the forecasts' own band
    outside="f4",  # the logarithm of the share to leave outside, over the share that is asked for
    weights=("f4", CUES),
    below=("f4", _BINS + 1),  # the share of the errors under each edge
)

CLAIM = record(centre="f8", size="f8", lower="f8", upper="f8", cues=("f4", CUES))
"""What was said of one figure."""


def start_spreads(spreads: Any) -> None:
    """As a logistic error whose mean size is one."""
    edges = np.sinh(np.linspace(-_REACH, _REACH, _BINS + 1))
    spreads["below"] = 1 / (1 + np.exp(-edges * math.log(4)))
    spreads["weights"][..., 1] = 0.5


@inner
def unit_of(spread: Record, width: float) -> float:
    """`width` is that of the forecasts' band, which stands in until there are errors to go by."""
    return float((spread.count * spread.unit + width / 3) / (spread.count + 1) + 1e-3 * width)


@inner
def make_claim(claim: Record, spread: Record, width: float, height: float, outside: float) -> None:
    """Around `claim.centre`. `height` is how unusual that is, and `outside` the asked share."""
    claim.cues[0], claim.cues[2] = 0.5, height
    claim.cues[1] = quick_log(min(max(width / (spread.usual_width + 1e-300), 0.1), 10.0))
    exponent = 0.0
    for k in range(CUES):
        exponent += spread.weights[k] * claim.cues[k]
    claim.size = unit_of(spread, width) * quick_exp(clip(exponent, 3.0))
    tail = min(outside * quick_exp(spread.outside), 0.98) / 2
    claim.lower = claim.centre + claim.size * min(0.0, _quantile(spread.below, tail))
    claim.upper = claim.centre + claim.size * max(0.0, _quantile(spread.below, 1 - tail))


@inner
def _quantile(below: Array, share: float) -> float:
    edge = 1
    while edge < _BINS and below[edge] < share:
        edge += 1
    within = (share - below[edge - 1]) / (below[edge] - below[edge - 1] + 1e-12)
    growth = quick_exp((edge - 1 + min(max(within, 0.0), 1.0)) * _WIDTH - _REACH)
    return (growth - 1 / growth) / 2


@inner
def chance_above(spread: Record, claim: Record, limit: float) -> float:
    if not claim.size > 0:
        return 1.0 if claim.centre > limit else 0.0
    place = (clip(math.asinh((limit - claim.centre) / claim.size), _REACH) + _REACH) / _WIDTH
    edge = min(int(place), _BINS - 1)
    below = spread.below[edge] + (place - edge) * (spread.below[edge + 1] - spread.below[edge])
    return float(min(max(1 - below, 0.0), 1.0))


@inner
def learn_spread(
    spread: Record, claim: Record, outcome: float, outside: float, share: float, memory: float
) -> None:
    """Overlapping windows repeat one another, so each is only a `share` of one outcome."""
    error = outcome - claim.centre
    spread.count += share
    size = min(abs(error), 30 * spread.unit) if spread.count > 10 and spread.unit else abs(error)
    spread.unit += (size - spread.unit) * share / min(spread.count, memory / 7)
    if not claim.size > 0:
        return
    for k in range(CUES):
        push = 0.02 * share * (min(abs(error) / claim.size, 5.0) - 1) * claim.cues[k]
        spread.weights[k] = clip(spread.weights[k] + push, 2.0)
    place, rate = (
        (math.asinh(error / claim.size) + _REACH) / _WIDTH,
        share / min(spread.count + 10, memory),
    )
    for edge in range(_BINS + 1):
        spread.below[edge] += rate * (
            min(max(edge - place + 0.5, 0.0), 1.0) + 1e-9 - spread.below[edge]
        )
    missed = not claim.lower <= outcome <= claim.upper
    spread.outside = clip(spread.outside + 0.025 * share * (1 - missed / max(outside, 0.02)), 2.0)
