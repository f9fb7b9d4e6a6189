"""From files or a frame to series."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import tzinfo
from typing import Any

import numpy as np

from stream_lf.errors import InputError
from stream_lf.files.cells.numbers import NumberReader
from stream_lf.files.cells.stamps import Stamps
from stream_lf.files.cells.times import read_time
from stream_lf.files.cells.zones import Localiser, find_zone
from stream_lf.files.columns.grouping import Groups, choose_groups, split_by_source
from stream_lf.files.columns.shapes import lengthen, split_pairs
from stream_lf.files.columns.time_columns import TimeColumns, choose_time
from stream_lf.files.columns.value_columns import (
    choose_inputs,
    choose_value,
    named_values,
    read_inputs,
)
from stream_lf.files.common import words
from stream_lf.files.common.table import Report, Table, listed, shown, stack
from stream_lf.files.formats.header import sort_out_untimed
from stream_lf.files.history import History
from stream_lf.files.options import ReadOptions
from stream_lf.files.series.ordering import put_in_order
from stream_lf.files.sources.containers import open_tables
from stream_lf.series.samples import DAY, NAIVE, Floats, Samples


def read(source: Any, options: ReadOptions | None = None) -> History:
    """Reads a path, "-" for standard input, a list of paths, or a pandas or polars frame."""
    options = options or ReadOptions()
    zone = find_zone(options.timezone) if options.timezone else None
    report = Report()
    pieces: dict[str, list[Samples]] = {}
    wide = False
    for table in gather_tables(source, options, report):
        pairs = [table] if options.time or options.inputs else split_pairs(table, options.values)
        for pair in pairs:
            own = options if pair is table else replace(options, values=(pair.cells.columns[1],))
            series, is_wide = _read_table(pair, own, zone, report)
            wide |= is_wide
            for name, samples in series.items():
                pieces.setdefault(name, []).append(samples)
    series = {name: _join(parts) for name, parts in pieces.items()}
    return History(series, wide, report.lines(), options.cumulative)


def gather_tables(source: Any, options: ReadOptions, report: Report) -> Iterator[Table]:
    """Tables with the same columns are read as one, so that all help to decide a doubt."""
    alike: dict[tuple[str, ...], list[Table]] = {}
    for table in open_tables(source, options, report):
        alike.setdefault(tuple(sorted(map(words.fold, table.cells.columns))), []).append(table)
    if not alike:
        raise InputError("no file was given")
    for tables in alike.values():
        table = stack(tables)
        if not len(table) or not table.cells.width:
            raise InputError(f"{table.name} has no rows of data")
        yield table


def timed_rows(
    table: Table, columns: TimeColumns, time_format: str | None, zone: tzinfo | None, report: Report
) -> tuple[Table, Stamps]:
    """The rows that have a time, and their times."""
    stamps = read_time(table, columns, time_format, zone, report)
    if not stamps.valid.all():
        before = report.unreadable
        sort_out_untimed(table, ~stamps.valid, columns.used, report)
        rows = np.flatnonzero(stamps.valid)
        if not len(rows) or report.unreadable - before > len(rows):
            row = int(
                (~stamps.valid & table.cells[columns.date[0]].is_not_null().to_numpy()).argmax()
            )
            example = " ".join(str(table.cells[name][row] or "") for name in columns.used)
            raise InputError(
                f"{table.place(row)}: {shown(example)} is not a time that can be read, nor is most "
                f"of {listed(columns.used)}; give its form with --time-format, such as "
                "'%d/%m/%Y %H:%M', or name another column with --time"
            )
        table, stamps = table.take(rows), stamps[rows]
    if zone is None and stamps.offsets.min() == NAIVE != stamps.offsets.max():
        row = int(stamps.offsets.argmin())
        raise InputError(
            f"{table.place(row)}: this time has no offset, though others have one; "
            "say which zone it is in with --timezone"
        )
    return table, stamps


def _read_table(
    table: Table, options: ReadOptions, zone: tzinfo | None, report: Report
) -> tuple[dict[str, Samples], bool]:
    if not all(table.find(name) and "*" not in name for name in options.values or ["*"]):
        table = lengthen(table, report)
    if options.values and not any("*" in name or table.find(name) for name in options.values):
        return _read_named_series(table, options, zone, report), False
    time = choose_time(table, options.time)
    table, stamps = timed_rows(table, time, options.time_format, zone, report)
    inputs = choose_inputs(table, options, report)
    taken = {*time.every, *inputs.values()}
    if options.series:
        groups = Groups.by(table.cells[table.require(options.series, "--series")])
    else:
        given = filter(None, map(table.find, options.values))
        groups = choose_groups(table, stamps.instants(), {*taken, *given})
    taken.update(groups.columns)
    columns = named_values(table, options.values, taken) or [choose_value(table, taken)]

    reader = NumberReader(table, report, options.decimal, stamps.form.partition(",")[0])
    values = {name: reader.numbers(name) for name in columns}
    if all(np.isnan(column).all() for column in values.values()):
        raise InputError(
            f"{table.name} has no readings in {listed(columns)}; name another column with --value"
        )
    groups = split_by_source(table, groups, stamps.instants(), values[columns[0]])
    _describe(table, time, stamps, columns, inputs, groups, report)
    series = _assemble(table, stamps, groups, values, read_inputs(reader, inputs), zone, report)
    if not time.within_day:
        _refuse_whole_days(table, time, series)
    return series, len(columns) > 1


def _read_named_series(
    table: Table, options: ReadOptions, zone: tzinfo | None, report: Report
) -> dict[str, Samples]:
    """In a long table, `--value` may name series, as it would name columns in a wide one."""
    try:
        series, _ = _read_table(table, replace(options, values=()), zone, report)
    except InputError:
        series = {}
    names = {words.fold(name): name for name in series}
    chosen = [
        names.get(words.fold(name)) or table.require(name, "--value") for name in options.values
    ]
    return {name: series[name] for name in chosen}


def _assemble(
    table: Table,
    stamps: Stamps,
    groups: Groups,
    values: dict[str, Floats],
    inputs: dict[str, Floats],
    zone: tzinfo | None,
    report: Report,
) -> dict[str, Samples]:
    localiser = Localiser(zone, stamps.wall) if zone and stamps.offsets.min() == NAIVE else None
    series = {}
    for group, in_file in zip(groups.names, groups.rows(), strict=True):
        if not group and len(groups.names) > 1:
            nameless = np.arange(len(table))[in_file]
            fault = f"in {listed(groups.columns)} names no series; the row is left out"
            report.reject_cells(table, nameless, table.cells[groups.columns[0]], fault)
            continue
        rows, times, offsets, skipped = put_in_order(stamps, in_file, localiser, report)
        own_inputs = {name: np.ascontiguousarray(column[rows]) for name, column in inputs.items()}
        for column, readings in values.items():
            samples = Samples(times, offsets, np.ascontiguousarray(readings[rows]), own_inputs)
            if skipped is not None and skipped.any():
                empty = np.isnan(samples.values)
                if (skipped & ~empty & np.append(np.diff(times) == 0, False)).any():
                    report.warn(
                        f"there are readings in an hour that {zone} skips; if the file's clock "
                        "ignores daylight saving, give --timezone a zone that does too"
                    )
                samples = samples[~(skipped & empty)]
            name = f"{group} {column}" if group and len(values) > 1 else group or column
            if len(samples):
                series[name] = samples
    return series


def _refuse_whole_days(table: Table, time: TimeColumns, series: dict[str, Samples]) -> None:
    """Many readings to a date mean that the time of day, or the series, was not found."""
    samples = next(iter(series.values()))
    times = samples.times[:5000]
    if len(times) > 8 and len(np.unique(times)) < len(times) / 3 and not (times % DAY).any():
        raise InputError(
            f"{table.name} has many rows for each date in {listed(time.date)}; name the time of "
            "day too, as --time DATE,HOUR, or the column that tells the rows apart with --series"
        )


def _describe(
    table: Table,
    time: TimeColumns,
    stamps: Stamps,
    values: list[str],
    inputs: dict[str, str],
    groups: Groups,
    report: Report,
) -> None:
    roles = [f"time {' + '.join(map(shown, time.used))}" + f" ({stamps.form})" * bool(stamps.form)]
    roles.append(f"value {listed(values, 5)}")
    if groups.columns:
        roles.append(f"series {' + '.join(map(shown, groups.columns))}")
    for name, column in inputs.items():
        roles.append(f"input {shown(column)}" + f" as {name}" * (name != column))
    report.notes[:0] = [f"read {len(table):,} rows of {table.name}", "columns: " + "; ".join(roles)]
    for column in table.cells.columns:
        if words.UNIT_COLUMN.names(column) and column not in groups.columns:
            units = Groups.by(table.cells[column].fill_null(strategy="forward"))
            if len(groups.split(units).names) > len(groups.names) and all(units.names):
                report.warn(f"{shown(column)} changes within a series: {listed(units.names, 5)}")


def _join(parts: list[Samples]) -> Samples:
    if len(parts) == 1:
        return parts[0]
    if len({bool(part.offsets[0] == NAIVE) for part in parts}) > 1:
        raise InputError(
            "some files have offsets and some have none; give the zone with --timezone"
        )
    names = dict.fromkeys(name for part in parts for name in part.inputs)
    joined = Samples(
        np.concatenate([part.times for part in parts]),
        np.concatenate([part.offsets for part in parts]),
        np.concatenate([part.values for part in parts]),
    )
    inputs = {
        name: np.concatenate([part.inputs.get(name, np.full(len(part), np.nan)) for part in parts])
        for name in names
    }
    return replace(joined, inputs=inputs)[np.argsort(joined.times, kind="stable")]
