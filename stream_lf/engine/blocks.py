"""Where the named blocks of one stage lie in a series' buffer."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_lf.kernels.memory import Layout, Shared
from stream_lf.models.base import Blocks, Labels

Buffer = NDArray[np.uint8]

_ALIGNMENT = 64


class Place(NamedTuple):
    offset: int
    dtype: np.dtype[Any]
    shape: tuple[int, ...]
    labels: dict[int, tuple[str, ...]]

    def view(self, buffer: Buffer) -> NDArray[Any]:
        return np.ndarray(self.shape, self.dtype, buffer, self.offset)


class Group:
    def __init__(self, name: str, layout: Layout, blocks: Blocks, labels: Labels, start: int):
        """The blocks that `layout` names come first, in its order."""
        self.name, self.end, self._first = name, start, blocks
        self.places: dict[str, Place] = {}
        self.shared: Blocks = {}
        rows = []
        for key in dict.fromkeys([*layout.declared, *blocks]):
            array = blocks[key]
            if key in layout.declared and array.dtype != layout.dtype_of(key):
                raise TypeError(f"the block {key!r} of {name} is not of the type in its layout")
            if isinstance(layout.declared.get(key), Shared):
                self.shared[key] = _on_a_boundary(array)
                rows.append((address_of(self.shared[key]), array.size))
            else:
                self.end = padded(self.end, _ALIGNMENT if array.nbytes >= 1024 else 8)
                self.places[key] = Place(self.end, array.dtype, array.shape, labels.get(key, {}))
                rows.append((self.end, array.size))
                self.end += array.nbytes
        self.table = np.array(rows, np.int64)
        """For kernels: each block's offset, or a shared one's address, and its length."""

    def fill(self, template: Buffer) -> None:
        """Writes the first state, and lets go of it."""
        for key, place in self.places.items():
            place.view(template)[...] = self._first[key]
        self._first = {}

    def views(self, buffer: Buffer) -> Blocks:
        return self.shared | {key: place.view(buffer) for key, place in self.places.items()}


def padded(size: int, boundary: int = _ALIGNMENT) -> int:
    return -(-size // boundary) * boundary


def aligned(size: int) -> Buffer:
    memory = np.zeros(size + _ALIGNMENT, np.uint8)
    start = -address_of(memory) % _ALIGNMENT
    return memory[start : start + size]


def _on_a_boundary(array: NDArray[Any]) -> NDArray[Any]:
    if array.flags.c_contiguous and address_of(array) % _ALIGNMENT == 0:
        return array
    copy: NDArray[Any] = np.ndarray(array.shape, array.dtype, aligned(array.nbytes))
    copy[...] = array
    return copy


def address_of(array: NDArray[Any]) -> int:
    return int(array.ctypes.data)
