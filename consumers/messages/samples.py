"""The sample message, both ways. What a record gives does not depend on its neighbours."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from operator import attrgetter
from typing import Annotated, Any

import msgspec
import numpy as np

from stream_lf.errors import InputError
from stream_lf.series.samples import LARGEST_VALUE, Ints, Samples
from stream_lf.series.stamps import format_stamps, parse_stamp

from ..broker import Records
from .fields import ABSENT, Fields
from .limits import MAX_NAME, MAX_SAMPLES, MAX_SERIES_IN_MESSAGE
from .parsing import SURELY_SMALL, Unusable, check_limits, parse_json, to_number
from .rejects import Reject

_STAMPS_KEPT = 50_000


@dataclass(frozen=True)
class Rows:
    """Samples, with the series and the record's offset of each."""

    names: list[str]
    offsets: Ints
    samples: Samples

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, rows: Any) -> "Rows":
        if isinstance(rows, slice):
            return Rows(self.names[rows], self.offsets[rows], self.samples[rows])
        names = np.array(self.names, object)[rows].tolist()
        return Rows(names, self.offsets[rows], self.samples[rows])


class _Stamps(dict[Any, tuple[int, int]]):
    """A fleet reports at the same few instants, so each is parsed once."""

    def __missing__(self, stamp: Any) -> tuple[int, int]:
        if len(self) >= _STAMPS_KEPT:
            self.clear()
        parsed = parse_stamp(stamp)
        if len(str(stamp)) < 64:
            self[stamp] = parsed
        return parsed


class SampleDecoder:
    """A plain message is decoded straight into a typed struct; any other takes the long way."""

    def __init__(self, fields: Fields, inputs: Sequence[str]) -> None:
        self.fields, self.inputs = fields, tuple(inputs)
        self._stamps = _Stamps()
        self._attributes = [f"input_{index}" for index in range(len(self.inputs))]
        layout: list[Any] = [
            ("series", Annotated[str, msgspec.Meta(min_length=1, max_length=MAX_NAME)]),
            ("timestamp", str | int | float),
            ("value", Annotated[float, msgspec.Meta(ge=-LARGEST_VALUE, le=LARGEST_VALUE)] | None),
            *((attribute, float | None, None) for attribute in self._attributes),
        ]
        paths = [fields.path(part) for part in ("series", "timestamp", "value", *self.inputs)]
        self._plain = fields.flat and len(set(paths)) == len(paths)
        self._plain &= all(path.isprintable() and not set(path) & set('"\\') for path in paths)
        names = dict(zip((entry[0] for entry in layout), paths, strict=True))
        self._sample: Any = msgspec.defstruct(
            "Sample", layout, rename=names if self._plain else None, gc=False
        )
        self._decode_plain: Any = msgspec.json.Decoder(self._sample).decode

    def decode(self, records: Records) -> tuple[Rows, list[Reject]]:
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
        for offset, key, value in zip(records.offsets, records.keys, records.values, strict=True):
            for outcome in self._read_record(key, value):
                if isinstance(outcome, Unusable):
                    rejects.append(Reject(offset, outcome.kind, str(outcome)))
                else:
                    samples.append(outcome)
                    offsets.append(offset)
        return self._rows(samples, offsets), rejects

    def _rows(self, samples: list[Any], offsets: list[int]) -> Rows:
        stamps = map(self._stamps.__getitem__, [sample.timestamp for sample in samples])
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

    def _read_record(self, key: bytes | None, value: bytes | None) -> list[Any]:
        """A sample or an Unusable for each item in the record."""
        if self._plain and value:
            with suppress(ValueError):
                check_limits(value)
                sample = self._decode_plain(value)
                self._stamps[sample.timestamp]
                return [sample]
        try:
            items = message_items(value, self.fields)
        except Unusable as error:
            return [error]
        outcomes = []
        for index, item in enumerate(items):
            try:
                outcomes.append(self._read_item(item, key))
            except Unusable as error:
                place = f"sample {index + 1}: " if len(items) > 1 else ""
                outcomes.append(Unusable(error.kind, f"{place}{error}"))
        count = len({outcome.series for outcome in outcomes if not isinstance(outcome, Unusable)})
        if count > MAX_SERIES_IN_MESSAGE:
            reason = f"the message has {count} series; the limit is {MAX_SERIES_IN_MESSAGE}"
            return [Unusable("limit", reason)]
        return outcomes

    def _read_item(self, item: Any, key: bytes | None) -> Any:
        if type(item) is not dict:
            raise Unusable("format", f"a sample must be a JSON object, not {item!r:.40}")
        name = series_name(item, key, self.fields)
        if name is None:
            reason = f"there is no field {self.fields.path('series')!r}, and no key"
            raise Unusable("series", reason)
        stamp = self.fields.find(item, "timestamp")
        if type(stamp) not in (str, int, float):
            raise Unusable("timestamp", f"there is no time in {self.fields.path('timestamp')!r}")
        try:
            self._stamps[stamp]
        except InputError as error:
            raise Unusable("timestamp", str(error)) from None
        inputs = read_inputs(item, self.fields, self.inputs)
        return self._sample(name, stamp, self._read_value(item, inputs), *inputs)

    def _read_value(self, item: dict[str, Any], inputs: list[float | None]) -> float | None:
        given = self.fields.find(item, "value")
        if given is ABSENT and all(value is None for value in inputs):
            reason = f"there is no field {self.fields.path('value')!r}, and no input"
            raise Unusable("value", reason)
        if given is ABSENT or given is None or given == "":
            return None
        if abs(value := to_number(given)) > LARGEST_VALUE:
            raise Unusable("value", f"the value {given!r:.40} is not a usable number")
        return value


def _floats(column: list[float | None]) -> Any:
    if column.count(None) == len(column):
        return np.full(len(column), np.nan)
    return np.array(column, np.float64)


def message_items(value: bytes | None, fields: Fields) -> list[Any]:
    message = parse_json(value)
    if type(message) is dict and type(wrapped := fields.find(message, "samples")) is list:
        message = wrapped if "samples" in fields.paths else message
    items = message if type(message) is list else [message]
    if len(items) > MAX_SAMPLES:
        reason = f"the message has {len(items)} samples; the limit is {MAX_SAMPLES}"
        raise Unusable("limit", reason)
    return items


def series_name(item: dict[str, Any], key: bytes | None, fields: Fields) -> str | None:
    """The sample's own name for its series, or else the record's key."""
    name = fields.find(item, "series")
    try:
        if name is ABSENT or name is None:
            if not key:
                return None
            name = key.decode()
        if type(name) not in (str, int) or name == "":
            raise Unusable("series", f"the series must be named by text, not by {name!r:.40}")
        name = str(name)
        name.encode()
    except UnicodeError:
        raise Unusable("series", "the series' name is not valid Unicode") from None
    if len(name) > MAX_NAME:
        reason = f"the series' name has {len(name)} characters; the limit is {MAX_NAME}"
        raise Unusable("limit", reason)
    return str(name)


def read_inputs(item: dict[str, Any], fields: Fields, names: Sequence[str]) -> list[float | None]:
    inputs: list[float | None] = []
    for name in names:
        given = fields.find(item, name)
        if given is ABSENT or given is None or given == "":
            inputs.append(None)
        elif name == "holiday" and isinstance(given, bool):
            inputs.append(float(given))
        else:
            inputs.append(to_number(given))
    return inputs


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
        if value == value or not inputs:
            message["value"] = _written(value)
        messages.append(msgspec.json.encode(message | inputs))
    return messages


def _written(number: float) -> Any:
    """JSON has no infinity, and null would mean absent."""
    return "Infinity" if abs(number) == np.inf else number
