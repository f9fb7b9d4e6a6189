"""The sample message, both ways. What a record gives does not depend on its neighbours."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain
from operator import attrgetter
from typing import Annotated, Any

import msgspec
import numpy as np

from stream_lf.series.samples import LARGEST_VALUE, Ints, Samples
from stream_lf.series.stamps import format_stamps

from ..broker import Records
from .fields import OWN, Fields
from .hints import differences, unknown_numbers
from .limits import MAX_NAME
from .parsing import SURELY_SMALL, Unusable, check_limits
from .payloads import message_items
from .readings import ItemReader, Reading, read_inputs, series_name
from .rejects import Reject
from .usual import short_cut

__all__ = [
    "Rows",
    "SampleDecoder",
    "encode_samples",
    "join_samples",
    "message_items",
    "read_inputs",
    "series_name",
]

_MOST_COMPARED = 8
_BRACE = ord("{")


@dataclass(frozen=True)
class Rows:
    """Samples, with the series and the record's offset of each.

    The last two fields speak of all the records that were decoded, whichever rows are kept.
    """

    names: list[str]
    offsets: Ints
    samples: Samples
    passed_over: Sequence[int] = ()
    """The offset of each item that `--where` passed over, in order."""
    unknown: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """For a series with rows that were taken for weather: their numbers that nothing reads."""

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, rows: Any) -> "Rows":
        if isinstance(rows, slice):
            names = self.names[rows]
        else:
            names = np.array(self.names, object)[rows].tolist()
        return replace(self, names=names, offsets=self.offsets[rows], samples=self.samples[rows])


class SampleDecoder:
    """A plain message is decoded straight into a typed struct; any other takes the long way."""

    def __init__(self, fields: Fields, inputs: Sequence[str]) -> None:
        self.fields, self.inputs = fields, tuple(inputs)
        self._reader = ItemReader(fields, inputs)
        self._attributes = [f"input_{index}" for index in range(len(self.inputs))]
        layout: list[Any] = [
            ("series", Annotated[str, msgspec.Meta(min_length=1, max_length=MAX_NAME)]),
            ("timestamp", str | int | float),
            ("value", Annotated[float, msgspec.Meta(ge=-LARGEST_VALUE, le=LARGEST_VALUE)] | None),
            *((attribute, float | None, None) for attribute in self._attributes),
        ]
        paths = [fields.path(part) for part in ("series", "timestamp", "value", *self.inputs)]
        if fields.paths:
            # A message with this mark does not fit, as the mapping does not apply to it.
            layout.append(("own", None, None))
            paths.append(OWN)
        self._plain = fields.flat and len(set(paths)) == len(paths)
        self._plain &= all(path.isprintable() and not set(path) & set('"\\') for path in paths)
        names = dict(zip((entry[0] for entry in layout), paths, strict=True))
        self._sample: Any = msgspec.defstruct(
            "Sample", layout, rename=names if self._plain else None, gc=False
        )
        self._decode_plain: Any = msgspec.json.Decoder(self._sample).decode
        self._short_cut = short_cut(self._reader, self._sample)

    def decode(self, records: Records) -> tuple[Rows, list[Reject]]:
        """May raise RegistryDown. Nothing has changed then, and the same call can be made later."""
        if self._plain:
            with suppress(ValueError, TypeError):
                payloads: Any = records.values
                if max(map(len, payloads)) > SURELY_SMALL:
                    for payload in payloads:
                        check_limits(payload)
                return self._rows(list(map(self._decode_plain, payloads)), records.offsets), []
        samples: list[Any] = []
        offsets: list[int] = []
        rejects: list[Reject] = []
        passed_over: list[int] = []
        unknown: dict[str, tuple[str, ...]] = {}
        fields, plain, usual = self.fields, self._plain, self._short_cut
        for offset, key, value in zip(records.offsets, records.keys, records.values, strict=True):
            sample = self._quick(value) if plain and value and value[0] == _BRACE else None
            if sample is None:
                try:
                    items = message_items(value, fields)
                except Unusable as error:
                    items = [error]
                sample = usual(items[0]) if len(items) == 1 else None
            if sample is not None:
                samples.append(sample)
                offsets.append(offset)
                continue
            for one in self._reader.read(items, key):
                if isinstance(one, Reading):
                    samples.append(self._sample(one.series, one.timestamp, one.value, *one.inputs))
                    offsets.append(offset)
                    if one.weather and not unknown.get(one.series):
                        unknown[one.series] = unknown_numbers(one.item, self.fields)
                elif one is None:
                    passed_over.append(offset)
                else:
                    rejects.append(Reject(offset, one.kind, str(one)))
        unknown = {name: paths for name, paths in unknown.items() if paths}
        rows = self._rows(samples, offsets)
        return replace(rows, passed_over=passed_over, unknown=unknown), rejects

    def differences(self, series: str, rows: Rows, records: Records) -> dict[str, list[Any]]:
        """The tags or other labels that differ among the series' first few rows, each with what it
        holds. Only those rows' records are read again."""
        offsets, row = set(), -1
        with suppress(ValueError):
            for _ in range(_MOST_COMPARED):
                row = rows.names.index(series, row + 1)
                offsets.add(int(rows.offsets[row]))
        places = [bisect_left(records.offsets, offset) for offset in sorted(offsets)]
        found = chain.from_iterable(
            self._reader.read(message_items(records.values[at], self.fields), records.keys[at])
            for at in places
        )
        own = [one for one in found if isinstance(one, Reading) and one.series == series]
        own = [one for one in own if not one.weather][:_MOST_COMPARED]
        # Between samples of one time, what changes from message to message differs least.
        stamps = [one.timestamp for one in own]
        if shared := next((stamp for stamp in stamps if stamps.count(stamp) > 1), None):
            own = [one for one in own if one.timestamp == shared]
        return differences([one.item for one in own], self.fields)

    def _quick(self, value: bytes) -> Any:
        try:
            check_limits(value)
            sample = self._decode_plain(value)
            self._reader.stamps[sample.timestamp]
        except ValueError:
            return None
        return sample

    def _rows(self, samples: list[Any], offsets: list[int]) -> Rows:
        stamps = map(self._reader.stamps.__getitem__, [sample.timestamp for sample in samples])
        pairs = np.fromiter(chain.from_iterable(stamps), np.int64, 2 * len(samples))
        values, *inputs = (
            _floats(list(map(attrgetter(attribute), samples)))
            for attribute in ("value", *self._attributes)
        )
        columns = dict(zip(self.inputs, inputs, strict=True))
        return Rows(
            [sample.series for sample in samples],
            np.array(offsets, np.int64),
            Samples(pairs[::2].copy(), pairs[1::2].astype(np.int32), values, columns),
        )


def _floats(column: list[float | None]) -> Any:
    if column.count(None) == len(column):
        return np.full(len(column), np.nan)
    return np.array(column, np.float64)


def join_samples(parts: Sequence[Samples]) -> Samples:
    if len(parts) == 1:
        return parts[0]
    inputs = {
        name: np.concatenate([part.inputs.get(name, np.full(len(part), np.nan)) for part in parts])
        for name in dict.fromkeys(name for part in parts for name in part.inputs)
    }
    return Samples(
        np.concatenate([part.times for part in parts]),
        np.concatenate([part.offsets for part in parts]),
        np.concatenate([part.values for part in parts]),
        inputs,
    )


def encode_samples(names: Sequence[str], samples: Samples) -> list[bytes]:
    """One message a row, which decodes to that very row."""
    columns = [(name, column.tolist()) for name, column in samples.inputs.items()]
    stamps = format_stamps(samples.times, samples.offsets)
    messages = []
    for row, (name, stamp, value) in enumerate(
        zip(names, stamps, samples.values.tolist(), strict=True)
    ):
        inputs = {
            key: _written(column[row]) for key, column in columns if column[row] == column[row]
        }
        message = {"series": name, "timestamp": stamp}
        if value == value or not any(abs(row_of[row]) <= LARGEST_VALUE for _, row_of in columns):
            message["value"] = _written(value)
        messages.append(msgspec.json.encode(message | inputs))
    return messages


def _written(number: float) -> Any:
    """JSON has no infinity, and null would mean absent."""
    return "Infinity" if abs(number) == np.inf else number
