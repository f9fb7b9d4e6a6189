"""Green Button, or ESPI: an Atom feed whose entries refer to each other by links.

A UsagePoint has MeterReadings. Each of those has a ReadingType, which gives the unit, its power of
ten and the direction of flow, and IntervalBlocks of readings, whose starts are in epoch seconds.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal, DecimalException

import numpy as np
import polars as pl

from stream_lf.errors import InputError
from stream_lf.files.common.table import NoTableError, Part, Report, Table, shown
from stream_lf.files.formats.elements import Element, table_of
from stream_lf.files.formats.local_time import local_offsets
from stream_lf.series.samples import SECOND
from stream_lf.series.stamps import format_stamps

_FLOWS = {"1": "delivered", "4": "net", "19": "received", "20": "total"}
_COMMODITIES = {"7": "gas", "8": "propane", "9": "water", "10": "steam", "11": "waste water"}
_COMMODITIES |= {"12": "heating", "13": "cooling"}
_UNITS = {"5": "A", "29": "V", "31": "J", "38": "W", "42": "m3", "61": "VA", "63": "VAr"}
_UNITS |= {"71": "VAh", "72": "Wh", "73": "VArh", "119": "ft3", "125": "m3/h", "128": "gal"}
_UNITS |= {"132": "BTU", "134": "litres", "169": "therms"}
_REGISTERS = ("1", "2", "3", "9", "13", "14")
_NO_READINGS = {"10": "failed their checks", "12": "are projections"}
_DETAILS = ("intervallength", "phase", "tou", "consumptiontier", "dataqualifier")
_KINDS = ("usagepoint", "meterreading", "readingtype", "intervalblock", "localtimeparameters")
_NEARLY_A_DAY = 82_800
_LATEST = 16_000_000_000


@dataclass(frozen=True, eq=False)
class _Entry:
    order: int
    body: Element
    title: str
    address: str
    own: set[str]
    related: set[str]

    def refers_to(self, other: "_Entry") -> bool:
        return bool(self.related & other.own)

    def holds(self, other: "_Entry") -> bool:
        """An address also names its holder, as .../MeterReading/1/IntervalBlock/7 does."""
        return self.address != "" and other.address.startswith(self.address + "/")


class _Feed:
    def __init__(self, name: str, root: Element, report: Report) -> None:
        self.name, self.report = name, report
        self.entries: dict[str, list[_Entry]] = {kind: [] for kind in _KINDS}
        for order, entry in enumerate([*root.descendants("entry")] or [root]):
            links: dict[str, set[str]] = {"self": set(), "up": set(), "related": set()}
            for link in entry.all("link"):
                # The same resource is written with and without its server's address.
                href = link.attributes.get("href", "").lower().rpartition("/resource/")[2]
                links.get(link.attributes.get("rel", ""), set()).add(href.strip("/ "))
            address, own = min(links["self"], default=""), links["self"] | links["up"]
            for kind, found in self.entries.items():
                found += [
                    _Entry(order, body, entry.get("title"), address, own, links["related"])
                    for body in entry.descendants(kind)
                ]

    def linked(self, kind: str, entry: _Entry | None, near: _Entry) -> _Entry | None:
        """By its links. Where those leave it open, the nearest on the side where they stand."""
        every = self.entries[kind]
        options = every
        for joins in (_Entry.refers_to, _Entry.holds) if entry and len(every) > 1 else ():
            options = [
                e for e in options if entry and (joins(e, entry) or joins(entry, e))
            ] or options
        if len(options) < 2:
            return next(iter(options), None)
        if kind == "readingtype":
            self.report.warn(
                f"{self.name} has several ReadingTypes, and its links do not say which is whose; "
                "they are taken in their order, so check the units and directions"
            )
        before = [option for option in options if option.order <= near.order]
        after = options[len(before) :]
        leading = every[0].order <= self.entries["intervalblock"][0].order
        return before[-1] if before and (leading or not after) else after[0]


def read_green_button(name: str, root: Element, report: Report) -> Table:
    feed = _Feed(name, root, report)
    channels: dict[tuple[_Entry | None, ...], list[Element]] = {}
    for block in feed.entries["intervalblock"]:
        meter = feed.linked("meterreading", block, block)
        kind = feed.linked("readingtype", meter or block, block)
        point = feed.linked("usagepoint", meter, block)
        channels.setdefault((point, kind, meter), []).append(block.body)
    points = list(dict.fromkeys(point for point, *_ in channels))
    frames, parts = [], []
    for (point, kind, _), blocks in channels.items():
        about = kind.body if kind else Element("", 0, {})
        if kind is None:
            report.warn(f"{name} has no ReadingType, so the unit and its multiplier are unknown")
        rows = [row for block in blocks for row in _readings(name, block, about, report)]
        if not rows:
            continue
        lines, starts, lengths, values = zip(*rows, strict=True)
        clock = feed.linked("localtimeparameters", point, point or feed.entries["intervalblock"][0])
        times = np.array(starts) * SECOND
        cells = {
            "series": _place(point, points) + _channel(about, int(np.median(lengths))),
            "timestamp": format_stamps(times, local_offsets(clock.body if clock else None, times)),
            "value": pl.Series(values, dtype=pl.Float64),
        }
        frames.append(pl.DataFrame(cells).with_columns(line=pl.Series(lines)))
        parts.append(Part(name, tuple(f"{k}={about.get(k)}" for k in _DETAILS if about.get(k))))
    if not frames:
        cause = f" ({report.examples[0]})" if report.examples else ""
        raise NoTableError(f"{name} is Green Button, but has no IntervalReading to read{cause}")
    report.note(
        "format: Green Button, a series for each kind of reading, with its multiplier applied"
    )
    return table_of(frames, parts)


def _place(point: _Entry | None, points: list[_Entry | None]) -> str:
    if point is None or len(points) < 2:
        return ""
    titles = [other.title for other in points if other]
    distinct = point.title and titles.count(point.title) == 1
    return f"{point.title} " if distinct else f"point {points.index(point) + 1} "


def _channel(about: Element, seconds: int) -> str:
    flow, unit = about.get("flowdirection"), about.get("uom")
    name = [
        "" if seconds < _NEARLY_A_DAY else "daily" if seconds < 2 * _NEARLY_A_DAY else "billed",
        _COMMODITIES.get(about.get("commodity"), ""),
        _FLOWS.get(flow, "usage" if flow in ("", "0") else f"flow {flow}"),
        "register" * (about.get("accumulationbehaviour") in _REGISTERS),
        f"({_UNITS.get(unit, f'unit {unit}')})" * bool(unit),
    ]
    return " ".join(filter(None, name))


def _readings(
    name: str, block: Element, about: Element, report: Report
) -> Iterator[tuple[int, int, int, float | None]]:
    """The line, start, length and value of each. One with no time follows the one before it."""
    power = about.get("poweroftenmultiplier") or "0"
    if not power.lstrip("+-").isdecimal() or len(power) > 3 or power[1:2] in ("+", "-"):
        raise InputError(f"{name}, line {about.line}: {shown(power)} is no powerOfTenMultiplier")
    following = block.get("interval", "start")
    for reading in block.all("intervalreading"):
        start, text = reading.get("timeperiod", "start") or following, reading.get("value")
        length = reading.get("timeperiod", "duration") or about.get("intervallength") or "0"
        try:
            second, seconds = int(float(start)), int(float(length))
            second //= 1000 if second > _LATEST else 1  # Some write milliseconds.
            if not (0 <= second <= _LATEST and 0 <= seconds <= _LATEST):
                raise ValueError
        except (ValueError, OverflowError):
            fault = f"the start {shown(start)} and duration {shown(length)} are not in seconds"
            report.reject(f"{name}, line {reading.line}", fault)
            following = ""
            continue
        following = str(second + seconds) if seconds else ""
        try:
            value = float(Decimal(text).scaleb(int(power))) if text else None
        except (DecimalException, ValueError):
            report.reject(f"{name}, line {reading.line}", f"{shown(text)} is not a number")
            value = None
        for mark in reading.all("readingquality"):
            if reason := _NO_READINGS.get(mark.get("quality")):
                report.warn(f"{name} marks readings that {reason}; they are left empty")
                value = None
        yield reading.line, second, seconds, value
