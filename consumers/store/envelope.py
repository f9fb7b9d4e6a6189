"""A state as it lies in Redis: the engine's bytes, behind its place in the log."""

import struct
import zlib
from typing import NamedTuple

from stream_lf.errors import StateError

_MAGIC = b"SLFE"
_VERSION = 1
_HEAD = struct.Struct("<4sIqq")
_CHECK = struct.Struct("<I")
_SIZE = _HEAD.size + _CHECK.size

NO_LOG = 0
NEW = b"new"
"""Stands in for a state that has never been stored, so that a missing key means a loss."""


class NewerFormat(StateError):
    """Written by a later release. It is not damaged, so it must not be rebuilt over."""


class Envelope(NamedTuple):
    log: int
    """Says which log `offset` counts in; see `Lease.log`."""
    offset: int
    """The state holds all of its series' samples below this offset, and no others."""
    state: bytes | memoryview


def seal(series: str, envelope: Envelope) -> bytes:
    """The state has its own checksum; this one covers the head and the series' name."""
    head = _HEAD.pack(_MAGIC, _VERSION, envelope.log, envelope.offset)
    return head + _CHECK.pack(zlib.crc32(head + series.encode())) + envelope.state


def unseal(series: str, data: bytes) -> Envelope:
    head, check = data[: _HEAD.size], data[_HEAD.size : _SIZE]
    if check != _CHECK.pack(zlib.crc32(head + series.encode())) or not head.startswith(_MAGIC):
        raise StateError(f"the stored state of {series!r} is damaged")
    _, version, log, offset = _HEAD.unpack(head)
    if version > _VERSION:
        raise NewerFormat(f"the state of {series!r} was stored by a later release of stream-lf")
    return Envelope(log, offset, memoryview(data)[_SIZE:])
