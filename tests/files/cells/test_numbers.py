# ruff: noqa: RUF001
import math

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stream_lf.errors import InputError
from stream_lf.files.cells.numbers import NumberReader
from stream_lf.files.common.table import Part, Report, Table


def file_of(cells, separator=";", date="{day}.01.2024"):
    rows = (
        f'{date.format(day=13 + i // 24)} {i % 24}:00{separator}"{c}"' for i, c in enumerate(cells)
    )
    return f"time{separator}load\n" + "\n".join(rows)


def parse(cells, decimal=None):
    table = Table(
        pl.DataFrame({"load": cells}), np.arange(len(cells)), (Part("cells"),), separator=";"
    )
    report = Report()
    return NumberReader(table, report, decimal, "day first").numbers("load"), report


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,5", "2"], [1.5, 2]),
        (["1.234,5", "1.000"], [1234.5, 1000]),
        (["1,234.5", "1,000"], [1234.5, 1000]),
        (["1\xa0234,5", "1\u202f000"], [1234.5, 1000]),
        (["1'234.5", "1’000"], [1234.5, 1000]),
        (["12,34,567.5", "1"], [1234567.5, 1]),
        (["1.234.567", "1.000"], [1234567, 1000]),
        (["0.418", "4.216"], [0.418, 4.216]),
        (["0,418", "4,216"], [0.418, 4.216]),
        (["−1.5", "(2.5)", "3.5-", "+4", ".5"], [-1.5, -2.5, -3.5, 4, 0.5]),
        (["1,5E+03", "2e-1"], [1500, 0.2]),
        (["１２．５", " 3 "], [12.5, 3]),
        (["1.5 kWh", "2kWh"], [1.5, 2]),
        (["950 W", "1.2 kW", "800 W"], [950, 1200, 800]),
        (["1", "n/a", "-", "NULL", "#N/A", "?", "Bad Input", "NaN"], [1, *[None] * 7]),
        (["1", "-9999", "-2"], [1, None, -2]),
        (["-500", "-999", "-2"], [-500, -999, -2]),
        (["1", "inf"], [1, math.inf]),
        (["987", *(f"1.{n}" for n in range(200, 230))], [987, *range(1200, 1230)]),
    ],
)
def test_numbers(load, cells, values):
    result = load(file_of(cells))
    assert result.values() == values
    assert "could not be read" not in result.summary


@pytest.mark.parametrize(
    ("text", "as_point", "as_comma"),
    [
        (file_of(["10.148", "10.075"]), 10.148, 10148),
        (file_of(["10,148", "10,075"], ",", "2024-01-{day}"), 10148, 10.148),
    ],
)
def test_three_digits_behind_every_mark_need_the_flag(load, text, as_point, as_comma):
    with pytest.raises(InputError, match=r"line 2: .* --decimal"):
        load(text)
    assert load(text, decimal="point").values()[0] == as_point
    assert load(text, decimal="comma").values()[0] == as_comma


def test_the_rest_of_the_table_settles_the_mark(load):
    assert load("time;load;voltage\n13.01.2024;10.148;230,5\n").values() == [10148]
    assert load(file_of(["10,148"], ",", "01/{day}/2024")).values() == [10148]
    assert load(file_of(["10.148"], ",")).values() == [10.148]


def test_a_column_of_text_is_refused(load):
    with pytest.raises(InputError, match=r"line 2: 'on' is not a number.*--value"):
        load(file_of(["on", "off", "on"]), values=("load",))


@given(
    st.lists(st.integers(-(10**11), 10**11).filter(lambda n: n > -99_000 or n % 10), min_size=1),
    st.sampled_from([(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\xa0")]),
    st.sampled_from([1, 2, 4]),
)
def test_any_convention_reads_back(numbers, marks, decimals):
    values = [number / 10**decimals for number in numbers] + [-1e12]
    swap = str.maketrans({".": marks[0], ",": marks[1]})
    parsed, report = parse([f"{value:,.{decimals}f}".translate(swap) for value in values])
    assert parsed.tolist() == values
    assert not report.unreadable


@given(st.lists(st.floats(min_value=-900, allow_infinity=False), min_size=1))
def test_floats_keep_every_bit(values):
    assert parse([*map(repr, values)], "point")[0].tolist() == values


@given(st.text("0123456789.,-+e '()kW", max_size=10) | st.text(max_size=10))
def test_an_odd_cell_spoils_no_other(cell):
    parsed, report = parse(["1.5", "2.25", cell])
    assert parsed[:2].tolist() == [1.5, 2.25]
    assert report.unreadable <= np.isnan(parsed[2])
