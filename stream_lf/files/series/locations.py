"""Weather for several locations, given to a history's series."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from stream_lf.files.common.table import listed, shown
from stream_lf.files.history import Weather
from stream_lf.series.samples import Samples


def weather_for(weather: Weather, series: Sequence[str]) -> Weather:
    """Locations go to series by name, else one each in their order, else their mean goes to all."""
    if weather.series is None:
        return weather
    places = list(dict.fromkeys(weather.series))
    if not weather.by_location or set(series) <= set(places):
        if without := sorted(set(series) - set(places)):
            line = f"warning: the weather has no rows for {listed(without, 3)}"
            return replace(weather, notes=[*weather.notes, f"{line}; it names {listed(places, 3)}"])
        return weather
    if len(places) == len(series) and all(map(str.isdecimal, places)):
        names = dict(zip(sorted(places, key=int), series, strict=True))
        pairs = ", ".join(f"{place} to {shown(name)}" for place, name in list(names.items())[:5])
        line = f"warning: the weather's locations go to the series in their order: {pairs}"
        given = [names[place] for place in weather.series]
        return replace(weather, series=given, notes=[*weather.notes, line])
    line = f"every series gets the mean of the weather's {len(places):,} locations"
    if len(series) > 1:
        line = f"warning: {line}; a column 'series' would give each its own"
    return replace(_mean(weather), notes=[*weather.notes, line])


def _mean(weather: Weather) -> Weather:
    rows = weather.samples
    issued = np.zeros_like(rows.times) if weather.issued is None else weather.issued
    keys = {"issued": issued, "time": rows.times, "offset": rows.offsets}
    cells = {str(i): column for i, column in enumerate(rows.inputs.values())}
    frame = pl.DataFrame(keys | cells, nan_to_null=True)
    means = frame.group_by("issued", "time", maintain_order=True).agg(
        pl.col("offset").first(), pl.col(*cells).mean()
    )
    means = means.sort("issued", "time")
    inputs = {name: means[str(i)].to_numpy(writable=True) for i, name in enumerate(rows.inputs)}
    times, offsets = (means[name].to_numpy(writable=True) for name in ("time", "offset"))
    samples = Samples(times, offsets, np.full(len(times), np.nan), inputs)
    return Weather(samples, None if weather.issued is None else means["issued"].to_numpy())
