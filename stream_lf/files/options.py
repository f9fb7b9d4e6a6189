"""What a user can say about a file, where its content does not say it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    """Columns are named as in the header, in any case. Whatever is left out is inferred."""

    time: str | None = None
    values: tuple[str, ...] = ()
    series: str | None = None
    inputs: tuple[str, ...] = ()
    timezone: str | None = None
    cumulative: bool = False
    time_format: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    sums: tuple[str, ...] = ()
    readings: str | None = None
