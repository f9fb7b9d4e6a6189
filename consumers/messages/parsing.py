"""JSON as producers really write it, within the limits."""

import json
import math
import re
from typing import Any

import msgspec
import numpy as np

from .limits import MAX_DEPTH, MAX_MESSAGE_BYTES

# A shorter message cannot break a limit, and be valid JSON too.
SURELY_SMALL = 2 * MAX_DEPTH

_decode = msgspec.json.Decoder().decode
_ESCAPE = re.compile(rb"\\.", re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


class Unusable(ValueError):
    def __init__(self, kind: str, reason: str) -> None:
        super().__init__(reason)
        self.kind = kind


def check_size(data: bytes) -> None:
    if len(data) > MAX_MESSAGE_BYTES:
        reason = f"the message has {len(data)} bytes; the limit is {MAX_MESSAGE_BYTES}"
        raise Unusable("limit", reason)


def check_limits(data: bytes) -> None:
    check_size(data)
    if data.count(b"[") + data.count(b"{") > MAX_DEPTH:
        outside_strings = b"".join(_ESCAPE.sub(b"", data).split(b'"')[::2])
        brackets = np.frombuffer(outside_strings.translate(None, _NOT_BRACKETS), np.uint8)
        opening = (brackets == ord("[")) | (brackets == ord("{"))
        if np.where(opening, 1, -1).cumsum().max(initial=0) > MAX_DEPTH:
            raise Unusable("limit", f"the message is nested more than {MAX_DEPTH} deep")


def parse_json(data: bytes | None) -> Any:
    if not data:
        raise Unusable("format", "the message has no payload")
    check_limits(data)
    try:
        return _decode(data)
    except ValueError:
        pass
    # The slower parser takes a byte order mark, NaN and Infinity, and places its errors.
    text = to_text(data)
    try:
        return json.loads(text)
    except ValueError as error:
        raise Unusable("format", f"the message is not valid JSON: {error}") from None


def to_text(data: bytes) -> str:
    try:
        return data.decode().removeprefix("\ufeff")
    except UnicodeDecodeError as error:
        raise Unusable("format", f"the message is not UTF-8, at byte {error.start}") from None


def to_number(given: Any) -> float:
    """A number, or text that holds one. All else is infinity: present, but unusable."""
    if type(given) not in (float, int, str):
        return math.inf
    try:
        number = float(given)
    except (ValueError, OverflowError):
        return math.inf
    return number if math.isfinite(number) else math.inf
