"""JSON: an object a line, an array of objects, or the reply of a web API that holds one."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from stream_lf.errors import InputError
from stream_lf.files.common import limits
from stream_lf.files.common.table import NoTableError, Report, Table, distinct_names, shown

Record = dict[str, Any]

_START = re.compile(rb'(\s*(//|#|```)[^\n]*\n){0,20}\s*(\{\s*["}]|\[\s*[\[{\]])')
_NOT_DATA = re.compile(r"\s*((//|#|```).*|[\[\],]*)\s*")
_MAX_DEPTH = 8


def is_json(data: bytes) -> bool:
    return _START.match(data[: 2**12]) is not None


def read_json(name: str, data: bytes, report: Report) -> Table:
    start = _START.match(data[: 2**12])
    text = data.decode()
    try:
        document = _parse(data[start.start(3) if start else 0 :].rstrip(b"` \n").decode())
    except (ValueError, RecursionError):
        limits.check_lines(name, data)
        numbered, row_word = list(_read_lines(name, text, report)), "line"
    else:
        numbered, row_word = list(enumerate(_find_records(document), 1)), "record"
    if not numbered:
        cause = f" ({report.examples[0]})" if report.examples else ""
        raise NoTableError(f"{name} has no JSON objects that can be read{cause}")
    records = [_flatten(record) for _, record in numbered]
    keys = list(dict.fromkeys(key for record in records for key in record))
    limits.check_shape(name, len(records), len(keys))
    columns = [
        _column([record.get(key) for record in records]).alias(column)
        for key, column in zip(keys, distinct_names([_valid(key) for key in keys]), strict=True)
    ]
    if not columns:
        raise NoTableError(f"{name} has only empty JSON objects")
    lines = np.array([line for line, _ in numbered])
    return Table(pl.DataFrame(columns), lines, (name,), row_word)


def _parse(text: str) -> Any:
    """JSON that was edited by hand often has a comma after its last item."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if not re.match(r",?\s*[}\]]", text[error.pos : error.pos + 99]):
            raise
    return json.loads(re.sub(r",(?=\s{0,99}[}\]])", "", text))


def _read_lines(name: str, text: str, report: Report) -> Iterator[tuple[int, Record]]:
    good = bad = 0
    for number, line in enumerate(text.split("\n"), 1):
        try:
            document = _parse(line.rstrip(", \t"))
        except (ValueError, RecursionError):
            document = None
        if isinstance(document, dict | list):
            good += 1
            yield from ((number, record) for record in _find_records(document))
        elif not _NOT_DATA.fullmatch(line[:1000]):
            bad += 1
            report.reject(f"{name}, line {number}", f"{shown(line)} is not a JSON object")
    if bad > good:
        try:
            json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"{name} is not valid JSON: {error}") from None


def _find_records(document: Any, depth: int = 0) -> list[Record]:
    """The longest list of records in the document, or else the document itself."""
    if isinstance(document, list):
        return [
            {f"column {i}": cell for i, cell in enumerate(item, 1)}
            if isinstance(item, list)
            else item
            for item in document
            if isinstance(item, dict | list)
        ]
    if not isinstance(document, dict) or depth > _MAX_DEPTH:
        return []
    nested = {key: value for key, value in document.items() if isinstance(value, dict | list)}
    if not nested:
        return [document]
    options = [[document], *(_find_records(value, depth + 1) for value in nested.values())]
    arrays = {key: value for key, value in nested.items() if isinstance(value, list)}
    if len(arrays) > 1 and len({len(array) for array in arrays.values()}) == 1:
        rows = zip(*arrays.values(), strict=True)
        options.append([dict(zip(arrays, row, strict=True)) for row in rows])
    return max(options, key=len)


def _flatten(record: Record, prefix: str = "", depth: int = 0) -> Record:
    flat: Record = {}
    for key, value in record.items():
        if isinstance(value, dict):
            if depth < _MAX_DEPTH:
                flat |= _flatten(value, f"{prefix}{key}.", depth + 1)
        elif not isinstance(value, list):
            flat[prefix + key] = value
    return flat


def _column(cells: list[Any]) -> pl.Series:
    kinds = set(map(type, cells)) - {type(None)}
    try:
        if kinds <= {int}:
            return pl.Series(cells, dtype=pl.Int64)
        if kinds <= {int, float}:
            return pl.Series([None if c is None else float(c) for c in cells], dtype=pl.Float64)
    except (OverflowError, TypeError):
        pass
    return pl.Series([None if c is None else _valid(str(c)) for c in cells], dtype=pl.String)


def _valid(text: str) -> str:
    """JSON can spell half of a surrogate pair, which no other text may hold."""
    return text if text.isascii() else text.encode(errors="replace").decode()
