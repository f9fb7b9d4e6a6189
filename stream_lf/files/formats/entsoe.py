"""ENTSO-E's market documents (IEC 62325): TimeSeries of Periods, whose Points have positions.

Position 1 is the Period's start, and each further one is a resolution later. One series is often
spread over many TimeSeries, so those are known by what they describe, not by their numbers.
"""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from stream_lf.errors import InputError
from stream_lf.files.common import limits
from stream_lf.files.common.table import NoTableError, Part, Report, Table, shown
from stream_lf.files.formats.elements import Element, table_of
from stream_lf.series.samples import SECOND, Ints

_FUELS = """biomass, lignite, coal gas, gas, hard coal, oil, oil shale, peat, geothermal,
    pumped storage, run-of-river, hydro reservoir, marine, nuclear, other renewable, solar, waste,
    wind offshore, wind onshore, other, AC link, DC link, substation, transformer, storage"""
_SOURCES = {f"B{i:02}": fuel.strip() for i, fuel in enumerate(_FUELS.split(","), 1)}
_AHEAD = {"A01": "day-ahead", "A18": "current", "A31": "week-ahead", "A32": "month-ahead"}
_AHEAD |= {"A33": "year-ahead", "A40": "intraday"}
_FORECASTS = ("A65", "A69", "A70", "A71")
_LOAD = "A65"
_BUSINESS = {"A60": "minimum", "A61": "maximum"}
_UNITS = {"MAW": "MW", "MWH": "MWh", "KWT": "kW", "KWH": "kWh"}
_HELD, _RAMPS = "A03", ("A04", "A05")
_DURATION = re.compile(r"P(?:(\d{1,4})([YMWD])|T(?:(\d{1,4})H)?(?:(\d{1,5})M)?(?:(\d{1,7})S)?)")


def read_entsoe(name: str, root: Element, report: Report) -> Table:
    every = [child for child in root.children if child.tag.endswith("timeseries")]
    live = [series for series in every if series.get("cancelledts") != "A01"]
    if len(live) < len(every):
        report.note(f"{len(every) - len(live)} cancelled TimeSeries are left out")
    process = root.get("process.processtype") or root.get("processtype")
    document = root.get("type") or root.get("documenttype")
    ahead = _AHEAD.get(process, "") if document in _FORECASTS else ""
    if ahead:
        report.warn(f"{name} holds a {ahead} forecast, and not what was measured")
    frames: list[pl.DataFrame] = []
    parts = []
    room = limits.MAX_POSITIONS
    for series in live:
        label = _name(series, document, ahead)
        details = tuple(text for tag, text in _leaves(series) if tag not in ("mrid", "curvetype"))
        for period in (child for child in series.children if child.tag.endswith("period")):
            frame = _points(name, period, series.get("curvetype"), room, report)
            if frame.height:
                room -= frame.height
                frames.append(frame.with_columns(series=pl.lit(label)))
                parts.append(Part(name, (*details, period.get("resolution"))))
    if not frames:
        reason = root.get("reason", "text") or next(iter(report.examples), "")
        cause = f": {shown(reason)}" if reason else ""
        raise NoTableError(f"{name} is XML with no TimeSeries of Points, as ENTSO-E's have{cause}")
    report.note("format: ENTSO-E, a series for each area, direction and source")
    return table_of(frames, parts)


def _leaves(element: Element) -> Iterator[tuple[str, str]]:
    for child in element.children:
        if child.children and not child.tag.endswith("period"):
            yield from ((f"{child.tag}.{tag}", text) for tag, text in _leaves(child))
        elif child.text:
            yield child.tag, child.text


def _name(series: Element, document: str, ahead: str) -> str:
    leaves = dict(_leaves(series))

    def leaf(pattern: str) -> str:
        return next((text for tag, text in leaves.items() if re.search(pattern, tag)), "")

    into, out_of = (
        leaf(r"^in(biddingzone)?_?(domain|area)"),
        leaf(r"^out(biddingzone)?_?(domain|area)"),
    )
    source, unit = leaf("psrtype$"), leaf("^(quantity_)?measure(ment)?_?unit")
    area = f"{out_of} to {into}" if into and out_of and into != out_of else into or out_of
    words = [
        leaf(r"resources?\.name$")
        or leaf(r"resources?\.mrid$")
        or leaf("evaluationpoint|meteringpoint"),
        area or leaf("domain"),
        _SOURCES.get(source, source) or "load" * (document == _LOAD),
        "consumption" * bool(out_of and not into and document != _LOAD),
        {"A01": "up", "A02": "down"}.get(leaf("direction$"), ""),
        _BUSINESS.get(leaf("^businesstype"), ""),
        f"{ahead} forecast" * bool(ahead),
    ]
    return (" ".join(filter(None, words)) or "quantity") + f" ({_UNITS.get(unit, unit)})" * bool(
        unit
    )


def _points(name: str, period: Element, curve: str, room: int, report: Report) -> pl.DataFrame:
    times = _positions(name, period, room)
    found: dict[int, list[Element]] = {}
    for point in period.all("point", "interval"):
        position = point.get("position") or point.get("pos")
        if position.isdecimal() and len(position) < 12 and 1 <= int(position) <= len(times):
            found.setdefault(int(position) - 1, []).append(point)
        else:
            fault = f"position {shown(position)} is not one of its Period's {len(times):,}"
            report.reject(f"{name}, line {point.line}", fault)
    places = np.array([at for at in sorted(found) for _ in found[at]], np.int64)
    points = [point for at in sorted(found) for point in found[at]]
    if not points:
        return pl.DataFrame()
    tags = dict.fromkeys(child.tag for point in points for child in point.children)
    amounts = [tag for tag in tags if tag.endswith(("quantity", "qty", "amount", "price"))]
    cells = {tag: pl.Series([point.get(tag) for point in points]) for tag in amounts}
    frame = pl.DataFrame({**cells, "line": [point.line for point in points]})
    if curve == _HELD:
        # A point holds until the next, and the last one to the Period's end.
        counts = np.maximum(np.diff(places, append=len(times)), 1)
        rows = np.repeat(np.arange(len(places)), counts)
        frame = frame[rows]
        places = places[rows] + np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]
    elif curve in _RAMPS:
        report.warn(f"{name} has curves of type {curve}, of which only the corners are read")
    stamps = pl.Series("timestamp", times[places]).cast(pl.Datetime("us", "UTC"))
    return frame.insert_column(0, stamps)


def _positions(name: str, period: Element, room: int) -> Ints:
    """The start of each position, in microseconds."""
    place, resolution = f"{name}, line {period.line}", period.get("resolution")
    ends = [period.get("timeinterval", end) for end in ("start", "end")]
    ends = ends if any(ends) else period.get("timeinterval").split("/")
    try:
        moments = map(datetime.fromisoformat, ends)
        start, end = (m.astimezone(UTC) if m.tzinfo else m.replace(tzinfo=UTC) for m in moments)
        if not 1800 <= start.year <= end.year < 2500:
            raise ValueError
    except (ValueError, OverflowError):
        interval = shown("/".join(ends))
        raise InputError(
            f"{place}: the Period's timeInterval {interval} is not two ISO 8601 times"
        ) from None
    length = _DURATION.fullmatch(resolution.upper())
    count, unit, *clock = length.groups("0") if length else ["0"] * 5
    seconds = sum(int(n) * size for n, size in zip(clock, (3600, 60, 1), strict=True))
    if not seconds and not int(count):
        raise InputError(
            f"{place}: the resolution {shown(resolution)} is no duration such as PT15M"
        )
    if not seconds:
        return _calendar_steps(start, end, int(count), unit)
    if (end - start).total_seconds() / seconds > room:
        raise InputError(
            f"{place}: there are more positions than the limit of {limits.MAX_POSITIONS:,}"
        )
    return np.arange(int(start.timestamp()), int(end.timestamp()), seconds) * SECOND


def _calendar_steps(start: datetime, end: datetime, count: int, unit: str) -> Ints:
    """Days and months begin at a local midnight, and Europe's clocks all change at one instant."""
    in_utc = start.hour == end.hour == 0
    local = start if in_utc else start.astimezone(ZoneInfo("Europe/Brussels"))
    midnight = (local + timedelta(hours=12)).replace(hour=0, minute=0, second=0)
    times, day = [], midnight
    while day.year < 2500 and (moment := day + (local - midnight)) < end - timedelta(hours=2):
        times.append(int(moment.timestamp()) * SECOND)
        if unit in "DW":
            day += timedelta(days=count * (7 if unit == "W" else 1))
        else:
            years, month = divmod(day.month - 1 + count * (12 if unit == "Y" else 1), 12)
            day = day.replace(min(day.year + years, 2500), month + 1, min(day.day, 28))
    return np.array(times, np.int64)
