"""JSON: an object a line, an array of objects, or the reply of a web API, in JSONP too."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from stream_lf.errors import InputError
from stream_lf.files.cells.dates import is_date
from stream_lf.files.common import limits, words
from stream_lf.files.common.table import NoTableError, Part, Report, Table, distinct_names, shown
from stream_lf.files.formats.nesting import Record, Run, find_runs, has_date
from stream_lf.files.formats.preamble import zone_among

_START = re.compile(
    rb"(?:\s*(?://|#|```)[^\n]*\n){0,20}\s*"
    rb"(?P<call>(?:/\*\*/)?[\w$. '&=\[\]]{1,200}[(=]\s*|\)\]\}',?\s*)?"
    rb"""(?P<json>\{\s*["}]|\[\s*[\[{\]])"""
)
_KEYS = words.Words("id no number code hour")
_NOT_DATA = re.compile(r"\s*((//|#|```).*|[\[\],]*)\s*")


def is_json(data: bytes) -> bool:
    return _START.match(data[: 2**12]) is not None


def read_json(name: str, data: bytes, report: Report) -> list[Table]:
    """A table for each kind of record. Lists of one kind are its parts."""
    start = _START.match(data[: 2**12])
    body = data[start.start("json") if start else 0 :]
    lines = None
    try:
        document = _parse(body.rstrip(b"`); \t\n" if start and start["call"] else b"` \n").decode())
    except (ValueError, RecursionError) as error:
        if start and start["call"]:
            raise InputError(f"{name} is not valid JSON inside its call: {error}") from None
        limits.check_lines(name, data)
        numbered = dict(_read_lines(name, data.decode(), report))
        lines, document = list(numbered), list(numbered.values())
    by_path: dict[tuple[str, ...], list[Run]] = {}
    for run in find_runs(document):
        by_path.setdefault(run.path, []).append(run)
    kinds: dict[tuple[str, ...], list[Run]] = {}
    for runs in by_path.values():
        keys = {key for run in runs for record in run.records for key in record}
        kinds.setdefault(tuple(sorted(keys)), []).extend(runs)
    if not kinds:
        cause = f" ({report.examples[0]})" if report.examples else ""
        raise NoTableError(f"{name} has no JSON objects that can be read{cause}")
    if not any(kinds):
        raise NoTableError(f"{name} has only empty JSON objects")
    return [_table(name, runs, lines) for keys, runs in kinds.items() if keys]


def _parse(text: str) -> Any:
    """JSON that was edited by hand often has a comma after its last item."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if not re.match(r",?\s*[}\]]", text[error.pos : error.pos + 99]):
            raise
    return json.loads(re.sub(r",(?=\s{0,99}[}\]])", "", text))


def _read_lines(name: str, text: str, report: Report) -> Iterator[tuple[int, Any]]:
    good = bad = 0
    for number, line in enumerate(text.split("\n"), 1):
        try:
            document = _parse(line.rstrip(", \t"))
        except (ValueError, RecursionError):
            document = None
        if isinstance(document, dict | list):
            good += 1
            yield number, document
        elif not _NOT_DATA.fullmatch(line[:1000]):
            bad += 1
            report.reject(f"{name}, line {number}", f"{shown(line)} is not a JSON object")
    if bad > good:
        try:
            json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"{name} is not valid JSON: {error}") from None


def _table(name: str, runs: list[Run], lines: list[int] | None) -> Table:
    records = [record for run in runs for record in run.records]
    keys = list(dict.fromkeys(key for record in records for key in record))
    labels = _labels(runs, keys)
    limits.check_shape(name, len(records), len(keys) + len(labels))
    part_of = np.repeat(np.arange(len(runs)), [len(run.records) for run in runs])
    columns = [_column([record.get(key) for record in records]) for key in keys]
    columns += [_column(cells).gather(part_of) for cells in labels.values()]
    names = distinct_names([_valid(key) for key in (*keys, *labels)])
    cells = pl.DataFrame([column.alias(new) for column, new in zip(columns, names, strict=True)])
    parts = tuple(_part(name, run) for run in runs)
    if lines is None:
        return Table(cells, np.arange(len(records)) + 1, parts, "record", part_of=part_of)
    if runs[0].item is None:  # The lines are the records, below a line of names perhaps.
        numbers = np.resize(lines[::-1], len(records))[::-1]
    else:
        numbers = np.array([lines[run.item or 0] for run in runs])[part_of]
    return Table(cells, numbers, parts, part_of=part_of)


def _labels(runs: list[Run], taken: list[str]) -> dict[str, list[Any]]:
    """Columns for the fields around the lists that say whose readings they are, or of which day."""
    keys = sorted({key for run in runs for key in run.around})
    around = {key: [run.around.get(key) for run in runs] for key in keys}
    varying = {key: cells for key, cells in around.items() if len(set(cells)) > 1}
    naming = [cells for key, cells in varying.items() if _names_series(key)]
    dated = has_date(runs[0].records[0])
    labels = {}
    for key, cells in around.items():
        if has_date({key: cells[0]}):
            # A list's date counts where its records have none, or if it says when they were issued.
            wanted = not dated or (key in varying and words.ISSUED.within(key))
        elif not dated and any(w.names(key) for w in (words.YEAR, words.MONTH, words.DAY)):
            wanted = True
        else:
            wanted = key in varying and (isinstance(cells[0], str) or _KEYS.within(key))
        if wanted and not _names_series(key):
            labels[key] = cells
    # The keys that lead to the lists name them too, unless they count days or pages.
    for steps in zip(*(run.path[::-1] for run in runs), strict=False):
        if all(map(is_date, steps)):
            labels |= {} if dated else {"date": list(steps)}
        elif len(set(steps)) > 1 and not re.match(r"(?i)page\W?\d", steps[0]):
            naming.append(list(steps))
    if not naming and runs[0].in_list and "column 1" in taken:
        naming = [cells for key, cells in around.items() if _names_series(key)][:1]
    if naming:
        rows = zip(*naming, strict=True)
        labels["series"] = [
            " ".join(str(c) for c in row if c is not None) or "unnamed" for row in rows
        ]
    return {key + " of the list" * (key in taken): cells for key, cells in labels.items()}


def _names_series(key: str) -> bool:
    *holders, last = key.split(".")
    return (
        bool({*holders} & {"metric", "tags", "labels"})
        or words.SERIES.names(last)
        or last in ("name", "target")
    )


def _part(name: str, run: Run) -> Part:
    fields: Record = {k.rpartition(".")[2]: v for k, v in run.around.items() if v is not None}
    titles = tuple(_valid(value) for value in fields.values() if isinstance(value, str))
    return Part(
        name, titles, zone_among((key, _valid(str(value))) for key, value in fields.items())
    )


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
