"""The latest forecasts of many series, as columns with real times."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from stream_lf.engine.batch import Forecasts
from stream_lf.engine.records import NO_TIME, SUMMARY_NUMBERS
from stream_lf.errors import InputError
from stream_lf.series.flags import flag_names
from stream_lf.series.samples import NAIVE


def forecast_rows(names: Sequence[str], latest: Forecasts, levels: Sequence[float]) -> pl.DataFrame:
    """`latest` has one issue for each name."""
    points, issues = latest.points, latest.issues
    flags = [" ".join(flag_names(bits)) or None for bits in issues["flags"].tolist()]
    heads = _heads(names, issues).with_columns(flags=pl.Series(flags, dtype=pl.String))
    heads = heads[np.repeat(np.arange(len(issues)), issues["count"])]
    numbers = {field: points[field] for field in ("horizon", "forecast", "lower", "upper")}
    quantiles = zip(levels, latest.quantiles.T, strict=True)
    return pl.DataFrame(
        {
            "series": heads["series"],
            "issued": heads["issued"],
            "timestamp": _times(points["time"], issues),
            **{field: np.ascontiguousarray(column) for field, column in numbers.items()},
            "actual": pl.repeat(None, len(points), dtype=pl.Float64, eager=True),
            "flags": heads["flags"],
            **{f"q{level}": np.ascontiguousarray(column) for level, column in quantiles},
        }
    )


def summary_rows(names: Sequence[str], latest: Forecasts) -> pl.DataFrame:
    found, columns = latest.summaries, []
    times = {"peak_upper": "peak_time", "trough_upper": "trough_time", "chance": "limit_time"}
    for field in SUMMARY_NUMBERS:
        columns.append(pl.Series(field, np.ascontiguousarray(found[field]), nan_to_null=True))
        if follows := times.get(field):
            columns.append(_times(found[follows], latest.issues).alias(follows))
    return _heads(names, latest.issues).hstack(columns)


def _heads(names: Sequence[str], issues: NDArray[Any]) -> pl.DataFrame:
    naive = issues["offset"] == NAIVE
    if naive.any() and not naive.all():
        bare, zoned = names[naive.argmax()], names[naive.argmin()]
        raise InputError(
            f"series {bare!r} has times with no zone, but {zoned!r} has one, so they cannot share "
            "a column: give the fleet a timezone"
        )
    series = pl.Series([str(name) for name in names], dtype=pl.String)
    return pl.DataFrame({"series": series, "issued": _times(issues["issued"], issues)})


def _times(times: NDArray[Any], issues: NDArray[Any]) -> pl.Series:
    zone = None if (issues["offset"] == NAIVE).all() else "UTC"
    counts = pl.Series(np.ascontiguousarray(times)).replace(NO_TIME, None)
    return counts.cast(pl.Datetime("us", zone))
