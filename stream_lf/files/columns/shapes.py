"""Tables that have times for column names, such as a day a row, turned into a row a reading."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from stream_lf.files.cells.dates import parse_moment
from stream_lf.files.cells.kinds import CLOCK, DATE, NUMBER, cell_kind
from stream_lf.files.cells.periods import PERIODS_A_DAY, read_labels
from stream_lf.files.columns.time_columns import column_kind
from stream_lf.files.columns.value_columns import choose_value, named_columns
from stream_lf.files.common.table import Report, Table, as_text
from stream_lf.files.common.words import LOAD, MONEY, TOTAL, fold
from stream_lf.series.samples import DAY

_FEWEST = 7
_NUMBERED = re.compile(
    r"(?P<stem>h|he|hr|hour|hour ending|hora|ora|uur|heure|stunde|godz|godzina|hh|p|sp|tp|q|qh|t|"
    r"v|value|val|kwh|kw|period|periodo|interval|int|) ?(\d{1,3}) ?(?P<end>h|時|时|시|a|b|x|)"
)


def lengthen(table: Table, report: Report) -> Table:
    names = table.cells.columns
    if len(names) <= _FEWEST:
        return table
    found = _clock_columns(names) or _date_columns(names) or _numbered_columns(names)
    if found is None:
        return table
    heading, labels = found
    report.note(f"shape: the {len(labels):,} columns from {next(iter(labels))!r} on are times")
    readings = [table.cells[name] for name in labels]
    if len({column.dtype for column in readings}) > 1:
        readings = [as_text(column) for column in readings]
    count, height = len(labels), len(table)
    rows, columns = np.divmod(np.arange(count * height), count)
    values = pl.concat(readings, rechunk=True).gather(columns * height + rows)
    # What stands beside the readings is kept if it may say whose they are, or of which day.
    beside = [
        name
        for name in names
        if name not in labels
        and name.lower() not in ("value", heading)
        and not TOTAL.within(name)
        and (names.index(name) < names.index(next(iter(labels))) or not _is_amount(name))
    ]
    long = replace(table, cells=table.cells.select(beside or names[:1])).take(rows)
    times = pl.Series(heading, list(labels.values())).gather(columns)
    cells = long.cells.select(beside).hstack([times, values.alias("value")])
    long = replace(long, cells=cells)
    # Columns for the extra hour of autumn are empty on other days, as the last hour is in spring.
    spare = _spare_columns(heading, list(labels.values()))[columns]
    empty = (values.cast(pl.String).str.strip_chars(" -") == "").fill_null(True).to_numpy()
    return long.take(np.flatnonzero(~(spare & empty)))


def split_signals(table: Table, wanted: Sequence[str]) -> list[Table]:
    """Historians give each signal a time column of its own, and perhaps a quality too."""
    names = table.cells.columns
    for width in (2, 3):
        if len(names) < 2 * width or len(names) % width:
            continue
        times, values = names[::width], names[1::width]
        if (
            len({fold(time)[:4] for time in times}) == 1
            and all(column_kind(table.cells[time]) == DATE for time in times)
            and all(column_kind(table.cells[value]) == NUMBER for value in values)
        ):
            taken = set(names) - set(values)
            chosen = named_columns(table, wanted, taken) or [choose_value(table, taken)]
            starts = [width * i for i, value in enumerate(values) if value in chosen]
            own = [replace(table, cells=table.cells[:, i : i + width]) for i in starts]
            return own if set(chosen) <= set(values) else [table]
    return [table]


def _is_amount(name: str) -> bool:
    return LOAD.within(name) or MONEY.within(name) or bool(re.search(r"\d", name))


def _clock_columns(names: list[str]) -> tuple[str, dict[str, str]] | None:
    labels = {}
    for name in names:
        label = re.sub(r" #\d+$| \(.*\)$|^(?i:kwh|kw|h|t)[ _]?(?=\d)", "", name)
        if cell_kind(label) == CLOCK:
            labels[name] = label
    if len(labels) < _FEWEST:
        return None
    *_, last = labels
    moment = parse_moment(labels[last])
    if moment and moment.clock is not None and moment.clock % DAY == 0:
        labels[last] = "24:00"
    return "time", labels


def _date_columns(names: list[str]) -> tuple[str, dict[str, str]] | None:
    labels = {name: name for name in names if cell_kind(name) == DATE}
    return ("date", labels) if len(labels) >= _FEWEST else None


def _numbered_columns(names: list[str]) -> tuple[str, dict[str, str]] | None:
    by_stem: dict[str, dict[str, str]] = {}
    for name in names:
        if match := _NUMBERED.fullmatch(fold(re.sub(r" #\d+$| \(.*\)$", "", name))):
            by_stem.setdefault(match["stem"], {})[name] = match[2]
    for stem, labels in by_stem.items():
        numbers = sorted({int(label) for label in labels.values()})
        whole = numbers == list(range(numbers[0], numbers[0] + len(numbers))) and numbers[0] <= 1
        for count in PERIODS_A_DAY:
            if whole and len(numbers) in (count, count + count // 24):
                hours = count == 24 and stem not in ("p", "period", "periodo", "interval")
                return "hour" if hours else "period", labels
    return None


def _spare_columns(heading: str, labels: list[str]) -> np.ndarray:
    spare = np.array([label in labels[:i] for i, label in enumerate(labels[:400])], bool)
    spare = np.pad(spare, (0, len(labels) - len(spare)))
    if heading in ("hour", "period"):
        numbers = read_labels(pl.Series(labels))
        count = min(PERIODS_A_DAY, key=lambda count: abs(count - len(labels)))
        spare |= numbers - numbers.min() >= count - count // 24
    return spare
