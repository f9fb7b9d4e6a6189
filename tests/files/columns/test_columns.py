import numpy as np
import pytest

from stream_lf.errors import InputError


def file_of(header, *columns):
    rows = zip(*columns, strict=True)
    lines = (f"2024-01-15 {i:02}:00," + ",".join(map(str, row)) for i, row in enumerate(rows))
    return f"time,{header}\n" + "\n".join(lines)


READINGS, OTHERS = [5.5, 7.5, 6.5, 4.5], [30, 10, 40, 20]


@pytest.mark.parametrize(
    "other",
    [
        "Price (EUR/MWh)",
        "Kosten",
        "Day-ahead Load Forecast",
        "Prognose",
        "予測値",
        "PTID",
        "Record No",
        "Hour",
        "quality",
        "Temperature",
        "week",
    ],
)
def test_what_is_never_chosen(load, other):
    assert load(file_of(f"{other},North", OTHERS, READINGS)).values("North") == READINGS
    with pytest.raises(InputError, match="--value"):
        load(file_of(other, OTHERS))
    assert load(file_of(other, OTHERS), values=(other.upper(),)).values() == OTHERS


@pytest.mark.parametrize(
    "header", ["x,value", "Voltage,Active power", "kVArh,kWh", "Solar,Load (MW)", "x,y"]
)
def test_a_clear_choice(load, header):
    assert load(file_of(header, OTHERS, READINGS)).values() == READINGS


@pytest.mark.parametrize("header", ["a,b", "Market Demand,City Demand", "ND,WALES_DEMAND"])
def test_an_open_choice_lists_the_candidates(load, header):
    first, second = header.split(",")
    with pytest.raises(InputError, match=f"'{first}', '{second}'; choose with --value"):
        load(file_of(header, OTHERS, READINGS))


@pytest.mark.parametrize(
    "name",
    [
        "Electricity 1 (Low Tariff)",
        "Normal tariff",
        "Billed kWh",
        "Validated energy",
        "Low voltage feeder (kW)",
        "Feeder No 3",
    ],
)
def test_a_word_with_two_meanings_does_not_hand_the_choice_to_gas(load, name):
    day = [round(100 + 50 * np.sin(hour / 4)) for hour in range(24)]
    with pytest.raises(InputError, match="choose with --value"):
        load(file_of(f"{name},Gas", day, READINGS * 6))
    assert load(file_of(name, day)).values() == day


@pytest.mark.parametrize(
    "name", ["Tariff", "Tariff code", "Validation status", "wind_speed (m/s)", "GHI"]
)
def test_what_is_passed_over_is_named(load, name):
    result = load(file_of(f"{name},North", [1, 1, 2, 2] * 6, READINGS * 6))
    assert result.names == ["North"]
    assert f"passed over: the numeric columns '{name}'" in result.summary


def test_counters_and_money_are_known_by_their_cells(load):
    text = file_of("a,b,c", [0, 1, 2, 3], ["$1.10", "$2.00", "$1.50", "$0.10"], READINGS)
    assert load(text).names == ["c"]


def test_an_empty_load_does_not_hand_over_to_its_neighbour(load):
    with pytest.raises(InputError, match="no readings in 'load'"):
        load(file_of("load,wind", [""] * 4, READINGS))


def test_wide(load):
    text = file_of("MT_1,MT_2,temperature", OTHERS, READINGS, [1, 2, 3, 4])
    for values in (("MT_1", "mt_2"), ("mt_*",), ("*",)):
        result = load(text, values=values)
        assert (result.names, result.history.wide) == (["MT_1", "MT_2"], True)
        assert result.samples("MT_2").inputs["temperature"].tolist() == [1, 2, 3, 4]


def test_an_unknown_column_lists_the_real_ones(load):
    with pytest.raises(InputError, match=r"no column 'c' for --value.*'time', 'a', 'b'"):
        load(file_of("a,b", OTHERS, READINGS), values=("c",))


def long_file(header, labels):
    rows = (
        f"2024-01-15 {hour:02}:00,{label},{hour + 10 * i}.5"
        for hour in (2, 0, 1)
        for i, label in enumerate(labels)
    )
    return f"time,{header},load\n" + "\n".join(rows)


@pytest.mark.parametrize(
    ("header", "labels", "names"),
    [
        ("series", ["a", "b"], ["a", "b"]),
        ("series", ["#1", "#2"], ["#1", "#2"]),
        ("meter_id", ["007", "8"], ["007", "8"]),
        ("Umspannwerk", ["a", "b"], ["a", "b"]),
        ("house", ["101", "202"], ["101", "202"]),
        ("PTID,Name", ["61757,a", "61754,b"], ["a", "b"]),
        ("meter,direction", ["m,in", "m,out"], ["in", "out"]),
        ("meter,direction", ["m,in", "m,out", "n,in"], ["m in", "m out", "n in"]),
        ("series", ["'=a", '="0123"'], ["=a", "0123"]),
    ],
)
def test_long(load, header, labels, names):
    result = load(long_file(header, labels))
    assert result.names == names
    assert result.values(names[1]) == [10.5, 11.5, 12.5]


def test_a_fleet_in_long_runs(load):
    rows = (f"{'aba'[i // 4000]},{1705104000 + 60 * i},{i}" for i in range(12_000))
    result = load("series,timestamp,value\n" + "\n".join(rows))
    assert result.values("a") == [*range(4000), *range(8000, 12_000)]
    assert result.values("b") == [*range(4000, 8000)]


def test_a_meter_that_joins_late_among_meters_that_take_turns(load):
    names = ["a", "b"] * 50_001 + ["c"]
    rows = (f"{name},{1705104000 + 60 * (i // 2)},{i}" for i, name in enumerate(names))
    result = load("series,timestamp,value\n" + "\n".join(rows))
    assert result.values("b") == [*range(1, 100_002, 2)]
    assert result.values("c") == [100_002]


def test_signals_that_are_logged_on_change_are_told_apart(load):
    seconds = np.cumsum(np.random.default_rng(0).integers(1, 60, 40))
    rows = (f"{'ab'[i % 3 > 0]},{1705104000 + s},{i % 7}" for i, s in enumerate(seconds))
    assert load("Name,time,value\n" + "\n".join(rows)).names == ["a", "b"]


def test_tariffs_of_one_register_are_one_series(load):
    text = "time,Register,kWh\n" + "".join(
        f"2024-01-15 0{hour}:00,{way} {'Day' if hour > 1 else 'Night'},{hour}\n"
        for hour in range(4)
        for way in ("Offtake", "Injection")
    )
    assert load(text).values("Offtake") == [0, 1, 2, 3]
    assert len(load(text, series="register").names) == 4


def test_a_label_that_changes_along_one_series_does_not_split_it(load):
    assert load(file_of("type,load", ["actual", "estimated"] * 2, READINGS)).values() == READINGS


def test_repeats_that_nothing_explains_are_kept_with_a_warning(load):
    result = load("time,load\n" + "2024-01-15 01:00,1\n2024-01-15 01:00,2\n2024-01-15 02:00,3\n")
    assert result.values() == [1, 2, 3]
    assert "--series" in result.summary


def test_many_rows_to_a_date_are_refused(load):
    text = "date,load\n" + "".join(f"2024-01-{15 + i // 10},{i * 7 % 5}.5\n" for i in range(30))
    with pytest.raises(InputError, match="many rows for each date"):
        load(text)


def test_numbers_of_a_serial_date_s_size_are_not_times(load):
    assert load("date,Day total\n2024-01-15,45100\n2024-01-16,45300\n").values() == [45100, 45300]
    with pytest.raises(InputError, match="--time"):
        load("time,load\n" + "".join(f"{900 * i},1.5\n" for i in range(96)))


def test_a_name_is_never_a_pattern(load):
    assert load(file_of("*,^a.*$", OTHERS, READINGS), values=("a.*$",)).values() == READINGS


def test_a_register_is_noticed(load):
    text = file_of("kwh", [100 + 3 * i for i in range(20)])
    assert "add --cumulative" in load(text).summary
    assert "warning" not in load(text, cumulative=True).summary
    assert "warning" not in load(file_of("kwh", READINGS * 5)).summary
    assert "often fall" in load(file_of("kwh", READINGS * 5), cumulative=True).summary


def test_the_summary_has_columns_span_step_zone_and_gaps(load):
    text = (
        "Zeit;Last\n15.01.2024 00:00;1\n15.01.2024 00:15;\n15.01.2024 00:30;3\n15.01.2024 02:00;4"
    )
    assert load(text).history.summary()[1:] == [
        "columns: time 'Zeit' (day first); value 'Last'",
        "span: 2024-01-15T00:00:00 to 2024-01-15T02:00:00, no time zone; step 15min; "
        "gaps 1, empty values 1, repeated times 0",
    ]
