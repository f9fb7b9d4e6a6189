"""The parts of a forecast message that the page shows."""

import math
from functools import lru_cache
from typing import Annotated

import msgspec

from stream_lf.series.flags import NAMES
from stream_lf.series.stamps import parse_stamp

MAX_MEMBERS = 32

Name = Annotated[str, msgspec.Meta(max_length=1024)]
Stamp = Annotated[str, msgspec.Meta(max_length=64)]


class Member(msgspec.Struct, gc=False):
    forecast: float | None = None
    weight: float | None = None


class Point(msgspec.Struct, gc=False):
    timestamp: Stamp
    forecast: float | None
    lower: float | None
    upper: float | None


class Message(Point, gc=False):
    series: Name
    issued: Stamp
    horizon: Annotated[int, msgspec.Meta(ge=1, le=10**6)]
    value: float | None = None
    model: Name = ""
    flags: tuple[str, ...] = ()
    members: Annotated[dict[Name, Member], msgspec.Meta(max_length=MAX_MEMBERS)] = {}
    # Most of a message, and wanted only of the latest of a series that someone has open.
    ahead: msgspec.Raw = msgspec.Raw()


decode_message = msgspec.json.Decoder(Message).decode
_decode_points = msgspec.json.Decoder(list[Point]).decode
_BITS = {name: 1 << bit for bit, name in enumerate(NAMES)}


def decode_ahead(text: bytes) -> list[Point]:
    try:
        points = _decode_points(text)
        for point in points:
            instant(point.timestamp)
    except (ValueError, msgspec.DecodeError):
        return []
    return points


@lru_cache(maxsize=4096)
def instant(stamp: str) -> tuple[int, int]:
    """Milliseconds, which a float holds exactly, and the offset. A fleet shares its stamps."""
    time, offset = parse_stamp(stamp)
    return time // 1000, offset


def flag_bits(names: tuple[str, ...]) -> int:
    return sum({_BITS.get(name, 0) for name in names})


def or_nan(number: float | None) -> float:
    return math.nan if number is None else number
