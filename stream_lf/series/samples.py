"""Samples in columns: the form in which files, messages and Python calls reach the engine."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Offsets = NDArray[np.int32]

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
WEEK = 7 * DAY

LARGEST_VALUE = 1e30
"""Anything larger is an instrument's error code, such as 9.9e37, and not a reading."""

NAIVE = -(2**31)
"""The offset of a stamp that was written without one."""


@dataclass(frozen=True)
class Samples:
    """Rows in their order of arrival.

    `times` counts microseconds from 1970: in UTC where `offsets` holds the stamp's offset in
    seconds, and on the stamp's own wall clock where it holds `NAIVE`.

    In `values` and `inputs`, NaN is absent and infinity is present but unusable. A row with
    inputs and no value, dated ahead, is a forecast of those inputs.
    """

    times: Ints
    offsets: Offsets
    values: Floats
    inputs: dict[str, Floats] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: slice | Ints | NDArray[np.bool_]) -> "Samples":
        inputs = {name: column[rows] for name, column in self.inputs.items()}
        return Samples(self.times[rows], self.offsets[rows], self.values[rows], inputs)
