"""Payloads in Confluent's wire format: Avro, or JSON behind the same five bytes."""

import json
import math
import time
from collections.abc import Callable
from functools import lru_cache
from io import BytesIO
from typing import Any

from fastavro import parse_schema, schemaless_reader
from fastavro.read import LOGICAL_READERS

from .limits import MAX_DEPTH, MAX_SCHEMA_PARTS
from .parsing import Unusable, parse_json
from .payloads import FRAME_BYTES
from .registry import Entry, Reference, Registry, RegistryDown

_SCHEMAS_KEPT = 10_000
_DOUBT_SECONDS = 60.0
_LONGEST_DECIMAL = 64
_JSON = object()
_WHOLE = "stream_lf_whole"


def _decimal(data: bytes, schema: Any, _: Any = None) -> float:
    if len(data) > _LONGEST_DECIMAL:
        return math.inf
    return float(f"{int.from_bytes(data, signed=True)}e-{schema.get('scale', 0)}")


# So that an item holds what it would in JSON, times aside.
LOGICAL_READERS.update({"bytes-decimal": _decimal, "fixed-decimal": _decimal})
LOGICAL_READERS.pop("string-uuid", None)


def _remembering(read: Callable[..., Any]) -> Callable[..., Any]:
    """A fleet reports at the same few instants, and making each anew is a third of the work."""
    once = lru_cache(maxsize=4096)(read)
    return lambda number, *_: once(number)


LOGICAL_READERS.update(
    {name: _remembering(read) for name, read in LOGICAL_READERS.items() if "timestamp" in name}
)


class FramedReader:
    """A schema never changes under its id, so each is fetched once."""

    def __init__(self, registry: Registry) -> None:
        self._registry = registry
        self._schemas: dict[bytes, Any] = {}
        self._refused: dict[bytes, tuple[float, str, str]] = {}

    def __call__(self, data: bytes) -> Any:
        frame, body = data[:FRAME_BYTES], data[FRAME_BYTES:]
        schema = self._schemas.get(frame) or self._fetch(frame)
        if schema is _JSON:
            return parse_json(body)
        try:
            record: Any = schemaless_reader(stream := BytesIO(body), schema)
        except Exception as error:  # the library raises whatever its reading runs into
            raise _unfitting(frame, repr(error)) from None
        if stream.read(1):
            raise _unfitting(frame, "it is longer")
        return record.get(_WHOLE, record)

    def _fetch(self, frame: bytes) -> Any:
        if len(self._schemas) + len(self._refused) > _SCHEMAS_KEPT:
            self._refused.clear()
            self._schemas.clear()
        until, kind, reason = self._refused.get(frame, (0.0, "", ""))
        if time.monotonic() >= until:
            try:
                self._schemas[frame] = self._schema(int.from_bytes(frame))
                return self._schemas[frame]
            except Unusable as error:
                kind, reason = error.kind, str(error)
            self._refused[frame] = time.monotonic() + _DOUBT_SECONDS, kind, reason
        raise Unusable(kind, reason)

    def _schema(self, number: int) -> Any:
        entry = self._registry.by_id(number)
        if entry.schema_type == "JSON":
            return _JSON
        if entry.schema_type not in (None, "AVRO"):
            raise Unusable("format", f"schema {number} is {entry.schema_type:.20}, and not Avro")
        named: dict[str, Any] = {}
        try:
            schema = self._parse(entry, named, set())
        except (Unusable, RegistryDown):
            raise
        except Exception as error:  # as in reading
            raise Unusable("format", f"schema {number} is not valid Avro: {error!r:.200}") from None
        _Bounds(number, named).least_bytes(schema, 0)
        return schema

    def _parse(self, entry: Entry, named: dict[str, Any], seen: set[Reference]) -> Any:
        for reference in entry.references or ():
            if reference not in seen:
                seen.add(reference)
                self._parse(self._registry.by_reference(reference), named, seen)
        schema = json.loads(entry.schema)
        if not (isinstance(schema, dict) and schema["type"] == "record"):
            # Only a record carries the types that it refers to.
            whole = [{"name": _WHOLE, "type": schema}]
            schema = {"type": "record", "name": f"{_WHOLE}_{len(named)}", "fields": whole}
        return parse_schema(schema, named)


def _unfitting(frame: bytes, how: str) -> Unusable:
    number = int.from_bytes(frame)
    return Unusable("format", f"the message does not fit its Avro schema, {number}: {how:.100}")


class _Bounds:
    """Refuses a schema by which a few bytes could stand for data without end."""

    def __init__(self, number: int, named: dict[str, Any]) -> None:
        self._number, self._named, self._parts = number, named, 0

    def least_bytes(self, schema: Any, depth: int) -> int:
        self._parts += 1
        if self._parts > MAX_SCHEMA_PARTS:
            raise self._refusal(f"has more than {MAX_SCHEMA_PARTS} parts")
        if depth > MAX_DEPTH:
            raise self._refusal(f"is nested more than {MAX_DEPTH} deep, or holds itself")
        if isinstance(schema, str):
            schema = self._named.get(schema, {"type": schema})
        if isinstance(schema, list):
            return 1 + min([self.least_bytes(branch, depth) for branch in schema], default=0)
        match schema["type"]:
            case "record" | "error":
                return sum(self.least_bytes(one["type"], depth + 1) for one in schema["fields"])
            case "array" if not self.least_bytes(schema["items"], depth + 1):
                raise self._refusal("has an array of items that take no bytes")
            case "map":
                self.least_bytes(schema["values"], depth + 1)
            case "fixed":
                return int(schema["size"] != 0)
            case "null":
                return 0
        return 1

    def _refusal(self, what: str) -> Unusable:
        return Unusable("limit", f"the Avro schema {self._number} {what}")
