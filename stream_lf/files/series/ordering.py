"""The rows of one series, put in order of time."""

import numpy as np

from stream_lf.files.cells.stamps import Stamps, instants
from stream_lf.files.cells.zones import Localiser
from stream_lf.files.common.table import Mask, Report
from stream_lf.series.samples import DAY, HOUR, NAIVE, Ints, Offsets

Rows = slice | Ints


def put_in_order(
    stamps: Stamps, rows: Rows, localiser: Localiser | None, report: Report
) -> tuple[Rows, Ints, Offsets, Mask | None]:
    """The rows in order, their times and offsets, and which of them the zone's clocks skip."""
    wall = np.ascontiguousarray(stamps.wall[rows])
    offsets = np.ascontiguousarray(stamps.offsets[rows])
    times = instants(wall, offsets)
    to_localise = localiser is not None and offsets.min() == NAIVE
    if not to_localise and (times[1:] >= times[:-1]).all() and stamps.marked is None:
        return rows, times, offsets, None

    if isinstance(rows, slice):
        rows = np.arange(*rows.indices(len(stamps.wall)))
    wall = _end_of_day(wall, report)
    steps = np.diff(instants(wall, offsets))
    if (steps < 0).sum() > 2 * (steps > 0).sum():
        rows, wall, offsets = rows[::-1], wall[::-1], offsets[::-1]
    marked = None if stamps.marked is None else stamps.marked[rows]
    skipped = None
    if localiser is not None and to_localise:
        local, skipped = localiser.offsets(wall, marked)
        skipped &= offsets == NAIVE
        offsets = np.where(offsets == NAIVE, local, offsets)
    times = instants(wall, offsets)
    order = np.argsort(times, kind="stable") if marked is None else np.lexsort((marked, times))
    return rows[order], times[order], offsets[order], None if skipped is None else skipped[order]


def _end_of_day(wall: Ints, report: Report) -> Ints:
    """Some loggers close a day with 00:00 under that day's date, where 24:00 is meant."""
    steps = np.diff(wall)
    back = np.flatnonzero((steps <= -DAY + HOUR) & (steps > -DAY) & (wall[1:] % DAY == 0)) + 1
    if (
        not len(back)
        or len(back) < 0.9 * (wall % DAY == 0).sum()
        or len(back) < (steps < 0).sum() / 2
    ):
        return wall
    report.note("time: 00:00 at the end of a day's rows is taken as 24:00")
    wall = wall.copy()
    wall[back] += DAY
    return wall
