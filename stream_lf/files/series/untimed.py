"""Rows that have no time: which of them the user must hear of."""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from stream_lf.errors import InputError
from stream_lf.files.cells.kinds import EMPTY, TEXT, Row, row_kinds
from stream_lf.files.common import words
from stream_lf.files.common.table import Mask, Report, Table, shown, tidy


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
