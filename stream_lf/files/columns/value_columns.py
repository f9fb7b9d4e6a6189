"""Which columns hold the readings, and which the inputs."""

from collections.abc import Collection
from fnmatch import fnmatchcase

import numpy as np
import polars as pl

from stream_lf.errors import InputError
from stream_lf.files.cells.numbers import NumberReader, holds_money, holds_numbers
from stream_lf.files.common import words
from stream_lf.files.common.table import Report, Table, listed, sample, shown
from stream_lf.files.options import ReadOptions
from stream_lf.series.samples import Floats

_KNOWN_INPUTS = {"temperature": words.TEMPERATURE, "holiday": words.HOLIDAY}
_NEVER = (
    (words.MONEY, "a price"),
    (words.FORECAST, "a forecast"),
    (words.QUALITY, "a status"),
)


def choose_inputs(
    table: Table, options: ReadOptions, report: Report, of_weather: bool = False
) -> dict[str, str]:
    """The column of each input, under the input's name."""
    taken = {table.find(name) for name in options.values}
    inputs = {}
    for name, vocabulary in _KNOWN_INPUTS.items():
        found = [c for c in table.cells.columns if vocabulary.names(c) and c not in taken]
        found = [c for c in found if words.fold(c) == name] or found
        if name == "temperature":
            if of_weather and not found:
                found = [c for c in table.cells.columns if "temp" in words.fold(c)]
            found = [column for column in found if holds_numbers(table.cells[column])]
        if len(found) == 1:
            inputs[name] = found[0]
        elif found:
            report.note(f"not used, as any might be the {name}: {listed(found)}; see --input")
    for name in options.inputs:
        if name in inputs:
            continue
        column = table.find(name) or inputs.get(name.lower())
        if column or not of_weather:  # What the weather lacks may be in the history.
            column = column or table.require(name, "--input or --known-ahead")
            inputs = {
                other: c for other, c in inputs.items() if c != column or other in options.inputs
            }
            inputs[name] = column
    return inputs


def read_inputs(reader: NumberReader, inputs: dict[str, str]) -> dict[str, Floats]:
    return {
        name: reader.flags(column) if words.HOLIDAY.names(column) else reader.input(column)
        for name, column in inputs.items()
    }


def named_values(table: Table, given: Collection[str], taken: Collection[str]) -> list[str]:
    """The columns that `--value` names. A star stands for any text."""
    chosen = []
    for name in given:
        if "*" in name and name not in table.cells.columns:
            pattern = name.lower().replace("[", "[[]")
            free = [c for c in table.cells.columns if c not in taken]
            matches = [c for c in free if fnmatchcase(c.lower(), pattern)]
            if found := [c for c in matches if holds_numbers(table.cells[c])]:
                chosen += found
                continue
        chosen.append(table.require(name, "--value"))
    return list(dict.fromkeys(chosen))


def choose_value(table: Table, taken: Collection[str]) -> str:
    """The one column that clearly holds the readings."""
    free = [name for name in table.cells.columns if name not in taken]
    plain = [name for name in free if words.fold(name) in ("value", "y")]
    if len(plain) == 1:
        return plain[0]
    numeric = [name for name in free if holds_numbers(table.cells[name])]
    reasons = {name: _reason_against(table.cells[name]) for name in numeric}
    candidates = [name for name in numeric if not reasons[name]]
    # An empty load column must not hand the choice to whatever stands beside it.
    dead = [n for n in free if n not in numeric and _is_named_outright(n) and _is_blank(table, n)]
    if dead and not any(map(_is_load, candidates)):
        return dead[0]
    if choice := _clear_choice(table, candidates):
        return choice
    if len(candidates) > 1:
        raise InputError(
            f"{table.name} has several columns that may hold the readings: {listed(candidates)}; "
            "choose with --value, which can be repeated (--value '*' takes all)"
        )
    against = [f"{shown(name)} looks like {reason}" for name, reason in reasons.items()]
    raise InputError(
        f"{table.name} has no column that clearly holds readings "
        f"({'; '.join(against[:10]) or 'its columns are ' + listed(table.cells.columns)}); "
        "name one with --value"
    )


def _clear_choice(table: Table, candidates: list[str]) -> str | None:
    if len(candidates) == 1:
        return candidates[0]
    loads = [name for name in candidates if _is_load(name)]
    if len(loads) != 1:
        return None
    rivals = [
        name
        for name in candidates
        if name != loads[0]
        and not (words.SIDE_MEASURE.within(name) or "current" in words.fold(name).split())
        and table.cells[name].drop_nulls().n_unique() > 1
    ]
    return loads[0] if not rivals or _is_named_outright(loads[0]) else None


def _is_load(name: str) -> bool:
    named = words.LOAD.within(name) or words.VALUE.names(name)
    return named and not words.SIDE_MEASURE.within(name)


def _is_named_outright(name: str) -> bool:
    return words.VALUE.names(name) or words.LOAD_ITSELF.names(name)


def _is_blank(table: Table, name: str) -> bool:
    cells = sample(table.cells[name].cast(pl.String)).str.strip_chars().str.to_lowercase()
    return bool(cells.is_in(words.MISSING).all())


def _reason_against(column: pl.Series) -> str | None:
    name = column.name
    for vocabulary, reason in _NEVER:
        # A register may be named after its tariff, but a price is per unit.
        if vocabulary.within(name) and not (_is_load(name) and _only_tariff(name)):
            return reason
    if holds_money(column) or "/kwh" in name.lower() or "/mwh" in name.lower():
        return "a price"
    if words.IDENTIFIER.within(name) and not words.LOAD.within(name) and _is_whole(column):
        return "an identifier"
    counts_time = words.HOUR.within(name) or words.PERIOD.within(name) or words.TIME.names(name)
    if words.CALENDAR.names(name) or (counts_time and not _is_load(name) and _is_whole(column)):
        return "a part of the time"
    if not _is_load(name) and _is_whole(column):
        numbers = column.head(500).cast(pl.Float64, strict=False).drop_nulls().to_numpy()
        if len(numbers) > 3 and numbers[0] <= 1 and (np.diff(numbers) == 1).mean() > 0.9:
            return "a counter of rows or hours"
        if len(numbers) and numbers[0] > 99_999 and column.drop_nulls().n_unique() == 1:
            return "an identifier"
    return None


def _only_tariff(name: str) -> bool:
    rest = words.fold(name).replace("tariff", "")
    return not any(vocabulary.within(rest) for vocabulary, _ in _NEVER)


def _is_whole(column: pl.Series) -> bool:
    cells = sample(column).cast(pl.String)
    return bool(cells.str.contains(r'^[\s="]*\d+(\.0)?[\s"]*$').sum() >= 0.9 * len(cells))
