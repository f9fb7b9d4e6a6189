"""Times that stand twice with different values: corrections, or autumn's repeated hour."""

import numpy as np

from stream_lf.files.cells.zones import USUAL_ZONES, changes_over, find_zone
from stream_lf.files.common.table import Mask, Report, shown
from stream_lf.files.series.assembly import Piece
from stream_lf.series.samples import DAY, HOUR, NAIVE, Ints, Samples
from stream_lf.series.stamps import format_stamp


def report_repeats(
    series: dict[str, Samples], pieces: dict[str, list[Piece]], report: Report
) -> None:
    count, first = 0, ""
    for name, samples in series.items():
        if not (samples.times[1:] == samples.times[:-1]).any():
            continue
        rows = np.flatnonzero(~np.isnan(samples.values))
        times, values = samples.times[rows], samples.values[rows]
        again = np.flatnonzero(times[1:] == times[:-1]) + 1
        if len(again) and samples.offsets[0] == NAIVE:
            autumn = _in_autumn_hour(times, again)
            if autumn.any():
                report.note(
                    "time: the hour in which clocks go back stands twice, and only one of its "
                    "passes counts; --timezone gives each its own instants"
                )
            again = again[~autumn]
        differing = again[values[again] != values[again - 1]]
        count += len(np.unique(times[differing]))
        if len(differing) and not first:
            at, row = differing[0], int(rows[differing[0]])
            stamp = format_stamp(int(times[at]), int(samples.offsets[row]))
            first = f"{stamp} in {shown(name)}, {values[at - 1]:.10g} and then {values[at]:.10g}"
            first += _place(pieces.get(name, []), int(times[at]), values[at])
    if count:
        report.warn(
            f"{count:,} time(s) are repeated with values that disagree, and the later value "
            f"counts; the first is {first}"
        )


def _place(pieces: list[Piece], time: int, value: float) -> str:
    for piece in pieces:
        found = np.flatnonzero((piece.samples.times == time) & (piece.samples.values == value))
        if len(found):
            return f" ({piece.place(int(found[0]))})"
    return ""


def _in_autumn_hour(times: Ints, again: Ints) -> Mask:
    """Repeats early on a day when clocks go back, if the rest of that day has none."""
    changes = (c for zone in USUAL_ZONES for c in changes_over(find_zone(zone), times[again]))
    days, clocks = np.divmod(times[again], DAY)
    early = np.isin(days, [c.span[0] // DAY for c in changes if c.after < c.before])
    early &= (clocks > 0) & (clocks <= 4 * HOUR)
    return early & ~np.isin(days, days[clocks > 4 * HOUR])
