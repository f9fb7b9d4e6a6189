"""The stored form of a series' state.

    "SLFS", format version (uint16), header length (uint32), header, buffer, CRC-32C

Numbers are little-endian, and the checksum covers all before it. The header is JSON, packed by
zlib. It holds the settings, the step and the buffer's table of contents: a state describes itself.
"""

import json
import struct
import zlib
from functools import cache, lru_cache
from pathlib import Path

import numpy as np
from crc32c import crc32c

from stream_lf.engine.blocks import Buffer
from stream_lf.engine.plan import Plan, plan_for
from stream_lf.engine.settings import Settings
from stream_lf.engine.stored import format1
from stream_lf.engine.stored.contents import Contents, contents_of, from_plain, to_plain
from stream_lf.engine.stored.migration import migrate, read_blocks
from stream_lf.errors import NewerStateError, StateError

FORMAT_VERSION = 2

_MAGIC = b"SLFS"
_PREFIX = struct.Struct("<4sHI")
_CHECKSUM = struct.Struct("<I")
_FIRST_WEIGHTS = "load-1"  # which a state from before there were any goes on with
_LONGEST_HEADER = 4 << 20


def encode(plan: Plan, buffer: Buffer) -> bytes:
    head = _head(plan)
    return b"".join((head, buffer.data, _CHECKSUM.pack(crc32c(buffer.data, crc32c(head)))))


def decode(data: bytes | memoryview, name: str) -> tuple[Plan, Buffer]:
    """The plan, and the buffer in its layout: a view of `data`, unless it had to be migrated."""
    try:
        return _decode(memoryview(data))
    except (ValueError, KeyError, TypeError, zlib.error) as error:
        owner = f"the state of series {name!r}" if name else "the state"
        kind = NewerStateError if isinstance(error, NewerStateError) else StateError
        raise kind(f"{owner} cannot be used: {error}") from None


def _decode(data: memoryview) -> tuple[Plan, Buffer]:
    if data[:4] != _MAGIC[: len(data)]:
        raise ValueError("it is not a stream-lf state")
    end = len(data) - _CHECKSUM.size
    if end < _PREFIX.size or _CHECKSUM.unpack(data[end:])[0] != crc32c(data[:end]):
        raise ValueError(f"it is truncated or damaged ({len(data)} bytes, wrong checksum)")
    _, version, header_size = _PREFIX.unpack(data[: _PREFIX.size])
    if version > FORMAT_VERSION:
        raise NewerStateError(f"it has format {version}, which needs a later release of stream-lf")
    start = _PREFIX.size + header_size
    plan, other = _read_header(version, bytes(data[_PREFIX.size : start]))
    buffer = np.frombuffer(data[start:end], np.uint8)
    if other:
        stored = read_blocks(other, buffer)
        return plan, migrate(format1.as_named_today(stored, plan) if version == 1 else stored, plan)
    if len(buffer) != plan.size:
        raise ValueError(f"it holds {len(buffer)} bytes, where its settings need {plan.size}")
    return plan, buffer


@cache
def _usual_words() -> bytes:
    """A typical header, against which others pack into a few hundred bytes. It never changes."""
    return Path(__file__).with_name("format2.json").read_bytes().strip()


@lru_cache(maxsize=128)
def _head(plan: Plan) -> bytes:
    fields = {
        "settings": plan.settings.as_dict(),
        "step": plan.shape.step,
        "too_large": plan.too_large,
        "weights": plan.shape.weights,
        "contents": to_plain(contents_of(plan)),
    }
    packer = zlib.compressobj(9, zdict=_usual_words())
    header = packer.compress(json.dumps(fields, separators=(",", ":")).encode()) + packer.flush()
    return _PREFIX.pack(_MAGIC, FORMAT_VERSION, len(header)) + header


@lru_cache(maxsize=128)
def _read_header(version: int, header: bytes) -> tuple[Plan, Contents | None]:
    """The plan, and the stored contents if they differ from that plan's."""
    if version > 1:
        header = zlib.decompressobj(zdict=_usual_words()).decompress(header, _LONGEST_HEADER)
    fields = json.loads(header)
    settings, weights = Settings.parse(**fields["settings"]), fields.get("weights", _FIRST_WEIGHTS)
    plan = plan_for(settings, int(fields["step"]), fields.get("too_large", False), weights)
    if version == 1:
        return plan, format1.contents(plan, fields["layout"])
    contents = from_plain(fields["contents"])
    return plan, None if contents == contents_of(plan) else contents
