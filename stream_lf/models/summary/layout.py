"""The records in the state of a summary."""

from stream_lf.kernels.memory import Layout, Shared, record
from stream_lf.kernels.simd import LANES
from stream_lf.models.pending import RING
from stream_lf.models.summary.spread import (
    CLAIM,
    SPREAD,
)

PEAK, TROUGH, TOTAL = range(3)

RULES = record(outside="f8", limits=("f8", 2), likely="f8", memory="f8")
EXTREME = record(excesses=("f8", 3), recent="f8", usual="f8", usual_base="f8", base_spread="f8")
_GUESS = record(base="f8", unit="f8", terms=("i2", LANES))
ISSUED = record(tick="i8", claims=(CLAIM, 3), guesses=(_GUESS, 2))
own = Layout(
    rules=Shared(RULES),
    ring=Shared(RING),
    readings="f8",  # the latest, as a ring
    spreads=SPREAD,
    extremes=EXTREME,
    issued=ISSUED,
    weights="f4",
    covariances="f4",
)
