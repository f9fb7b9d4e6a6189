"""A state's table of contents: each block's name, place, fields and labels, as plain values."""

from typing import Any

import numpy as np

from stream_lf.engine.blocks import Place
from stream_lf.engine.plan import Plan

Contents = dict[str, dict[str, Place]]
"""By group and block."""


def contents_of(plan: Plan) -> Contents:
    return {group.name: group.places for group in plan.groups}


def to_plain(contents: Contents) -> dict[str, Any]:
    return {
        group: {
            name: [offset, _plain_type(dtype), list(map(int, shape)), list(labels.items())]
            for name, (offset, dtype, shape, labels) in places.items()
        }
        for group, places in contents.items()
    }


def from_plain(plain: dict[str, Any]) -> Contents:
    return {
        group: {
            name: Place(offset, type_from_plain(kind), tuple(shape), _labels(labels))
            for name, (offset, kind, shape, labels) in places.items()
        }
        for group, places in plain.items()
    }


def _labels(pairs: list[Any]) -> dict[int, tuple[str, ...]]:
    return {axis: tuple(names) for axis, names in pairs}


def _plain_type(dtype: np.dtype[Any]) -> Any:
    if dtype.subdtype:
        return [_plain_type(dtype.subdtype[0]), list(dtype.subdtype[1])]
    if dtype.fields is None:
        return dtype.str
    return {
        "names": list(dtype.fields),
        "formats": [_plain_type(field[0]) for field in dtype.fields.values()],
        "offsets": [field[1] for field in dtype.fields.values()],
        "itemsize": dtype.itemsize,
    }


def type_from_plain(plain: Any) -> np.dtype[Any]:
    if isinstance(plain, list):
        return np.dtype((type_from_plain(plain[0]), tuple(plain[1])))
    if isinstance(plain, dict):
        fields: Any = plain | {"formats": [type_from_plain(kind) for kind in plain["formats"]]}
        record: np.dtype[Any] = np.dtype(fields)
        return record
    number: np.dtype[Any] = np.dtype(plain)
    if number.kind not in "biuf":
        raise ValueError(f"it has a field of type {plain!r}, which is no number")
    return number
