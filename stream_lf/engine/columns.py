"""Python values as the columns that the engine takes."""

import math
from collections.abc import Iterable, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from stream_lf.engine.settings import Settings
from stream_lf.errors import InputError
from stream_lf.series.samples import NAIVE, Floats, Ints, Offsets, Samples
from stream_lf.series.stamps import EARLIEST, LATEST, parse_stamp


def to_samples(
    settings: Settings, stamps: Iterable[Any], values: Iterable[Any], inputs: Mapping[str, Any]
) -> Samples:
    for name in inputs:
        if name != "holiday" and name not in settings.input_names:
            raise InputError(f"there is no input {name!r}: name it in `inputs` or `known_ahead`")
    columns = {name: _numbers(given, name == "holiday") for name, given in inputs.items()}
    samples = Samples(*_times(stamps), _numbers(values, False), columns)
    for name, column in {"values": samples.values, **columns}.items():
        if len(column) != len(samples):
            raise InputError(f"there are {len(samples)} timestamps, but {len(column)} {name}")
    return samples


def _times(stamps: Any) -> tuple[Ints, Offsets]:
    dtype = getattr(stamps, "dtype", None)
    if isinstance(dtype, np.dtype) and dtype.kind == "M":
        times = np.asarray(stamps, "M8[us]").astype(np.int64)
        if ((times >= EARLIEST) & (times <= LATEST)).all():
            return times, np.full(len(times), NAIVE, np.int32)
    pairs = np.array([parse_stamp(stamp) for stamp in stamps], np.int64).reshape(-1, 2)
    return pairs[:, 0], pairs[:, 1].astype(np.int32)


def _numbers(given: Any, truth_counts: bool) -> Floats:
    """In an array NaN is a gap, as is usual. Elsewhere that is None, and NaN is a bad reading."""
    if hasattr(given, "dtype") and np.asarray(given).dtype.kind in "fiu":
        return np.asarray(given, np.float64)
    return np.array([_number(item, truth_counts) for item in given], np.float64)


def _number(item: object, truth_counts: bool) -> float:
    if item is None:
        return math.nan
    if isinstance(item, bool | np.bool_):
        return float(item) if truth_counts else math.inf
    try:
        number = float(item) if isinstance(item, Real | Decimal | str) else math.inf
    except (ValueError, OverflowError):
        return math.inf
    return math.inf if math.isnan(number) else number
