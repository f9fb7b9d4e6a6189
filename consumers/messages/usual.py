"""A short cut for the usual item: a name, a time that has been seen, and a number.

It gives what `ItemReader` would, or None, and then the item takes the long way. Mapped JSON, line
protocol and Avro spend most of their time here, so all that it needs is looked up beforehand.
"""

from collections.abc import Callable
from typing import Any

from stream_lf.series.samples import LARGEST_VALUE

from .fields import OWN
from .limits import MAX_NAME
from .readings import STAMP_TYPES, ItemReader, read_inputs


def short_cut(reader: ItemReader, make: Callable[..., Any]) -> Callable[[Any], Any]:
    """`make` takes the name, the stamp, the value and any inputs."""
    fields, inputs, known_stamps = reader.fields, reader.inputs, reader.stamps
    if fields.several or fields.graded:
        return lambda _: None
    find_name, find_stamp, find_value = map(fields.finder, ("series", "timestamp", "value"))
    # An item with none of these at its top has no input.
    input_keys = {
        key for path in map(fields.path, inputs) for key in (path, path.partition(".")[0])
    }
    is_bare, where = input_keys.isdisjoint, fields.where

    def read(item: Any) -> Any:
        if type(item) is not dict or OWN in item:
            return None
        name, stamp, value = find_name(item), find_stamp(item), find_value(item)
        if not (
            type(name) is str
            and 0 < len(name) <= MAX_NAME
            and name.isprintable()
            and (type(value) is float or type(value) is int)
            and abs(value) <= LARGEST_VALUE
            and type(stamp) in STAMP_TYPES
            and stamp in known_stamps
            and not (where and fields.unmet(item))
        ):
            return None
        if is_bare(item):
            return make(name, stamp, value)
        return make(name, stamp, value, *read_inputs(item, fields, inputs))

    return read
