"""The flags that say how to read others' messages, alike on the worker and the MQTT bridge."""

import argparse
from collections.abc import Collection
from typing import TYPE_CHECKING

from stream_lf.cli.extras import need_extra
from stream_lf.cli.options import Option
from stream_lf.errors import SettingError

if TYPE_CHECKING:
    from stream_lf.consumers.messages.fields import Fields

FIELD = Option(
    "field",
    "where a part of a sample is, such as value=fields.power; several values make several series",
    metavar="PART=PATH",
    repeated=True,
)
WHERE = Option(
    "where",
    "read only such messages, as in name=modbus, and pass over the others",
    metavar="PATH=VALUE",
    repeated=True,
)
SCHEMA_REGISTRY = Option(
    "schema-registry", "read Avro with the schemas of this Confluent registry", metavar="URL"
)
MESSAGE_OPTIONS = (FIELD, WHERE, SCHEMA_REGISTRY)


def fields_from(arguments: argparse.Namespace, inputs: Collection[str]) -> "Fields":
    """All that the decoder is told."""
    from stream_lf.consumers.messages.fields import Fields

    unframe = None
    if url := getattr(arguments, "schema_registry", None):
        need_extra("avro", "--schema-registry")
        from stream_lf.consumers.messages.avro import FramedReader
        from stream_lf.consumers.messages.registry import Registry

        unframe = FramedReader(Registry(url))
    table = arguments.config.get("fields", {})
    if not isinstance(table, dict):
        raise SettingError.refusing("fields", table, "a [fields] table")
    return Fields(table | _flagged(arguments.field, inputs), inputs, arguments.where, unframe)


def _flagged(flags: list[str], inputs: Collection[str]) -> dict[str, object]:
    lists: dict[str, list[str]] = {}
    paths: dict[str, object] = {}
    for flag in flags:
        part, _, path = flag.partition("=")
        if part in ("value", "good") and part not in inputs:
            paths[part] = lists.setdefault(part, [])
            lists[part].append(path)
        elif part in paths:
            cure = "join the paths with commas" if part == "series" else "it takes one path"
            raise SettingError(f"--field {part}= is given twice; {cure}")
        else:
            paths[part] = path.split(",") if part == "series" else path
    return paths
