"""One table's series: the role of each column is settled, and its cells are read."""

from dataclasses import replace
from datetime import tzinfo

import numpy as np

from stream_lf.errors import InputError
from stream_lf.files.cells.numbers import NumberReader
from stream_lf.files.cells.stamps import Stamps
from stream_lf.files.columns.grouping import Groups, choose_groups
from stream_lf.files.columns.inputs import choose_inputs, read_input
from stream_lf.files.columns.quality import drop_markers, quality_columns, without_bad
from stream_lf.files.columns.time_columns import TimeColumns, choose_time
from stream_lf.files.columns.turns import add_up
from stream_lf.files.columns.value_columns import choose_value, named_columns, note_passed_over
from stream_lf.files.common import words
from stream_lf.files.common.table import Report, Table, listed, shown
from stream_lf.files.options import ReadOptions
from stream_lf.files.series.assembly import Piece, assemble, name_of
from stream_lf.files.series.overlaps import split_by_block, split_by_source
from stream_lf.files.series.timing import timed_rows
from stream_lf.series.samples import DAY, Samples


def read_table(
    table: Table, options: ReadOptions, zone: tzinfo | None, report: Report
) -> list[tuple[str, Piece]]:
    table = drop_markers(table, report)
    time = choose_time(table, options.time)
    table, stamps, zone = timed_rows(table, time, options.time_format, zone, report)
    inputs = choose_inputs(table, options, report)
    taken = {*time.every, *inputs.values()}
    given = {name for asked in (*options.values, *options.sums) if (name := table.find(asked))}
    marks = quality_columns(table, taken | given)
    taken.update(marks)
    if options.series:
        groups = Groups.by(table.cells[table.require(options.series, "--series")])
    else:
        groups = choose_groups(table, stamps.instants(), taken | given)
    taken.update(groups.columns)
    summed = named_columns(table, options.sums, taken, "--sum")
    single = named_columns(table, options.values, taken)
    single = single or ([] if summed else [choose_value(table, taken)])
    columns = list(dict.fromkeys([*single, *summed]))

    reader = NumberReader(table, report, options.decimal, stamps.form.partition(",")[0])
    values = {name: reader.numbers(name) for name in columns}
    _refuse_empty(table, values, f"no readings in {listed(columns)}")
    values = {
        name: without_bad(table, name, cells, marks, report) for name, cells in values.items()
    }
    _refuse_empty(table, values, f"only readings that {listed(marks)} marks as bad")
    beside = {
        name: without_bad(table, column, read_input(reader, name, column), marks, report, True)
        for name, column in inputs.items()
    }
    if len(table.parts) > 1:
        first = values[columns[0]] if not summed else np.nansum([*values.values()], axis=0)
        stems = [*single, *[" + ".join(options.sums)] * bool(summed)]
        stem = stems[0] if len(stems) == 1 and not groups.columns else ""
        groups = split_by_block(table, groups, (stamps.instants(), first), stem, report)
        groups = split_by_source(table, groups, stamps.instants(), first)
    _describe(table, time, stamps, (single, summed), inputs, groups, report)
    note_passed_over(table, columns, taken - set(marks), report)
    pieces = assemble(table, stamps, groups, values, beside, zone, report)
    if pieces and not time.within_day:
        _refuse_whole_days(table, time, pieces[0].samples)
    if summed:
        pieces = [p for p in pieces if p.column in single] + _sums(pieces, summed, options, report)
    return [(name_of(piece, len(single) + bool(summed) > 1), piece) for piece in pieces]


def _sums(
    pieces: list[Piece], summed: list[str], options: ReadOptions, report: Report
) -> list[Piece]:
    by_group: dict[str, dict[str, Piece]] = {}
    for piece in pieces:
        by_group.setdefault(piece.group, {})[piece.column] = piece
    sums = []
    for own in by_group.values():
        total = add_up(
            {name: own[name].samples.values for name in summed}, options.cumulative, report
        )
        first = own[summed[0]]
        samples = replace(first.samples, values=total)
        sums.append(
            replace(first, column=" + ".join(options.sums), samples=samples, like=first.column)
        )
    return sums


def _refuse_empty(table: Table, values: dict[str, np.ndarray], fault: str) -> None:
    if all(np.isnan(column[:1000]).all() and np.isnan(column).all() for column in values.values()):
        raise InputError(f"{table.name} has {fault}; name another column with --value")


def _refuse_whole_days(table: Table, time: TimeColumns, samples: Samples) -> None:
    """Many readings to a date mean that the time of day, or the series, was not found."""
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
    values: tuple[list[str], list[str]],
    inputs: dict[str, str],
    groups: Groups,
    report: Report,
) -> None:
    roles = [f"time {' + '.join(map(shown, time.used))}" + f" ({stamps.form})" * bool(stamps.form)]
    roles += [
        f"{role} {listed(own, 5)}"
        for role, own in zip(("value", "sum of"), values, strict=True)
        if own
    ]
    if groups.columns:
        roles.append(f"series {' + '.join(map(shown, groups.columns))}")
    for name, column in inputs.items():
        roles.append(f"input {shown(column)}" + f" as {name}" * (name != column))
    report.headings += [f"read {len(table):,} rows of {table.name}", "columns: " + "; ".join(roles)]
    for column in table.cells.columns:
        if words.UNIT_COLUMN.names(column) and column not in groups.columns:
            units = Groups.by(table.cells[column].fill_null(strategy="forward"))
            if len(groups.split(units).names) > len(groups.names) and all(units.names):
                report.warn(f"{shown(column)} changes within a series: {listed(units.names, 5)}")
