"""The kind of frame that a caller gave, so that the results join on to it."""

from dataclasses import dataclass
from typing import Any, Literal

import polars as pl

from stream_lf.backtesting.rows import as_pandas
from stream_lf.files.formats.frames import is_pandas


@dataclass(frozen=True)
class Style:
    pandas: bool = False
    zone: Any = None
    """Of the times: a name, or in pandas any `tzinfo`."""
    unit: Literal["ms", "us", "ns"] = "us"
    labels: pl.DataType | None = None
    """The type of the series' names, if it is not text."""

    @property
    def zone_name(self) -> str | None:
        """Only of a zone whose clocks may change."""
        names = (self.zone, getattr(self.zone, "key", None), getattr(self.zone, "zone", None))
        return next((name for name in names if isinstance(name, str) and name != "UTC"), None)

    def apply(self, rows: pl.DataFrame, zone: str | None) -> Any:
        """`rows` have their instants in UTC. `zone` is for a frame that had none of its own."""
        rows = rows.with_columns(self._labelled(rows["series"])).sort("series", maintain_order=True)
        rows = rows.with_columns(pl.selectors.datetime().dt.cast_time_unit(self.unit))
        own = self.zone or zone or "UTC"
        instants = pl.selectors.datetime(time_zone="*")
        if not self.pandas:
            return rows.with_columns(instants.dt.convert_time_zone(own))
        frame = as_pandas(rows)
        return frame.assign(
            **{n: frame[n].dt.tz_convert(own) for n in rows.select(instants).columns}
        )

    def _labelled(self, names: pl.Series) -> pl.Series:
        labels = names.cast(self.labels or pl.String, strict=False)
        return labels if labels.cast(pl.String).equals(names) else names


def style_of(source: Any, cells: pl.DataFrame, time: str | None, names: set[str]) -> Style:
    """`cells` are the source as the reader takes it, and `names` the series that it found."""
    if is_pandas(source):
        table = source.to_frame() if source.ndim == 1 else source
        index = [table.index.get_level_values(level) for level in range(table.index.nlevels)]
        types = [*table.dtypes.items(), *((level.name, level.dtype) for level in index)]
        clocks = [(n, getattr(t, "tz", None), "us") for n, t in types if t.kind == "M"]
        schema = cells.schema
    else:
        schema = source.collect_schema()
        clocks = [
            (n, t.time_zone, t.time_unit) for n, t in schema.items() if isinstance(t, pl.Datetime)
        ]
    own = [clock for clock in clocks if time is None or str(clock[0]).lower() == time.lower()]
    _, zone, unit = own[0] if own else (None, None, "us")
    coded = (
        kind
        for name, kind in schema.items()
        if (kind.is_integer() or kind in (pl.Categorical, pl.Enum))
        and name in cells.columns
        and set(cells[name].drop_nulls().unique().cast(pl.String)) == names
    )
    return Style(is_pandas(source), zone, unit, next(coded, None))  # type: ignore[arg-type]
