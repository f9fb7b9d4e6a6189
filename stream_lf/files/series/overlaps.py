"""Files, sheets and blocks that give other values for the same time are other series."""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from stream_lf.files.cells.kinds import DATE, cell_kind
from stream_lf.files.columns.grouping import Groups
from stream_lf.files.common import words
from stream_lf.files.common.table import Part, Report, Table, listed
from stream_lf.series.samples import Floats, Ints

Readings = tuple[Ints, Floats]

_COUNTS_OR_DATES = re.compile(r"\d\d:\d\d|\d+[-/.]\d+[-/.]\d+|^\W*(page|seite)\W*\d", re.I)


def clash(first: Readings, second: Readings) -> bool:
    """Whether one lies mostly within the other's span, and is no copy of it."""
    for (times, values), (other_times, other_values) in ((first, second), (second, first)):
        inside = (times >= other_times.min()) & (times <= other_times.max())
        if inside.sum() >= max(2, len(times) / 2):
            telling = inside & (values != 0) & ~np.isnan(values)
            own = pl.DataFrame({"time": times[telling], "value": values[telling]})
            other = pl.DataFrame({"time": other_times, "value": other_values})
            if own.join(other, on=own.columns, how="anti").height > max(1, own.height / 2):
                return True
    return False


def split_by_source(table: Table, groups: Groups, times: Ints, values: Floats) -> Groups:
    sources = table.sources
    if len(sources) == 1:
        return groups
    index = {source: i for i, source in enumerate(sources)}
    codes = np.array([index[part.source] for part in table.parts])[table.part_indices()]
    frame = pl.DataFrame({"group": groups.codes, "time": times, "value": values, "source": codes})
    within = frame.drop_nans().unique(["group", "time", "source"], keep="first")
    conflicts = within.n_unique(["group", "time", "value"]) - within.n_unique(["group", "time"])
    if conflicts < max(2, within.height / 4):
        return groups
    names = [source.rpartition(", sheet ")[2].rpartition("/")[2] for source in sources]
    names = names if len(set(names)) == len(names) else sources
    return groups.split(Groups(codes, names, ("file or sheet",)).renamed(names))


def split_by_block(
    table: Table, groups: Groups, readings: Readings, stem: str, report: Report
) -> Groups:
    """Blocks that follow each other in time, as days or pages do, stay one series.

    Others are named by their titles, or else by the `stem` and a number.
    """
    if len(table.parts) == len(table.sources):
        return groups
    part_of = table.part_indices()
    pairs, codes = np.unique(groups.codes * len(table.parts) + part_of, return_inverse=True)
    owners, parts = np.divmod(pairs, len(table.parts))
    rows = Groups(codes, [""] * len(pairs)).rows()
    blocks = [(readings[0][own], readings[1][own]) for own in rows]
    titles = [""] * len(pairs)
    lanes = np.zeros(len(pairs), np.int64)
    for own in np.split(np.arange(len(pairs)), np.flatnonzero(np.diff(owners)) + 1):
        mine = [table.parts[i] for i in parts[own]]
        found = _lanes([blocks[i] for i in own], [part.source for part in mine])
        if found.any():
            names = _telling_titles(mine)
            keys = [f"{part.source} {name}" for part, name in zip(mine, names, strict=True)]
            few = len(set(names)) <= 2 * (found.max() + 1)
            if not (all(names) and few and not _lanes([blocks[i] for i in own], keys).any()):
                names = [f"{stem} #{lane + 1}".strip() for lane in found]
            lanes[own] = found
            for i, name in zip(own, names, strict=True):
                titles[i] = name
    if not lanes.any():
        return groups
    second = table.place(int(np.flatnonzero(lanes[codes])[0]))
    names = [
        f"{groups.names[owner]} {title}".strip()
        for owner, title in zip(owners, titles, strict=True)
    ]
    found_titles = listed([*dict.fromkeys(filter(None, titles))], 5)
    report.note(
        f"blocks: those that cover the same times are separate series, {found_titles}; "
        f"the second starts in {second}"
    )
    return Groups(codes, names, (*groups.columns, "block")).renamed(names)


def _lanes(blocks: Sequence[Readings], keys: Sequence[str]) -> Ints:
    """Each block is one lane further than the latest one of its key that covers its times."""
    lanes = np.zeros(len(blocks), np.int64)
    starts, ends = np.array([(times.min(), times.max()) for times, _ in blocks]).T
    if (starts[1:] >= ends[:-1]).all() or (ends[1:] <= starts[:-1]).all():
        return lanes
    key_of = np.unique(keys, return_inverse=True)[1]
    any_clash = False
    for i in range(1, len(blocks)):
        shared = np.minimum(ends[:i], ends[i]) - np.maximum(starts[:i], starts[i])
        shorter = np.minimum(ends[:i] - starts[:i], ends[i] - starts[i])
        covering = np.flatnonzero(
            (shared > 0) & (2 * shared >= shorter) & (key_of[:i] == key_of[i])
        )
        if len(covering):
            lanes[i] = lanes[covering[-1]] + 1
            any_clash = any_clash or clash(blocks[i], blocks[covering[-1]])
    return lanes * any_clash


def _telling_titles(parts: Sequence[Part]) -> list[str]:
    """The words above each block that are not above all. The first also has the file's own."""

    def lasting(line: str) -> bool:
        return not (
            _COUNTS_OR_DATES.search(line)
            or words.TOTAL.within(line.split()[0])
            or cell_kind(line) == DATE
        )

    lines = [[line for line in part.titles if line.strip() and lasting(line)] for part in parts]
    depth = max(map(len, lines[1:]))
    found = [re.findall(r"\w[\w.=/+-]*", " ".join(own[-depth:] if depth else [])) for own in lines]
    common = set(found[0]).intersection(*found)
    return [" ".join(word for word in own if word not in common)[:80] for own in found]
