"""Which series each row belongs to."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import polars as pl

from stream_lf.files.cells.dates import is_weekday
from stream_lf.files.cells.numbers import holds_numbers
from stream_lf.files.common import words
from stream_lf.files.common.table import Table, encode, sample, tidy
from stream_lf.files.write import plain_text
from stream_lf.series.samples import DAY, HOUR, WEEK, Ints

OWN_NAMES = ("series", "unique id")
_MOST_KEYS = 3
_MOST_CANDIDATES = 30


@dataclass(frozen=True)
class Groups:
    """Each row's index into `names`. With no `columns`, there is one series with no name."""

    codes: Ints
    names: list[str]
    columns: tuple[str, ...] = ()

    @classmethod
    def single(cls, rows: int) -> "Groups":
        return cls(np.zeros(rows, np.int64), [""])

    @classmethod
    def by(cls, column: pl.Series) -> "Groups":
        if column.dtype.is_float() and (column % 1 == 0).all():
            column = column.cast(pl.Int64, strict=False)
        if column.null_count() > len(column) / 2:
            column = column.fill_null(strategy="forward")  # A name stands only on its first row.
        codes, cells = encode(column.cast(pl.String))
        return cls(codes, cells, (column.name,)).renamed([plain_text(tidy(c)) for c in cells])

    def renamed(self, names: list[str]) -> "Groups":
        """Groups that get the same name become one."""
        index = {name: i for i, name in enumerate(dict.fromkeys(names))}
        if len(index) == len(names):
            return Groups(self.codes, names, self.columns)
        return Groups(np.array([index[name] for name in names])[self.codes], [*index], self.columns)

    def split(self, other: "Groups") -> "Groups":
        if len(self.names) == 1:
            return other
        pairs, codes = np.unique(self.codes * len(other.names) + other.codes, return_inverse=True)
        halves = (divmod(pair, len(other.names)) for pair in pairs.tolist())
        names = [f"{self.names[mine]} {other.names[its]}".strip() for mine, its in halves]
        return Groups(codes, names, self.columns + other.columns).renamed(names)

    def rows(self) -> list[slice | Ints]:
        """The rows of each group, in the file's order."""
        if len(self.names) == 1:
            return [slice(None)]
        count = len(self.names)
        start_in_turn = np.array_equal(self.codes[:count], np.arange(count))
        if start_in_turn and np.array_equal(self.codes[count:], self.codes[:-count]):
            return [slice(first, None, count) for first in range(count)]  # They take turns.
        ends = np.cumsum(np.bincount(self.codes, minlength=len(self.names))).tolist()
        slices = [slice(start, end) for start, end in zip([0, *ends], ends, strict=False)]
        if (self.codes[1:] >= self.codes[:-1]).all():
            return [*slices]
        order = np.argsort(self.codes.astype(np.min_scalar_type(len(self.names))), kind="stable")
        return [order[rows] for rows in slices]


def choose_groups(table: Table, times: Ints, taken: Collection[str]) -> Groups:
    """Groups by a column that is named for it, then by whatever tells repeated times apart."""
    free = [table.cells[name] for name in table.cells.columns if name not in taken]
    free = [column for column in free if column.null_count() < len(column)]
    named = [column for column in free if words.fold(column.name) in OWN_NAMES][:1]
    named = named or [column for column in free[:100] if _names_series(column)]
    groups = max(
        map(Groups.by, named), key=lambda g: len(g.names), default=Groups.single(len(times))
    )
    candidates = [c for c in free[:_MOST_CANDIDATES] if c.name not in groups.columns]
    candidates = [column for column in candidates if _may_group(column)]
    if not candidates:
        return groups
    if _repeats(groups, times) >= (3 if len(times) > 20 else 1):
        return _tell_repeats_apart(groups, candidates, times)
    texts = [column for column in candidates if not holds_numbers(column) or _is_hinted(column)]
    if texts and len(groups.names) == 1 and _is_irregular(times):
        options = (option for column in texts for option in _groupings(column))
        return next((option for option in options if _are_side_by_side(option, times)), groups)
    return groups


def _tell_repeats_apart(groups: Groups, candidates: list[pl.Series], times: Ints) -> Groups:
    rows_a_time = len(times) / len(np.unique(times))
    options = []
    for column in candidates:
        # Whole numbers may be readings. As labels, they are hardly more than the series.
        if (
            not holds_numbers(column)
            or _is_hinted(column)
            or column.n_unique() <= 1.5 * rows_a_time
        ):
            preference = (
                holds_numbers(column),
                words.UNIT_COLUMN.names(column.name),
                not words.SERIES_HINT.within(column.name),
            )
            options += [((len(option.names), preference), option) for option in _groupings(column)]
    options.sort(key=lambda option: option[0])
    repeats = _repeats(groups, times)
    for _ in range(_MOST_KEYS):
        splits = (groups.split(option) for _, option in options)
        left, best = min(
            ((_repeats(split, times), split) for split in splits),
            key=lambda pair: pair[0],
            default=(repeats, groups),
        )
        if left > 0.75 * repeats:
            break
        groups, repeats = best, left
        if not repeats:
            break
    return groups


def _names_series(column: pl.Series) -> bool:
    if not words.SERIES.names(column.name):
        return False
    if words.IDENTIFIER.within(column.name) or not holds_numbers(column):
        return True
    return column.n_unique() == 1 and _is_label(column)


def _is_label(column: pl.Series) -> bool:
    return bool(sample(column).cast(pl.String).str.contains(r'^[\s="]*\d+(\.0)?[\s"]*$').all())


def _may_group(column: pl.Series) -> bool:
    name = column.name
    if column.dtype.is_temporal() or words.QUALITY.within(name) or words.CALENDAR.names(name):
        return False
    if not holds_numbers(column):
        return True
    reading = words.LOAD.within(name) or words.VALUE.names(name) or words.HOLIDAY.names(name)
    return _is_label(column) and (_is_hinted(column) or not reading)


def _is_hinted(column: pl.Series) -> bool:
    return words.SERIES_HINT.within(column.name) or words.IDENTIFIER.within(column.name)


def _groupings(column: pl.Series) -> list[Groups]:
    """By the column's labels, and by those without their tariff: day and night make one series."""
    if column.n_unique() > max(2, len(column) / 2):
        return []
    groups = Groups.by(column)
    if all(map(is_weekday, groups.names)):
        return []
    stems = [
        " ".join(word for word in name.replace("_", " ").split() if not words.TARIFF.names(word))
        for name in groups.names
    ]
    merged = [groups.renamed(stems)] if len(set(stems)) < len(stems) else []
    return [option for option in (*merged, groups) if len(option.names) > 1]


def _repeats(groups: Groups, times: Ints) -> int:
    """Rows that repeat a time of their group, but for early on Sundays, when clocks go back."""
    ordinary = (times - 3 * DAY) % WEEK > 4 * HOUR
    if ordinary.mean() < 0.2:
        ordinary[:] = True
    frame = pl.DataFrame({"group": groups.codes[ordinary], "time": times[ordinary]})
    return frame.height - frame.n_unique()


def _is_irregular(times: Ints) -> bool:
    steps = np.diff(np.sort(times))
    return (
        len(steps) > 3 and (np.abs(steps - np.median(steps)) <= np.median(steps) / 20).mean() < 0.7
    )


def _are_side_by_side(groups: Groups, times: Ints) -> bool:
    """Whether the groups are signals that are logged on change, over the same period."""
    in_blocks = (np.diff(groups.codes) != 0).sum() == len(groups.names) - 1
    if in_blocks:
        starts = np.flatnonzero(np.diff(groups.codes)) + 1
        return bool((times[starts] < times[starts - 1]).any() and (np.diff(times) > 0).any())
    return words.SERIES_HINT.names(groups.columns[0]) and not words.TARIFF.within(groups.names[0])
