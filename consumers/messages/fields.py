"""Where in a message each part of a sample is found."""

from collections.abc import Collection, Mapping
from typing import Any

from stream_lf.errors import SettingError

ABSENT: Any = object()
_PARTS = ("series", "timestamp", "value", "issued", "samples")


class Fields:
    """Each part is under its own name, unless a path such as `tags.meter` is given for it.

    `series` may have several paths, whose values are joined by `/`. `samples` is the path of the
    array in a message that wraps one.
    """

    def __init__(self, paths: Mapping[str, object], inputs: Collection[str]) -> None:
        self.paths: dict[str, list[str]] = {}
        for part, given in paths.items():
            if part not in _PARTS and part not in inputs:
                allowed = "one of " + ", ".join((*_PARTS, *inputs))
                raise SettingError.refusing("a mapped field", part, allowed)
            several = given if part == "series" and isinstance(given, list) else [given]
            if not several or not all(isinstance(path, str) and path for path in several):
                raise SettingError.refusing(f"the field {part}", given, "a path such as tags.meter")
            self.paths[part] = [str(path) for path in several]

    def path(self, part: str) -> str:
        return self.paths.get(part, [part])[0]

    @property
    def flat(self) -> bool:
        """Whether every part is one field at the top of the message."""
        plain = all(len(paths) == 1 and "." not in paths[0] for paths in self.paths.values())
        return plain and "samples" not in self.paths

    def find(self, message: dict[str, Any], part: str) -> Any:
        paths = self.paths.get(part)
        if paths is None:
            return message.get(part, ABSENT)
        if len(paths) == 1:
            return _follow(message, paths[0])
        found = [_follow(message, path) for path in paths]
        if all(type(piece) in (str, int) for piece in found):
            return "/".join(map(str, found))
        return ABSENT


def _follow(node: Any, path: str) -> Any:
    """A name may itself hold dots, so at each level the whole rest is tried first."""
    while type(node) is dict:
        if path in node:
            return node[path]
        head, dot, path = path.partition(".")
        if not dot:
            break
        node = node.get(head)
    return ABSENT
