"""NEM12, the Australian market's format for interval meter data.

A 200 record names a meter's channel and its interval. Each 300 record below it holds one day, and
400 records give the quality of stretches of that day. Intervals are stamped with their start.
"""

import re
from datetime import datetime

import numpy as np
import polars as pl

from stream_lf.files.common.table import NoTableError, Part, Report, Table, shown

_START = re.compile(rb'\s*("?100"?[,;\t]"?NEM12|200,\w+,\w*,\w*,\w+,[^\n]*\n300,\d{8},)', re.I)
_NULL_QUALITY = "N"

Day = tuple[int, str, str, datetime, list[str | None]]


def is_nem12(data: bytes) -> bool:
    return _START.match(data[:1000]) is not None


def read_nem12(name: str, data: bytes, report: Report) -> Table:
    days = _read_days(name, data.decode(), report)
    if not days:
        raise NoTableError(f"{name} is NEM12, but has no 300 record that can be read")
    lines, meters, channels, dates, values = zip(*days, strict=True)
    if len(set(meters)) > 1:
        channels = tuple(f"{m} {c}" for m, c in zip(meters, channels, strict=True))
    counts = [len(day) for day in values]
    minutes = np.concatenate([np.arange(count) * (1440 // count) for count in counts])
    midnights = np.repeat(np.array(dates, "datetime64[us]"), counts)
    cells = {
        "series": pl.Series(channels).gather(np.repeat(np.arange(len(days)), counts)),
        "timestamp": midnights + minutes.astype("timedelta64[m]"),
        "value": pl.Series([value for day in values for value in day], dtype=pl.String),
    }
    report.note(
        "format: NEM12, a series for each channel (E is drawn from the grid, B is fed in); "
        "its clock is UTC+10 all year"
    )
    part = Part(name, ("energy",))
    return Table(pl.DataFrame(cells), np.repeat(lines, counts), (part,), separator=",")


def _read_days(name: str, text: str, report: Report) -> list[Day]:
    days: list[Day] = []
    meter, channel, count = "", "", 0
    values: list[str | None] = []
    for number, line in enumerate(text.split("\n"), 1):
        cells = [cell.strip('" ') for cell in re.split("[,;\t]", line)]
        try:
            if cells[0] == "200":
                count = 0
                meter, channel, minutes = cells[1], cells[4], int(cells[8])
                count = 1440 // minutes if minutes > 0 and 1440 % minutes == 0 else 0
            elif cells[0] == "300":
                values = []
                date = datetime.strptime(cells[1], "%Y%m%d")
                quality = cells[2 + count] if len(cells) != 2 + count else "A"
                if not count or not quality[:1].isalpha() or cells[1 + count][:1].isalpha():
                    raise ValueError
                values = [None] * count if quality == _NULL_QUALITY else [*cells[2 : 2 + count]]
                days.append((number, meter, channel, date, values))
            elif cells[0] == "400" and cells[3] == _NULL_QUALITY:
                for interval in range(max(int(cells[1]), 1) - 1, min(int(cells[2]), len(values))):
                    values[interval] = None
            elif cells[0] not in ("100", "400", "500", "900") and any(cells):
                raise ValueError
        except (ValueError, IndexError):
            reason = f"{shown(line)} is not a NEM12 record that fits its channel's interval"
            report.reject(f"{name}, line {number}", reason)
    return days
