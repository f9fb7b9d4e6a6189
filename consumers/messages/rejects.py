"""The message that sets an unusable one aside."""

from dataclasses import dataclass

import msgspec

from .limits import MAX_KEPT_BYTES, MAX_PUBLISHED_BYTES

_SHOWN = 1000


@dataclass(frozen=True)
class Reject:
    """Why a record, or some of its samples, could not be used.

    `kind` is one of a few words, for metrics; `reason` is for people.
    """

    offset: int
    kind: str
    reason: str
    advised: bool = False
    """The log has said it already, once for the series."""


def encode_reject(
    topic: str,
    partition: int,
    rejects: list[Reject],
    key: bytes | None,
    value: bytes | None,
    room: int = MAX_PUBLISHED_BYTES,
) -> bytes:
    """One message for all the rejects of one record. It keeps as much as fits in `room`."""
    first, more = rejects[0], len(rejects) - 1
    # JSON may take six bytes for one, and Base64 takes four for three.
    shown = min(_SHOWN, room // 24)
    fields: dict[str, object] = {
        "topic": topic,
        "partition": partition,
        "offset": first.offset,
        "kind": first.kind,
        "reason": first.reason[: room // 8]
        + (f" (and {more} more in this message)" if more else ""),
        "key": None if key is None else key[:shown].decode(errors="replace"),
        "text": None if value is None else value[:shown].decode(errors="replace"),
        "size": len(value or b""),
        "bytes": None,
    }
    if value is not None:
        left = max(0, room - len(msgspec.json.encode(fields))) // 4 * 3
        fields["bytes"] = value[: min(left, MAX_KEPT_BYTES)]
    return msgspec.json.encode(fields)
