"""A payload's items, whichever format it is in. The first bytes tell the format."""

import re
from typing import Any

from .fields import Fields
from .limits import MAX_MESSAGE_BYTES, MAX_SAMPLES
from .lines import parse_lines, parse_usual_line
from .parsing import Unusable, parse_json, to_text
from .paths import follow

_like_json = re.compile(rb'(?:\xef\xbb\xbf)?\s*[{\["]').match
FRAME_BYTES = 5
"""A zero and a schema's id come before what a schema registry's serialiser writes."""


def is_framed(data: bytes) -> bool:
    # JSON in UTF-16 or UTF-32 may begin with a zero too, but no id is that large.
    return data[0] == 0 and len(data) >= FRAME_BYTES and data[1] not in b"{["


def message_items(value: bytes | None, fields: Fields) -> list[Any]:
    """Each is a dict if all is well. A line that cannot be read is an Unusable."""
    if not value or len(value) > MAX_MESSAGE_BYTES:
        message = parse_json(value)  # which says what is wrong
    elif not value[0] and is_framed(value):
        if fields.unframe is None:
            reason = "the message begins with a zero byte, as Avro does; give --schema-registry"
            raise Unusable("format", reason)
        message = fields.unframe(value)
    elif line := parse_usual_line(value):
        return [line]
    elif b"=" in value and not _like_json(value):
        return parse_lines(to_text(value))
    else:
        message = parse_json(value)
    if "samples" in fields.paths and type(message) is dict:
        wrapped = follow(message, fields.path("samples"))
        message = wrapped if type(wrapped) is list else message
    if type(message) is not list:
        return [message]
    if len(message) > MAX_SAMPLES:
        reason = f"the message has {len(message)} samples; the limit is {MAX_SAMPLES}"
        raise Unusable("limit", reason)
    return message
