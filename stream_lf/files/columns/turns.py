"""Columns that are filled by turns, as a meter's tariffs are, and adding columns up."""

import shlex

import numpy as np
import polars as pl

from stream_lf.files.common import words
from stream_lf.files.common.table import Mask, Report, Table, listed, shown
from stream_lf.series.samples import Floats

_MOST_COLUMNS = 12
_LOOKED_AT = 20_000


def _alternate(active: Mask) -> Mask:
    """For each two columns, whether they are seldom in use in the same row."""
    counts = active.astype(np.float32)
    both = counts @ counts.T
    pairs: Mask = both <= 0.2 * np.minimum.outer(both.diagonal(), both.diagonal())
    np.fill_diagonal(pairs, False)
    return pairs


def advice_to_sum(table: Table, ours: list[str], others: list[str]) -> str | None:
    """If one of `ours` takes turns with some of the others, and together they leave few holes."""
    names = list(dict.fromkeys([*ours, *others]))[:_MOST_COLUMNS]
    cells = table.cells.select(names).tail(_LOOKED_AT).cast(pl.String)
    active = cells.select(pl.all().str.contains("[1-9]").fill_null(False)).to_numpy().T
    pairs = _alternate(active) & (active.mean(axis=1) > 0.03)
    for first in range(min(len(ours), len(names))):
        team = [first]
        for other in np.flatnonzero(pairs[first]).tolist():
            if pairs[other, team].all():
                team.append(other)
        if len(team) > 1 and active[team].any(axis=0).mean() > 0.5:
            chosen = [names[i] for i in team]
            flags = " ".join(f"--sum {shlex.quote(name)}" for name in chosen)
            return (
                f"{listed(chosen)} are filled by turns; if they are one meter's tariffs, "
                f"add them with {flags}"
            )
    return None


def add_up(columns: dict[str, Floats], cumulative: bool, report: Report) -> Floats:
    """The columns go row for row, in order of time. A sum that lacks a part is no reading.

    A cell may be empty while a column that takes turns with its own is filled: it then counts as
    nothing or, for a register, as its last reading.
    """
    names, cells = list(columns), np.array(list(columns.values()))
    _check_parts(names, cells, report)
    filled = ~np.isnan(cells)
    if not filled.all():
        pairs = _alternate(filled if cumulative else filled & (cells != 0))
        resting = ~filled & (pairs.astype(np.float32) @ filled.astype(np.float32) > 0)
        held = np.zeros(1)
        if cumulative:
            latest = np.maximum.accumulate(filled * np.arange(cells.shape[1]), axis=1)
            held = np.take_along_axis(cells, latest, axis=1)
        cells = np.where(resting, held, cells)
    total: Floats = cells.sum(axis=0)
    if partial := int((np.isnan(total) & filled.any(axis=0)).sum()):
        lacking = [
            name
            for name, row in zip(names, cells, strict=True)
            if np.isnan(row[filled.any(axis=0)]).any()
        ]
        report.warn(
            f"--sum leaves {partial:,} row(s) empty, which have nothing in {listed(lacking, 3)}"
        )
    return total


def _check_parts(names: list[str], cells: Floats, report: Report) -> None:
    units = {
        word for name in names for word in words.fold(name).split() if len(word) > 1 or word == "w"
    }
    units = {word for word in units if words.UNITS.names(word)}
    if len(units) > 1:
        report.warn(f"--sum adds columns in different units: {listed(sorted(units))}")
    if len(names) == 1:
        report.warn(f"--sum has nothing to add to {shown(names[0])}")
    total = np.nansum(cells, axis=0)
    used = total != 0
    for name, row in zip(names, cells, strict=True) if len(names) > 2 and used.any() else ():
        if np.isclose(2 * row[used], total[used], rtol=0.01).mean() > 0.9:
            report.warn(f"--sum counts all twice: {shown(name)} is the total of the others")
