"""A historian's quality codes and marker rows: cells that look like readings, and are none."""

import re

import numpy as np
import polars as pl

from stream_lf.files.cells.numbers import holds_numbers
from stream_lf.files.common import words
from stream_lf.files.common.table import Mask, Report, Table, encode, listed, sample, shown
from stream_lf.series.samples import Floats

_BAD = words.Words(
    """bad* opcbad ihopcbad invalid not-valid not-good missing no-data nodata no-value not-connect*
    stale comm-fail* comm-error comms-fail* communication-* last-known* out-of-service config-error
    timeout scan-off intf-shut pt-created ungultig fehlend* fehlt schlecht ongeldig invalide
    invalido mauvais* manquant*"""
)
# A machine's status may be any of these while its zero is real.
_TROUBLE = words.Words(
    "error* fault* fail* *failure shutdown offline disabled *fehler* *storung gestort"
)
_GOOD = words.Words("good* ok uncertain* estimat* substitut* ersatz*")
_SAYS_GOOD = words.Words("valid validity good gultig*")
_SAYS_BAD = words.Words("questionable bad invalid")
_MOST_CODES = 200
_CHANCE = 0.05


def drop_markers(table: Table, report: Report) -> Table:
    """A logger's own events, such as $RT_OFF$, stand in the place of a tag's name."""
    for column in table.cells[:, :10]:
        if column.dtype == pl.String and _may_name_tags(column):
            marked = (column.str.starts_with("$") & column.str.ends_with("$")).fill_null(False)
            if marked.any() and not marked.all():
                names = listed(column.filter(marked).unique(maintain_order=True).to_list(), 3)
                report.note(f"markers: {marked.sum():,} row(s) of {names} are no readings")
                table = table.take(np.flatnonzero(~marked.to_numpy()))
                break
    return table


def _may_name_tags(column: pl.Series) -> bool:
    if words.fold(column.name) == "series" or words.UNIT_COLUMN.names(column.name):
        return False
    return bool(sample(column).str.contains(r"^\p{L}").any())


def quality_columns(table: Table, taken: set[str]) -> list[str]:
    return [
        name
        for name in table.cells.columns
        if name not in taken
        and (words.MARKS.within(name) or words.STATUS.within(name))
        and not table.cells[name].dtype.is_temporal()
        and len(cells := sample(table.cells[name]))
        and (cells.n_unique() <= min(20, max(3, len(cells) // 3)) and not _has_fractions(cells))
    ]


def _has_fractions(cells: pl.Series) -> bool:
    return bool(cells.cast(pl.String).str.contains(r"^-?\d*[.,]\d*[1-9]").any())


def without_bad(
    table: Table,
    name: str,
    values: Floats,
    marks: list[str],
    report: Report,
    is_input: bool = False,
) -> Floats:
    """The column's values, empty where one of the columns of `marks` that go with it says so."""
    for mark in _marks_of(table, name, marks, is_input):
        codes, cells = encode(table.cells[mark].cast(pl.String))
        if len(cells) > _MOST_CODES:
            continue
        bad = _known_as_bad(mark, cells)
        for code in np.flatnonzero(~bad & _only_zeros(codes, len(cells), values, bad)).tolist():
            cell = cells[code]
            if _number(cell) is not None and words.MARKS.within(mark):
                bad[code] = True
            elif cell.strip() and not _GOOD.within(cell):
                report.warn(
                    f"{shown(name)} is 0 wherever {shown(mark)} is {shown(cell)}; those rows count "
                    "as readings of zero, so take them out if they are placeholders"
                )
        rows = bad[codes] & ~np.isnan(values)
        if rows.any():
            found = listed([cells[code] for code in np.unique(codes[rows])], 4)
            report.warn(
                f"{rows.sum():,} value(s) of {shown(name)} are left empty, as {shown(mark)} is "
                f"{found}; the first is in {table.place(int(rows.argmax()))}"
            )
            values = np.where(rows, np.nan, values)
        kept = [
            cell for cell, is_bad in zip(cells, bad, strict=True) if not is_bad and cell.strip()
        ]
        if len(kept) > 1 and words.MARKS.within(mark):
            report.note(f"quality: readings count where {shown(mark)} is {listed(kept, 6)}")
    return values


def _marks_of(table: Table, name: str, marks: list[str], is_input: bool) -> list[str]:
    """Those that bear its name, else those beside it, else, but for an input, the row's own."""
    if not marks:
        return []
    columns = [
        c for c in table.cells.columns if c in marks or c == name or holds_numbers(table.cells[c])
    ]
    stems = {c: f" {words.bare(c)} " for c in columns if c not in marks and words.bare(c)}
    owners = {
        mark: max((c for c in stems if stems[c] in f" {words.fold(mark)} "), key=len, default=None)
        for mark in marks
    }
    if own := [mark for mark in marks if owners[mark] == name]:
        return own
    runs: dict[int, list[str]] = {}
    for position, column in enumerate(columns):
        if column in marks and owners[column] is None:
            runs.setdefault(sum(c not in marks for c in columns[:position]), []).append(column)
    if len(runs) < 2 and not is_input:
        return next(iter(runs.values()), [])
    before = sum(c not in marks for c in columns[: columns.index(name)])
    return runs.get(before + (0 not in runs), [])


def _number(cell: str) -> int | None:
    text = cell.strip().lower()
    if re.fullmatch(r"0x[0-9a-f]{1,8}", text):
        return int(text, 16)
    if whole := re.fullmatch(r"(-?\d{1,10})([.,]0*)?", text):
        return int(whole[1])
    return {"true": 1, "false": 0}.get(text)


def _known_as_bad(mark: str, cells: list[str]) -> Mask:
    numbers = [_number(cell) for cell in cells]
    known = [number for number in numbers if number is not None]
    is_quality = words.MARKS.within(mark)
    # OPC's good is 192. Without it, 0 is as often good as bad. A detail has codes of its own.
    classic = any(n > 0 and n & 255 == 192 for n in known) and "detail" not in mark.lower()

    def is_bad(cell: str, number: int | None) -> bool:
        if number is None:
            return (not _GOOD.within(cell) or words.fold(cell).startswith("not ")) and (
                _BAD.within(cell) or (is_quality and _TROUBLE.within(cell))
            )
        if number >= 2**31 or number < -(2**30):  # OPC UA sets the highest bit.
            return True
        if classic:  # From 256 to 299, gateways mean uncertain, and above that an error.
            return not 256 <= number < 300 and number & 255 < (192 if 300 <= number < 1024 else 64)
        if _SAYS_GOOD.within(mark):
            return number == 0 and 1 in known
        return number == 1 and _SAYS_BAD.within(mark) and "qualit" not in mark.lower()

    return np.array([*map(is_bad, cells, numbers)], bool)


def _only_zeros(codes: np.ndarray, count: int, values: Floats, bad: Mask) -> Mask:
    """The codes whose values are all zero, where that cannot be chance."""
    rows = np.bincount(codes, ~np.isnan(values), count) * ~bad
    zeros = np.bincount(codes, values == 0, count) * ~bad
    others = rows.sum() - rows
    share = (zeros.sum() - zeros + 1) / (others + 2)
    only: Mask = (rows > 0) & (zeros == rows) & (zeros.sum() < rows.sum())
    only &= share**rows < _CHANCE
    return only
