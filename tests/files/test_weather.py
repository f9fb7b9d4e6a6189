import numpy as np
import pytest

from stream_lf.errors import InputError
from stream_lf.files import ReadOptions, read_weather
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
