"""Finding the readings in a JSON document, however deep and in whichever form they lie."""

from dataclasses import dataclass, replace
from typing import Any

from stream_lf.files.cells.kinds import CLOCK, DATE, TEXT, cell_kind
from stream_lf.files.common import words

Record = dict[str, Any]

_MAX_DEPTH = 12
_LOOKED_AT = 20
_HEADINGS = ("columns", "fields", "header", "headers", "column_names")


@dataclass(frozen=True)
class Run:
    """One list of flat records, the keys that lead to it, and the fields `around` it.

    `item` says in which item of the document it lies, if that is a list. `in_list` says
    that it lies in an item of any list, beside which others of its kind may stand.
    """

    records: list[Record]
    path: tuple[str, ...]
    around: Record
    item: int | None = None
    in_list: bool = False


def find_runs(document: Any) -> list[Run]:
    runs = _runs(document, Run([], (), {}), {}, 0)
    if not runs and isinstance(document, dict):
        return [Run([_flatten(document)], (), {})]
    return runs


def _runs(node: Any, at: Run, parent: Record, depth: int) -> list[Run]:
    if depth > _MAX_DEPTH or not node:
        return []
    if isinstance(node, list):
        return _in_list(node, at, parent, depth)
    if not isinstance(node, dict):
        return []
    if records := _by_time(node):
        return [replace(at, records=records)]
    nested = {key: value for key, value in node.items() if isinstance(value, dict | list)}
    # An object that holds no list describes its neighbours: "metric", "tags", "meta".
    beside = {key: value for key, value in node.items() if not _holds_list(value)}
    around = at.around | _flatten(beside)
    runs = [
        run
        for key, value in nested.items()
        for run in _runs(value, replace(at, path=(*at.path, key), around=around), node, depth + 1)
    ]
    columns = _by_column(node, at.path, parent)
    return [replace(at, records=columns, around=around), *runs] if columns else runs


def _in_list(node: list[Any], at: Run, parent: Record, depth: int) -> list[Run]:
    items: list[Any] = [item for item in node if isinstance(item, dict | list)]
    if not items:
        is_pair = len(node) == 2 and _is_time(node[0]) and not _is_time(node[1])
        return [replace(at, records=_by_row([node], {}))] if is_pair else []
    if not any(map(_holds_more, _some(items))):
        inner = []
    else:
        inner = [
            run
            for i, item in enumerate(items)
            for run in _runs(item, _within(at, item, i, depth), {}, depth + 1)
        ]
    if timed := [run for run in inner if _tells_time(run.records[0])]:
        if sum(len(run.records) for run in timed) > len(items) or not _are_readings(items):
            return timed
    elif inner and not _are_readings(items):
        return inner
    if all(isinstance(item, list) for item in items):
        records = _by_row(items, parent)
    else:
        records = [_flatten(item) if isinstance(item, dict) else {} for item in items]
    return [replace(at, records=records)]


def _within(at: Run, item: Any, index: int, depth: int) -> Run:
    """Places in a list are known by their position, where they have no number of their own."""
    is_place = isinstance(item, dict) and "latitude" in item
    around = at.around | {"location_id": index} if is_place else at.around
    return Run([], at.path, around, at.item if depth else index, True)


def _some(items: list[Any]) -> list[Any]:
    return items[:_LOOKED_AT] + items[_LOOKED_AT :: len(items) // _LOOKED_AT + 1]


def _holds_more(item: Any) -> bool:
    inner = item.values() if isinstance(item, dict) else item
    return any(
        _holds_list(value) or (isinstance(item, list) and isinstance(value, dict))
        for value in inner
    )


def _holds_list(value: Any, depth: int = 0) -> bool:
    if isinstance(value, dict) and depth < _MAX_DEPTH:
        return _is_keyed_by_time(value) or any(_holds_list(v, depth + 1) for v in value.values())
    return isinstance(value, list) and len(value) > 0 and not _is_boxed(value)


def _is_boxed(value: list[Any]) -> bool:
    return len(value) == 1 and type(value[0]) in (int, float)


def _is_time(value: Any) -> bool:
    if isinstance(value, str):
        if not (value.isdecimal() and len(value) < 20):
            return cell_kind(value) in (DATE, CLOCK)
        value = int(value)
    return isinstance(value, int | float) and any(
        3e8 < value / 1000**n < 5e9 for n in range(4) if value < 5e18
    )


def _tells_time(record: Record) -> bool:
    return any(
        words.HOUR.names(key)
        or words.PERIOD.names(key)
        or (_is_time(value) and (isinstance(value, str) or _may_name_a_time(key)))
        for key, value in record.items()
    )


def has_date(record: Record) -> bool:
    return any(
        _is_time(value)
        and (cell_kind(value) != CLOCK if isinstance(value, str) else _may_name_a_time(key))
        for key, value in record.items()
    )


def _may_name_a_time(key: str) -> bool:
    return key in ("column 1", "x") or words.TIME.within(key)


def _are_readings(items: list[Any]) -> bool:
    """Whether the items have a time and a number of their own, whatever else they hold."""
    for item in _some(items):
        record = _flatten(item) if isinstance(item, dict) else {}
        numbers = [
            key
            for key, value in record.items()
            if type(value) in (int, float) and not words.IDENTIFIER.within(key)
        ]
        if _tells_time(record) and not all(map(words.TIME.within, numbers)):
            return True
    return False


def _is_keyed_by_time(node: Record) -> bool:
    keys = iter(node)
    return len(node) > 1 and _is_time(next(keys)) and _is_time(next(keys))


def _by_time(node: Record) -> list[Record]:
    """{"2024-01-15T00:00": 1.5, ...}, or with an object for each time."""
    first = next(iter(node.values()))
    if not _is_keyed_by_time(node) or _holds_list(first):
        return []
    return [
        {"time": time} | _flatten(value if isinstance(value, dict) else {"value": value})
        for time, value in node.items()
    ]


def _by_column(node: Record, path: tuple[str, ...], parent: Record) -> list[Record]:
    """{"time": [...], "load": [...]}, with the units that stand beside it."""
    arrays = {key: value for key, value in node.items() if isinstance(value, list) and value}
    arrays = {key: array for key, array in arrays.items() if not isinstance(array[0], dict | list)}
    longest = max(map(len, arrays.values()), default=0)
    arrays = {key: array for key, array in arrays.items() if len(array) == longest}
    if len(arrays) < 2:
        return []
    units = parent.get(f"{path[-1]}_units") if path else None
    units = units if isinstance(units, dict) else {}
    names = [
        f"{key} ({units[key]})" if units.get(key) and not words.TIME.names(key) else key
        for key in arrays
    ]
    return [
        _flatten(dict(zip(names, row, strict=True))) for row in zip(*arrays.values(), strict=True)
    ]


def _by_row(rows: list[list[Any]], parent: Record) -> list[Record]:
    """[[time, value], ...], under names that stand beside the list or in its first row."""
    if len(rows[0]) > max(len(rows), 2) and all(map(_is_time, _some(rows[0]))):
        rows = [list(row) for row in zip(*rows, strict=False)]  # Each list is a column.
    width = len(rows[0])
    given = (parent.get(key) for key in _HEADINGS)
    heading = next((row for row in given if isinstance(row, list) and len(row) == width), None)
    if len(rows) > 1 and all(isinstance(c, str) and cell_kind(c) == TEXT for c in rows[0]):
        heading, rows = rows[0], rows[1:]
    names = [f"column {i + 1}" for i in range(max(map(len, rows)))]
    if heading:
        texts = [c.get("name", c.get("text")) if isinstance(c, dict) else c for c in heading]
        names[:width] = (
            [str(text) for text in texts] if len(set(map(str, texts))) == width else names[:width]
        )
    elif width == 2 and len(rows[0]) == 2 and _is_time(rows[0][1]) and not _is_time(rows[0][0]):
        names[:2] = "value", "time"
    records = [_flatten(dict(zip(names, row, strict=False))) for row in rows]
    if isinstance(index := parent.get("index"), list) and len(index) == len(records):
        return [_flatten({"index": at}) | row for at, row in zip(index, records, strict=True)]
    return records


def _flatten(record: Record, prefix: str = "", depth: int = 0) -> Record:
    flat: Record = {}
    for key, value in record.items():
        if isinstance(value, dict):
            if depth < _MAX_DEPTH:
                flat |= _flatten(value, f"{prefix}{key}.", depth + 1)
        elif not isinstance(value, list):
            flat[prefix + key] = value
        elif _is_boxed(value):
            flat[prefix + key] = value[0]
    return flat
