"""Forecast rows, one for each series, origin and horizon, and a summary's row for each origin."""

from collections.abc import Callable
from typing import TYPE_CHECKING, BinaryIO

import numpy as np
import polars as pl

from stream_lf.backtesting.windows import FIGURES, Windows
from stream_lf.engine.batch import Forecasts
from stream_lf.engine.records import NO_TIME
from stream_lf.engine.settings import Settings
from stream_lf.files.write import safe_text
from stream_lf.series.flags import flag_names
from stream_lf.series.samples import Floats, Ints, Offsets
from stream_lf.series.stamps import distinct_stamps

if TYPE_CHECKING:
    import pandas as pd

Stamps = Callable[[Ints, Offsets], pl.Series]
"""How times and their offsets become a column."""

_SUMMARY_COLUMNS = (
    *("total", "total_lower", "total_upper"),
    *("peak", "peak_lower", "peak_upper", "peak_time"),
    *("trough", "trough_lower", "trough_upper", "trough_time"),
    *("chance", "limit_time"),
)


def stamps_as_text(times: Ints, offsets: Offsets) -> pl.Series:
    texts, places = distinct_stamps(np.ascontiguousarray(times), np.ascontiguousarray(offsets))
    return pl.Series(texts, dtype=pl.String).gather(places)


def stamps_in(zone: str | None) -> Stamps:
    """Datetimes. Without a zone they are naive, for stamps that are."""
    return lambda times, _: pl.Series(np.ascontiguousarray(times)).cast(pl.Datetime("us", zone))


def forecast_rows(
    name: str,
    forecasts: Forecasts,
    actual: Floats,
    settings: Settings,
    stamps: Stamps = stamps_as_text,
) -> pl.DataFrame:
    issues, points = forecasts.issues, forecasts.points
    issue_of = pl.Series(np.repeat(np.arange(len(issues), dtype=np.uint32), issues["count"]))
    flags = [" ".join(flag_names(bits)) or None for bits in issues["flags"].tolist()]
    numbers = {field: points[field] for field in ("horizon", "forecast", "lower", "upper")}
    quantiles = zip(settings.quantiles, forecasts.quantiles.T, strict=True)
    return pl.DataFrame(
        {
            "series": pl.repeat(name, len(points), dtype=pl.String, eager=True),
            "issued": stamps(issues["issued"], issues["offset"]).gather(issue_of),
            "timestamp": stamps(points["time"], points["offset"]),
            **{field: np.ascontiguousarray(column) for field, column in numbers.items()},
            "actual": pl.Series(actual, nan_to_null=True),
            "flags": pl.Series(flags, dtype=pl.String).gather(issue_of),
            **{f"q{level}": np.ascontiguousarray(column) for level, column in quantiles},
        }
    )


def summary_rows(
    name: str, windows: Windows, stamps: Stamps = stamps_as_text, *, actuals: bool = True
) -> pl.DataFrame:
    said = windows["said"]

    def column(field: str) -> pl.Series:
        if not field.endswith("_time"):
            return _numbers(said[field])
        never = said[field] == NO_TIME
        times = np.where(never, windows["issued"], said[field])
        offsets = said[field.removesuffix("_time") + "_offset"]
        return stamps(times, offsets).scatter(np.flatnonzero(never), None)

    return pl.DataFrame(
        {
            "series": pl.repeat(name, len(windows), dtype=pl.String, eager=True),
            "issued": stamps(windows["issued"], windows["offset"]),
            **{field: column(field) for field in _SUMMARY_COLUMNS},
            **{f"actual_{one}": _numbers(windows["actual"][one]) for one in FIGURES if actuals},
        }
    )


def _numbers(values: Floats) -> pl.Series:
    return pl.Series(np.ascontiguousarray(values), nan_to_null=True)


def as_pandas(frame: pl.DataFrame) -> "pd.DataFrame":
    """Column by column, since polars' own conversion needs pyarrow."""
    import pandas as pd

    def converted(column: pl.Series) -> "pd.Series":
        if column.dtype == pl.String:  # so that equal texts are one object
            texts = column.drop_nulls().unique()
            codes = column.cast(pl.Enum(texts)).to_physical().cast(pl.Int64).fill_null(len(texts))
            return pd.Series(np.array([*texts, None], object)[codes.to_numpy()])
        values: pd.Series = pd.Series(column.to_numpy(writable=True), copy=False)
        if zone := getattr(column.dtype, "time_zone", None):
            values = values.dt.tz_localize("UTC").dt.tz_convert(zone)
        return values

    return pd.DataFrame({column.name: converted(column) for column in frame}, copy=False)


class RowWriter:
    """Writes each series' rows to one CSV file, under one header."""

    def __init__(self, file: BinaryIO, settings: Settings) -> None:
        self._file, self._settings, self._first = file, settings, True

    def write(self, name: str, forecasts: Forecasts, actual: Floats) -> None:
        self._add(forecast_rows(safe_text(name), forecasts, actual, self._settings))

    def write_summaries(self, name: str, windows: Windows, *, actuals: bool = True) -> None:
        self._add(summary_rows(safe_text(name), windows, actuals=actuals))

    def _add(self, rows: pl.DataFrame) -> None:
        for start in range(0, max(len(rows), 1), 100_000):
            text = rows.slice(start, 100_000).write_csv(include_header=self._first)
            self._file.write(text.encode())
            self._first = False
