import pytest

from tests.files.columns.test_columns import file_of

LOADS = [5.5, 7.5, 6.5, 4.5] * 5


def spoilt(good, bad, value=0):
    """Readings and their marks, of which the fourth and fifth are bad."""
    return [*LOADS[:3], value, value, *LOADS[5:]], [good] * 3 + [bad] * 2 + [good] * 15


EMPTIED = spoilt(0, 0, None)[0]


@pytest.mark.parametrize(
    ("column", "good", "bad"),
    [
        ("Quality", "Good", "Bad"),
        ("Quality", "Good", "Bad_NotConnected"),
        ("StatusCode", "Good", "BadNoCommunication"),
        ("Quality", "Good", "Error_Configuration"),
        ("Status", "OK", "Comm Fail"),
        ("Qualität", "gut", "ungültig"),
        ("OPCQuality", 192, 24),
        ("quality", 192, 0),
        ("quality", 192, 516),
        ("quality", 0x400C0, 0x40000),
        ("StatusCode", 0, 0x80310000),
        ("Status", "0x00000000", "0x808D0000"),
        ("Validity", 1, 0),
        ("Good", "True", "False"),
        ("Questionable", "False", "True"),
    ],
)
def test_a_bad_reading_is_empty_whatever_it_holds(load, column, good, bad):
    result = load(file_of(f"North,{column}", *spoilt(good, bad, 6.5)))
    assert result.values() == EMPTIED
    assert "2 value(s) of 'North' are left empty" in result.summary
    assert "line 5" in result.summary


@pytest.mark.parametrize(("good", "bad"), [(0, 1), (1, 0), (100, 0), (1, 2)])
def test_a_code_of_no_standard_is_bad_if_it_comes_with_zeros_alone(load, good, bad):
    assert load(file_of("value,Quality", *spoilt(good, bad))).values() == EMPTIED
    result = load(file_of("value,Quality", *spoilt(good, bad, 6.5)))
    assert None not in result.values()
    assert f"readings count where 'Quality' is '{good}', '{bad}'" in result.summary


@pytest.mark.parametrize(
    ("good", "other"), [("Good", "Uncertain_LastKnownValue"), (192, 64), (192, 216), ("A", "E")]
)
def test_uncertain_and_estimated_readings_count(load, good, other):
    assert None not in load(file_of("value,Quality", *spoilt(good, other, 6.5))).values()


def test_the_zero_of_a_machine_that_is_down_is_real(load):
    result = load(file_of("value,Status", *spoilt("Running", "Fault")))
    assert result.values()[3:5] == [0, 0]
    assert "warning: 'value' is 0 wherever 'Status' is 'Fault'" in result.summary


@pytest.mark.parametrize(
    "header", ["a,a quality,b,b quality", "a,Quality,b,Quality", "a,Status,b,Status"]
)
def test_each_column_has_its_own_quality(load, header):
    result = load(file_of(header, LOADS, ["Good"] * 20, *spoilt("Good", "Bad")), values=("*",))
    assert (result.names, result.values("a"), result.values("b")) == (["a", "b"], LOADS, EMPTIED)


def test_an_input_has_its_quality_too(load):
    text = file_of("load,temperature,temperature quality", LOADS, *spoilt("Good", "Bad"))
    result = load(text)
    assert result.values() == LOADS
    assert sum(value != value for value in result.samples().inputs["temperature"]) == 2


def test_marker_rows_are_no_readings(load):
    rows = [f'"Pump";"15.01.2024 0{hour}:00:00";{hour + 1},5;1;45306000000,5' for hour in range(4)]
    rows.insert(2, '"$RT_OFF$";"15.01.2024 01:07:00";0;2;45306000000,5')
    header = '"VarName";"TimeString";"VarValue";"Validity";"Time_ms"'
    result = load("\n".join([header, *rows, '"$RT_COUNT$";6;;;']))
    assert result.values("Pump") == [1.5, 2.5, 3.5, 4.5]
    assert "warning" not in result.summary
