"""Finding the header, and the first row of data, among titles and metadata."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import polars as pl

from stream_lf.errors import InputError
from stream_lf.files.cells.dates import is_date
from stream_lf.files.common import words
from stream_lf.files.common.table import (
    Mask,
    NoTableError,
    Report,
    Table,
    distinct_names,
    shown,
    tidy,
)

Row = Sequence[str]

HEAD_ROWS = 400
"""The header must come within so many rows."""

DATE, CLOCK, NUMBER, TEXT, EMPTY = "dcnt_"
_NUMBER = re.compile(r"[-+\u2212(]?[$€£]? ?[.,]?\d[\d.,' ]*(e[-+]?\d+)?[-)]?( ?[a-z%°€]{1,4})?")
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[ap]m)?( ?[-\u2013~] ?\d\d?:\d\d(:\d\d)?( ?[ap]m)?)?")
_MISSING = frozenset(words.MISSING)
_WIDEST = 60


@dataclass(frozen=True)
class Header:
    """`start` is the first row below the header. `skipped` counts the filled rows above it."""

    names: list[str]
    start: int
    skipped: int


@lru_cache(maxsize=2**14)
def cell_kind(cell: str) -> str:
    text = tidy(cell[:100]).lower()
    if text in _MISSING:
        return EMPTY
    if text.replace(".", "", 1).isdecimal():
        return NUMBER
    if _CLOCK.fullmatch(text):
        return CLOCK
    if is_date(text):
        return DATE
    return NUMBER if _NUMBER.fullmatch(text) else TEXT


def row_kinds(row: Row) -> str:
    """A letter for each cell, as far as is needed to tell rows apart."""
    return "".join(map(cell_kind, row[:_WIDEST]))


def find_header(name: str, rows: Sequence[Row]) -> Header:
    kinds = [row_kinds(row) for row in rows]
    if not any(cell.strip() for row in rows for cell in row):
        raise NoTableError(f"{name} is empty")
    first = _first_data_row(name, rows, kinds)
    width = len(kinds[first].rstrip(EMPTY))
    above = [i for i in range(first) if kinds[i].strip(EMPTY)][-6:]
    candidates = [i for i in above if _filled(rows[i]) >= max(2, (width - 1) / 2)]
    candidates = candidates or [i for i in above[-1:] if len(rows[i]) == len(rows[first]) == 2]
    if not candidates:
        return Header([""] * len(rows[first]), first, len(above))
    best = max(candidates, key=lambda i: (*_header_score(rows[i], kinds[i], kinds[first]), i))
    names = [tidy(cell) for cell in rows[best]]
    names[0] = names[0].lstrip("# ")
    if len(names) + 1 == width and re.match("[nt]d", kinds[first]) and words.TIME.within(names[0]):
        names.insert(0, "row")  # R gives its row names no heading.
    start = best + 1
    for i in range(start, first):
        if kinds[i].strip(EMPTY) and NUMBER not in kinds[i] and DATE not in kinds[i]:
            names, start = _with_units(names, rows[i]), i + 1
    if best and _filled(rows[best - 1]):
        names = _with_groups(names, rows[best - 1])
    return Header(names, start, sum(_filled(row) > 0 for row in rows[:best]))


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
            if _filled(rows[i]) > 1 or len(rows[i]) == len(rows[first]):
                first = i
        elif _filled(rows[i]) > 1 and (NUMBER not in kind or _has_time_word(rows[i], anchor)):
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


def _filled(row: Row) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _header_score(row: Row, kind: str, data: str) -> tuple[bool, bool, bool, bool]:
    cells = [cell for cell in row[:_WIDEST] if cell.strip()]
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
        elif counts[name] > 1 and not _CLOCK.fullmatch(name):
            name = f"{group} {name}".strip()
        result.append(name)
    return result


def name_columns(table: Table, header: Header, report: Report) -> Table:
    """Gives the body its names. Rows with cells beyond the header do not line up with it."""
    if header.skipped:
        report.note(f"header: {header.skipped} {table.row_word}(s) above it were skipped")
    cells = table.cells
    names = header.names[: cells.width] + [""] * (cells.width - len(header.names))
    named = max((i + 1 for i, name in enumerate(names) if name), default=cells.width)
    spill = np.zeros(len(table), bool)
    for column in cells.get_columns()[max(named, len(header.names)) :]:
        filled = (column.str.strip_chars() != "").fill_null(False).to_numpy()
        if filled.mean() < 0.5:
            spill |= filled
        elif table.separator == "," and column.str.contains(r"^\d+$").all():
            raise InputError(
                f"{table.place(int(filled.argmax()))}: there are more cells than the header "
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
    for name in header.names[cells.width :]:
        if name and all(name != column.name for column in columns):
            columns.append(pl.Series(name, [None], pl.String).new_from_index(0, len(table)))
    table = Table(
        pl.DataFrame(columns), table.lines, table.sources, table.row_word, table.separator
    )
    return table.take(np.delete(np.arange(len(table)), rows)) if len(rows) else table


def _is_blank(column: pl.Series) -> bool:
    return column.null_count() == len(column) or bool((column.str.strip_chars() == "").all())


def sort_out_untimed(table: Table, untimed: Mask, columns: Sequence[str], report: Report) -> None:
    """Rows with no time are blank, a repeated header, a footer, or else unreadable."""
    timed = np.flatnonzero(~untimed)
    last = int(timed[-1]) if len(timed) else len(table)
    texts = table.cells.select(pl.concat_str(columns, separator=" ", ignore_nulls=True)).to_series()
    rows = np.flatnonzero(untimed)
    some_text = pl.any_horizontal(pl.all().cast(pl.String).str.strip_chars() != "")
    rows = rows[table.cells[rows].select(some_text).to_series().fill_null(False).to_numpy()]
    bad = np.ones(len(rows), bool)
    for i, cells in enumerate(table.cells[rows[:2000]].iter_rows()):
        row = [tidy(str(cell)) if cell is not None else "" for cell in cells]
        kinds = row_kinds(row)
        pairs = zip(table.cells.columns, row, strict=True)
        if all(words.fold(cell) in words.fold(name) for name, cell in pairs):
            bad[i] = False
        elif rows[i] > last and not re.match(r"\d", texts[int(rows[i])] or ""):
            bad[i] = False
            if i == 0 or rows[i - 1] <= last:
                first = shown(next(filter(None, row), ""))
                report.note(f"footer: skipped from {table.place(int(rows[i]))}, {first}")
        elif rows[i] < last and _starts_table(row, kinds):
            raise InputError(
                f"{table.place(int(rows[i]))}: a second table with other columns starts here; "
                "save each table in a file of its own"
            )
    report.reject_cells(table, rows[bad], texts, "is not a time; the row is left out")


def _starts_table(row: Row, kinds: str) -> bool:
    if kinds.count(TEXT) < 2 or not set(kinds) <= {TEXT, EMPTY} or row[0].startswith("#"):
        return False
    return any(len(cell) > 1 and words.TIME_NUMBER.names(cell) for cell in row)
