"""A column of times. What one cell leaves open, the whole column decides."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta, tzinfo

import numpy as np
import polars as pl

from stream_lf.errors import InputError, SettingError
from stream_lf.files.cells.dates import (
    FIRST_YEAR,
    LAST_YEAR,
    ORDERS,
    Day,
    Moment,
    is_date,
    parse_moment,
)
from stream_lf.files.cells.epochs import from_calendar, read_number_times
from stream_lf.files.cells.zones import abbreviations_in
from stream_lf.files.common.table import Mask, encode, sample, shown
from stream_lf.series.samples import DAY, MINUTE, NAIVE, SECOND, Ints, Offsets

_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:([T ])\d\d:\d\d(:\d\d(\.\d{1,9})?)?(Z|[+-]\d\d:\d\d)?)?")
_EARLIEST, _LATEST = (
    int(np.datetime64(f"{year}-01-01", "us").astype(np.int64)) for year in (FIRST_YEAR, LAST_YEAR)
)
_ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_ORDER_HINTS = {"dmy": r"(dd|tt|jj|gg)\W?mm", "mdy": r"mm\W?dd\W?yy", "ymd": r"yy\W?mm\W?dd"}
_NO_DAY = -(2**40)


@dataclass(frozen=True)
class Stamps:
    """Wall-clock microseconds as written. `marked` rows say that they are the repeated hour."""

    wall: Ints
    offsets: Offsets
    valid: Mask
    marked: Mask | None = None
    form: str = ""

    def __getitem__(self, rows: Ints) -> "Stamps":
        marked = None if self.marked is None else self.marked[rows]
        return Stamps(self.wall[rows], self.offsets[rows], self.valid[rows], marked, self.form)

    def instants(self) -> Ints:
        return instants(self.wall, self.offsets)


def instants(wall: Ints, offsets: Offsets) -> Ints:
    if not len(wall) or offsets.max() == NAIVE:
        return wall
    return wall - np.where(offsets == NAIVE, 0, offsets).astype(np.int64) * SECOND


def naive(wall: Ints, valid: Mask, form: str = "") -> Stamps:
    return Stamps(wall, np.full(len(wall), NAIVE, np.int32), valid, form=form)


def read_stamps(
    column: pl.Series, time_format: str | None = None, zone: tzinfo | None = None
) -> Stamps:
    if time_format and "%" not in time_format and time_format not in ORDERS:
        allowed = "dmy, mdy, ymd or a strptime pattern such as %d/%m/%Y %H:%M"
        raise SettingError.refusing("--time-format", time_format, allowed)
    if column.dtype.is_temporal():
        stamps = _typed(column)
    elif time_format and "%" in time_format:
        stamps = _by_pattern(column.cast(pl.String), time_format)
    elif numeric := read_number_times(column):
        wall, valid, form = numeric
        stamps = naive(wall, valid, form)
        if form.startswith("epoch"):
            stamps.offsets[:] = 0
    else:
        text = column.cast(pl.String)
        stamps = _iso(text) or _written(text, time_format, zone)
    if len(column) and not _EARLIEST <= stamps.wall.min() <= stamps.wall.max() <= _LATEST:
        possible = (stamps.wall >= _EARLIEST) & (stamps.wall <= _LATEST)
        stamps = replace(stamps, wall=stamps.wall * possible, valid=stamps.valid & possible)
    return stamps


def read_clocks(column: pl.Series, zone: tzinfo | None = None) -> Stamps:
    """Times of day, as microseconds from midnight."""
    codes, cells = encode(column.cast(pl.String))
    spelt = (re.sub(r"(?<![\d:.])(\d\d?)\.(\d\d)\b", r"\1:\2", cell) for cell in cells)
    moments = [parse_moment(cell) for cell in spelt]
    moments = [m if m and m.clock is not None else None for m in moments]
    moments = [m._replace(offset=None) if m and m.like_range else m for m in moments]
    return _of_clocks(moments, zone)[codes]


def _microseconds(column: pl.Series) -> Ints:
    return column.dt.epoch("us").fill_null(0).to_numpy(writable=True)


def _typed(column: pl.Series) -> Stamps:
    valid = column.is_not_null().to_numpy()
    if not getattr(column.dtype, "time_zone", None):
        return naive(_microseconds(column), valid)
    wall = _microseconds(column.dt.replace_time_zone(None))
    return Stamps(wall, ((wall - _microseconds(column)) // SECOND).astype(np.int32), valid)


def _iso(column: pl.Series) -> Stamps | None:
    """The quick way, for a column that is ISO 8601 of one form throughout."""
    cells = sample(column)
    match = _ISO.fullmatch(cells[len(cells) // 2]) if len(cells) else None
    if match is None or (match[4] and not match[2] and match[1] == " "):
        return None
    pattern = "%Y-%m-%d" + (f"{match[1]}%H:%M" if match[1] else "")
    pattern += (":%S" if match[2] else "") + ("%.f" if match[3] else "")
    suffix = len(match[4] or "")
    body = column.str.head(-suffix) if suffix else column
    # A cache helps a fleet, whose stamps repeat, and slows one series.
    shared = bool((column.head(500_000) == cells[0]).sum() > 4)
    parsed = body.str.to_datetime(pattern, time_unit="us", strict=False, cache=shared)
    fits = parsed.is_not_null()
    if not match[3]:
        fits &= (column.str.len_bytes() == len(match[0])).fill_null(False)
    stamps = naive(_microseconds(parsed), fits.to_numpy(writable=True))
    if suffix:
        codes, tails = encode(column.str.tail(suffix))
        moments = [parse_moment("00:00:00" + tail) for tail in tails]
        known = [NAIVE if m is None or m.offset is None else m.offset for m in moments]
        stamps.offsets[:] = np.array(known)[codes]
        stamps.valid[stamps.offsets == NAIVE] = False
    if not stamps.valid.all():
        others = column.filter(~stamps.valid).drop_nulls().unique()
        if len(others) > 1000 or any(map(is_date, others)):
            return None
    return stamps


def _by_pattern(column: pl.Series, pattern: str) -> Stamps:
    codes, cells = encode(column)
    stamps = naive(np.zeros(len(cells), np.int64), np.zeros(len(cells), bool), f"as {pattern}")
    for i, cell in enumerate(cells):
        try:
            moment = datetime.strptime(cell.strip(), pattern)
        except (ValueError, re.error):
            continue
        stamps.valid[i] = True
        since = moment.replace(tzinfo=None) - datetime(1970, 1, 1)
        stamps.wall[i] = since // timedelta(microseconds=1)
        if (offset := moment.utcoffset()) is not None:
            stamps.offsets[i] = offset.total_seconds()
    return stamps[codes]


def _written(column: pl.Series, order: str | None, zone: tzinfo | None) -> Stamps:
    """A column has few distinct dates and few distinct times of day, so each is parsed once."""
    halves = column.str.strip_chars().str.splitn(" ", 2).struct.unnest()
    date_codes, date_cells = encode(halves[:, 0])
    dates = [parse_moment(cell) for cell in date_cells]
    clock_codes, clock_cells = encode(halves[:, 1])
    clocks = [parse_moment(cell) if cell else Moment() for cell in clock_cells]
    is_day = np.array([bool(m and m.day and m.clock is None) for m in dates])
    is_clock = np.array([bool(m and not m.day) for m in clocks])
    whole = np.flatnonzero(~(is_day[date_codes] & is_clock[clock_codes]))
    codes, cells = encode(column.gather(whole))
    moments = [parse_moment(cell) for cell in cells]
    date_codes[whole], clock_codes[whole] = codes + len(dates), codes + len(clocks)

    used = np.bincount(date_codes, minlength=len(dates) + len(moments)) > 0
    days = [m.day if m and use else None for m, use in zip(dates + moments, used, strict=True)]
    numbers, form = _settle_order(days, date_cells + cells, order, column.name)
    used = np.bincount(clock_codes, minlength=len(clocks) + len(moments)) > 0
    clocks = [m if use else None for m, use in zip(clocks + moments, used, strict=True)]
    stamps = _of_clocks(_settle_ranges(clocks), zone)[clock_codes]
    valid = stamps.valid & (numbers != _NO_DAY)[date_codes]
    wall = np.where(valid, stamps.wall + numbers[date_codes] * valid * DAY, 0)
    return replace(stamps, wall=wall, valid=valid, form=form)


def _settle_ranges(clocks: list[Moment | None]) -> list[Moment | None]:
    """In 00:00-01:00, an offset would stay as the time moves on, and a range's end would not."""
    pairs = {(m.clock or 0, m.offset or 0) for m in clocks if m and m.like_range}
    lengths = {(-offset * SECOND - clock) % DAY for clock, offset in pairs}
    offsets = {offset for _, offset in pairs}
    if len(offsets) > 3 or (len(pairs) > 1 and len(lengths) == 1 and min(lengths) <= 60 * MINUTE):
        return [m._replace(offset=None) if m and m.like_range else m for m in clocks]
    return [None if m and abs(m.offset or 0) > 14 * 3600 else m for m in clocks]


def _of_clocks(moments: Sequence[Moment | None], zone: tzinfo | None) -> Stamps:
    named = zone_offsets({m.zone for m in moments if m and m.zone}, zone)
    offsets = [
        NAIVE if m is None else named.get(m.zone or "", NAIVE) if m.offset is None else m.offset
        for m in moments
    ]
    marked = np.array([bool(m and m.marked) for m in moments], bool)
    return Stamps(
        np.array([m.clock or 0 if m else 0 for m in moments], np.int64),
        np.array(offsets, np.int32),
        np.array([m is not None for m in moments], bool),
        marked if marked.any() else None,
    )


def zone_offsets(names: set[str], zone: tzinfo | None) -> dict[str, int]:
    """A lone abbreviation, which is often loosely meant, changes nothing unless a zone is set."""
    known = abbreviations_in(zone)
    offsets = {name: known[name] for name in names if name in known}
    return offsets if zone or len(offsets) > 1 or names <= {"utc", "gmt"} else {}


def _settle_order(
    days: list[Day | None], cells: list[str], given: str | None, name: str
) -> tuple[Ints, str]:
    """Each date as days from 1970, under the order that the column as a whole allows."""
    table = np.array(
        [[_NO_DAY if day is None else day for day in options or (None,) * 3] for options in days],
        np.int64,
    ).T
    readings = dict(zip(ORDERS, table, strict=True))
    open_rows = np.flatnonzero((table != table[0]).any(axis=0))
    if not len(open_rows):
        return table[0], ""
    hinted = [order for order in ORDERS if re.search(_ORDER_HINTS[order], name.lower())]
    order = given or _choose_order(
        {order: reading[open_rows] for order, reading in readings.items()},
        [cells[row] for row in open_rows],
        hinted[:1],
        name,
    )
    numbers = readings[order]
    if (mended := _unswap(numbers, open_rows)) is not None:
        if not given:
            raise InputError(
                f"{shown(name)} mixes dates such as {shown(cells[open_rows[0]])} with ISO dates "
                "whose day and month a spreadsheet seems to have swapped; "
                f"--time-format {order} swaps them back"
            )
        numbers = mended
    return numbers, _ORDER_WORDS[order]


def _unswap(numbers: Ints, open_rows: Ints) -> Ints | None:
    """A spreadsheet set to the other order turns days up to 12 into months, and leaves the rest."""
    known = numbers != _NO_DAY
    converted = np.setdiff1d(np.flatnonzero(known), open_rows)
    dates = numbers[converted].astype("datetime64[D]")
    day = (dates - dates.astype("datetime64[M]")).astype(np.int64)
    if not len(converted) or day.max() >= 12:
        return None
    month = dates.astype("datetime64[M]").astype(np.int64) % 12
    mended = numbers.copy()
    mended[converted] = from_calendar(_years(numbers[converted]), day + 1, month + 1)[0] // DAY
    holes = [int((np.diff(np.unique(days[known])) ** 2).sum()) for days in (mended, numbers)]
    return mended if holes[0] < holes[1] else None


def _years(days: Ints) -> Ints:
    return days.astype("datetime64[D]").astype("datetime64[Y]").astype(np.int64) + 1970


def _choose_order(readings: dict[str, Ints], cells: list[str], hint: list[str], name: str) -> str:
    fits = {order: reading != _NO_DAY for order, reading in readings.items()}
    dates = {order: np.unique(readings[order][fit]) for order, fit in fits.items()}
    most = max(fit.sum() for fit in fits.values())
    possible = [order for order in ORDERS if fits[order].sum() >= 0.9 * most]
    if "ymd" in possible and len(possible) > 1:
        # A day that is taken for the year makes many more years.
        spans = {order: len(np.unique(_years(dates[order]))) for order in possible}
        year_first = spans.pop("ymd") < min(spans.values()) or hint == ["ymd"]
        possible = ["ymd"] if year_first else [*spans]
    if possible == ["ymd"]:
        return "ymd"
    only_day, only_month = fits["dmy"] & ~fits["mdy"], fits["mdy"] & ~fits["dmy"]
    fewer, more = sorted((int(only_day.sum()), int(only_month.sum())))
    if fewer > more / 10:
        raise InputError(
            f"{shown(name)} has dates with the day first, as {shown(cells[only_day.argmax()])}, "
            f"and with the month first, as {shown(cells[only_month.argmax()])}; "
            "say which is meant with --time-format dmy or --time-format mdy"
        )
    if more:
        return "dmy" if only_day.sum() == more else "mdy"
    if hint and hint != ["ymd"]:
        return hint[0]
    if all(re.match(r"\D*\d+\. ?\d+\.", cell) for cell in cells):
        return "dmy"  # Nobody writes the month first with points.
    for order in ("dmy", "mdy"):
        if len(dates[order]) > 12 and np.diff(dates[order]).max() <= 62:
            return order  # Monthly, for over a year: the other order gives only Januaries.
    raise InputError(
        f"{shown(name)} does not show whether {shown(cells[0])} has the day or the month first; "
        "say which with --time-format dmy or --time-format mdy"
    )
