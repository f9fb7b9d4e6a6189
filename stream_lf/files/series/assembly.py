"""From a table's timed rows to series, and from the pieces in several tables to whole ones."""

from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np

from stream_lf.errors import InputError
from stream_lf.files.cells.stamps import Stamps
from stream_lf.files.cells.zones import Localiser
from stream_lf.files.columns.grouping import Groups
from stream_lf.files.common import words
from stream_lf.files.common.table import Report, Table, listed, shown
from stream_lf.files.series.ordering import Rows, put_in_order
from stream_lf.files.series.overlaps import clash
from stream_lf.series.samples import NAIVE, Floats, Samples


@dataclass(frozen=True)
class Piece:
    """One table's samples of one series. `rows` says where in the table each of them stood.

    A sum has one of its columns in `like`.
    """

    group: str
    column: str
    samples: Samples
    table: Table
    rows: Rows
    like: str = ""

    def place(self, sample: int) -> str:
        return self.table.place(int(np.arange(len(self.table))[self.rows][sample]))

    def holds_amounts(self) -> bool:
        """Whether its name, or else a unit or a title, says energy or volume, and not a rate."""
        units = [c for c in self.table.cells if words.UNIT_COLUMN.names(c.name)]
        first = int(np.arange(len(self.table))[self.rows][0]) if units else 0
        beside = " ".join(str(unit[first]) for unit in units)
        for text in (
            beside,
            self.like or self.column,
            self.group,
            " ".join(self.table.parts[0].titles),
        ):
            if words.RATE.within(text) and not words.ENERGY_UNITS.within(text):
                return False
            if words.ENERGY_UNITS.within(text) or words.AMOUNT.within(text):
                return True
        return False


def assemble(
    table: Table,
    stamps: Stamps,
    groups: Groups,
    values: dict[str, Floats],
    inputs: dict[str, Floats],
    zone: tzinfo | None,
    report: Report,
) -> list[Piece]:
    localiser = Localiser(zone, stamps.wall) if zone and stamps.offsets.min() == NAIVE else None
    pieces = []
    for group, in_file in zip(groups.names, groups.rows(), strict=True):
        if not group and len(groups.names) > 1:
            nameless = np.arange(len(table))[in_file]
            fault = f"in {listed(groups.columns)} names no series; the row is left out"
            report.reject_cells(table, nameless, table.cells[groups.columns[0]], fault)
            continue
        rows, times, offsets, skipped = put_in_order(stamps, in_file, localiser, report)
        if skipped is not None and skipped.any():
            empty = np.isnan([readings[rows] for readings in values.values()]).all(axis=0)
            if (skipped & ~empty & np.append(np.diff(times) == 0, False)).any():
                report.warn(
                    f"there are readings in an hour that {zone} skips; if the file's clock "
                    "ignores daylight saving, give --timezone a zone that does too"
                )
            kept = ~(skipped & empty)
            rows, times, offsets = np.arange(len(table))[rows][kept], times[kept], offsets[kept]
        own_inputs = {name: np.ascontiguousarray(column[rows]) for name, column in inputs.items()}
        for column, readings in values.items() if len(times) else ():
            samples = Samples(times, offsets, np.ascontiguousarray(readings[rows]), own_inputs)
            pieces.append(Piece(group, column, samples, table, rows))
    return pieces


def name_of(piece: Piece, wide: bool) -> str:
    return f"{piece.group} {piece.column}" if piece.group and wide else piece.group or piece.column


def gather(named: list[tuple[str, Piece]], report: Report) -> dict[str, list[Piece]]:
    """Pieces of one name are one series, unless they give other values for the same times."""
    series: dict[str, list[Piece]] = {}
    for name, piece in named:
        own = (piece.samples.times, piece.samples.values)
        option, number = name, 1
        while any(clash(own, (p.samples.times, p.samples.values)) for p in series.get(option, [])):
            number += 1
            option = f"{name} #{number}"
        if option != name:
            report.note(
                f"{shown(option)}, from {piece.place(0)}, covers the times of {shown(name)}"
            )
        series.setdefault(option, []).append(piece)
    return series


def join(pieces: list[Piece]) -> Samples:
    parts = [piece.samples for piece in pieces]
    if len(parts) == 1:
        return parts[0]
    joined = concatenate(parts)
    return joined[np.argsort(joined.times, kind="stable")]


def concatenate(parts: list[Samples]) -> Samples:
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
    return replace(joined, inputs=inputs)


def align(series: list[Samples]) -> tuple[Samples, list[Floats]]:
    """Rows for the times that any series has, and each series' values in those rows."""
    joined = concatenate(series)
    # A time that stands twice in each, as autumn's hour does, keeps both of its rows.
    turns = [np.arange(len(s)) - np.searchsorted(s.times, s.times) for s in series]
    keys = np.column_stack([joined.times, np.concatenate(turns)])
    _, firsts, rows = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    columns = []
    for samples, own in zip(series, np.split(rows, np.cumsum([*map(len, series)])), strict=False):
        columns.append(np.full(len(firsts), np.nan))
        columns[-1][own] = samples.values
    return joined[firsts], columns
