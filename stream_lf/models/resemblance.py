"""Which past days resemble which: Monday morning is like Friday's, and unlike Sunday's.

For each part of the week, a table holds how far values have been from those 1, 2, ... seasons
before, and the weights that follow from it. No calendar is needed, so any weekly rhythm will do.
"""

import numpy as np

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Array, Record
from stream_lf.series.frame import past
from stream_lf.series.samples import Floats

WEEK_PARTS = 28
WEEKS_REMEMBERED = 4.0


def resemblance_table(seasons: int) -> Floats:
    table = np.zeros((WEEK_PARTS, 2, seasons))
    table[:, 0] = 1.0
    return table


@inner
def weights_at(table: Array, cycle: int, tick: int) -> Array:
    """The weight, at that tick, of each season back."""
    seasons = len(table) // (2 * WEEK_PARTS)
    start = tick % cycle * WEEK_PARTS // cycle * 2 * seasons
    return table[start : start + seasons]


@inner
def note_resemblance(frame: Record, table: Array, cycle: int) -> None:
    seasons = len(table) // (2 * WEEK_PARTS)
    row = table[frame.tick % cycle * WEEK_PARTS // cycle * 2 * seasons :]
    rate = 1.0 / (1.0 + WEEKS_REMEMBERED * max(1.0, cycle / WEEK_PARTS))
    for k in range(seasons):
        miss = abs(frame.value - past(frame, (k + 1) * frame.season))
        row[seasons + k] += rate * (miss - row[seasons + k])
        row[k] = (frame.scale / (row[seasons + k] + frame.scale)) ** 4 + 1e-100
