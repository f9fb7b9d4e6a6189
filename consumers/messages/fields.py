"""Which messages are samples, and where in them each part is found."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from operator import methodcaller
from typing import Any

from stream_lf.errors import SettingError

from .paths import ABSENT, LINE, Pattern, follow

__all__ = ["ABSENT", "OWN", "Fields"]

OWN = "stream-lf"
"""The field that marks our own commands' messages, to which no mapping applies."""

_PARTS = ("series", "timestamp", "value", "issued", "samples", "quality", "good")
# In words, as OPC DA and Sparkplug number it, and as Telegraf words OPC UA's status. Not 0, which
# is good in OPC UA and bad in OPC DA.
_GOOD = ("good*", "ok*", "valid", "true", "192", "*StatusGood*")


class Fields:
    """Each part is under its own name, unless a path such as `tags.meter` is given for it.

    `series` may have several paths, whose values are joined by `/`. `value` may have several, or a
    `*`, and each then makes a series. `samples` is the path of the array in a message that wraps
    one. `good` is no path: it lists what `quality` holds when a reading is good.

    `where` has conditions as PATH=VALUE. `unframe` reads a payload in a schema registry's framing.
    """

    def __init__(
        self,
        paths: Mapping[str, object],
        inputs: Collection[str],
        where: Sequence[str] = (),
        unframe: Callable[[bytes], Any] | None = None,
    ) -> None:
        self.unframe = unframe
        self.where = _conditions(where)
        self.paths: dict[str, list[str]] = {}
        good = None
        for part, given in paths.items():
            if part not in _PARTS and part not in inputs:
                allowed = "one of " + ", ".join((*_PARTS, *inputs))
                raise SettingError.refusing("a mapped field", part, allowed)
            if part == "good" and part not in inputs:
                good = list(map(str, given if isinstance(given, list) else [given]))
            else:
                self.paths[part] = _checked(part, given)
        self.graded = "quality" in self.paths and "quality" not in inputs
        if good is not None and not (self.graded and good and all(good)):
            raise SettingError("the field good needs a value, and --field quality=PATH beside it")
        self.good = Pattern(good or _GOOD, re.IGNORECASE)

        values = self.paths.get("value", ["value"])
        self.several = len(values) > 1 or "*" in values[0]
        self._values = [_ValuePath(path) for path in values]
        self._short = len({value.parent for value in self._values}) == 1
        others = {*_PARTS, *inputs} - {"value", "good"}
        self._taken = {path for part in others for path in self.paths.get(part, [part])}

    def path(self, part: str) -> str:
        return self.paths.get(part, [part])[0]

    @property
    def flat(self) -> bool:
        """Whether every message is one sample, with each part in one field at its top."""
        plain = all(len(paths) == 1 and "." not in paths[0] for paths in self.paths.values())
        return plain and not (self.several or self.graded or self.where or "samples" in self.paths)

    def find(self, message: dict[str, Any], part: str) -> Any:
        paths = self.paths.get(part)
        if paths is None or OWN in message:
            return message.get(part, ABSENT)
        if len(paths) == 1:
            return follow(message, paths[0])
        found = [follow(message, path) for path in paths]
        if all(type(piece) in (str, int) for piece in found):
            return "/".join(map(str, found))
        return ABSENT

    def finder(self, part: str) -> Callable[[dict[str, Any]], Any]:
        """As `find` for a message without our mark, and quicker."""
        paths = self.paths.get(part, [part])
        if part not in self.paths or (len(paths) == 1 and "." not in paths[0]):
            return methodcaller("get", paths[0], ABSENT)
        if len(paths) > 1:
            return lambda message: self.find(message, part)
        path, (outer, _, inner) = paths[0], paths[0].partition(".")

        def find(message: dict[str, Any]) -> Any:
            node = message.get(outer)
            if type(node) is dict and inner in node and path not in message:
                return node[inner]
            return follow(message, path)

        return find

    def takes(self, message: dict[str, Any], path: str) -> bool:
        """Whether the path holds another part of the sample than a value."""
        return path in self._taken or (LINE in message and path.partition(".")[2] in self._taken)

    def unmet(self, message: dict[str, Any]) -> str | None:
        """The path of a condition that the message does not meet."""
        for path, pattern in self.where.items():
            if not pattern.matches(follow(message, path)):
                return path
        return None

    def values(self, message: dict[str, Any]) -> dict[str, Any]:
        """With several values: each by its label, and ABSENT for a named one that is not there."""
        found = {}
        for value in self._values:
            prefix = "" if self._short else value.prefix
            if value.pattern is None:
                found[prefix + value.name] = follow(message, value.path)
                continue
            for name, held in value.beside(message).items():
                path = value.prefix + name
                free = path not in self.where and not self.takes(message, path)
                if free and type(held) in (int, float) and value.pattern.matches(name):
                    found[prefix + name] = held
        return found


class _ValuePath:
    def __init__(self, path: str) -> None:
        self.path = path
        self.parent, dot, self.name = path.rpartition(".")
        self.prefix = self.parent + dot
        self.pattern = Pattern([self.name]) if "*" in self.name else None
        if "*" in self.parent:
            raise SettingError.refusing("the field value", path, "a path with * only at its end")

    def beside(self, message: dict[str, Any]) -> dict[str, Any]:
        parent = self.parent or ("fields" if LINE in message else "")
        node = follow(message, parent) if parent else message
        return node if type(node) is dict else {}


def _checked(part: str, given: object) -> list[str]:
    several = given if part in ("series", "value") and isinstance(given, list) else [given]
    if not several or not all(isinstance(path, str) and path for path in several):
        raise SettingError.refusing(f"the field {part}", given, "a path such as tags.meter")
    if part == "value" and len(set(several)) < len(several):
        raise SettingError.refusing("the field value", given, "paths that differ")
    return [str(path) for path in several]


def _conditions(where: Sequence[str]) -> dict[str, Pattern]:
    allowed: dict[str, list[str]] = {}
    for condition in where:
        path, equals, value = condition.partition("=")
        if not path or not equals:
            raise SettingError.refusing("where", condition, "PATH=VALUE, such as name=modbus")
        allowed.setdefault(path, []).append(value)
    return {path: Pattern(values) for path, values in allowed.items()}
