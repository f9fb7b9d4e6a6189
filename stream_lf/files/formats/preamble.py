"""What the lines around a table, or the fields around a list, say about the readings."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from stream_lf.files.cells.kinds import NUMBER, WIDEST, Row, cell_kind, filled
from stream_lf.files.cells.stated_zones import parse_zone
from stream_lf.files.common import words
from stream_lf.files.common.table import Part, Table, encode, tidy

_ZONE_KEY = words.Words(
    """time-zone timezone tz time-zone-id time-zone-name timezone-name zeitzone tijdzone
    fuseau-horaire zona-horaria fuso-orario tidszon utc-offset gmt-offset utc-offset-seconds"""
)
_OF_THE_TIMES = words.Words(
    """time-zone timezone tz zeitzone times timestamps time-stamps dates hours zeiten uhrzeiten
    zeitangaben zeitstempel tijden heures horas time-in time-is time-reference time-base
    timestamp-in date-time-in"""
)
_A_UNIT = re.compile(r"[\[(]?(°?[^\d\s]?|deg|sec)[\])]?")
_A_MOMENT = re.compile(r"(?<![-+\d:])\d\d?:\d\d")


def describe_part(source: str, rows: Sequence[Row]) -> Part:
    lines = [" ".join(filter(None, map(tidy, row))) for row in rows]
    zone = zone_among(_pairs(rows)) or next(filter(_speaks_of_a_zone, lines), None)
    return Part(source, tuple(filter(None, lines)), zone)


def zone_among(fields: Iterable[tuple[str, str]]) -> str | None:
    """An offset in seconds is what the stamps were made with, so it comes before a zone's name."""
    stated = {words.fold(key): value for key, value in fields if value and _ZONE_KEY.names(key)}
    names = [value for value in stated.values() if cell_kind(value) != NUMBER]
    for key, value in stated.items():
        if re.fullmatch(r"[-+]?\d{1,5}(\.\d+)?", value) and ("seconds" in key or not names):
            number = float(value)
            minutes = round(number / 60 if "seconds" in key or abs(number) >= 900 else number * 60)
            return f"UTC{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"
    return next(iter([*filter(parse_zone, names), *stated.values()]), None)


def gives_zone(row: Row) -> bool:
    """Whether the row has a key such as "Time zone" with its value, and so is no header."""
    return any(
        _ZONE_KEY.names(key) and not _ZONE_KEY.names(value) and parse_zone(value.strip())
        for key, value in pairwise(row[:WIDEST])
    )


def _pairs(rows: Sequence[Row]) -> Iterator[tuple[str, str]]:
    """A key has its value after a colon, in the next cell, or else below it in a small table."""
    padded = [*rows, (), ()]
    for row, below, further in zip(rows, padded[1:], padded[2:], strict=False):
        cells = [tidy(cell) for cell in row]
        if filled(below) and all(_A_UNIT.fullmatch(tidy(cell)) for cell in below):
            below = further
        tabular = filled(row) > 2 and filled(below) > 2 and NUMBER not in map(cell_kind, cells)
        if tabular and not gives_zone(row):
            yield from zip(cells, map(tidy, below), strict=False)
        else:
            yield from pairwise(cells)
        for cell in cells:
            if pair := re.fullmatch(r"([^:=]*)[:=] *(.+)", cell):
                yield pair[1], pair[2]


def _speaks_of_a_zone(line: str) -> bool:
    """As "All times are UTC" does. "Exported at 10:00 UTC" says nothing of the readings."""
    if _A_MOMENT.search(line) or words.ISSUED.within(line) or parse_zone(line) is None:
        return False
    return _OF_THE_TIMES.within(line)


def zones_by_key(table: Table, above: Sequence[Row]) -> Table:
    """A small table above may give a zone for each of the places that the first column names."""
    key = table.cells.columns[0] if table.cells.width else ""
    tops = [i for i, row in enumerate(above) if row and tidy(row[0]) == key]
    if not tops or not any(map(_ZONE_KEY.names, above[tops[0]])):
        return table
    heading, *rows = (row for row in above[tops[0] :] if filled(row))
    zones = {tidy(r[0]): zone_among(zip(heading, map(tidy, r), strict=False)) for r in rows}
    if len(set(zones.values())) < 2:
        return table
    first = table.parts[0]
    codes, cells = encode(table.cells[key])
    parts = tuple(replace(first, zone=zones.get(tidy(cell), first.zone)) for cell in cells)
    return replace(table, parts=parts, part_of=codes)
