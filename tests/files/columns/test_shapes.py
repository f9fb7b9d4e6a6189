import numpy as np
import pytest

from stream_lf.series.samples import HOUR

HOURS = range(24)


def line(*cells):
    return ",".join(map(str, cells)) + "\n"


@pytest.mark.parametrize(
    ("names", "first"),
    [
        ([f"{h:02}:00" for h in HOURS], "00:00"),
        ([f"{h:02}:00-{(h + 1) % 24:02}:00" for h in HOURS], "00:00"),
        ([f"{(h + 1) % 24}:00" for h in HOURS], "01:00"),
        ([f"{h % 12 or 12}:00 {'AP'[h // 12]}M" for h in HOURS], "00:00"),
        ([f"h{h + 1}" for h in HOURS], "01:00"),
        ([f"HE {h + 1:02}" for h in HOURS], "01:00"),
        ([f"{h + 1}시" for h in HOURS], "01:00"),
        ([h + 1 for h in HOURS], "01:00"),
        (list(HOURS), "00:00"),
    ],
)
def test_a_day_a_row(load, names, first):
    text = line("Date", *names, "Total")
    text += line("2024-01-15", *range(100, 124), 9) + line("2024-01-16", *range(124, 148), 9)
    result = load(text)
    assert result.times()[0] == f"2024-01-15T{first}"
    assert result.values() == list(range(100, 148))
    assert set(np.diff(result.samples().times)) == {HOUR}


def test_a_day_a_row_for_several_zones(load):
    text = line("zone_id", "year", "month", "day", *(f"h{h + 1}" for h in HOURS))
    for zone in (1, 2):
        text += line(zone, 2024, 1, 15, *(f'"{zone},0{h:02}.5"' for h in HOURS))
    assert load(text).rows("2")[23] == ("2024-01-16T00:00", 2023.5)


def test_a_column_for_the_25th_hour(load):
    text = line("Data", *range(1, 26))
    text += line("26/10/2024", *range(50, 74), "") + line("27/10/2024", *range(74, 99))
    result = load(text, timezone="Europe/Rome")
    assert result.values() == list(range(50, 99))
    assert set(np.diff(result.samples().times)) == {HOUR}


def test_a_day_a_column(load):
    text = line("Time", *(f"2024-01-{day}" for day in range(10, 20)))
    text += "".join(line(f"{h}:00", *range(h, 240, 24)) for h in HOURS)
    assert load(text).values() == list(range(240))


def test_a_meter_a_row(load):
    text = line("meter", *(f"2024-01-{day}" for day in range(10, 20)))
    text += line("a", *range(10)) + line("b", *range(10, 20))
    assert load(text).rows("b")[1] == ("2024-01-11T00:00", 11)


def test_numbered_meters_are_not_hours(load):
    text = line("date", *(f"meter {n + 1}" for n in HOURS)) + line("2024-01-15", *HOURS)
    assert len(load(text, values=("*",)).names) == 24


def test_a_time_column_for_each_signal(load):
    text = "Time A,North,Time B,South\n2024-01-15,1.5,2024-02-15,3.5\n2024-01-16,2.5,,\n"
    assert load(text, values=("South",)).rows() == [("2024-02-15T00:00", 3.5)]
    assert load(text, values=("*",)).values("North") == [1.5, 2.5]


def test_a_time_and_a_quality_for_each_signal(load):
    text = line("Time A", "North", "Quality A", "Time B", "South", "Quality B")
    text += line("2024-01-15", 1.5, "Good", "2024-02-15", 0, "Bad")
    text += line("2024-01-16", 2.5, "Good", "2024-02-16", 4.5, "Good")
    result = load(text, values=("*",))
    assert result.values("North") == [1.5, 2.5]
    assert result.rows("South") == [("2024-02-15T00:00", None), ("2024-02-16T00:00", 4.5)]
