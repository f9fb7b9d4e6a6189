"""Which columns tell the time, and what they say together."""

import re
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np
import polars as pl

from stream_lf.errors import InputError
from stream_lf.files import words
from stream_lf.files.dates import parse_moment
from stream_lf.files.epochs import from_calendar, read_number_times
from stream_lf.files.header import CLOCK, DATE, EMPTY, NUMBER, TEXT, cell_kind
from stream_lf.files.periods import PERIODS_A_DAY, clock_of_periods, is_military, read_labels
from stream_lf.files.stamps import Stamps, naive, read_clocks, read_stamps, zone_offsets
from stream_lf.files.table import NoTableError, Report, Table, encode, listed, sample, shown
from stream_lf.series.samples import DAY, HOUR, MINUTE, NAIVE, SECOND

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


def _kind(column: pl.Series) -> str:
    if column.dtype != pl.String:
        return DATE if column.dtype.is_temporal() else NUMBER
    cells = sample(column)
    if cells.cast(pl.Float64, strict=False).null_count() * 2 < len(cells):
        return NUMBER
    kinds = [cell_kind(cell) for cell in cells.gather_every(len(cells) // 25 + 1)]
    filled = [kind for kind in kinds if kind != EMPTY]
    return max((DATE, CLOCK, NUMBER, TEXT), key=filled.count) if filled else EMPTY


def _rank(name: str) -> tuple[bool, ...]:
    """Lowest for the column that most likely says when a reading was taken."""
    aside = words.ISSUED.within(name) or words.BOOKKEEPING.within(name)
    return aside, words.END.within(name), not words.START.within(name), not words.TIME.within(name)


def choose_time(table: Table, given: str | None) -> TimeColumns:
    columns = table.cells.columns
    if len(columns) > _LOOKED_AT:
        columns = [n for i, n in enumerate(columns) if i < _LOOKED_AT // 4 or words.TIME.within(n)]
    kinds = {name: _kind(table.cells[name]) for name in columns}
    dates = [name for name in columns if kinds[name] == DATE or _is_number_time(table, name)]
    others = (*dates, *(name for name in columns if kinds[name] == CLOCK))
    zone = next((n for n in columns if words.ZONE.names(n) and kinds[n] in (TEXT, NUMBER)), None)
    if given:
        named = [table.require(part, "--time") for part in _parts(table, given)]
        count = 3 if len(named) > 2 and words.YEAR.names(named[0]) else 1
        if len(named) > 1:
            return TimeColumns(tuple(named[:count]), tuple(named[count:]), zone, others)
        date: tuple[str, ...] = (named[0],)
    else:
        # Of two columns that say the same, the one with the time of day says more.
        dates.sort(key=lambda n: (_rank(n)[0], _repeats_dates(table.cells[n]), *_rank(n)))
        date = _choose_date(table, dates, kinds)
    if len(date) == 1 and not _is_date_only(table.cells[date[0]]):
        return TimeColumns(date, (), zone, others)
    rest = {name: kind for name, kind in kinds.items() if name not in (*date, *dates, zone)}
    return TimeColumns(date, _choose_within_day(table, date, rest), zone, others)


def _parts(table: Table, given: str) -> list[str]:
    return [given] if table.find(given) else [part.strip() for part in re.split("[,+]", given)]


def _choose_date(table: Table, dates: list[str], kinds: dict[str, str]) -> tuple[str, ...]:
    calendar = [
        next((name for name in kinds if vocabulary.names(name) and kinds[name] == NUMBER), None)
        for vocabulary in (words.YEAR, words.MONTH, words.DAY)
    ]
    # A date that hardly changes, such as a contract's start, is not the readings' time.
    varied = [name for name in dates if sample(table.cells[name]).n_unique() > 1]
    if varied and not _rank(varied[0])[0]:
        return (varied[0],)
    if calendar[0] and calendar[1]:
        return tuple(filter(None, calendar))
    if dates:
        return (dates[0],)
    first = table.cells[:, 0] if kinds else None
    if first is not None and not words.LOAD.within(first.name) and len(kinds) > 1:
        found = None if words.VALUE.names(first.name) else read_number_times(first)
        if found and "serial" not in found[2] and not words.IDENTIFIER.within(first.name):
            return (first.name,)
    for name, kind in kinds.items():
        if kind != CLOCK and words.TIME_NUMBER.names(name):
            return (name,)
    raise NoTableError(
        f"{table.name} has no column of dates among {listed(table.cells.columns)}; "
        "name it with --time, and its form with --time-format"
    )


def _is_number_time(table: Table, name: str) -> bool:
    timely = words.TIME.within(name) and not words.LOAD.within(name)
    return timely and read_number_times(sample(table.cells[name])) is not None


def _repeats_dates(column: pl.Series) -> bool:
    return column.head(_ORDERED_ROWS).is_duplicated().any() and _is_date_only(column)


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
        return (min(varied, key=lambda name: (words.END.within(name) != start, _rank(name))),)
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


def read_time(
    table: Table, columns: TimeColumns, time_format: str | None, zone: tzinfo | None, report: Report
) -> Stamps:
    cells = table.cells
    try:
        stamps = _read_date(cells, columns, time_format, zone)
    except InputError as error:
        raise InputError(f"{table.name}: {error}") from None
    if columns.within_day and stamps.valid.any():
        stamps = _add_time_of_day(stamps, [cells[n] for n in columns.within_day], zone, report)
    if stamps.marked is not None and stamps.marked.mean() > 0.2 and len(table) > 100:
        stamps = replace(stamps, marked=None)  # It marks the summer, not the repeated hour.
    if stamps.offsets.max() == NAIVE:
        if any(map(_says_utc, columns.used)):
            stamps.offsets[:] = 0
        elif columns.zone:
            stamps.offsets[:] = _offsets_in(cells[columns.zone], zone)
    return _with_twin(stamps, cells, columns, time_format)


def _read_date(
    cells: pl.DataFrame, columns: TimeColumns, time_format: str | None, zone: tzinfo | None
) -> Stamps:
    if len(columns.date) > 1:
        year, month, *day = (read_labels(cells[name]) for name in columns.date)
        return naive(*from_calendar(year, month, day[0] if day else np.ones_like(year)))
    column = cells[columns.date[0]]
    if columns.within_day and column.null_count() > len(column) / 2:
        column = column.fill_null(strategy="forward")  # The date stands only on a day's first row.
    return read_stamps(column, time_format, zone)


def _add_time_of_day(
    dates: Stamps, columns: list[pl.Series], zone: tzinfo | None, report: Report
) -> Stamps:
    first, midnight = columns[0], dates.wall // DAY * DAY
    if sample(first.cast(pl.String)).str.contains(r":|\d[.h](\d\d$|\d\d\D)|(?i)[ap]m$").any():
        clocks = read_clocks(first, zone)
        valid = dates.valid & clocks.valid
        return replace(clocks, wall=midnight + clocks.wall, valid=valid, form=dates.form)
    numbers = np.where(dates.valid, read_labels(first), -1)
    clock, valid, form = clock_of_periods(first.name, midnight, numbers, zone, report)
    if len(columns) > 1:
        parts = read_labels(columns[1])
        valid &= (parts >= 0) & (parts <= 60)
        if words.MINUTE.names(columns[1].name) or parts.max() > 12:
            length = MINUTE
        else:
            length = HOUR // max(int(parts.max()), 1)
            parts = parts if "their end" in form else parts - 1
        clock = clock - HOUR * ("their end" in form) + parts * length
    return naive(midnight + clock, valid, ", ".join(filter(None, (dates.form, form))))


def _says_utc(name: str) -> bool:
    return words.UTC.within(name) and not re.search(r"(?i)(utc|gmt) ?[-+/] ?\w|local", name)


def _offsets_in(column: pl.Series, zone: tzinfo | None) -> np.ndarray:
    codes, cells = encode(column.cast(pl.String))
    names = [cell.strip().lower() for cell in cells]
    known = zone_offsets(set(filter(None, names)), zone)
    for name in names:
        text = name if re.match(r"\D", name) else "+" + name
        if (moment := parse_moment("00:00:00" + text)) and moment.offset is not None:
            known[name] = moment.offset
    return np.array([known.get(name, NAIVE) for name in names], np.int32)[codes]


def _with_twin(
    stamps: Stamps, cells: pl.DataFrame, columns: TimeColumns, time_format: str | None
) -> Stamps:
    """The same moment in UTC and in local time gives each row's offset."""
    name = columns.date[0]
    is_utc = not stamps.offsets[stamps.valid].any()
    for other in columns.others:
        if other in columns.used or _rank(other)[:2] != _rank(name)[:2]:
            continue
        try:
            twin = read_stamps(cells[other], time_format)
        except InputError:
            continue
        twin_is_utc = _says_utc(other) or not twin.offsets[twin.valid].any()
        if is_utc == twin_is_utc or not twin.valid[stamps.valid].all():
            continue
        local, utc = (twin, stamps) if is_utc else (stamps, twin)
        offsets = (local.wall - utc.wall) * stamps.valid // SECOND
        distinct = np.unique(offsets[stamps.valid])
        if 0 < len(distinct) <= 4 and not (distinct % 900).any() and abs(distinct).max() <= 50_400:
            form = ", ".join(filter(None, (stamps.form, f"offsets from {shown(other)}")))
            return Stamps(local.wall, offsets.astype(np.int32), stamps.valid, None, form)
    return stamps
