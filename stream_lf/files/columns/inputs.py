"""Which columns are inputs, and under which names."""

import re

from stream_lf.files.cells.numbers import NumberReader, holds_numbers
from stream_lf.files.common import words
from stream_lf.files.common.table import Report, Table, listed, shown
from stream_lf.files.options import ReadOptions
from stream_lf.series.samples import Floats

_ALWAYS = {"temperature": words.TEMPERATURE, "holiday": words.HOLIDAY}
# The best kind first: what falls on the panels, before what falls on the ground.
_IRRADIANCE = (
    "irradiance",
    "global tilted irradiance|gti|poa( irradiance)?",
    "shortwave radiation|ghi|global horizontal irradiance|(global|solar) (radiation|irradiance)"
    "|globalstrahlung",
)
_WIND = r"(?:wind ?speed|windgeschwindigkeit|windsnelheid) ?(?:at )?(?:(\d+) ?m)?"
_HUB_HEIGHT = 100
_UNITS = {
    "irradiance": {"w m2": 1.0, "kw m2": 1000.0},
    "wind_speed": {"m s": 1.0, "ms": 1.0, "mps": 1.0, "km h": 1 / 3.6, "kmh": 1 / 3.6}
    | {"kph": 1 / 3.6, "mph": 0.44704, "mp h": 0.44704}
    | dict.fromkeys(("kn", "kt", "kts", "knots"), 1852 / 3600),
}


def input_name(given: str) -> str:
    """The inputs that the engine knows may be named in any letter case."""
    return given.lower() if given.lower() in (*_ALWAYS, *_UNITS) else given


def weather_meant(column: str) -> tuple[str, float] | None:
    """`irradiance` or `wind_speed` if the column is one, and its rank: the lowest is the best."""
    name = words.bare(column)
    for unit in (*_UNITS["irradiance"], *_UNITS["wind_speed"]):
        name = name.removesuffix(" " + unit)
    for rank, pattern in enumerate(_IRRADIANCE):
        if found := re.fullmatch(f"(?:{pattern})(?P<instant> instant)?", name):
            return "irradiance", rank + 0.5 * bool(found["instant"])
    if wind := re.fullmatch(_WIND, name):
        return "wind_speed", abs(int(wind[1]) - _HUB_HEIGHT) if wind[1] else -1
    return None


def choose_inputs(
    table: Table, options: ReadOptions, report: Report, of_weather: bool = False
) -> dict[str, str]:
    """The column of each input, under the input's name."""
    taken = {table.find(name) for name in (*options.values, *options.sums)}
    free = [name for name in table.cells.columns if name not in taken]
    asked = [input_name(name) for name in options.inputs]
    inputs = {}
    for name, vocabulary in _ALWAYS.items():
        found = [column for column in free if vocabulary.names(column)]
        found = [column for column in found if words.fold(column) == name] or found
        if name == "temperature":
            if of_weather and not found:
                found = [column for column in free if "temp" in words.fold(column)]
            found = [column for column in found if holds_numbers(table.cells[column])]
        if len(found) == 1:
            inputs[name] = found[0]
        elif found:
            report.note(f"not used, as any might be the {name}: {listed(found)}; see --input")
    for name in _UNITS:
        ranks = {c: meant[1] for c in free if (meant := weather_meant(c)) and meant[0] == name}
        best = min(ranks, key=ranks.__getitem__, default=None)
        if best and name in asked:
            inputs[name] = best
        elif best and not ranks.keys() & set(map(table.find, asked)):
            report.note(f"not used: {shown(best)}; --known-ahead {name} would use it")
    for name in asked:
        if name in inputs:
            continue
        column = table.find(name) or table.find(name.partition("=")[0].strip())
        if column or not of_weather:  # What the weather lacks may be in the history.
            column = column or table.require(name, "--input or --known-ahead")
            inputs = {other: c for other, c in inputs.items() if c != column or other in asked}
            inputs[name] = column
    return inputs


def read_input(reader: NumberReader, name: str, column: str) -> Floats:
    if "=" in name and reader.table.find(name) != column:
        return reader.where(column, name.partition("=")[2])
    if words.HOLIDAY.names(column):
        return reader.flags(column)
    values = reader.input(column)
    if name not in _UNITS:
        return values
    scales, folded = _UNITS[name], words.fold(column)
    unit = max((unit for unit in scales if folded.endswith(" " + unit)), key=len, default=None)
    if unit is None and folded != words.bare(column) and re.search(r"[(\[]", column):
        reader.report.warn(f"the unit of {shown(column)} is not known; it is read as it is")
    if unit is None or scales[unit] == 1:
        return values
    reader.report.note(f"{shown(column)} is converted to {'W/m²' if 'm2' in unit else 'm/s'}")
    return values * scales[unit]
