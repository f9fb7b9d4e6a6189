"""A history in the order in which it would have arrived live.

Whatever is known ahead is sent ahead, as rows with inputs and no value. The engine sees nothing
else, so a backtest cannot look further than a live worker could.
"""

import logging
from dataclasses import replace

import numpy as np

from stream_lf.engine.plan import MAX_INPUT_POINTS
from stream_lf.engine.settings import MAX_INPUTS, Settings
from stream_lf.errors import InputError
from stream_lf.files import History, Weather
from stream_lf.series.opening import usual_step
from stream_lf.series.samples import DAY, HOUR, NAIVE, SECOND, Ints, Samples

log = logging.getLogger(__name__)

Release = tuple[Ints, Samples]
"""Rows, and for each the time at which it becomes known."""


def arrival_order(
    samples: Samples, settings: Settings, weather: Weather | None = None, name: str = ""
) -> Samples:
    """`name` picks the series' rows from a weather file that has several."""
    samples = _as_named(samples, settings)
    weather = weather and replace(weather, samples=_as_named(weather.samples, settings))
    known = [key for key in settings.known_ahead if key in samples.inputs]
    if not len(samples) or not (known or weather or "holiday" in samples.inputs):
        return samples
    step = settings.step or usual_gap(samples.times)
    lead = (settings.shape(step).horizons[-1] + 1) * step + (3 * DAY if step > DAY else HOUR)
    releases = []
    if known:
        ahead = _thinned(_only(samples, known), max(step, 2 * lead // MAX_INPUT_POINTS))
        releases.append((ahead.times - lead, ahead))
    if "holiday" in samples.inputs:
        releases.append(_holidays(samples, lead))
    if weather:
        releases += _weather(_weather_of(weather, name, samples), settings, lead)
    return _merge([*releases, (samples.times, samples)])


def join_columns(history: History, settings: Settings) -> tuple[History, Settings]:
    """For a model that forecasts a table's columns jointly, each has the others as inputs."""
    joint = any(getattr(model, "joint", False) for model in settings.models)
    if not (joint and history.wide and len(history.series) > 1):
        return history, settings
    if len(history.series) + len(settings.input_names) > MAX_INPUTS:
        log.warning("too many columns to forecast jointly, so each is forecast on its own")
        return history, settings
    series = {}
    for name, samples in history.series.items():
        inputs = dict(samples.inputs)
        for other, theirs in history.series.items():
            if other != name and len(theirs):
                at = np.minimum(np.searchsorted(theirs.times, samples.times), len(theirs) - 1)
                inputs[other] = np.where(
                    theirs.times[at] == samples.times, theirs.values[at], np.nan
                )
        series[name] = replace(samples, inputs=inputs)
    inputs_of_all = tuple(sorted({*settings.inputs, *series}))
    return replace(history, series=series), replace(settings, inputs=inputs_of_all)


def usual_gap(times: Ints) -> int:
    gaps = np.diff(times)
    gaps = gaps[gaps > 0]
    if not len(gaps):
        return HOUR
    return usual_step(max(SECOND, int(np.median(gaps))), 0.1)


def _as_named(samples: Samples, settings: Settings) -> Samples:
    """The reader gives `irradiance` and `wind_speed` in lower case, however they were asked for."""
    spelt = {name.lower(): name for name in settings.input_names if name not in samples.inputs}
    inputs = {
        key if key in settings.input_names else spelt.get(key, key): column
        for key, column in samples.inputs.items()
    }
    return replace(samples, inputs=inputs)


def _only(samples: Samples, names: list[str]) -> Samples:
    """The rows that have any of these inputs, with nothing else in them."""
    inputs = {name: samples.inputs[name] for name in names}
    bare = Samples(samples.times, samples.offsets, np.full(len(samples), np.nan), inputs)
    return bare[np.flatnonzero(np.isfinite(list(inputs.values())).any(axis=0))]


def _thinned(samples: Samples, spacing: int) -> Samples:
    """A series has room for about one future value a step."""
    if len(samples) < 2 or 4 * usual_gap(samples.times) > 3 * spacing:
        return samples
    return samples[np.unique(samples.times // spacing, return_index=True)[1]]


def _holidays(samples: Samples, lead: int) -> Release:
    """The last row of each day, early enough that the eve of a holiday is known as one."""
    marked = _only(samples, ["holiday"])
    offsets = np.where(marked.offsets == NAIVE, 0, marked.offsets).astype(np.int64)
    days = (marked.times + offsets * SECOND) // DAY
    last_rows = marked[np.diff(days, append=days[-1:] + 1) != 0]
    return last_rows.times - lead - 2 * DAY, last_rows


def _weather_of(weather: Weather, name: str, load: Samples) -> Weather:
    if weather.series is not None:
        rows = np.array([series == name for series in weather.series], np.bool_)
        weather = Weather(
            weather.samples[rows], None if weather.issued is None else weather.issued[rows]
        )
    if ((weather.samples.offsets == NAIVE) != (load.offsets[0] == NAIVE)).any():
        raise InputError(
            "only one of the history and the weather file has time offsets, so they cannot be "
            "joined: name the other's zone with --timezone"
        )
    return weather


def _weather(weather: Weather, settings: Settings, lead: int) -> list[Release]:
    rows = weather.samples
    if weather.issued is not None:
        return [(weather.issued, rows)]
    releases = []
    for key in rows.inputs:
        column = _only(rows, [key])
        if key == "holiday":
            releases.append(_holidays(column, lead))
        else:  # one point beyond the horizon, to draw a line to
            early = lead + usual_gap(column.times) if key in settings.known_ahead else 0
            releases.append((column.times - early, column))
    return releases


def _merge(releases: list[Release]) -> Samples:
    parts = [rows for _, rows in releases]
    inputs = {
        key: np.concatenate([rows.inputs.get(key, np.full(len(rows), np.nan)) for rows in parts])
        for key in dict.fromkeys(key for rows in parts for key in rows.inputs)
    }
    merged = Samples(
        np.concatenate([rows.times for rows in parts]),
        np.concatenate([rows.offsets for rows in parts]),
        np.concatenate([rows.values for rows in parts]),
        inputs,
    )
    return merged[np.argsort(np.concatenate([when for when, _ in releases]), kind="stable")]
