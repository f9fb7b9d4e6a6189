"""Times written as numbers: epochs, spreadsheet serials, and digits such as 202401310015."""

import numpy as np
import polars as pl

from stream_lf.files.common.table import Mask, sample
from stream_lf.series.samples import DAY, HOUR, MINUTE, SECOND, Floats, Ints

_EPOCH_UNITS = {"seconds": 1, "milliseconds": 10**3, "microseconds": 10**6, "nanoseconds": 10**9}
_SERIAL_OF_1970 = 25_569


def read_number_times(column: pl.Series) -> tuple[Ints, Mask, str] | None:
    """Microseconds from 1970, which of them are valid, and their form. None if not such times."""
    some = _numbers(sample(column)).cast(pl.Float64).fill_nan(None)
    if some.null_count() * 2 >= len(some):
        return None
    ranked = some.drop_nulls().sort()
    low, typical, high = (ranked[int(share * len(ranked))] for share in (0.05, 0.5, 0.95))
    # Seconds from midnight, or from a start, are as large as serials but spread far wider.
    if not 20_000 <= typical < 5e18 or (typical < 80_000 and high - low > 20_000):
        return None
    numbers = _numbers(column)
    values = numbers.cast(pl.Float64).fill_nan(None).fill_null(0).to_numpy()
    if typical < 80_000:
        valid = (values > 10_000) & (values < 100_000)
        return _rounded((np.where(valid, values, 0) - _SERIAL_OF_1970) * DAY), valid, "serial dates"
    digits = len(str(int(typical)))
    if digits in (6, 8, 10, 12, 14) and 1900 <= typical // 10 ** (digits - 4) < 2100:
        valid = (values >= 10 ** (digits - 1)) & (values < 10**digits) & (values % 1 == 0)
        wall, possible = _from_digits(np.where(valid, values, 0).astype(np.int64), digits)
        if (valid & possible).sum() >= 0.95 * valid.sum() > 0:
            return wall, valid & possible, "digits, year first"
    for unit, per_second in _EPOCH_UNITS.items():
        if 3e8 <= typical / per_second < 5e9:
            valid = (values > 0) & (values / per_second < 9e9)
            if numbers.dtype.is_integer():
                whole = numbers.fill_null(0).to_numpy() * valid
                wall = whole // 1000 if per_second > SECOND else whole * (SECOND // per_second)
            else:
                wall = np.rint(np.where(valid, values, 0) * (SECOND / per_second)).astype(np.int64)
            return wall, valid, f"epoch {unit}"
    return None


def _numbers(column: pl.Series) -> pl.Series:
    if column.dtype != pl.String:
        return column.cast(pl.Int64 if column.dtype.is_integer() else pl.Float64, strict=False)
    whole = column.cast(pl.Int64, strict=False)
    if whole.null_count() == column.null_count():
        return whole
    return column.str.strip_chars().str.replace(",", ".").cast(pl.Float64, strict=False)


def _rounded(microseconds: Floats) -> Ints:
    """A serial has few decimals, so 00:15:00 arrives as 00:14:59.7."""
    for unit, slack in ((MINUTE, 0.5 * SECOND), (SECOND, 0.05 * SECOND)):
        nearest = np.rint(microseconds / unit) * unit
        if (np.abs(nearest - microseconds) <= slack).all():
            return nearest.astype(np.int64)
    return np.rint(microseconds / 1000).astype(np.int64) * 1000


def _from_digits(numbers: Ints, digits: int) -> tuple[Ints, Mask]:
    padded = numbers * 10 ** (14 - digits) + (10**6 if digits == 6 else 0)
    month, day, hour, minute, second = (padded // 10**power % 100 for power in (8, 6, 4, 2, 0))
    midnight, valid = from_calendar(padded // 10**10, month, day)
    clock = hour * HOUR + minute * MINUTE + second * SECOND
    return midnight + clock, valid & (clock <= DAY) & (minute < 60) & (second < 60)


def from_calendar(year: Ints, month: Ints, day: Ints) -> tuple[Ints, Mask]:
    valid = (year >= 1800) & (year < 2500) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    months = (((year - 1970) * 12 + month - 1) * valid).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + ((day - 1) * valid).astype("timedelta64[D]")
    return days.astype(np.int64) * DAY, valid & (days.astype("datetime64[M]") == months)
