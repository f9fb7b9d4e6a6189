"""Tables whose columns have types: pandas and polars frames, Parquet and Arrow."""

import io
from datetime import UTC
from typing import Any

import numpy as np
import polars as pl

from stream_lf.errors import InputError
from stream_lf.files.common import limits
from stream_lf.files.common.table import Part, Table, distinct_names


def read_frame(frame: Any, name: str = "the frame") -> Table:
    if isinstance(frame, pl.LazyFrame):
        frame = frame.collect()
    elif is_pandas(frame) and hasattr(frame, "reset_index"):
        frame = _from_pandas(frame)
    if not isinstance(frame, pl.DataFrame):
        raise InputError(
            f"cannot read a {type(frame).__name__}: give a path, or a pandas or polars frame"
        )
    limits.check_shape(name, 1, frame.width)
    columns = [plain for column in frame for plain in _plain(column)]
    names = distinct_names([column.name for column in columns])
    cells = pl.DataFrame([column.alias(new) for column, new in zip(columns, names, strict=True)])
    return Table(cells, np.arange(1, cells.height + 1), (Part(name),), "row")


def is_pandas(source: Any) -> bool:
    return any(kind.__module__.partition(".")[0] == "pandas" for kind in type(source).__mro__)


def read_arrow(name: str, data: bytes) -> Table:
    scan = pl.scan_parquet if data.startswith(b"PAR1") else pl.scan_ipc
    try:
        lazy = scan(io.BytesIO(data))
        limits.check_shape(name, lazy.select(pl.len()).collect().item(), len(lazy.collect_schema()))
        return read_frame(lazy.collect(), name)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"{name} is a damaged Parquet or Arrow file: {cause}") from None


def _plain(column: pl.Series) -> list[pl.Series]:
    """The column as text, numbers or times. Lists and blobs cannot be readings."""
    kind = column.dtype
    if kind == pl.Struct:
        fields = column.struct.unnest()
        return [p for field in fields for p in _plain(field.alias(f"{column.name}.{field.name}"))]
    if kind.is_nested() or kind in (pl.Binary, pl.Object):
        return []
    if kind == pl.Duration:
        minutes = pl.col(column.name).dt.total_minutes()
        clock = pl.format("{}:{}", minutes // 60, (minutes % 60).cast(pl.String).str.zfill(2))
        return [column.to_frame().select(clock.alias(column.name)).to_series()]
    if kind in (pl.Categorical, pl.Enum, pl.Null, pl.Time, pl.Boolean):
        return [column.cast(pl.String)]
    return [column.cast(pl.Float64) if kind.is_decimal() else column]


def _from_pandas(frame: Any) -> pl.DataFrame:
    """Column by column, since polars' own conversion needs pyarrow."""
    import pandas as pd

    if isinstance(frame, pd.Series):
        frame = frame.to_frame("value" if frame.name is None else frame.name)
    columns = [(name, frame.iloc[:, i]) for i, name in enumerate(frame.columns)]
    for level, name in reversed(list(enumerate(frame.index.names))):
        index = frame.index.get_level_values(level)
        if name not in frame.columns and (name is not None or index.dtype.kind not in "iu"):
            columns.insert(0, ("index" if name is None else name, index.to_series()))
    labels = [" ".join(map(str, n)) if isinstance(n, tuple) else str(n) for n, _ in columns]
    named = zip(distinct_names(labels), columns, strict=True)
    return pl.DataFrame([_from_pandas_column(values).alias(name) for name, (_, values) in named])


def _from_pandas_column(values: Any) -> pl.Series:
    import pandas as pd

    if isinstance(values.dtype, pd.PeriodDtype):
        values = values.dt.start_time
    if isinstance(values.dtype, pd.DatetimeTZDtype):
        instants = pl.Series(values.dt.tz_convert(None).to_numpy("datetime64[us]"))
        named = getattr(values.dt.tz, "key", None) or getattr(values.dt.tz, "zone", None)
        if zone := "UTC" if values.dt.tz is UTC else named:
            return instants.dt.replace_time_zone("UTC").dt.convert_time_zone(zone)
    elif isinstance(values.dtype, np.dtype) and values.dtype.kind in "mM":
        return pl.Series(values.to_numpy(f"{values.dtype.kind}8[us]"))
    elif values.dtype.kind in "iu" and not values.hasnans:
        return pl.Series(values.to_numpy(np.int64))
    elif values.dtype.kind in "iuf":
        return pl.Series(values.to_numpy(np.float64, na_value=np.nan), nan_to_null=True)
    absent = values.isna().tolist()
    cells = zip(values.tolist(), absent, strict=True)
    return pl.Series([None if missing else str(cell) for cell, missing in cells], dtype=pl.String)
