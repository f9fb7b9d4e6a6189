"""A caller's frame as histories, by the reader that files go through."""

import os
from dataclasses import replace
from typing import Any

import polars as pl

from stream_lf.engine.settings import Settings
from stream_lf.engine.telling import warn, warnings_among
from stream_lf.files import History, ReadOptions, Weather, read, read_weather
from stream_lf.files.columns.inputs import choose_inputs, input_name
from stream_lf.files.common.table import Report, Table
from stream_lf.files.formats.frames import read_frame
from stream_lf.files.series.locations import weather_for
from stream_lf.frames.style import Style, style_of


def read_source(
    source: Any, weather: Any, settings: Settings, named: ReadOptions
) -> tuple[History, Weather | None, Style]:
    """`named` has the columns that the caller chose. The reader's warnings become Python's."""
    options = replace(
        named,
        inputs=tuple(dict.fromkeys((*settings.inputs, *settings.known_ahead))),
        timezone=settings.timezone,
        cumulative=settings.cumulative,
        readings=settings.readings,
    )
    if isinstance(source, pl.LazyFrame):
        source = source.collect()
    table = None if isinstance(source, str | os.PathLike) else read_frame(source)
    outside = None if weather is None else read_weather(weather, options)
    if outside:
        options = replace(options, inputs=_wanted(options.inputs, table, outside))
    history = read(source if table is None else table.cells, options)
    outside = outside and weather_for(outside, list(history.series))
    notes = [*history.summary(), *(outside.notes if outside else ())]
    warn(*warnings_among(notes), *([] if named.values else _unused(notes)))
    if table is None:
        return history, outside, Style()
    return history, outside, style_of(source, table.cells, named.time, set(history.series))


def _wanted(names: tuple[str, ...], table: Table | None, weather: Weather) -> tuple[str, ...]:
    """An input that the weather has need not be in the history, but its past counts if it is."""

    def in_history(name: str) -> bool:
        asked = ReadOptions(inputs=(name,))
        found = choose_inputs(table, asked, Report(), of_weather=True) if table else {}
        return input_name(name) in found

    return tuple(n for n in names if input_name(n) not in weather.samples.inputs or in_history(n))


def _unused(notes: list[str]) -> list[str]:
    """Other libraries take every further column as an input, so callers may think that we do."""
    cure = "an input must be named in inputs= or known_ahead=, and value= ends this warning"
    passed = [note.rpartition(";")[0] for note in notes if note.startswith("passed over: ")]
    return [f"{note}; {cure}" for note in passed]
