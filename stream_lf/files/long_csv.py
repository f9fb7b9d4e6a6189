"""A history as the plain long CSV that every command reads without a flag."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from stream_lf.files.common.table import distinct_names
from stream_lf.files.history import History
from stream_lf.files.write import safe_text
from stream_lf.series.stamps import format_stamps

_ROWS_AT_ONCE = 200_000


def long_csv(history: History) -> Iterator[bytes]:
    """UTF-8, in pieces. For registers, the values are the energy since the previous reading."""
    inputs = list(dict.fromkeys(name for s in history.series.values() for name in s.inputs))
    header = distinct_names(["series", "timestamp", "value", *map(safe_text, inputs)])
    yield pl.DataFrame(schema=header).write_csv().encode()
    for name, samples in history.series.items():
        values = samples.values
        if history.cumulative:
            from stream_lf.series.register import energies

            values = energies(values)
        absent = np.full(len(samples), np.nan)
        numbers = [values, *(samples.inputs.get(column, absent) for column in inputs)]
        for start in range(0, len(samples), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            stamps = format_stamps(samples.times[rows], samples.offsets[rows])
            columns = [
                pl.repeat(safe_text(name), len(stamps), eager=True),
                pl.Series(stamps),
                *(pl.Series(column[rows], nan_to_null=True) for column in numbers),
            ]
            frame = pl.DataFrame(dict(zip(header, columns, strict=True)))
            yield frame.write_csv(include_header=False).encode()
