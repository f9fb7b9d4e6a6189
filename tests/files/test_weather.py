import json

import numpy as np
import pytest

from stream_lf.errors import InputError
from stream_lf.files import ReadOptions, read_weather, read_with_weather
from stream_lf.series.samples import HOUR

RUNS = [(0, 6, 1.5), (0, 12, 2.5), (3, 6, 3.5), (3, 12, 4.5)]


def test_observed_weather(write):
    path = write("Datum;Temperatur;Wind\n15.01.2024 00:00;-1,5;3\n15.01.2024 03:00;;4\n")
    weather = read_weather(path, ReadOptions(time="other", inputs=("wind", "in the history")))
    assert (weather.issued, weather.series) == (None, None)
    assert np.isnan(weather.samples.values).all()
    np.testing.assert_equal(weather.samples.inputs, {"temperature": [-1.5, np.nan], "wind": [3, 4]})


@pytest.mark.parametrize("names", ["issued,timestamp", "run_time,valid_time", "a,b"])
def test_forecasts_keep_their_issue_time_and_series(write, names):
    rows = (f"2024-01-15T{i:02}:00Z,2024-01-15T{t:02}:00Z,{v},north" for i, t, v in RUNS)
    weather = read_weather(write(f"{names},temperature,series\n" + "\n".join(rows)))
    assert ((weather.samples.times - weather.issued) / HOUR).tolist() == [6, 12, 3, 9]
    assert weather.series == ["north"] * 4


def test_forecasts_at_one_lead_time(write):
    text = (
        "forecast_time,valid_time,temp_forecast\n2024-01-14,2024-01-15,1\n2024-01-15,2024-01-16,2"
    )
    weather = read_weather(write(text))
    assert ((weather.samples.times - weather.issued) / HOUR).tolist() == [24, 24]
    assert weather.samples.inputs["temperature"].tolist() == [1, 2]


def test_local_times_get_their_offsets_within_each_run(write):
    rows = [f"2024-10-26 {issue}:00,2024-10-27 02:00,5" for issue in (12, 12, 18, 18)]
    path = write("issued,time,temperature\n" + "\n".join(rows))
    weather = read_weather(path, ReadOptions(timezone="Europe/Berlin"))
    assert ((weather.samples.times - weather.issued) / HOUR).tolist() == [14, 15, 8, 9]


def test_a_row_with_no_issue_time_is_reported(write):
    text = (
        "issued,time,temperature\n2024-01-14,2024-01-15,1\n,2024-01-16,2\n2024-01-15,2024-01-17,3"
    )
    weather = read_weather(write(text))
    assert weather.samples.inputs["temperature"].tolist() == [1, 3]
    assert "line 3" in "\n".join(weather.notes)


def test_the_history_s_flags_count_only_where_they_are_needed(write):
    options = ReadOptions(time_format="dmy", decimal="comma")
    weather = read_weather(write("time,temperature\n01/02/2024,1.5\n02/02/2024,2.5"), options)
    assert weather.samples.inputs["temperature"].tolist() == [1.5, 2.5]
    assert np.diff(weather.samples.times).tolist() == [24 * HOUR]


def test_a_file_with_no_input_is_refused(write):
    with pytest.raises(InputError, match=r"'wind'.*--known-ahead"):
        read_weather(write("time,wind\n2024-01-15,3\n"))


MIDNIGHT = 1705276800
HOURLY = {
    "temperature_2m": ("°C", [1, 2, 3]),
    "apparent_temperature": ("°C", [9, 9, 9]),
    "wind_speed_10m": ("km/h", [9, 9, 9]),
    "wind_speed_100m": ("km/h", [18, 36, 72]),
    "shortwave_radiation": ("W/m²", [0, 50, 100]),
}
ASKED = ReadOptions(inputs=("Irradiance", "WIND_SPEED"), timezone="Europe/Berlin")


def stamps(offset, unix, step=3600):
    moments = [MIDNIGHT + step * i for i in range(3)]
    return moments if unix else [str(np.datetime64(t + offset, "s"))[:16] for t in moments]


def open_meteo_json(offsets, unix):
    """Each further location is ten degrees warmer."""
    replies = [
        {
            "latitude": 50.0 + i,
            "generationtime_ms": 0.1 * i,
            "utc_offset_seconds": offset,
            "timezone": "Europe/Berlin",
            **({"location_id": i} if i else {}),
            "current": {"time": stamps(offset, unix)[0], "temperature_2m": 99},
            "hourly_units": {"time": "iso8601"} | {k: unit for k, (unit, _) in HOURLY.items()},
            "hourly": {"time": stamps(offset, unix)}
            | {
                k: [v + 10 * i * k.startswith("temp") for v in row]
                for k, (_, row) in HOURLY.items()
            },
        }
        for i, offset in enumerate(offsets)
    ]
    return json.dumps(replies if len(replies) > 1 else replies[0])


def open_meteo_csv(offsets, unix):
    def line(key, *cells):
        return ",".join(map(str, [key, *cells][len(offsets) == 1 :])) + "\n"

    text = line(
        "location_id",
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation",
    )
    text += "".join(
        line(i, 50.0, 10.0, 99.0, o, "Europe/Berlin", "GMT+2") for i, o in enumerate(offsets)
    )
    text += "\n" + line("location_id", "time", "temperature_2m (°C)")
    text += "".join(line(i, stamps(offset, unix)[0], 99) for i, offset in enumerate(offsets))
    text += "\n" + line(
        "location_id", "time", *(f"{k} ({unit})" for k, (unit, _) in HOURLY.items())
    )
    for i, offset in enumerate(offsets):
        for n, time in enumerate(stamps(offset, unix)):
            text += line(
                i, time, *(row[n] + 10 * i * k.startswith("temp") for k, (_, row) in HOURLY.items())
            )
    return text


@pytest.mark.parametrize("form", [open_meteo_csv, open_meteo_json])
@pytest.mark.parametrize("unix", [False, True])
@pytest.mark.parametrize("offsets", [[0], [7200], [7200, 7200], [3600, -18000, 3600]], ids=str)
def test_open_meteo(write, form, unix, offsets):
    weather = read_weather(write(form(offsets, unix)), ASKED)
    assert weather.issued is None
    assert not any("warning" in note for note in weather.notes)
    for i in range(len(offsets)):
        own = weather.samples
        if len(offsets) > 1:
            own = own[np.array(weather.series) == str(i)]
        assert (own.times // 10**6).tolist() == stamps(0, True)
        assert own.inputs.keys() == {"temperature", "irradiance", "wind_speed"}
        assert own.inputs["temperature"].tolist() == [10 * i + n for n in (1, 2, 3)]
        assert own.inputs["irradiance"].tolist() == [0, 50, 100]
        np.testing.assert_allclose(own.inputs["wind_speed"], [5, 10, 20])


def test_each_input_comes_from_a_table_that_has_it(write):
    reply = json.loads(open_meteo_json([0], False))
    reply["minutely_15"] = {"time": stamps(0, False, 900), "global_tilted_irradiance": [7, 8, 9]}
    del reply["hourly"]["shortwave_radiation"]
    inputs = read_weather(write(json.dumps(reply)), ASKED).samples.inputs
    known = {name: column[~np.isnan(column)].tolist() for name, column in inputs.items()}
    assert (known["irradiance"], known["temperature"]) == ([7, 8, 9], [1, 2, 3])


def test_what_was_not_asked_for_is_offered(write):
    weather = read_weather(write(open_meteo_csv([0], False)))
    assert weather.samples.inputs.keys() == {"temperature"}
    notes = "\n".join(weather.notes)
    assert "'shortwave_radiation (W/m²)'; --known-ahead irradiance would use it" in notes
    assert "'wind_speed_100m (km/h)'; --known-ahead wind_speed would use it" in notes


def joined(write, names, weather):
    rows = "".join(f"{name},2024-01-15T0{hour}:00Z,1\n" for name in names for hour in range(3))
    history = write("series,time,value\n" + rows, "history")
    return read_with_weather(history, write(weather), ReadOptions())[1]


@pytest.mark.parametrize(("names", "warned"), [("a", False), ("abc", True)])
def test_the_mean_of_the_locations_serves_all_series(write, names, warned):
    weather = joined(write, names, open_meteo_json([0, 3600], False))
    assert weather.series is None
    assert weather.samples.inputs["temperature"].tolist() == [6, 7, 8]
    assert weather.notes[-1].startswith("warning") == warned


def test_as_many_locations_as_series_go_in_order(write):
    weather = joined(write, "ba", open_meteo_csv([0, 0], False))
    assert weather.series == [*"bbbaaa"]
    assert "0 to 'b', 1 to 'a'" in weather.notes[-1]


def test_a_series_with_no_weather_is_named(write):
    weather = joined(write, "ab", "series,time,temperature\na,2024-01-15T00:00Z,1\n")
    assert "no rows for 'b'" in weather.notes[-1]
