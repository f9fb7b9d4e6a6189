"""The latest forecasts of many series as one table. `latest` has one issue for each name."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from stream_lf.backtesting.rows import Stamps, forecast_rows, stamps_in, summary_rows
from stream_lf.backtesting.windows import windows_of
from stream_lf.engine.batch import Forecasts
from stream_lf.engine.settings import Settings
from stream_lf.errors import InputError
from stream_lf.series.samples import NAIVE


def latest_rows(names: Sequence[str], latest: Forecasts, settings: Settings) -> pl.DataFrame:
    unknown = np.full(len(latest.points), np.nan)
    rows = forecast_rows("", latest, unknown, settings, _stamps(names, latest))
    owners = np.repeat(np.arange(len(names)), latest.issues["count"])
    return rows.with_columns(series=_column(names).gather(owners))


def latest_summaries(names: Sequence[str], latest: Forecasts) -> pl.DataFrame:
    windows = windows_of(latest, np.full(len(latest.points), np.nan))
    rows = summary_rows("", windows, _stamps(names, latest), actuals=False)
    return rows.with_columns(series=_column(names))


def _column(names: Sequence[str]) -> pl.Series:
    return pl.Series([str(name) for name in names], dtype=pl.String)


def _stamps(names: Sequence[str], latest: Forecasts) -> Stamps:
    naive = latest.issues["offset"] == NAIVE
    if naive.any() and not naive.all():
        bare, zoned = names[naive.argmax()], names[naive.argmin()]
        raise InputError(
            f"series {bare!r} has times with no zone, but {zoned!r} has one, so they cannot share "
            "a column: give the fleet a timezone"
        )
    return stamps_in(None if naive.all() else "UTC")
