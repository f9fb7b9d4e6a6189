"""A table of cells, whatever container it came in, that remembers where each row stood."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase

import numpy as np
import polars as pl
from numpy.typing import NDArray

from stream_lf.errors import InputError
from stream_lf.files.common.words import bare, fold
from stream_lf.series.samples import Ints

Mask = NDArray[np.bool_]

_SHOWN_ROWS = 3
_SAMPLE = 200
_CONTROLS = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f-\x9f\ufeff\u200b]")


class NoTableError(InputError):
    """There is no table here. In a zip or a workbook, the next file or sheet may have one."""


@dataclass
class Report:
    """What the user should hear of: what was read, notes, and the rows that could not be read."""

    headings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    unreadable: int = 0
    examples: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str) -> None:
        self.note("warning: " + text)

    def reject(self, place: str, reason: str) -> None:
        self.unreadable += 1
        if len(self.examples) < 2 * _SHOWN_ROWS:
            self.examples.append(f"{place}: {reason}")

    def reject_cells(self, table: "Table", rows: Ints, cells: pl.Series, fault: str) -> None:
        for row in rows[:_SHOWN_ROWS].tolist():
            self.reject(table.place(row), f"{shown(cells[row] or '')} {fault}")
        self.unreadable += max(0, len(rows) - _SHOWN_ROWS)

    def lines(self) -> list[str]:
        if not self.unreadable:
            return [*self.headings, *self.notes]
        rows = "row" if self.unreadable == 1 else "rows"
        heading = f"warning: {self.unreadable:,} {rows} could not be read"
        return [*self.headings, *self.notes, heading, *("  " + line for line in self.examples)]


@dataclass(frozen=True)
class Part:
    """Rows that stand together in a file or sheet, with the titles and the zone given for them."""

    source: str
    titles: tuple[str, ...] = ()
    zone: str | None = None


@dataclass(frozen=True)
class Table:
    """`lines` numbers each row within its source. `part_of` is each row's index into `parts`."""

    cells: pl.DataFrame
    lines: Ints
    parts: tuple[Part, ...]
    row_word: str = "line"
    separator: str | None = None
    part_of: Ints | None = None

    def __len__(self) -> int:
        return self.cells.height

    @property
    def sources(self) -> list[str]:
        return list(dict.fromkeys(part.source for part in self.parts))

    @property
    def name(self) -> str:
        first, *more = self.sources
        return first + (f" and {len(more):,} more" if more else "")

    def part_indices(self) -> Ints:
        return np.zeros(len(self), np.int64) if self.part_of is None else self.part_of

    def place(self, row: int) -> str:
        part = self.parts[0 if self.part_of is None else self.part_of[row]]
        return f"{part.source}, {self.row_word} {self.lines[row]}"

    def take(self, rows: Ints) -> "Table":
        part_of = None if self.part_of is None else self.part_of[rows]
        return replace(self, cells=self.cells[rows], lines=self.lines[rows], part_of=part_of)

    def matching(self, given: str) -> list[str]:
        """The column of that name, or else all that fit it as a pattern with * and ?."""
        if given in self.cells.columns or not is_pattern(given):
            return list(filter(None, [self.find(given)]))
        return fitting(self.cells.columns, given)

    def find(self, given: str) -> str | None:
        """The column that the user means: as written, else in any case, else without its unit."""
        columns = self.cells.columns
        if given in columns:
            return given
        for key in (fold, bare):
            found = [name for name in columns if key(name) == fold(given) != ""]
            if len(found) == 1:
                return found[0]
        return None

    def require(self, given: str, flag: str) -> str:
        if (name := self.find(given)) is None:
            raise InputError(
                f"{self.name} has no column {shown(given)} for {flag}; "
                f"its columns are {listed(self.cells.columns)}"
            )
        return name


def stack(tables: Sequence[Table]) -> Table:
    """Tables that have the same columns, in any order or case, as one."""
    first = tables[0]
    if len(tables) == 1:
        return first
    frames = [
        table.cells.rename({table.find(name) or name: name for name in first.cells.columns})
        for table in tables
    ]
    for name in first.cells.columns:
        if len({frame[name].dtype for frame in frames}) > 1:
            frames = [frame.with_columns(as_text(frame[name])) for frame in frames]
    before = np.cumsum([0, *(len(table.parts) for table in tables)])
    return replace(
        first,
        cells=pl.concat(frames, how="diagonal", rechunk=True),
        lines=np.concatenate([table.lines for table in tables]),
        parts=tuple(part for table in tables for part in table.parts),
        part_of=np.concatenate(
            [t.part_indices() + n for t, n in zip(tables, before, strict=False)]
        ),
    )


def is_pattern(given: str) -> bool:
    return "*" in given or "?" in given


def fitting(names: Iterable[str], pattern: str) -> list[str]:
    plain_brackets = pattern.lower().replace("[", "[[]")
    return [name for name in names if fnmatchcase(name.lower(), plain_brackets)]


def as_text(column: pl.Series) -> pl.Series:
    if column.dtype.is_temporal() and column.dtype != pl.Duration:
        return column.dt.to_string("iso:strict")
    return column.cast(pl.String)


def sample(column: pl.Series) -> pl.Series:
    """Some filled cells from all over the column: enough to tell what it holds."""
    if len(column) > _SAMPLE:
        rows = np.linspace(0, 1, _SAMPLE) ** 1.1 * (len(column) - 1)  # Uneven, to miss any cycle.
        picked = column.gather(np.unique(rows.astype(np.int64)))
        if picked.null_count() > _SAMPLE // 2 and column.null_count():
            return sample(column.drop_nulls())
        column = picked
    return column.drop_nulls()


def tidy(text: str) -> str:
    """A name without control characters, stray spaces, or the ="..." that guards it in Excel."""
    text = " ".join(_CONTROLS.sub("", unicodedata.normalize("NFC", text)).split())
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    return text


def distinct_names(names: Sequence[str]) -> list[str]:
    seen: Counter[str] = Counter()
    result = []
    for position, given in enumerate(names, 1):
        # polars would take * and ^...$ for patterns.
        name = stem = re.sub(r"^\*$|^\^+(?=.*\$$)", "", tidy(given)) or f"column {position}"
        while seen[name]:
            seen[stem] += 1
            name = f"{stem} #{seen[stem]}"
        seen[name] += 1
        result.append(name)
    return result


def shown(value: object) -> str:
    text = str(value)
    return repr(text if len(text) <= 70 else text[:67] + "...")


def listed(names: Sequence[str], most: int = 20) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(shown(name) for name in names[:most]) + more


def encode(column: pl.Series) -> tuple[Ints, list[str]]:
    """The column's distinct texts, in order of appearance, and each row's index among them."""
    column = column.fill_null("") if column.null_count() else column
    if len(column) > 10_000 and column.head(100).n_unique() == 1:
        # In long runs, it is cheaper to compare neighbours than to hash every cell.
        starts = np.append(
            0, (column[1:] != column[:-1]).arg_true().to_numpy().astype(np.int64) + 1
        )
        if len(starts) <= 10_000:
            firsts, names = encode(column.gather(starts))
            return np.repeat(firsts, np.diff(starts, append=len(column))), names
    # The first rows mostly hold every text, which saves a pass over the rest.
    texts = column.head(100_000).unique(maintain_order=True)
    codes = column.cast(pl.Enum(texts), strict=False)
    if codes.null_count():
        texts = column.unique(maintain_order=True)
        codes = column.cast(pl.Enum(texts))
    return codes.to_physical().to_numpy().astype(np.int64), texts.to_list()
