"""A column of numbers, in whichever way they are written."""

from collections.abc import Set
from dataclasses import dataclass

import numpy as np
import polars as pl

from stream_lf.errors import InputError, SettingError
from stream_lf.files.common import words
from stream_lf.files.common.table import Report, Table, encode, listed, sample, shown, tidy
from stream_lf.series.samples import Floats

_MARKS = {"point": ".", ".": ".", "comma": ",", ",": ","}
_CURRENCY = r"[$€£¥]"
_PREFIXED_UNIT = r"[kKMGm]?(?:[Ww][Hh]?|VAh?|[Vv][Aa][Rr][Hh]?|V|A|J|Hz|Pa)"
_UNIT = rf"(?:{_PREFIXED_UNIT}|°?[CF]|°|%|m3(?:/h)?|[lL](?:/s)?|bar)"
_PREFIXES = {"m": 1e-3, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
_SENTINELS = (-999.0, -9999.0, -99999.0, -999999.0, -999.9, -9999.9, -9999.99)
_EITHER_WAY = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
_NO = {"0", "0.0", "0,0", "false", "f", "no", "n", "nein", "non", "nee", "falsch", "faux", "否"}
_NO |= {"none", "no holiday", "non-holiday", "not holiday", "workday", "weekday", "weekend"}
_SWITCHES = {"true", "false", "yes", "no", "y", "n", "t", "f", "on", "off", "ja", "nein", "nee"}
_NO |= {"nie", "nej", "nei", "não", "ei", "falso", "onwaar", "нет", "平日"}


def _grammar(mark: str) -> str:
    decimal, group = (r"\.", "[, ']") if mark == "." else (",", "[. ']")
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}})"
    return rf"^[-+]?(?:{whole}(?:{decimal}\d*)?|{decimal}\d+)(?:[eE][-+]?\d+)?$"


def _plain(column: pl.Series) -> pl.Series:
    """Without guards, currency signs and units, and with an ordinary minus sign in front."""
    return (
        column.str.normalize("NFKC")
        .str.strip_chars(" \t\n\0=\"'")
        .str.replace_all("\u2019", "'")
        .str.replace(r"^[\u2212\u2013] ?|^- ", "-")
        .str.replace(rf" ?{_CURRENCY} ?", "")
        .str.replace(rf"(\d) ?{_UNIT}$", "$1")
        .str.replace(r"^\((\d.*)\)$|^([\d.,' ]*\d)-$", "-$1$2")
    )


def _is_missing(column: pl.Series) -> pl.Series:
    cells = column.str.strip_chars(" \t\n\0\xa0=\"'").str.to_lowercase()
    return cells.is_in(words.MISSING).fill_null(True)


def holds_numbers(column: pl.Series) -> bool:
    if column.dtype != pl.String:
        return column.dtype.is_numeric() and column.null_count() < len(column)
    cells = sample(column)
    if len(cells) and cells.cast(pl.Float64, strict=False).null_count() * 2 < len(cells):
        return True
    cells = _plain(cells.filter(~_is_missing(cells)))
    fits = cells.str.contains(_grammar(".")) | cells.str.contains(_grammar(","))
    return len(cells) > 0 and fits.sum() * 2 >= len(cells)


def holds_money(column: pl.Series) -> bool:
    return column.dtype == pl.String and bool(sample(column).str.contains(_CURRENCY).any())


def _evidence(cells: pl.Series) -> str | None:
    """The decimal mark, if some cells can be read with one mark only."""
    point, comma = (cells.str.contains(_grammar(mark)) for mark in ".,")
    for_point, for_comma = (point & ~comma).sum(), (comma & ~point).sum()
    if for_point or for_comma:
        return "." if for_point >= for_comma else ","
    return None


@dataclass(frozen=True)
class NumberReader:
    """`dates` is how the table's dates are written, which hints at where it comes from."""

    table: Table
    report: Report
    decimal: str | None = None
    dates: str = ""

    def __post_init__(self) -> None:
        if self.decimal is not None and self.decimal.lower() not in _MARKS:
            raise SettingError.refusing("--decimal", self.decimal, "point or comma")

    def numbers(self, name: str) -> Floats:
        column = self.table.cells[name]
        if column.dtype == pl.Float32:
            column = column.cast(pl.String)
        if column.dtype.is_temporal():
            raise InputError(f"{self.table.name}: {shown(name)} holds times, not numbers")
        values = column.cast(pl.Float64, strict=False)
        if column.dtype == pl.String and not self._plainly_written(column, values):
            values = self._parse(column)
        return self._without_sentinel(name, values.to_numpy(writable=True))

    def flags(self, name: str, no: Set[str] = _NO) -> Floats:
        """1 for a yes or a holiday's name. A blank is 0 in a column that never says no."""
        codes, cells = encode(self.table.cells[name].cast(pl.String))
        texts = [cell.strip().lower() for cell in cells]
        blank = np.nan if any(text in no for text in texts) else 0.0
        absent = set(words.MISSING) - {"x", "*"}
        meanings = [0.0 if text in no else blank if text in absent else 1.0 for text in texts]
        return np.array(meanings)[codes]

    def input(self, name: str) -> Floats:
        column = self.table.cells[name]
        if column.dtype != pl.String or holds_numbers(column):
            return self.numbers(name)
        cells = [cell.strip() for cell in encode(column)[1]]
        found = list(dict.fromkeys(cell for cell in cells if cell.lower() not in words.MISSING))
        if not found:
            return self.numbers(name)
        if {word.lower() for word in found} <= _SWITCHES:
            return self.flags(name, _NO | {"off"})
        raise InputError(
            f"{self.table.name}: the input {shown(name)} holds words ({listed(found, 6)}), and an "
            "input is a number; name each word that matters as an input of its own, such as "
            f"{shown(f'{name}={found[0]}')}, which is 1 in that word's rows and 0 in the others"
        )

    def where(self, name: str, word: str) -> Floats:
        """1 where the cell is the word. It rests on no other row, so every export agrees."""
        codes, cells = encode(self.table.cells[name].cast(pl.String))
        texts = [tidy(cell).casefold() for cell in cells]
        wanted = tidy(word).casefold()
        if wanted not in texts:
            found = listed(list(filter(None, texts)), 6)
            self.report.warn(f"{shown(name)} is never {shown(word)}; it holds {found}")
        unknown = set(words.MISSING) - {"", "-", "none", "x", "*", "shutdown", "error", wanted}
        return np.array([np.nan if text in unknown else text == wanted for text in texts], float)[
            codes
        ]

    def _plainly_written(self, column: pl.Series, values: pl.Series) -> bool:
        if self._given() == ",":
            return False
        failed = values.null_count() > column.null_count()
        if failed and not _is_missing(column.filter(values.is_null()).unique()).all():
            return False
        cells = sample(column)
        certain = cells.str.contains(".", literal=True) & ~cells.str.contains(_EITHER_WAY)
        return bool(certain.any()) or not column.str.contains(".", literal=True).any()

    def _given(self) -> str | None:
        return _MARKS[self.decimal.lower()] if self.decimal else None

    def _parse(self, column: pl.Series) -> pl.Series:
        codes, distinct = encode(column)
        written = pl.Series(column.name, distinct, pl.String)
        cells = _plain(written)
        mark = self._given() or _evidence(cells) or self._guess_mark(cells, codes)
        if mark == ",":
            self.report.note("numbers: with a decimal comma")
        digits = cells.str.replace_all("[, ']" if mark == "." else "[. ']", "").str.replace(
            ",", "."
        )
        fits = cells.str.contains(_grammar(mark)) | cells.str.contains(r"(?i)^[-+]?inf(inity)?$")
        values = digits.cast(pl.Float64, strict=False).to_numpy(writable=True)
        values[~fits.to_numpy()] = np.nan
        values *= self._to_one_unit(written, codes)
        bad = np.flatnonzero((~fits & ~_is_missing(written)).to_numpy()[codes])
        if len(bad) > max(1, fits.to_numpy()[codes].sum()):
            raise InputError(
                f"{self.table.place(int(bad[0]))}: {shown(column[int(bad[0])])} is not a number, "
                f"nor is most of {shown(column.name)}; name another column with --value, "
                "or the decimal mark with --decimal"
            )
        fault = f"in {shown(column.name)} is not a number; it is left empty"
        self.report.reject_cells(self.table, bad, column, fault)
        return pl.Series(values[codes])

    def _guess_mark(self, cells: pl.Series, codes: np.ndarray) -> str:
        """For a column in which every mark has three digits behind it, as in 1.234."""
        doubtful = cells.str.contains(_EITHER_WAY).to_numpy()
        if not doubtful.any():
            return "."
        example = cells[int(doubtful.argmax())]
        mark, other = (".", ",") if "." in example else (",", ".")
        separator = self.table.separator
        if mark == "." and separator in (",", None):
            return mark
        # With decimals, 987 would be 987.000, or else other cells would have fewer than three.
        hundreds = cells.str.contains(r"^-?[1-9]\d\d$").sum()
        if hundreds and doubtful.sum() >= 30:
            return other
        neighbours = [c for c in self.table.cells[:, :40] if c.dtype == pl.String]
        marks = {_evidence(_plain(sample(c))) for c in neighbours if not words.TIME.names(c.name)}
        if len(marks := marks - {None}) == 1:
            return marks.pop() or mark
        if self.dates == "month first":
            return "."
        if not hundreds and (separator == ";" if mark == "," else self.dates != "day first"):
            self.report.note(
                f"numbers: {shown(example)} is taken to have decimals, not thousands; "
                "--decimal says otherwise"
            )
            return mark
        raise InputError(
            f"{self.table.place(int(doubtful[codes].argmax()))}: {shown(example)} in "
            f"{shown(cells.name)} may have decimals or thousands; "
            "name the decimal mark with --decimal point or --decimal comma"
        )

    def _to_one_unit(self, written: pl.Series, codes: np.ndarray) -> Floats:
        """Dashboards export what they display: 950 W in one row, and 1.2 kW in the next."""
        found = written.str.normalize("NFKC").str.extract(rf"\d ?({_UNIT})\s*$")
        unit_codes, units = encode(found)
        if len({unit.lower() for unit in units if unit}) < 2:
            return np.ones(len(written))
        prefixed = [len(unit) > 1 and unit[0] in _PREFIXES and unit[1] != "3" for unit in units]
        bases = {u[p:].lower() for u, p in zip(units, prefixed, strict=True) if u}
        if len(bases) > 1:
            raise InputError(
                f"{self.table.name}: {shown(written.name)} mixes the units "
                f"{', '.join(filter(None, units))}; export each on its own"
            )
        scales = np.array(
            [_PREFIXES[u[0]] if p else 1.0 for u, p in zip(units, prefixed, strict=True)]
        )
        named = np.array([bool(unit) for unit in units])
        usual = int((np.bincount(unit_codes[codes]) * named).argmax())
        self.report.note(
            f"numbers: {shown(written.name)} mixes units, and is given in {units[usual]}"
        )
        return np.where(named, scales / scales[usual], 1.0)[unit_codes]

    def _without_sentinel(self, name: str, values: Floats) -> Floats:
        lowest = float(np.fmin.reduce(values, initial=0.0))
        if lowest in _SENTINELS:
            marks = values == lowest
            if not (values[~marks] < lowest / 10).any():
                values[marks] = np.nan
                self.report.note(f"numbers: {lowest:g} in {shown(name)} is taken to mean missing")
        return values
