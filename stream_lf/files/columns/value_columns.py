"""Which columns hold the readings."""

import re
from collections.abc import Collection

import numpy as np
import polars as pl

from stream_lf.errors import InputError
from stream_lf.files.cells.numbers import holds_money, holds_numbers
from stream_lf.files.columns.inputs import weather_meant
from stream_lf.files.columns.turns import advice_to_sum
from stream_lf.files.common import words
from stream_lf.files.common.table import Report, Table, is_pattern, listed, sample, shown

_MOST_LEVELS = 8
_LOOKED_AT = 100_000


def named_columns(
    table: Table, given: Collection[str], taken: Collection[str], flag: str = "--value"
) -> list[str]:
    """A pattern takes only numeric columns that have no other role."""
    chosen = []
    for name in given:
        found = table.matching(name)
        if is_pattern(name) and found != [name]:
            found = [c for c in found if c not in taken and holds_numbers(table.cells[c])]
        chosen += found or [table.require(name, flag)]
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
    dead = [n for n in free if n not in numeric and _is_named_load(n) and _is_blank(table, n)]
    if dead and not any(map(_is_load, candidates)):
        return dead[0]
    if choice := _clear_choice(table, candidates):
        return choice
    if len(candidates) > 1:
        advice = advice_to_sum(table, candidates, candidates)
        raise InputError(
            f"{table.name} has several columns that may hold the readings: {listed(candidates)}; "
            "choose with --value, which can be repeated (--value '*' takes all)"
            + (f". {advice}" if advice else ", or add them up with --sum")
        )
    against = [f"{shown(name)} looks like {reason}" for name, reason in reasons.items()]
    raise InputError(
        f"{table.name} has no column that clearly holds readings "
        f"({'; '.join(against[:10]) or 'its columns are ' + listed(table.cells.columns)}); "
        "name one with --value"
    )


def note_passed_over(
    table: Table, chosen: list[str], taken: Collection[str], report: Report
) -> None:
    used = {*chosen, *taken}
    others = [c.name for c in table.cells if c.name not in used and holds_numbers(c)]
    if others:
        report.note(f"passed over: the numeric columns {listed(others, 10)}; see --value")
        if len(chosen) == 1 and (advice := advice_to_sum(table, chosen, others)):
            report.note(advice)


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
        and not (_is_side_measure(name) or "current" in words.fold(name).split())
        and table.cells[name].drop_nulls().n_unique() > 1
    ]
    outright = words.VALUE.names(loads[0]) or words.LOAD_ITSELF.names(loads[0])
    return loads[0] if not rivals or outright else None


def _is_load(name: str) -> bool:
    return (words.LOAD.within(name) or words.VALUE.names(name)) and not _is_side_measure(name)


def _is_named_load(name: str) -> bool:
    return _is_load(name) and not (words.QUALITY.within(name) or words.MONEY.within(name))


def _is_side_measure(name: str) -> bool:
    """The unit outweighs the words: "Low voltage feeder (kW)" is a load."""
    active = re.search(r"(?i)\b[kmg]wh?\b(?! ?/| m2)", words.fold(name))
    return words.SIDE_MEASURE.within(name) and not (active and "eactive" not in name)


def _is_blank(table: Table, name: str) -> bool:
    cells = sample(table.cells[name].cast(pl.String)).str.strip_chars().str.to_lowercase()
    return bool(cells.is_in(words.MISSING).all())


def _reason_against(column: pl.Series) -> str | None:
    """Why the column is clearly no load. A word with two meanings needs the cells on its side."""
    name = column.name
    if words.FORECAST.within(name):
        return "a forecast"
    if words.MONEY.within(name) or holds_money(column) or re.search(r"(?i)(/|per) ?[km]wh", name):
        return "a price"
    if weather_meant(name):
        return "the weather"
    if words.BILLING.within(name) and not _is_load(name) and _is_coded(column, words.BILLING):
        return "a price"
    marks = words.QUALITY.within(name) or words.MARKS.names(name)
    if marks and _is_coded(column, words.QUALITY):
        return "a status"
    if words.CALENDAR.names(name) or (words.TIME_NUMBER.names(name) and "time" in name.lower()):
        return "a part of the time"
    if not _is_whole(column):
        return None
    if words.IDENTIFIER.within(name) and not words.LOAD.within(name) and not _wanders(column):
        return "an identifier"
    counts_time = words.HOUR.within(name) or words.PERIOD.within(name) or words.TIME.names(name)
    if counts_time and not _is_load(name):
        return "a part of the time"
    if not _is_load(name):
        numbers = column.head(500).cast(pl.Float64, strict=False).drop_nulls().to_numpy()
        if len(numbers) > 3 and numbers[0] <= 1 and (np.diff(numbers) == 1).mean() > 0.9:
            return "a counter of rows or hours"
        if len(numbers) and numbers[0] > 99_999 and column.drop_nulls().n_unique() == 1:
            return "an identifier"
    return None


def _is_coded(column: pl.Series, vocabulary: words.Words) -> bool:
    """Whether the word is the column's whole name, or its cells have only a few levels."""
    name = column.name
    if len(words.bare(name).split()) == 1 and vocabulary.within(words.bare(name)):
        return not words.LOAD.within(name)
    cells = sample(column)
    return cells.n_unique() <= max(1, min(_MOST_LEVELS, len(cells) // 3))


def _wanders(column: pl.Series) -> bool:
    """Up and down in small steps, as "Feeder No 3" does and a number that names things does not."""
    numbers = column.head(_LOOKED_AT).cast(pl.Float64, strict=False).drop_nulls().to_numpy()
    steps = np.diff(numbers)
    if len(steps) < 10 or min((steps > 0).mean(), (steps < 0).mean()) < 0.2:
        return False
    return bool(np.abs(steps).mean() < 0.8 * numbers.std())


def _is_whole(column: pl.Series) -> bool:
    cells = sample(column).cast(pl.String)
    return bool(cells.str.contains(r'^[\s="]*\d+(\.0)?[\s"]*$').sum() >= 0.9 * len(cells))
