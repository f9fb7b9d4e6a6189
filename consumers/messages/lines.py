"""InfluxDB's line protocol. A line is read into the shape of Telegraf's JSON."""

import re
from functools import lru_cache
from typing import Any

from .limits import MAX_SAMPLES
from .parsing import Unusable, to_text
from .paths import LINE


def _up_to(ends: str) -> str:
    """Some text without these signs, unless a backslash stands just before them."""
    plain = rf"[^{ends}\\\n]*"
    return rf"(?![{ends}\n]|\Z){plain}(?:\\(?:[{ends}]|(?![{ends}])){plain})*"


_NAME = _up_to(" ,=")
_NOTHING = r"(?:[ \t\r\n]|#[^\n]*(?=\n|\Z))*"
_skip = re.compile(_NOTHING).match
_head = re.compile(rf"({_up_to(' ')}) +").match
_measurement = re.compile(_up_to(" ,")).match
_tag = re.compile(rf",({_NAME})=({_NAME})(?=,|\Z)").match
_field = re.compile(
    rf"({_NAME})=(?:"
    r"(-?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?|(?i:nan|[+-]?inf))"
    r"|(-?\d{1,19}(?=i)|\d{1,20}(?=u))[iu]"
    r'|"([^"\\]*(?:\\.[^"\\]*)*)"'
    r"|(true|True|TRUE|t|T|false|False|FALSE|f|F)"
    r")(?:(,)|(?=[ \r\n]|\Z))",
    re.ASCII | re.DOTALL,
).match
_end = re.compile(rf"(?: +(-?\d{{1,19}}))?[ \r]*(?=\n|\Z){_NOTHING}", re.ASCII).match
# One line with a time, no escapes and no text: most of what Telegraf sends.
_KEY, _NUMBER = rb"[\w.-]+", rb"-?\d{1,19}(?:\.\d+|i|)"
_usual_line = re.compile(
    rb"(\w[^ \n\\]{0,500}) (%b)=(%b)((?:,%b=%b)*) (\d{1,19})\n?" % (_KEY, _NUMBER, _KEY, _NUMBER)
).fullmatch
_INTEGER = ord("i")
_IN_MEASUREMENT, _IN_NAME, _IN_TEXT = (re.compile(rf"\\([{s}])") for s in (" ,", " ,=", r'"\\'))
_LONGEST_KEPT = 512


def parse_usual_line(data: bytes) -> dict[Any, Any] | None:
    """The item that `parse_lines` would give, for most of what Telegraf sends, and quicker."""
    if not (usual := _usual_line(data)):
        return None
    head, key, number, more, stamp = usual.groups()
    try:
        start = _usual_start(head)
    except ValueError:
        return None
    fields = {key.decode(): int(number[:-1]) if number[-1] == _INTEGER else float(number)}
    if more:
        for field in more[1:].decode().split(","):
            name, _, text = field.partition("=")
            fields[name] = int(text[:-1]) if text[-1] == "i" else float(text)
    item = fields | start
    item["fields"], item["timestamp"] = fields, int(stamp)
    return item


@lru_cache(maxsize=1 << 15)
def _usual_start(head: bytes) -> dict[Any, Any]:
    name, tags, whole = _read_head(to_text(head))
    return {**tags, "name": name, "tags": tags, LINE: whole}


def parse_lines(text: str) -> list[dict[Any, Any] | Unusable]:
    """An item for each line, or what is wrong with it."""
    items: list[dict[Any, Any] | Unusable] = []
    at = _past_nothing(text, 0) if text[:1] <= "#" else 0
    while at < len(text):
        if len(items) == MAX_SAMPLES:
            raise Unusable("limit", f"the message has more lines than the limit, {MAX_SAMPLES}")
        try:
            item, at = _read_line(text, at)
            items.append(item)
        except ValueError as error:
            items.append(Unusable("format", f"it is neither JSON nor line protocol: {error}"))
            at = _past_nothing(text, text.find("\n", at) + 1 or len(text))
    return items


def _past_nothing(text: str, at: int) -> int:
    """Empty lines and comments."""
    skipped = _skip(text, at)
    return skipped.end() if skipped else at


def _read_line(text: str, at: int) -> tuple[dict[Any, Any], int]:
    if not (head := _head(text, at)):
        raise _expected("a measurement, a space and fields", text, at)
    written, at = head[1], head.end()
    name, tags, whole = (_kept_head if len(written) < _LONGEST_KEPT else _read_head)(written)
    fields: dict[str, Any] = {}
    more: str | None = ","
    while more:
        if not (field := _field(text, at)):
            raise _expected('a field, such as a=1.5, a=2i, a=true or a="text"', text, at)
        key, number, integer, quoted, truth, more = field.groups()
        if "\\" in key:
            key = _IN_NAME.sub(r"\1", key)
        if number or integer:
            fields[key] = float(number) if number else int(integer)
        else:
            fields[key] = truth[0] in "tT" if truth else _IN_TEXT.sub(r"\1", quoted)
        at = field.end()
    if not (end := _end(text, at)):
        raise _expected("a whole number for the time, and the line's end", text, at)
    item = {**fields, **tags, "name": name, "tags": tags, "fields": fields, LINE: whole}
    if stamp := end[1]:
        item["timestamp"] = int(stamp)
    return item, end.end()


def _read_head(head: str) -> tuple[str, dict[str, str], str]:
    """The measurement, the tags, and both as written but with the tags in order."""
    if not (measurement := _measurement(head)):
        raise _expected("a measurement", head, 0)
    at, found = measurement.end(), []
    while at < len(head):
        if not (tag := _tag(head, at)):
            raise _expected("a tag, such as meter=7", head, at + 1)
        found.append(tag)
        at = tag.end()
    tags = {_IN_NAME.sub(r"\1", tag[1]): _IN_NAME.sub(r"\1", tag[2]) for tag in found}
    whole = measurement[0] + "".join(sorted(tag[0] for tag in found))
    return _IN_MEASUREMENT.sub(r"\1", measurement[0]), tags, whole


# A fleet repeats its measurements and tags.
_kept_head = lru_cache(maxsize=1 << 15)(_read_head)


def _expected(what: str, text: str, at: int) -> ValueError:
    found = text[at : at + 40].partition("\n")[0]
    return ValueError(f"expected {what}, but found {found!r}")
