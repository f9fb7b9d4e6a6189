"""The one migration, which serves every change of layout.

Whatever both layouts name is copied: blocks and fields by their names, the positions of an axis by
their labels, and other axes as far as they overlap. The rest keeps its first value. So a block or a
field whose meaning changes must take a new name.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream_lf.engine.blocks import Buffer
from stream_lf.engine.plan import Plan
from stream_lf.engine.stored.contents import Contents

Labelled = tuple[NDArray[Any], Mapping[int, tuple[str, ...]]]
Stored = dict[str, dict[str, Labelled]]
"""By group and block."""


def read_blocks(contents: Contents, buffer: Buffer) -> Stored:
    return {
        group: {name: (place.view(buffer), place.labels) for name, place in places.items()}
        for group, places in contents.items()
    }


def migrate(stored: Stored, plan: Plan) -> Buffer:
    buffer = plan.new_buffer()
    for group in plan.groups:
        for name, (old, labels) in stored.get(group.name, {}).items():
            if place := group.places.get(name):
                _copy(place.view(buffer), place.labels, old, labels)
    _keep_the_latest_steps(stored["core"], plan.core_blocks(buffer))
    return buffer


def _copy(
    new: NDArray[Any],
    new_labels: Mapping[int, tuple[str, ...]],
    old: NDArray[Any],
    old_labels: Mapping[int, tuple[str, ...]],
) -> None:
    if new.dtype.names or old.dtype.names:
        for field in set(new.dtype.names or ()).intersection(old.dtype.names or ()):
            _copy(new[field], new_labels, old[field], old_labels)
        return
    if new.ndim != old.ndim:
        return
    overlap = [slice(min(sizes)) for sizes in zip(new.shape, old.shape, strict=True)]
    moved = [axis for axis, names in new_labels.items() if old_labels.get(axis, names) != names]
    if not moved:
        new[*overlap] = old[*overlap]
        return
    to = [np.arange(part.stop) for part in overlap]
    source = list(to)
    for axis in moved:
        names = np.array(new_labels[axis]), np.array(old_labels[axis])
        _, to[axis], source[axis] = np.intersect1d(*names, return_indices=True)
    new[np.ix_(*to)] = old[np.ix_(*source)]


def _keep_the_latest_steps(old: Mapping[str, Labelled], new: Mapping[str, NDArray[Any]]) -> None:
    """The history is a ring, so one of another length is filled by age and not by position."""
    size, old_size = len(new["history"]), len(old["history"][0])
    if size != old_size:
        ages = np.arange(size)[::-1]
        # Before its oldest step, the old ring is taken to have stood still.
        at = (old["core"][0]["history"]["head"][0] - np.minimum(ages, old_size - 1)) % old_size
        for name in {"history", "marks"} & old.keys() & new.keys():
            new[name][:] = old[name][0][at]
        new["core"]["history"]["head"] = size - 1
