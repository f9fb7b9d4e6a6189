"""The rows of a table that have a time, their times, and the zone that those are in."""

from dataclasses import replace
from datetime import tzinfo

import numpy as np

from stream_lf.errors import InputError
from stream_lf.files.cells.stamps import Stamps
from stream_lf.files.cells.stated_zones import parse_zone, settle_zone
from stream_lf.files.cells.times import read_time
from stream_lf.files.columns.time_columns import TimeColumns
from stream_lf.files.common.table import Report, Table, listed, shown
from stream_lf.files.series.untimed import sort_out_untimed
from stream_lf.series.samples import NAIVE


def split_by_zone(table: Table) -> list[Table]:
    zones = list(dict.fromkeys(part.zone for part in table.parts))
    if len(zones) == 1:
        return [table]
    tables = []
    for zone in zones:
        own = np.array([part.zone == zone for part in table.parts])
        some = table.take(np.flatnonzero(own[table.part_indices()]))
        parts = tuple(part for part in table.parts if part.zone == zone)
        tables.append(replace(some, parts=parts, part_of=(np.cumsum(own) - 1)[some.part_indices()]))
    return [table for table in tables if len(table)]


def timed_rows(
    table: Table,
    columns: TimeColumns,
    time_format: str | None,
    given: tzinfo | None,
    report: Report,
) -> tuple[Table, Stamps, tzinfo | None]:
    """The zone is the one for stamps with no offset: the file's own, or else the `given` one."""
    texts = [*filter(parse_zone, columns.used), table.parts[0].zone]
    stated = next((t for t in texts if t and (found := parse_zone(t)) and found.exact), texts[0])
    known = parse_zone(stated or "")
    zone = known.zone if known and known.exact and not given else given
    stamps = read_time(table, columns, time_format, zone, report)
    if not stamps.valid.all():
        before = report.unreadable
        sort_out_untimed(table, ~stamps.valid, columns.used, report)
        rows = np.flatnonzero(stamps.valid)
        if not len(rows) or report.unreadable - before > len(rows):
            row = int(
                (~stamps.valid & table.cells[columns.date[0]].is_not_null().to_numpy()).argmax()
            )
            cells = [table.cells[name][row] for name in columns.used]
            example = " ".join(str(cell) for cell in cells if cell is not None)
            raise InputError(
                f"{table.place(row)}: {shown(example)} is not a time that can be read, nor is most "
                f"of {listed(columns.used)}; give its form with --time-format, such as "
                "'%d/%m/%Y %H:%M', or name another column with --time"
            )
        table, stamps = table.take(rows), stamps[rows]
    if stamps.offsets.min() != NAIVE:
        return table, stamps, zone
    zone = settle_zone(stated, given, stamps.wall, report)
    if zone is None and stamps.offsets.max() != NAIVE:
        row = int(stamps.offsets.argmin())
        raise InputError(
            f"{table.place(row)}: this time has no offset, though others have one; "
            "say which zone it is in with --timezone"
        )
    return table, stamps, zone
