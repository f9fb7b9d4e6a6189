"""A file or sheet of several blocks, each under a header or a title of its own."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from stream_lf.files.cells.kinds import DATE, NUMBER, TEXT, WIDEST, Row, filled, row_kinds
from stream_lf.files.common import words
from stream_lf.files.common.table import Mask, NoTableError, Report, Table, tidy
from stream_lf.files.formats.header import (
    HEAD_ROWS,
    Header,
    find_header,
    header_above,
    name_columns,
)
from stream_lf.files.formats.preamble import describe_part, zones_by_key

_FEWEST_ROWS = 3
_MOST_BLOCKS = 20_000
_FROM_A_DIGIT = r"^\W*\d"


@dataclass(frozen=True)
class Opening:
    """The first header, and the rows above it. `usual` is the header that `data` stands under."""

    header: Header
    above: Sequence[Row]
    usual: Row
    data: Row


def find_opening(name: str, rows: Sequence[Row]) -> Opening:
    header = usual = find_header(name, rows)
    while any(header.names) and (earlier := _table_above(name, rows, header)):
        header = earlier
    data = next(row for row in rows[usual.start :] if {DATE, NUMBER} & set(row_kinds(row)))
    return Opening(header, rows[: header.top], rows[usual.top] if any(usual.names) else (), data)


def _table_above(name: str, rows: Sequence[Row], header: Header) -> Header | None:
    """Readings, and not metadata that is laid out as a table."""
    try:
        earlier = find_header(name, rows[: header.top])
    except NoTableError:
        return None
    if not any(map(words.TIME.within, earlier.names)):
        return None
    kinds = [row_kinds(row) for row in rows[earlier.start : header.top]]
    dated = sum(DATE in kind and NUMBER in kind for kind in kinds)
    numbered = words.TIME_NUMBER.names(earlier.names[0]) * sum(k[:1] == NUMBER for k in kinds)
    return earlier if max(dated, numbered) >= _FEWEST_ROWS else None


def cut_blocks(body: Table, opening: Opening, report: Report) -> list[Table]:
    """A table for each different header. Each of its blocks is one of its parts."""
    if skipped := sum(filled(row) > 0 for row in opening.above):
        report.note(f"header: {skipped} {body.row_word}(s) above it were skipped")
    names = tuple(opening.header.names)
    known = {_key(names): names}
    parts = [describe_part(body.name, opening.above)]
    starts, ends, headers = [0], [], [names]
    for top, rows in _interruptions(body.cells, opening):
        header = header_above(rows)
        is_header = _heads_a_block(rows, header, opening)
        names = known.setdefault(_key(header.names), tuple(header.names)) if is_header else names
        above = rows[: header.top] if is_header else rows[:-1]
        part = describe_part(body.name, above)
        parts.append(replace(part, zone=part.zone or parts[-1].zone))
        # Without a header, the rows may be damaged readings, and are kept to be reported.
        ends.append(top)
        starts.append(top + header.start * is_header)
        headers.append(names)
    ends.append(len(body))
    below = describe_part(body.name, _footer(body.cells, opening)).zone
    parts = [replace(part, zone=part.zone or below) for part in parts]
    tables = []
    for names in dict.fromkeys(headers):
        own = [i for i, header_names in enumerate(headers) if header_names == names]
        table = replace(body, parts=tuple(parts[i] for i in own))
        if len(headers) > 1:
            table = table.take(np.concatenate([np.arange(starts[i], ends[i]) for i in own]))
            part_of = np.repeat(np.arange(len(own)), [ends[i] - starts[i] for i in own])
            table = replace(table, part_of=part_of)
        if len(table) or len(set(headers)) == 1:
            tables.append(zones_by_key(name_columns(table, names, report), opening.above))
    return tables


def _key(names: Row) -> str:
    return "\n".join(names).rstrip().lower()


def _interruptions(cells: pl.DataFrame, opening: Opening) -> Iterator[tuple[int, list[Row]]]:
    """Where each run of rows with words begins, and those rows with the data's next one."""
    other, wordy = _rows_of_no_data(cells, opening)
    if not wordy.any():
        return
    edges = np.flatnonzero(np.diff(other, prepend=False, append=False))
    runs = edges.reshape(-1, 2)[np.logical_or.reduceat(wordy, edges[::2])]
    for start, end in runs[:_MOST_BLOCKS].tolist():
        if end < cells.height:
            start = max(start, end - HEAD_ROWS)
            rows = cells[start : end + 1].iter_rows()
            yield start, [[cell or "" for cell in row] for row in rows]


def _footer(cells: pl.DataFrame, opening: Opening) -> list[Row]:
    last = cells.tail(HEAD_ROWS)
    readings = np.flatnonzero(~_rows_of_no_data(last, opening)[0])
    rows = last[int(readings.max(initial=-1)) + 1 :].iter_rows()
    return [[cell or "" for cell in row] for row in rows]


def _rows_of_no_data(cells: pl.DataFrame, opening: Opening) -> tuple[Mask, Mask]:
    """The rows that hold no reading, and those among them that may be a title or a header."""
    other, wordy = np.zeros((2, cells.height), bool)
    kinds = row_kinds(opening.data)
    anchor = kinds.index(DATE if DATE in kinds else NUMBER)
    if anchor >= cells.width:
        return other, wordy
    column = cells[:, anchor]
    # A text that starts with a digit sorts between these two, which is quicker to test.
    if not column.null_count() and column.is_between(pl.lit("0"), pl.lit(":"), "left").all():
        return other, wordy
    like_data = _FROM_A_DIGIT if not tidy(opening.data[anchor])[0].isalpha() else r"\d\D+\d\d"
    rows = np.flatnonzero(~column.str.contains(like_data).fill_null(False).to_numpy())
    some = cells[:, : max(WIDEST, anchor + 1)][rows]
    heading = opening.usual[anchor].strip() if anchor < len(opening.usual) else ""
    again = (pl.nth(anchor).str.strip_chars() == (heading or "\n")).fill_null(False)
    numbers = pl.sum_horizontal(pl.all().str.contains(_FROM_A_DIGIT))
    letters = pl.any_horizontal(pl.all().str.contains(r"\p{L}")).fill_null(False)
    found = some.select(other=again | (numbers < 2), wordy=again | (letters & (numbers == 0)))
    other[rows], wordy[rows] = found["other"].to_numpy(), found["wordy"].to_numpy()
    return other, wordy


def _heads_a_block(rows: list[Row], header: Header, opening: Opening) -> bool:
    """As against a remark that stands among the readings."""
    row = rows[header.top]
    if not any(header.names) or filled(row) < 2:
        return False
    mine, usual = (set(words.fold(" ".join(r[:WIDEST])).split()) for r in (row, opening.usual))
    if mine == usual:
        return True
    if row_kinds(row).count(TEXT) < 2 or not any(map(words.TIME.within, row)):
        return False
    plainly = any(len(cell) > 1 and words.TIME_NUMBER.names(cell) for cell in row)
    return plainly or len(rows) > 2 or 2 * len(mine & usual) >= len(mine)
