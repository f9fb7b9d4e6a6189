"""Forecast rows: one for each series, origin and horizon."""

from typing import BinaryIO

import numpy as np
import polars as pl

from stream_lf.engine.batch import Forecasts
from stream_lf.engine.settings import Settings
from stream_lf.files.write import safe_text
from stream_lf.series.flags import flag_names
from stream_lf.series.samples import Floats
from stream_lf.series.stamps import format_stamps


def forecast_rows(
    name: str, forecasts: Forecasts, actual: Floats, settings: Settings
) -> pl.DataFrame:
    issues, points = forecasts.issues, forecasts.points
    issue_of = np.repeat(np.arange(len(issues)), issues["count"])
    issued = pl.Series(format_stamps(issues["issued"], issues["offset"]), dtype=pl.String)
    flags = [" ".join(flag_names(bits)) or None for bits in issues["flags"].tolist()]
    numbers = {field: points[field] for field in ("horizon", "forecast", "lower", "upper")}
    quantiles = zip(settings.quantiles, forecasts.quantiles.T, strict=True)
    return pl.DataFrame(
        {
            "series": pl.repeat(name, len(points), dtype=pl.String, eager=True),
            "issued": issued.gather(issue_of),
            "timestamp": pl.Series(
                format_stamps(points["time"], points["offset"]), dtype=pl.String
            ),
            **{field: np.ascontiguousarray(column) for field, column in numbers.items()},
            "actual": pl.Series(actual, nan_to_null=True),
            "flags": pl.Series(flags, dtype=pl.String).gather(issue_of),
            **{f"q{level}": np.ascontiguousarray(column) for level, column in quantiles},
        }
    )


class RowWriter:
    """Writes each series' rows to one CSV file, under one header."""

    def __init__(self, file: BinaryIO, settings: Settings) -> None:
        self._file, self._settings, self._first = file, settings, True

    def write(self, name: str, forecasts: Forecasts, actual: Floats) -> None:
        rows = forecast_rows(safe_text(name), forecasts, actual, self._settings)
        for start in range(0, max(len(rows), 1), 100_000):
            text = rows.slice(start, 100_000).write_csv(include_header=self._first)
            self._file.write(text.encode())
            self._first = False
