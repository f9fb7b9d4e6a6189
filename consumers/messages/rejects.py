"""The message that sets an unusable one aside."""

from dataclasses import dataclass

import msgspec

from .limits import MAX_KEPT_BYTES

_SHOWN = 1000


@dataclass(frozen=True)
class Reject:
    """Why a record, or some of its samples, could not be used.

    `kind` is one of a few words, for metrics; `reason` is for people.
    """

    offset: int
    kind: str
    reason: str


def encode_reject(
    topic: str, partition: int, rejects: list[Reject], key: bytes | None, value: bytes | None
) -> bytes:
    """One message for all the rejects of one record."""
    first, more = rejects[0], len(rejects) - 1
    return msgspec.json.encode(
        {
            "topic": topic,
            "partition": partition,
            "offset": first.offset,
            "kind": first.kind,
            "reason": first.reason + (f" (and {more} more in this message)" if more else ""),
            "key": _readable(key),
            "text": _readable(value),
            "size": len(value or b""),
            "bytes": None if value is None else value[:MAX_KEPT_BYTES],
        }
    )


def _readable(data: bytes | None) -> str | None:
    return None if data is None else data[:_SHOWN].decode(errors="replace")
