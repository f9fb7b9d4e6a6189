"""Which columns tell the time."""

import re
from dataclasses import dataclass

import numpy as np
import polars as pl

from stream_lf.files.cells.dates import parse_moment
from stream_lf.files.cells.epochs import read_number_times
from stream_lf.files.cells.kinds import CLOCK, DATE, EMPTY, NUMBER, TEXT, cell_kind
from stream_lf.files.cells.periods import PERIODS_A_DAY, is_military, read_labels
from stream_lf.files.common import words
from stream_lf.files.common.table import NoTableError, Table, listed, sample
from stream_lf.series.samples import DAY

_LOOKED_AT = 100
_ORDERED_ROWS = 5000


@dataclass(frozen=True)
class TimeColumns:
    """`date` is one column, or year, month and day. `within_day` narrows it down, in order."""

    date: tuple[str, ...]
    within_day: tuple[str, ...] = ()
    zone: str | None = None
    others: tuple[str, ...] = ()

    @property
    def used(self) -> tuple[str, ...]:
        return (*self.date, *self.within_day)

    @property
    def every(self) -> set[str]:
        return {*self.used, *self.others, *filter(None, [self.zone])}


def column_kind(column: pl.Series) -> str:
    if column.dtype != pl.String:
        return DATE if column.dtype.is_temporal() else NUMBER
    cells = sample(column)
    if cells.cast(pl.Float64, strict=False).null_count() * 2 < len(cells):
        return NUMBER
    kinds = [cell_kind(cell) for cell in cells.gather_every(len(cells) // 25 + 1)]
    filled = [kind for kind in kinds if kind != EMPTY]
    return max((DATE, CLOCK, NUMBER, TEXT), key=filled.count) if filled else EMPTY


def time_rank(name: str) -> tuple[bool, ...]:
    """Lowest for the column that most likely says when a reading was taken."""
    aside = words.ISSUED.within(name) or words.BOOKKEEPING.within(name)
    return aside, words.END.within(name), not words.START.within(name), not words.TIME.within(name)


def choose_time(table: Table, given: str | None) -> TimeColumns:
    columns = table.cells.columns
    if len(columns) > _LOOKED_AT:
        columns = [n for i, n in enumerate(columns) if i < _LOOKED_AT // 4 or words.TIME.within(n)]
    kinds = {name: column_kind(table.cells[name]) for name in columns}
    written = DATE in kinds.values()
    dates = [n for n in columns if kinds[n] == DATE or _is_number_time(table.cells[n], written)]
    others = (*dates, *(name for name in columns if kinds[name] == CLOCK))
    zone = next((n for n in columns if words.ZONE.names(n) and kinds[n] in (TEXT, NUMBER)), None)
    if given:
        named = [table.require(part, "--time") for part in _parts(table, given)]
        count = 3 if len(named) > 2 and words.YEAR.names(named[0]) else 1
        if len(named) > 1:
            return TimeColumns(tuple(named[:count]), tuple(named[count:]), zone, others)
        choices: list[tuple[str, ...]] = [(named[0],)]
    else:
        choices = _date_choices(table, sorted(dates, key=time_rank), kinds)
    options = []
    for date in choices:
        rest = {name: kind for name, kind in kinds.items() if name not in (*date, *dates, zone)}
        complete = len(date) == 1 and not _is_date_only(table.cells[date[0]])
        within_day = () if complete else _choose_within_day(table, date, rest)
        options.append(TimeColumns(date, within_day, zone, others))
    if len(options) == 1:
        return options[0]
    # The readings' own time is about the finest in the table. One column beats two.
    distinct = [table.cells.head(_ORDERED_ROWS).n_unique(option.used) for option in options]
    fine = [o for o, count in zip(options, distinct, strict=True) if count > 0.6 * max(distinct)]
    return min(fine, key=lambda option: len(option.used))


def _parts(table: Table, given: str) -> list[str]:
    return [given] if table.find(given) else [part.strip() for part in re.split("[,+]", given)]


def _date_choices(table: Table, dates: list[str], kinds: dict[str, str]) -> list[tuple[str, ...]]:
    calendar = [
        next((name for name in kinds if vocabulary.names(name) and kinds[name] != DATE), None)
        for vocabulary in (words.YEAR, words.MONTH, words.DAY)
    ]
    likely = [name for name in dates if not time_rank(name)[0]]
    likely = [name for name in likely if words.TIME.within(name)] or likely
    choices: list[tuple[str, ...]] = [(name,) for name in likely[:4]]
    if calendar[0] and calendar[1]:
        numbered = calendar[2] and kinds[calendar[2]] == NUMBER
        choices.append(tuple(filter(None, calendar if numbered else calendar[:2])))
    if choices or dates:
        return choices or [(dates[0],)]
    first = table.cells[:, 0] if kinds else None
    if first is not None and not words.LOAD.within(first.name) and len(kinds) > 1:
        found = None if words.VALUE.names(first.name) else read_number_times(first)
        if found and "serial" not in found[2] and not words.IDENTIFIER.within(first.name):
            return [(first.name,)]
    for name, kind in kinds.items():
        if kind != CLOCK and words.TIME_NUMBER.names(name):
            return [(name,)]
    raise NoTableError(
        f"{table.name} has no column of dates among {listed(table.cells.columns)}; "
        "name it with --time, and its form with --time-format"
    )


def _is_number_time(column: pl.Series, beside_dates: bool) -> bool:
    """Beside written dates, a "day total" of 45,000 is no serial date: the name must be plain."""
    name = column.name
    timely = words.TIME_NUMBER.names(name) or (
        not beside_dates and words.TIME.within(name) and not words.LOAD.within(name)
    )
    return timely and read_number_times(sample(column)) is not None


def _is_date_only(column: pl.Series) -> bool:
    cells = sample(column)
    if column.dtype.is_temporal():
        return column.dtype == pl.Date or cells.dt.time().cast(pl.Int64).max() == 0
    if numeric := read_number_times(cells):
        return not (numeric[0][numeric[1]] % DAY).any()
    return not any(m and m.clock for m in map(parse_moment, cells.cast(pl.String)))


def _choose_within_day(
    table: Table, date: tuple[str, ...], kinds: dict[str, str]
) -> tuple[str, ...]:
    head = table.cells.head(_ORDERED_ROWS)
    repeats = head.select(date).n_unique() < head.height * 0.75
    clocks = [
        name
        for name, kind in kinds.items()
        if kind == CLOCK and (repeats or words.TIME_NUMBER.names(name) or words.HOUR.names(name))
    ]
    if clocks:
        varied = [name for name in clocks if sample(table.cells[name]).n_unique() > 1] or clocks
        start = words.END.within(date[0])
        return (min(varied, key=lambda name: (words.END.within(name) != start, time_rank(name))),)
    if not repeats:
        return ()
    labels = {name: read_labels(head[name]) for name in kinds}
    counted = [n for n in kinds if (labels[n] >= 0).mean() > 0.8]
    counted = [n for n in counted if words.HOUR.names(n) or len(np.unique(labels[n])) > 1]
    counted = [n for n in counted if labels[n].max() <= 300 or is_military(labels[n])]
    hour = next((n for n in counted if words.HOUR.within(n) and labels[n].max() <= 25), None)
    minute = next((n for n in counted if words.MINUTE.names(n)), None)
    period = next((n for n in counted if n != hour and words.PERIOD.within(n)), None)
    if period and not (hour and labels[period].max() <= 12):
        return (period,)
    if hour:
        return tuple(filter(None, (hour, minute or period)))
    for name in kinds:
        timely = words.TIME.within(name) or words.HOUR.within(name)
        if timely and sample(head[name].cast(pl.String)).str.contains(r"^\d\d?[.h]\d\d").all():
            return (name,)
        if name in counted and (timely or _counts_through_days(name, labels[name])):
            return (name,)
    return ()


def _counts_through_days(name: str, labels: np.ndarray) -> bool:
    if words.SERIES_HINT.within(name) or words.IDENTIFIER.within(name):
        return False
    values = np.unique(labels[labels >= 0])
    return len(values) in PERIODS_A_DAY and values[0] <= 1 and (np.diff(labels) == 1).mean() > 0.9
