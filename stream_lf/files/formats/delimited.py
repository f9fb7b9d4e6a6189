"""CSV and its relatives: any separator, with titles above the table."""

import csv
import re
from collections.abc import Iterator
from itertools import islice, zip_longest

import numpy as np
import polars as pl

from stream_lf.errors import InputError
from stream_lf.files.cells.kinds import CLOCK, DATE, NUMBER, row_kinds
from stream_lf.files.common import limits
from stream_lf.files.common.table import Part, Report, Table
from stream_lf.files.formats.blocks import cut_blocks, find_opening
from stream_lf.files.formats.header import HEAD_ROWS
from stream_lf.series.samples import Ints

_SEPARATORS = ("\t", ";", "|", ",")
_HEAD_BYTES = 3 * limits.MAX_LINE
_MOST_LINES_IN_A_CELL = 6
_BATCH = 50_000


def read_delimited(name: str, data: bytes, report: Report) -> list[Table]:
    head = _head(data)
    if all(re.fullmatch(r'("([^"]|"")*")?', line) for line in head):
        # A spreadsheet took each line for one cell, and saved it so.
        data = re.sub(rb'(?m)^"|"$', b"", data).replace(b'""', b'"')
        head = _head(data)
    separator = _separator(head)
    if separator is None:
        data, separator = _spaces_to_tabs(data), "\t"
        head = _head(data)
    limits.check_shape(name, 1, max(line.count(separator) for line in head) + 1)
    numbers, rows = zip(*_records(head, separator), strict=True)
    opening = find_opening(name, rows)
    skipped = numbers[opening.header.start]
    cells = None
    if not any(f'{separator} "' in line for line in head):
        cells = _read_quickly(data, separator, skipped)
    if cells is None:
        cells, lines = _read_with_care(name, data, separator, skipped)
    else:
        lines = np.arange(skipped + 1, skipped + 1 + cells.height)
    return cut_blocks(Table(cells, lines, (Part(name),), separator=separator), opening, report)


def _head(data: bytes) -> list[str]:
    end = 0
    for _ in range(HEAD_ROWS):
        end = data.find(b"\n", end) + 1 or len(data)
        if end > _HEAD_BYTES:
            break
    return data[:end].decode().split("\n")


def _separator(head: list[str]) -> str | None:
    """The one that cuts out the most dates, and then the most numbers. None means spaces."""
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', head[0], re.IGNORECASE):
        return declared[1] if declared[1].isascii() and declared[1] != '"' else None
    filled = [line for line in head if line.strip()]
    lines = filled[:: len(filled) // 30 + 1]
    scores: dict[str | None, tuple[int, bool, float]] = {}
    for separator in (*_SEPARATORS, None):
        if separator is None:
            if any(dates > len(lines) / 2 for dates, *_ in scores.values()):
                break
            rows = [_spaces_to_tabs(line.encode()).decode().split("\t") for line in lines]
        else:
            rows = [_split(line, separator) for line in lines if separator in line]
        kinds = [row_kinds(row) for row in rows if len(row) > 1]
        known = [sum(map(kind.count, (DATE, CLOCK, NUMBER))) / len(kind) for kind in kinds]
        if kinds:
            dated = sum(DATE in kind and (bool(separator) or NUMBER in kind) for kind in kinds)
            scores[separator] = (dated, bool(separator) and len(kinds) == len(lines), sum(known))
    return max(scores, key=scores.__getitem__, default=",")


def _spaces_to_tabs(data: bytes) -> bytes:
    """Every run of spaces parts two cells, but for the one between a date and its time."""
    data = re.sub(rb"(?m)^ +| +$", b"", data)
    if re.search(rb"\S  +\S", data[:2000].partition(b"\n")[0]) and b"\n" in data:
        return re.sub(rb"  +", b"\t", data)
    first = data[:2000].partition(b"\n")[0].lower().split()
    if b"date" in first and b"time" in first:
        return re.sub(rb" +", b"\t", data)
    return re.sub(rb" +(?! |\d\d?:\d\d|[AP]M\b)", b"\t", data)


def _split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split(separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return line.split(separator)


def _records(lines: list[str], separator: str, start: int = 0) -> Iterator[tuple[int, list[str]]]:
    """Each row, with its line's index. A quote that is never closed spoils only its own line."""
    opens = re.compile(f'(^|{re.escape(separator)}) *"([^"]|"")*$')
    closes = re.compile(f'([^"]|"")*" *($|{re.escape(separator)})')
    i = start
    while i < len(lines):
        first, line = i, lines[i]
        if line.count('"') % 2 and opens.search(line):
            for j in range(i + 1, min(i + _MOST_LINES_IN_A_CELL, len(lines))):
                if lines[j].count('"') % 2:
                    if closes.match(lines[j]):
                        line, i = "\n".join(lines[i : j + 1]), j
                    break
        yield first, _split(line, separator)
        i += 1


def _read_quickly(data: bytes, separator: str, skipped: int) -> pl.DataFrame | None:
    """None, unless the rows are regular and each is one line."""
    quoted = b'"' in data
    try:
        cells = pl.read_csv(
            data,
            has_header=False,
            separator=separator,
            quote_char='"' if quoted else None,
            skip_lines=skipped,
            infer_schema=False,
            truncate_ragged_lines=False,
        )
    except pl.exceptions.PolarsError:
        return None
    if quoted and cells.height != data.count(b"\n") + (not data.endswith(b"\n")) - skipped:
        return None
    return cells


def _read_with_care(
    name: str, data: bytes, separator: str, skipped: int
) -> tuple[pl.DataFrame, Ints]:
    text = data.decode().split("\n")
    records = _records(text, separator, skipped)
    frames, lines = [], []
    while batch := list(islice(records, _BATCH)):
        numbers, rows = zip(*batch, strict=True)
        try:
            limits.check_shape(name, len(text), max(map(len, rows)))
        except InputError as error:
            widest = max(batch, key=lambda record: len(record[1]))[0]
            raise InputError(f"{error} (see line {widest + 1})") from None
        columns = [
            pl.Series(str(i), cells, pl.String) for i, cells in enumerate(zip_longest(*rows))
        ]
        frames.append(pl.DataFrame(columns).select(pl.all().replace("", None)))
        lines.append(np.array(numbers) + 1)
    return pl.concat(frames, how="diagonal", rechunk=True), np.concatenate(lines)
