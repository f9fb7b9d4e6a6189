"""Paths into a message, such as `tags.meter`, and patterns for what is found there."""

import fnmatch
import re
from collections.abc import Iterable, Iterator
from typing import Any

ABSENT: Any = object()
LINE: Any = object()
"""The key under which a line of line protocol holds its measurement and tags, as one text.

Such an item also has each field and tag at its top, so that a name alone finds it."""


def follow(node: Any, path: str) -> Any:
    """A name may itself hold dots, so at each level the whole rest is tried first."""
    while type(node) is dict:
        if path in node:
            return node[path]
        head, dot, path = path.partition(".")
        if not dot:
            break
        node = node.get(head)
    return ABSENT


def leaves(node: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every path that does not lead to an object, with what it holds."""
    for name in ("name", "tags", "fields", "timestamp") if LINE in node else node:
        if type(held := node.get(name, ABSENT)) is dict:
            yield from leaves(held, f"{prefix}{name}.")
        elif held is not ABSENT:
            yield prefix + name, held


class Pattern:
    """Any of several texts, in which `*` stands for anything."""

    def __init__(self, texts: Iterable[str], flags: int = 0) -> None:
        self.texts = list(texts)
        literal = (re.sub(r"[?\[]", r"[\g<0>]", text) for text in self.texts)
        self._match = re.compile("|".join(map(fnmatch.translate, literal)), flags).match

    def matches(self, held: object) -> bool:
        """Other things than text are compared as JSON writes them, and 1.0 also as 1."""
        if type(held) is str:
            return bool(self._match(held))
        if type(held) is float and held.is_integer() and self._match(str(int(held))):
            return True
        if type(held) in (int, float, bool):
            return bool(self._match(str(held).lower()))
        return held is None and bool(self._match("null"))
