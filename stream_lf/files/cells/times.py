"""Each row's time, from the one or more columns that tell it."""

import re
from dataclasses import replace
from datetime import tzinfo

import numpy as np
import polars as pl

from stream_lf.errors import InputError
from stream_lf.files.cells.dates import month_number, parse_moment
from stream_lf.files.cells.epochs import from_calendar
from stream_lf.files.cells.periods import clock_of_periods, read_labels
from stream_lf.files.cells.stamps import Stamps, naive, read_clocks, read_stamps, zone_offsets
from stream_lf.files.columns.time_columns import TimeColumns, time_rank
from stream_lf.files.common import words
from stream_lf.files.common.table import Report, Table, encode, sample, shown
from stream_lf.series.samples import DAY, HOUR, MINUTE, NAIVE, SECOND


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
        if (month < 0).any():
            codes, names = encode(cells[columns.date[1]].cast(pl.String))
            month = np.maximum(month, np.array([*map(month_number, names)])[codes])
        return naive(*from_calendar(year, month, day[0] if day else np.ones_like(year)))
    column = cells[columns.date[0]]
    if words.MONTH.names(column.name) and column.dtype == pl.String:
        column = column.str.replace(r"^(\p{L}{3,})[- ](\d\d)$", "1 $1 $2")  # Jan-24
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
    if set(columns.others) <= set(columns.used):
        return stamps
    name = columns.date[0]
    is_utc = not stamps.offsets[stamps.valid].any()
    for other in columns.others:
        if other in columns.used or time_rank(other)[:2] != time_rank(name)[:2]:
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
