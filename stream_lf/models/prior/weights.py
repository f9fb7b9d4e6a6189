"""The trained weights. All series share them, and a state only names the set that it runs with."""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream_lf.errors import NewerStateError
from stream_lf.kernels.memory import record
from stream_lf.kernels.simd import LANES
from stream_lf.models.prior.features import DAY, NOW, TARGET, THEN

FOLDER = Path(__file__).with_name("weights")

TOKEN, CONTEXT, FIRST, SECOND, HEADS, SCORES = 32, 128, 96, 64, 4, 8
JOINED = HEADS * LANES + TARGET.length
OUTPUTS = (HEADS + 2) * LANES

# Each matrix has a row for each of its inputs.
WEIGHTS = record(
    day_from_now=("f4", (NOW.length, TOKEN)),
    day=("f4", (DAY.length, TOKEN)),
    context=("f4", (NOW.length + TOKEN, CONTEXT)),
    biases=("f4", (CONTEXT, TOKEN + FIRST)),
    key=("f4", (TOKEN, TOKEN)),
    query=("f4", (TARGET.length, TOKEN)),
    then=("f4", (THEN.length, TOKEN)),
    scores=("f4", (TOKEN, SCORES)),
    first=("f4", (JOINED, FIRST)),
    second=("f4", (FIRST, SECOND)),
    second_bias=("f4", SECOND),
    out=("f4", (SECOND, OUTPUTS)),
    out_bias=("f4", OUTPUTS),
)


@cache
def load_weights(name: str) -> NDArray[Any]:
    """A released set is never changed or dropped, so that a replay gives the same numbers."""
    paths = {path.stem: path for path in FOLDER.glob("*.npz")}
    if name not in paths:
        raise NewerStateError(f"it runs with the weights {name!r}, of a later release of stream-lf")
    weights = np.zeros(1, WEIGHTS)
    with np.load(paths[name], allow_pickle=False) as stored:
        for field in WEIGHTS.names or ():
            weights[field] = stored[field]
    return weights
