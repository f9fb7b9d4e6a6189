"""The stored form of a series' state.

    "SLFS", format version (uint16), header length (uint32), header (JSON), buffer, CRC-32C

Numbers are little-endian, and the checksum covers all before it. The header holds the settings and
the step, from which the buffer's layout follows, and a fingerprint of that layout.
"""

import json
import struct
from functools import lru_cache

import numpy as np
from crc32c import crc32c

from stream_lf.engine.plan import Buffer, Plan, plan_for
from stream_lf.engine.settings import Settings
from stream_lf.errors import StateError

FORMAT_VERSION = 1

_MAGIC = b"SLFS"
_PREFIX = struct.Struct("<4sHI")
_CHECKSUM = struct.Struct("<I")


def encode(plan: Plan, buffer: Buffer) -> bytes:
    head = _head(plan)
    return b"".join((head, buffer.data, _CHECKSUM.pack(crc32c(buffer.data, crc32c(head)))))


def decode(data: bytes, name: str) -> tuple[Plan, Buffer]:
    """The plan, and a view of the buffer within `data`."""
    try:
        return _decode(memoryview(data))
    except (ValueError, KeyError, TypeError) as error:
        owner = f"the state of series {name!r}" if name else "the state"
        raise StateError(f"{owner} cannot be used: {error}") from None


def _decode(data: memoryview) -> tuple[Plan, Buffer]:
    if data[:4] != _MAGIC[: len(data)]:
        raise ValueError("it is not a stream-lf state")
    end = len(data) - _CHECKSUM.size
    if end < _PREFIX.size or _CHECKSUM.unpack(data[end:])[0] != crc32c(data[:end]):
        raise ValueError(f"it is truncated or damaged ({len(data)} bytes, wrong checksum)")
    _, version, header_size = _PREFIX.unpack(data[: _PREFIX.size])
    if version != FORMAT_VERSION:
        raise ValueError(f"it has format {version}, which needs a later release of stream-lf")
    start = _PREFIX.size + header_size
    plan = _plan_of(bytes(data[_PREFIX.size : start]))
    if end - start != plan.size:
        raise ValueError(f"it holds {end - start} bytes, where its settings need {plan.size}")
    return plan, np.frombuffer(data[start:end], np.uint8)


@lru_cache(maxsize=128)
def _head(plan: Plan) -> bytes:
    fields = {
        "settings": plan.settings.as_dict(),
        "step": plan.shape.step,
        "layout": plan.fingerprint,
    }
    header = json.dumps(fields, separators=(",", ":")).encode()
    return _PREFIX.pack(_MAGIC, FORMAT_VERSION, len(header)) + header


@lru_cache(maxsize=128)
def _plan_of(header: bytes) -> Plan:
    fields = json.loads(header)
    plan = plan_for(Settings.parse(**fields["settings"]), int(fields["step"]))
    if plan.fingerprint != fields["layout"]:
        raise ValueError("its models are laid out in a way that this release does not know")
    return plan
