"""Spreadsheets: xlsx, and also xls, xlsb and ods."""

import re
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from stream_lf.errors import InputError
from stream_lf.files.common import limits
from stream_lf.files.common.table import NoTableError, Part, Report, Table
from stream_lf.files.formats.blocks import cut_blocks, find_opening
from stream_lf.files.formats.header import HEAD_ROWS

# A time of day is stored as a moment on the spreadsheet's day zero, and 24:00 on the day after.
_DAY_ZERO = r"^(1899-12-3[01]|1904-01-01) "
_DAY_ONE = r"^(1900-01-01|1904-01-02) 00:00:00$"


def read_sheets(
    name: str, data: bytes, report: Report, parts: Iterable[bytes] = ()
) -> dict[str, Callable[[], list[Table]]]:
    """A reader for each visible sheet. `parts` are the workbook's unpacked files."""
    import fastexcel

    for part in parts:
        _check_extent(name, part)
    try:
        book = fastexcel.read_excel(data)
    except fastexcel.FastExcelError as error:
        raise InputError(f"{name} cannot be opened as a workbook: {_cause(error)}") from None
    return {sheet: partial(_read_sheet, name, book, sheet, report) for sheet in book.sheet_names}


def _check_extent(name: str, part: bytes) -> None:
    """A sheet is loaded as a full rectangle, so one far-flung cell could take all the memory."""
    if b"<sheetData" not in part[: 2**16]:
        return
    letters = max(
        set(re.findall(rb' r="([A-Z]{2,3})\d', part)), key=lambda s: (len(s), s), default=b"Z"
    )
    columns = sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))
    rows = max(map(int, re.findall(rb'<row r="(\d{1,9})"', part)), default=1)
    limits.check_shape(name, rows, columns)


def _read_sheet(name: str, book: Any, sheet: str, report: Report) -> list[Table]:
    import fastexcel

    source = name if len(book.sheet_names) == 1 else f"{name}, sheet {sheet}"
    try:
        load = partial(book.load_sheet, sheet, header_row=None, skip_rows=0)
        texts = load(dtypes="string").to_polars()
        head = [[cell or "" for cell in row] for row in _tidy(texts.head(HEAD_ROWS)).iter_rows()]
        opening = find_opening(source, head)
        # As text, a number keeps only nine decimals.
        exact = load(dtypes="float").to_polars()
    except fastexcel.FastExcelError as error:
        raise NoTableError(f"{source} cannot be read: {_cause(error)}") from None
    start = opening.header.start
    columns = [
        _exact_text(text, number)
        for text, number in zip(_tidy(texts[start:]), exact[start:], strict=True)
    ]
    lines = np.arange(start, texts.height) + 1
    return cut_blocks(Table(pl.DataFrame(columns), lines, (Part(source),), "row"), opening, report)


def _tidy(texts: pl.DataFrame) -> pl.DataFrame:
    return texts.select(pl.all().str.replace(_DAY_ZERO, "").str.replace(_DAY_ONE, "24:00:00"))


def _exact_text(text: pl.Series, number: pl.Series) -> pl.Series:
    rounded = (text.cast(pl.Float64, strict=False) != number).fill_null(False)
    return number.cast(pl.String).zip_with(rounded, text)


def _cause(error: Exception) -> str:
    return str(error).partition("\n")[0]
