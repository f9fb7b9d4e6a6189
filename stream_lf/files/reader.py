"""From files or a frame to series."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from stream_lf.errors import InputError
from stream_lf.files.cells.zones import find_zone
from stream_lf.files.columns.shapes import lengthen, split_signals
from stream_lf.files.columns.turns import add_up
from stream_lf.files.common import words
from stream_lf.files.common.table import Report, Table, fitting, is_pattern, listed, shown, stack
from stream_lf.files.history import History
from stream_lf.files.options import ReadOptions
from stream_lf.files.series.assembly import Piece, align, gather, join
from stream_lf.files.series.of_table import read_table
from stream_lf.files.series.repeats import report_repeats
from stream_lf.files.series.timing import split_by_zone
from stream_lf.files.sources.containers import open_tables
from stream_lf.series.samples import Samples


def read(source: Any, options: ReadOptions | None = None) -> History:
    """Reads a path, "-" for standard input, a list of paths, or a pandas or polars frame."""
    options = options or ReadOptions()
    report = Report()
    wanted = (*options.values, *options.sums)
    tables = [
        table if wanted and all(map(table.find, wanted)) else lengthen(table, report)
        for table in gather_tables(source, options, report)
    ]
    # In a long table, `--value` and `--sum` may name series, as they name columns in a wide one.
    by_column = not wanted or any(table.matching(name) for table in tables for name in wanted)
    # One sum over several tables, as of a block for each tariff, is made from their series.
    late_sum = bool(options.sums) and (not by_column or _spread(tables, options))
    own = replace(options, values=wanted, sums=()) if late_sum else options
    try:
        named = _read_tables(tables, own if by_column else replace(own, values=()), report)
    except InputError as error:
        if by_column:
            raise
        flag = "--value" if options.values else "--sum"
        raise _unknown(tables[0], wanted[0], flag, f". Read without it: {error}") from None
    pieces = gather(named, report)
    series = {name: join(own) for name, own in pieces.items()}
    if late_sum or not by_column:
        series = _choose_series(series, tables[0], options, report)
    report_repeats(series, pieces, report)
    wide = len({piece.column for _, piece in named if piece.table is named[0][1].table}) > 1
    amounts = {name for name, own in pieces.items() if own[0].holds_amounts()}
    if late_sum and amounts:
        amounts.add(" + ".join(options.sums))
    unsaid = None if options.readings else frozenset(amounts)
    return History(series, wide, report.lines(), options.cumulative, unsaid)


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
        yield from split_by_zone(table)


def _spread(tables: list[Table], options: ReadOptions) -> bool:
    """Whether the columns to add have times of their own."""
    headers = {tuple(table.cells.columns) for table in tables if table.name == tables[0].name}
    return (
        len(headers) > 1
        or _signals(tables[0], replace(options, values=options.sums))[0] is not tables[0]
    )


def _signals(table: Table, options: ReadOptions) -> list[Table]:
    return [table] if options.time or options.inputs else split_signals(table, options.values)


def _read_tables(
    tables: list[Table], options: ReadOptions, report: Report
) -> list[tuple[str, Piece]]:
    zone = find_zone(options.timezone) if options.timezone else None
    named = []
    for i, table in enumerate(tables):
        siblings = [other for other in tables if other is not table and other.name == table.name]
        elsewhere = {name for name in options.values if any(t.matching(name) for t in siblings)}
        values = tuple(
            name for name in options.values if table.matching(name) or name not in elsewhere
        )
        try:
            for signal in (
                [table] if options.sums else _signals(table, replace(options, values=values))
            ):
                own = values if signal is table else (signal.cells.columns[1],)
                named += read_table(signal, replace(options, values=own), zone, report)
        except InputError as error:
            # A file's longest table comes first. The others may hold prices, or anything else.
            if options.values or all(earlier.name != table.name for earlier in tables[:i]):
                raise
            report.warn(f"the table from {table.place(0)} on is not read: {error}")
    return named


def _choose_series(
    series: dict[str, Samples], table: Table, options: ReadOptions, report: Report
) -> dict[str, Samples]:
    def named(given: tuple[str, ...], flag: str) -> list[str]:
        found = []
        for name in given:
            own = [
                s for key in (words.fold, words.bare) for s in series if key(s) == words.fold(name)
            ]
            own = (
                [name] if name in series else fitting(series, name) if is_pattern(name) else own[:1]
            )
            if not own:
                known = f", and its series are {listed([*series])}" if len(series) > 1 else ""
                raise _unknown(table, name, flag, known)
            found += own
        return list(dict.fromkeys(found))

    chosen = {name: series[name] for name in named(options.values, "--value")}
    if parts := named(options.sums, "--sum"):
        rows, columns = align([series[name] for name in parts])
        total = add_up(dict(zip(parts, columns, strict=True)), options.cumulative, report)
        chosen[" + ".join(options.sums)] = replace(rows, values=total)
        report.note(f"sum: of the series {listed(parts, 5)}")
    return chosen


def _unknown(table: Table, name: str, flag: str, more: str) -> InputError:
    return InputError(
        f"{table.name} has no column {shown(name)} for {flag}; "
        f"its columns are {listed(table.cells.columns)}{more}"
    )
