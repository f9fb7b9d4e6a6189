"""Finding the header, and the first row of data, among titles and metadata."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import polars as pl

from stream_lf.errors import InputError
from stream_lf.files.cells.kinds import (
    CLOCK,
    DATE,
    EMPTY,
    NUMBER,
    TEXT,
    WIDEST,
    Row,
    cell_kind,
    filled,
    row_kinds,
)
from stream_lf.files.common import words
from stream_lf.files.common.table import (
    NoTableError,
    Report,
    Table,
    distinct_names,
    tidy,
)
from stream_lf.files.formats.preamble import gives_zone

HEAD_ROWS = 400
"""The header must come within so many rows."""


@dataclass(frozen=True)
class Header:
    """`top` is the row of the names, and `start` the first row below the header."""

    names: list[str]
    top: int
    start: int


def find_header(name: str, rows: Sequence[Row]) -> Header:
    kinds = [row_kinds(row) for row in rows]
    if not any(cell.strip() for row in rows for cell in row):
        raise NoTableError(f"{name} is empty")
    return header_above(rows[: _first_data_row(name, rows, kinds) + 1])


def header_above(rows: Sequence[Row]) -> Header:
    """The header of a table whose first row of data is the last of these."""
    kinds, first = [row_kinds(row) for row in rows], len(rows) - 1
    width = len(kinds[first].rstrip(EMPTY))
    above = [i for i in range(first) if kinds[i].strip(EMPTY)][-6:]
    spanned = len(kinds[first].strip(EMPTY))
    candidates = [i for i in above if filled(rows[i]) >= max(2, (spanned - 1) / 2)]
    candidates = candidates or [i for i in above[-1:] if len(rows[i]) == len(rows[first]) == 2]
    candidates = [i for i in candidates if not gives_zone(rows[i])]
    plain = [
        i for i in candidates if any(len(c) > 1 and words.TIME_NUMBER.names(c) for c in rows[i])
    ]
    if plain:  # Names with a row of values of their own, above these, head a table of metadata.
        below_names = [i for before, i in pairwise(above) if before in candidates]
        values = [i for i in below_names if i < plain[-1] and NUMBER in kinds[i]]
        candidates = [i for i in candidates if i >= max(values, default=0) or i in plain]
    if not candidates:
        return Header([""] * len(rows[first]), first, first)
    best = max(candidates, key=lambda i: (*_header_score(rows[i], kinds[i], kinds[first]), i))
    names = [tidy(cell) for cell in rows[best]]
    names[0] = names[0].lstrip("# ")
    if len(names) + 1 == width and re.match("[nt]d", kinds[first]) and words.TIME.within(names[0]):
        names.insert(0, "row")  # R gives its row names no heading.
    start = best + 1
    for i in range(start, first):
        if kinds[i].strip(EMPTY) and NUMBER not in kinds[i] and DATE not in kinds[i]:
            names, start = _with_units(names, rows[i]), i + 1
    if best and filled(rows[best - 1]):
        names = _with_groups(names, rows[best - 1])
    return Header(names, best, start)


def _first_data_row(name: str, rows: Sequence[Row], kinds: list[str]) -> int:
    """Starts in the thick of the data, and walks up until a header bars the way."""
    numeric = [i for i, kind in enumerate(kinds) if NUMBER in kind]
    dated = [i for i, kind in enumerate(kinds) if DATE in kind and kind.count(DATE) < 7]
    body = [i for i in dated if NUMBER in kinds[i]]
    if len(body) < len(dated) / 4:
        body = dated
    anchor_kind = DATE
    if not body or (numeric and body[-1] < numeric[len(numeric) // 4]):
        body, anchor_kind = numeric, NUMBER
    if not body:
        raise NoTableError(f"{name} has no rows of data: no dates or numbers were found in it")
    later = body[len(body) // 2 :]
    anchor = Counter(kinds[i].index(anchor_kind) for i in later).most_common(1)[0][0]
    first = next(i for i in later if kinds[i].index(anchor_kind) == anchor)
    usual = kinds[first]
    for i in range(first - 1, -1, -1):
        kind = kinds[i].ljust(len(usual), EMPTY)
        if kind[anchor] == anchor_kind and not _names_times(kind, usual, rows[i]):
            if filled(rows[i]) > 1 or len(rows[i]) == len(rows[first]):
                first = i
        elif filled(rows[i]) > 1 and (NUMBER not in kind or _has_time_word(rows[i], anchor)):
            repeated = any(rows[j] == rows[i] for j in range(i))
            above = [kind for kind in kinds[max(0, i - 9) : i] if kind.strip(EMPTY)][-3:]
            like_data = above.count(usual) >= (3 if _has_time_word(rows[i], anchor) else 1)
            if not (repeated or like_data):
                break
        elif _names_times(kind, usual, rows[i]):
            break
    return first


def _names_times(kind: str, usual: str, row: Row) -> bool:
    """Whether the row names the columns by date, time of day or hour number."""
    times = sum(a in (DATE, CLOCK) and b == NUMBER for a, b in zip(kind, usual, strict=False))
    return times > 2 or (TEXT in kind and " 1 2 3 4 5 6 7 8 9 10 11 " in " ".join(row[:20]))


def _has_time_word(row: Row, anchor: int) -> bool:
    return anchor < len(row) and words.TIME.within(row[anchor])


def _header_score(row: Row, kind: str, data: str) -> tuple[bool, bool, bool, bool]:
    cells = [cell for cell in row[:WIDEST] if cell.strip()]
    units = sum(words.UNITS.names(cell.strip("[]() ")) or "yy" in cell.lower() for cell in cells)
    covered = all(a != EMPTY or b != NUMBER for a, b in zip(kind, data, strict=False))
    timed = any(words.TIME.within(cell) and "yy" not in cell.lower() for cell in cells)
    wide_enough = len(row) >= len(data.rstrip(EMPTY)) - 1
    return wide_enough, timed and covered, units < len(cells) / 2, len(set(cells)) == len(cells)


def _with_units(names: list[str], below: Row) -> list[str]:
    units = [tidy(cell).strip("[]()") for cell in below] + [""] * len(names)
    return [
        f"{name} ({unit})" if name and unit else name or unit
        for name, unit in zip(names, units, strict=False)
    ]


def _with_groups(names: list[str], above: Row) -> list[str]:
    """A row of group names tells apart the columns that have no name of their own."""
    counts = Counter(names)
    result, group = [], ""
    for name, cell in zip(names, [*above, *[""] * len(names)], strict=False):
        group = tidy(cell) or group
        if not name:
            name = tidy(cell)
        elif counts[name] > 1 and cell_kind(name) != CLOCK:
            name = f"{group} {name}".strip()
        result.append(name)
    return result


def name_columns(table: Table, header: Sequence[str], report: Report) -> Table:
    """Gives the body its names. Rows with cells beyond the header do not line up with it."""
    cells = table.cells
    names = [*header[: cells.width], *[""] * (cells.width - len(header))]
    named = max((i + 1 for i, name in enumerate(names) if name), default=cells.width)
    spill = np.zeros(len(table), bool)
    for column in cells.get_columns()[max(named, len(header)) :]:
        used = (column.str.strip_chars() != "").fill_null(False).to_numpy()
        if used.mean() < 0.5:
            spill |= used
        elif table.separator == "," and column.str.contains(r"^\d+$").all():
            raise InputError(
                f"{table.place(int(used.argmax()))}: there are more cells than the header "
                "names. If commas in numbers split them, export with quotes or semicolons"
            )
    rows = np.flatnonzero(spill)
    # A sentence in a footer spills over too, but it is no row of data.
    numeric = pl.any_horizontal(pl.nth(range(named)).str.contains(r"^\W*\d")).fill_null(False)
    rows = rows[cells[rows].select(numeric).to_series().to_numpy()]
    for row in rows.tolist():
        report.reject(table.place(row), "it has more cells than the header names")
    columns = [
        column.alias(unique)
        for column, name, unique in zip(cells, names, distinct_names(names), strict=True)
        if name or not _is_blank(column.filter(~spill) if spill.any() else column)
    ]
    for name in header[cells.width :]:
        if name and all(name != column.name for column in columns):
            columns.append(pl.Series(name, [None], pl.String).new_from_index(0, len(table)))
    table = replace(table, cells=pl.DataFrame(columns))
    return table.take(np.delete(np.arange(len(table)), rows)) if len(rows) else table


def _is_blank(column: pl.Series) -> bool:
    return column.null_count() == len(column) or bool((column.str.strip_chars() == "").all())
