"""What to tell a user whose messages are not what the mapping expects."""

import math
import shlex
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

from .fields import OWN, Fields
from .parsing import to_number
from .paths import leaves

_MOST_NAMED = 8
_MOST_LOOKED_AT = 200


def _leaves(item: dict[str, Any]) -> dict[str, Any]:
    return {_shortened(path): held for path, held in islice(leaves(item), _MOST_LOOKED_AT)}


def _shortened(path: str) -> str:
    return path[:80].encode(errors="backslashreplace").decode()


def _listed(paths: Iterable[str]) -> str:
    first = list(islice(paths, _MOST_NAMED + 1))
    return ", ".join(map(repr, first[:_MOST_NAMED])) + (", ..." if first[_MOST_NAMED:] else "")


def fields_seen(item: dict[str, Any]) -> str:
    return f"its fields are {_listed(paths)}" if (paths := _leaves(item)) else "it has no fields"


def unknown_numbers(item: dict[str, Any], fields: Fields) -> tuple[str, ...]:
    """The paths of the numbers that nothing reads. One may be the value, under another name."""
    return tuple(
        path
        for path, held in _leaves(item).items()
        if to_number(held) < math.inf and not (fields.takes(item, path) or path.startswith("tags."))
    )


def value_cure(unknown: Sequence[str]) -> str:
    if not unknown:
        return "name the value with --field value=PATH"
    example = shlex.quote(f"value={unknown[0]}")
    return f"if the value is among {_listed(unknown)}, name it, as in --field {example}"


def differences(items: Sequence[dict[str, Any]], fields: Fields) -> dict[str, list[Any]]:
    """The labels, such as tags, in which these items differ, each with what it holds."""
    found = list(map(_leaves, items))
    values = {"value", *fields.paths.get("value", ())}
    values |= {f"fields.{path}" for path in values}
    # Whole numbers are more often readings than labels, so they come up only if no text differs.
    for kind in (str, int):
        labels = (path for one in found for path, held in one.items() if type(held) is kind)
        differing = {}
        for path in dict.fromkeys(labels):
            column = (one.get(path) for one in found)
            distinct = list(dict.fromkeys(held if type(held) is kind else None for held in column))
            if len(distinct) > 1 and path not in values and not fields.takes(items[0], path):
                differing[path] = distinct
        if differing:
            return differing
    return {}


def merge_cure(differing: dict[str, list[Any]], fields: Fields) -> str:
    """For a series that two signals share."""
    if not differing:
        return "give each signal a name of its own, with --field series=PATH,PATH or --where"
    shown = "; ".join(
        f"{path!r} ({', '.join(f'{held!r:.60}' for held in distinct[:3])})"
        for path, distinct in islice(differing.items(), 3)
    )
    if OWN in differing:
        return f"its messages differ in {shown}: give the bridge a --field series= that parts them"
    path, distinct = next(iter(differing.items()))
    series = shlex.quote("series=" + ",".join([*fields.paths.get("series", ["series"]), path]))
    where = shlex.quote(f"{path}={next(held for held in distinct if held is not None)!s:.60}")
    return (
        f"its messages differ in {shown}: --field {series} makes a series of each, and "
        f"--where {where} keeps one"
    )
