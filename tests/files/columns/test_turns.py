import pytest

from stream_lf.errors import InputError
from tests.files.columns.test_columns import READINGS, file_of, long_file

HIGH, LOW = ["", 7.5, 6.5, ""], [5.5, "", "", 4.5]


@pytest.mark.parametrize("sums", [("t1", "T2"), ("t?",), ("*",)])
@pytest.mark.parametrize("rest", ["", 0])
def test_tariffs_add_up(load, sums, rest):
    text = file_of("T1,T2,temperature", [cell or rest for cell in HIGH], LOW, [1, 2, 3, 4])
    result = load(text, sums=sums)
    assert result.values(" + ".join(sums)) == READINGS
    assert result.samples().inputs["temperature"].tolist() == [1, 2, 3, 4]
    assert "warning" not in result.summary


def test_a_sum_is_suggested_only_for_columns_that_take_turns(load):
    text = file_of("T1,T2,gas", HIGH, LOW, READINGS)
    with pytest.raises(InputError, match=r"add them with --sum T1 --sum T2$"):
        load(text)
    assert "--sum T2 --sum T1" in load(text, values=("T2",)).summary
    assert "--sum" not in load(text, values=("gas",)).summary


def test_a_missing_phase_leaves_the_sum_empty(load):
    result = load(file_of("L1,L2,L3", [1, 2, 3, 4], [5, "", 7, 8], [9, 9, 1, 1]), sums=("L?",))
    assert result.values() == [15, None, 11, 13]
    assert "leaves 1 row(s) empty, which have nothing in 'L2'" in result.summary


def test_registers_that_take_turns_hold_their_readings(load):
    text = file_of("T1,T2", [100, "", "", 103, 104], ["", 50, 52, "", ""])
    assert load(text, sums=("T?",), cumulative=True).values() == [None, 150, 152, 155, 156]


def test_a_sum_that_makes_no_sense_draws_a_warning(load):
    total = file_of("L1,L2,L total", [1, 2, 3], [5, 4, 7], [6, 6, 10])
    assert "'L total' is the total of the others" in load(total, sums=("L*",)).summary
    units = file_of("a (kW),b (W)", [1, 2], [3, 4])
    assert "different units" in load(units, sums=("*",)).summary


def test_each_meter_has_its_sum(load):
    text = file_of("meter,L1,L2,gas", "abab", [1, 2, 3, 4], [10, 20, 30, 40], READINGS)
    assert load(text, sums=("L?",)).values("b") == [22, 44]
    both = load(text, sums=("L?",), values=("gas",))
    assert (both.values("a gas"), both.values("a L?")) == ([5.5, 6.5], [11, 33])


def test_the_series_of_a_long_file_add_up(load):
    text = long_file("tag", ["L1", "L2", "other"])
    assert load(text, sums=("L?",)).values() == [11, 13, 15]
    with pytest.raises(InputError, match=r"no column 'M\?' for --sum.*its series are 'L1'"):
        load(text, sums=("M?",))


def test_columns_with_times_of_their_own_add_up(load):
    pairs = "Time A,L1,Time B,L2\n2024-01-15,1,2024-01-16,10\n2024-01-16,2,2024-01-17,20\n"
    assert load(pairs, sums=("L?",)).values() == [None, 12, None]
    blocks = file_of("T1", [1, 2, 3, 4]) + "\n\n" + file_of("T2", [10, 20, 30, 40])
    assert load(blocks, sums=("T1", "T2")).values() == [11, 22, 33, 44]
