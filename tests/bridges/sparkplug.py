"""Sparkplug B payloads, written byte by byte from the specification's field numbers."""

import struct

INT8, INT16, INT32, INT64, UINT8, UINT16, UINT32, UINT64, FLOAT, DOUBLE, BOOLEAN, TEXT = range(
    1, 13
)
TEMPLATE = 19
EIGHT = 1_767_600_000_000


def varint(number):
    low, rest = number & 0x7F, number >> 7
    return bytes([low | 0x80]) + varint(rest) if rest else bytes([low])


def field(number, held):
    if held is None:
        return b""
    if isinstance(held, int):
        return varint(number << 3) + varint(held)
    if isinstance(held, float):
        wire, form = (5, "<f") if number == 12 else (1, "<d")
        return varint(number << 3 | wire) + struct.pack(form, held)
    data = held.encode() if isinstance(held, str) else held
    return varint(number << 3 | 2) + varint(len(data)) + data


def metric(name=None, alias=None, kind=None, time=None, quality=None, members=None, **value):
    """`value` is one of int, long, float, double, boolean, text and null."""
    numbers = {
        "null": 7,
        "int": 10,
        "long": 11,
        "float": 12,
        "double": 13,
        "boolean": 14,
        "text": 15,
    }
    data = field(1, name) + field(2, alias) + field(3, time) + field(4, kind)
    if quality is not None:
        data += field(9, field(1, "Quality") + field(2, field(1, INT32) + field(3, quality)))
    if members is not None:
        data += field(18, b"".join(field(2, member) for member in members))
    return data + b"".join(field(numbers[key], held) for key, held in value.items())


def payload(*metrics, time=EIGHT):
    return field(1, time) + b"".join(field(2, one) for one in metrics) + field(3, 0)
