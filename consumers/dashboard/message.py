"""The parts of a forecast message that the page shows."""

import math
from bisect import bisect_right
from functools import lru_cache
from typing import Annotated

import msgspec

from stream_lf.series.flags import NAMES
from stream_lf.series.samples import NAIVE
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


class Horizon(Point, gc=False):
    members: Annotated[dict[Name, Member], msgspec.Meta(max_length=MAX_MEMBERS)] = {}


class Summary(msgspec.Struct, gc=False):
    total: float | None = None
    total_lower: float | None = None
    total_upper: float | None = None
    peak: float | None = None
    peak_lower: float | None = None
    peak_upper: float | None = None
    peak_time: Stamp | None = None
    trough: float | None = None
    trough_lower: float | None = None
    trough_upper: float | None = None
    trough_time: Stamp | None = None
    limit: float | None = None
    lower_limit: float | None = None
    chance: float | None = None
    limit_time: Stamp | None = None


class Message(Horizon, gc=False, kw_only=True):
    series: Name
    issued: Stamp
    horizon: Annotated[int, msgspec.Meta(ge=1, le=10**6)]
    value: float | None = None
    model: Name = ""
    flags: tuple[str, ...] = ()
    summary: Summary | None = None
    unit: Name | None = None
    value_time: Stamp | None = None
    quiet_until: Stamp | None = None
    # Most of a message, and wanted whole only of the latest of a series that someone has open.
    ahead: msgspec.Raw = msgspec.Raw()


_decode_message = msgspec.json.Decoder(Message).decode
_decode_horizon = msgspec.json.Decoder(Horizon).decode
_split = msgspec.json.Decoder(list[msgspec.Raw]).decode
_decode_points = msgspec.json.Decoder(list[Point]).decode
_BITS = {name: 1 << bit for bit, name in enumerate(NAMES)}


def decode_message(text: bytes) -> Message:
    """Raises ValueError unless it is a forecast, all of whose own stamps can be read."""
    message = _decode_message(text)
    stamps = [message.issued, message.quiet_until]
    if summary := message.summary:
        stamps += summary.peak_time, summary.trough_time, summary.limit_time
    for stamp in stamps:
        if stamp is not None:
            instant(stamp)
    if instant(message.timestamp)[0] <= instant(message.value_time or message.issued)[0]:
        raise ValueError("not a forecast")
    return message


def last_horizons(ahead: bytes, *times: float) -> list[Horizon]:
    """For each time, the last point up to it; none at all if one is missing. Few are decoded."""
    if not ahead:
        return []
    try:
        texts, found = _split(ahead), []
        for time in times:
            count = len(texts)
            if count and _target(texts[-1]) > time:
                count = bisect_right(texts, time, key=_target)
            if not count:
                return []
            found.append(_decode_horizon(texts[count - 1]))
            instant(found[-1].timestamp)
    except (ValueError, msgspec.DecodeError):
        return []
    return found


def _target(text: msgspec.Raw) -> int:
    return instant(_decode_horizon(text).timestamp)[0]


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


def wall_clock(time: float, offset: int) -> float:
    return time if offset == NAIVE else time + 1000 * offset


def flag_bits(names: tuple[str, ...]) -> int:
    return sum({_BITS.get(name, 0) for name in names})


def or_nan(number: float | None) -> float:
    return math.nan if number is None else number
