"""A file of inputs alone: observed weather, or forecasts of it with their issue times."""

from copy import deepcopy
from dataclasses import replace
from datetime import tzinfo
from typing import Any

import numpy as np

from stream_lf.errors import InputError
from stream_lf.files.cells.numbers import NumberReader
from stream_lf.files.cells.stamps import Stamps, instants
from stream_lf.files.cells.times import read_time
from stream_lf.files.cells.zones import Localiser, find_zone
from stream_lf.files.columns.grouping import OWN_NAMES, Groups
from stream_lf.files.columns.inputs import choose_inputs, input_name, read_input
from stream_lf.files.columns.quality import quality_columns, without_bad
from stream_lf.files.columns.time_columns import TimeColumns, choose_time
from stream_lf.files.common import words
from stream_lf.files.common.table import Report, Table, listed, shown
from stream_lf.files.history import History, Weather
from stream_lf.files.options import ReadOptions
from stream_lf.files.reader import gather_tables, read
from stream_lf.files.series.assembly import concatenate
from stream_lf.files.series.locations import weather_for
from stream_lf.files.series.timing import timed_rows
from stream_lf.series.samples import DAY, NAIVE, Ints, Offsets, Samples

_PLACES = words.Words("location-id location station station-id")


def read_with_weather(
    source: Any, weather: Any, options: ReadOptions
) -> tuple[History, Weather | None]:
    """An input that the weather file has need not be in the history."""
    if weather is None:
        return read(source, options), None
    outside = read_weather(weather, options)
    wanted = [name for name in options.inputs if input_name(name) not in outside.samples.inputs]
    history = read(source, replace(options, inputs=tuple(wanted)))
    used = tuple(f"--known-ahead {name} would use it" for name in outside.samples.inputs)
    history = replace(history, notes=[line for line in history.notes if not line.endswith(used)])
    return history, weather_for(outside, list(history.series))


def read_weather(source: Any, options: ReadOptions | None = None) -> Weather:
    """Reads inputs by time, with their issue time and their series if the file has them.

    `options` are the history's. Its forms of times and numbers count only where they are needed.
    """
    given = replace(options or ReadOptions(), values=(), sums=(), sheet=None)
    plain = replace(given, time_format=None, decimal=None, encoding=None)
    report = Report()
    tables = list(gather_tables(source, plain, report))
    for attempt in (plain, replace(plain, time_format=given.time_format)):
        try:
            return _read_all(tables, attempt, deepcopy(report))
        except InputError:
            if attempt == given:
                raise
    return _read_all(tables, given, report)


def _read_all(tables: list[Table], options: ReadOptions, report: Report) -> Weather:
    found = [(table, choose_inputs(table, options, report, of_weather=True)) for table in tables]
    parts = [(table, _read(table, own, options, report)) for table, own in found if own]
    if not parts:
        unused = "".join(f" ({note})" for note in report.notes if note.startswith("not used"))
        raise InputError(
            f"{tables[0].name} has no temperature or holiday among "
            f"{listed(tables[0].cells.columns)}; name its inputs with --known-ahead{unused}"
        )
    if len({(part.issued is None, part.series is None) for _, part in parts}) > 1:
        raise InputError(f"{tables[0].name} and {tables[1].name} must have the same columns")
    own = _without_doubles(parts, report)
    issued = [part.issued for part in own if part.issued is not None]
    series = [name for part in own for name in part.series or ()]
    by_location = own[0].by_location
    return Weather(
        concatenate([part.samples for part in own]),
        np.concatenate(issued) if issued else None,
        None if len(set(series)) <= by_location else series,
        report.lines(),
        by_location and len(set(series)) > 1,
    )


def _without_doubles(parts: list[tuple[Table, Weather]], report: Report) -> list[Weather]:
    """Of a file's tables at several steps, the one that reaches furthest gives an input."""
    ranked = sorted(parts, key=lambda p: (-round(np.ptp(p[1].samples.times) / DAY), -len(p[0])))
    owners: dict[tuple[str, str], list[str]] = {}
    for table, part in ranked:
        for name in part.samples.inputs:
            owners.setdefault((table.name, name), table.cells.columns)
    kept = []
    for table, part in parts:
        inputs = part.samples.inputs
        own = {n: c for n, c in inputs.items() if owners[table.name, n] == table.cells.columns}
        if doubles := [name for name in inputs if name not in own]:
            report.note(f"weather: {listed(doubles)} from {table.place(0)} on is passed over")
        kept.append(replace(part, samples=replace(part.samples, inputs=own)))
    return [part for part in kept if part.samples.inputs]


def _read(table: Table, inputs: dict[str, str], options: ReadOptions, report: Report) -> Weather:
    given = find_zone(options.timezone) if options.timezone else None
    time, issue = _choose_times(table, options, given)
    table, stamps, zone = timed_rows(table, time, options.time_format, given, report)
    issued = None
    if issue:
        issue_time = TimeColumns((issue,))
        stamps = stamps[
            np.flatnonzero(read_time(table, issue_time, options.time_format, zone, report).valid)
        ]
        table, issue_stamps, own = timed_rows(table, issue_time, options.time_format, given, report)
        issued = _issue_instants(table, issue_stamps, stamps, own or zone)
    key = table.find(options.series) if options.series else None
    key = key or next((c for c in table.cells.columns if words.fold(c) in OWN_NAMES), None)
    place = None if key else next(filter(_PLACES.names, table.cells.columns), None)
    key = key or place
    groups = Groups.by(table.cells[key]) if key else Groups.single(len(table))
    offsets = _offsets(stamps, groups, issued, zone)
    reader = NumberReader(table, report, options.decimal, stamps.form.partition(",")[0])
    marks = quality_columns(table, {*time.every, *inputs.values()})
    columns = {
        name: without_bad(table, column, read_input(reader, name, column), marks, report)
        for name, column in inputs.items()
    }
    times = instants(stamps.wall, offsets)
    samples = Samples(times, offsets, np.full(len(table), np.nan), columns)

    named = [shown(c) + f" as {name}" * (name != c) for name, c in inputs.items()]
    roles = [f"time {listed(time.used)}", f"inputs {', '.join(named)}"]
    roles += [
        f"{role} {shown(name)}" for role, name in (("issued", issue), ("series", key)) if name
    ]
    report.headings.append(f"weather: {len(table):,} rows of {table.name}; " + "; ".join(roles))
    if not issue and not key and len(np.unique(times)) < 0.75 * len(times):
        report.warn("the weather's times repeat; name a column 'issued' or 'series' to say why")
    names = [groups.names[code] for code in groups.codes.tolist()] if key else None
    return Weather(samples, issued, names, by_location=place is not None)


def _choose_times(
    table: Table, options: ReadOptions, zone: tzinfo | None
) -> tuple[TimeColumns, str | None]:
    time = choose_time(table, None)
    others = [name for name in time.others if name not in time.used]
    named = [name for name in table.cells.columns if words.ISSUED.within(name)]
    if issue := next((name for name in named if name not in time.used and name in others), None):
        return time, issue
    for other in others:
        # Whatever their names: of two times, the earlier is the issue time.
        pair = [time, TimeColumns((other,))]
        first, second = (read_time(table, t, options.time_format, zone, Report()) for t in pair)
        ahead = (first.instants() - second.instants())[first.valid & second.valid]
        # At a fixed distance, they may be an interval's two ends, or two zones.
        names = f"{other} {time.date[0]}"
        paired = any(w.within(names) for w in (words.START, words.END, words.UTC))
        if (len(np.unique(ahead)) > 2 or (ahead.any() and not paired)) and len(time.used) == 1:
            return (time, other) if np.median(ahead) > 0 else (pair[1], time.date[0])
    return time, None


def _issue_instants(table: Table, issued: Stamps, targets: Stamps, zone: tzinfo | None) -> Ints:
    if zone is not None:
        # In the repeated hour, the later of the two moments is the one that cannot look ahead.
        local, _ = Localiser(zone, issued.wall).offsets(issued.wall, np.ones(len(table), bool))
        return instants(issued.wall, np.where(issued.offsets == NAIVE, local, issued.offsets))
    if (issued.offsets[0] == NAIVE) != (targets.offsets[0] == NAIVE):
        raise InputError(
            f"{table.name} has offsets on only one of its two times; give the zone with --timezone"
        )
    return issued.instants()


def _offsets(stamps: Stamps, groups: Groups, issued: Ints | None, zone: tzinfo | None) -> Offsets:
    if zone is None or stamps.offsets.min() != NAIVE:
        return stamps.offsets
    if issued is not None:
        runs, codes = np.unique(issued, return_inverse=True)
        groups = groups.split(Groups(codes, [str(run) for run in runs]))
    localiser = Localiser(zone, stamps.wall)
    local = np.empty_like(stamps.offsets)
    for rows in groups.rows():
        local[rows] = localiser.offsets(stamps.wall[rows])[0]
    return np.where(stamps.offsets == NAIVE, local, stamps.offsets)
