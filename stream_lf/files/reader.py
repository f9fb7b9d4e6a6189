"""From a file or a frame to series."""

import os
import sys
from typing import Any

import numpy as np
import polars as pl

from stream_lf.errors import InputError
from stream_lf.files.history import History, Weather
from stream_lf.files.options import ReadOptions
from stream_lf.series.samples import NAIVE, Floats, Ints, Offsets, Samples


def read(source: Any, options: ReadOptions | None = None) -> History:
    """Reads a path, "-" for standard input, a list of paths, or a pandas or polars frame."""
    options = options or ReadOptions()
    table = _table(source)
    times, offsets = _stamps(_column(table, options.time, "timestamp", "ds"))
    inputs = _inputs(table, options)
    key = options.series or next((n for n in ("series", "unique_id") if n in table.columns), None)
    columns = [_column(table, name, "value", "y") for name in options.values or [None]]
    series = {}
    for column in columns:
        samples = Samples(times, offsets, _floats(column), inputs)
        groups = {column.name: np.arange(len(table))}
        if key:
            rows = table.select(pl.col(key).cast(pl.String)).with_row_index()
            grouped = rows.group_by(key, maintain_order=True).agg("index")
            groups = {name: np.array(index) for name, index in grouped.iter_rows()}
        for name, index in groups.items():
            series[name] = samples[index[np.argsort(times[index], kind="stable")]]
    return History(series, len(columns) > 1, [f"read {len(table):,} rows"])


def read_weather(source: Any, options: ReadOptions | None = None) -> Weather:
    """Reads inputs by time, with their issue time and their series if the file has them."""
    table = _table(source)
    times, offsets = _stamps(_column(table, None, "timestamp"))
    inputs = _inputs(table, options or ReadOptions())
    return Weather(
        Samples(times, offsets, np.full(len(table), np.nan), inputs),
        _stamps(table["issued"])[0] if "issued" in table.columns else None,
        table["series"].cast(pl.String).to_list() if "series" in table.columns else None,
    )


def _table(source: Any) -> pl.DataFrame:
    if isinstance(source, pl.DataFrame):
        return source
    if isinstance(source, list | tuple):
        return pl.concat([_table(item) for item in source], how="diagonal")
    if isinstance(source, str | os.PathLike):
        return pl.read_csv(sys.stdin.buffer if source == "-" else str(source), infer_schema=False)
    return pl.DataFrame(pl.from_pandas(source, include_index=source.index.name is not None))


def _column(table: pl.DataFrame, given: str | None, *usual: str) -> pl.Series:
    names = [given] if given else usual
    for name in names:
        if name in table.columns:
            return table[name]
    raise InputError(f"there is no column {names[0]!r}")


def _floats(column: pl.Series) -> Floats:
    return column.cast(pl.Float64).to_numpy(writable=True)


def _inputs(table: pl.DataFrame, options: ReadOptions) -> dict[str, Floats]:
    known = [name for name in ("temperature", "holiday") if name in table.columns]
    return {name: _floats(_column(table, name)) for name in (*known, *options.inputs)}


def _stamps(column: pl.Series) -> tuple[Ints, Offsets]:
    if column.dtype.is_temporal():
        column = column.dt.to_string("iso:strict")
    wall = column.str.slice(0, 19).str.strip_suffix("Z").str.replace(r"\+.*", "")
    local = wall.str.to_datetime(time_unit="us").dt.epoch("us").to_numpy()
    if not column.head(1).str.contains(r":\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$").item():
        return local.copy(), np.full(len(local), NAIVE, np.int32)
    zoned = column.str.replace("Z", "+00:00").str.to_datetime(time_unit="us", time_zone="UTC")
    times = zoned.dt.epoch("us").to_numpy(writable=True)
    return times, ((local - times) // 1_000_000).astype(np.int32)
