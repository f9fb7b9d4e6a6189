import pytest

from stream_lf.errors import InputError
from tests.files.sources.test_containers import workbook

IN, OUT = [float(5 + hour % 7) for hour in range(24)], [float(hour % 5) for hour in range(24)]


def block(header, day, values, title=""):
    rows = (f"2024-01-{day} {hour:02}:00,{value}\n" for hour, value in enumerate(values))
    return f"{title}\n" * bool(title) + f"{header}\n" * bool(header) + "".join(rows)


def series_of(result):
    return {name: result.values(name) for name in result.names}


@pytest.mark.parametrize("days", [1, 2, 19])
@pytest.mark.parametrize("title", ["", ",\nData for the day from 2024-01-10 00:00"])
def test_blocks_under_other_headers_are_other_series(load, days, title):
    text = "".join(
        block(f"{way} time period,{way} (kWh)", 10 + day, values, title)
        for day in range(days)
        for way, values in (("Delivered", IN), ("Received", OUT))
    )
    result = load(text)
    assert series_of(result) == {"Delivered (kWh)": IN * days, "Received (kWh)": OUT * days}
    assert "warning" not in result.summary
    assert load(text, values=("received",)).values() == OUT * days


@pytest.mark.parametrize(
    ("titles", "names"),
    [
        (("", ""), ("kWh #1", "kWh #2")),
        (("Readings", "Readings"), ("kWh #1", "kWh #2")),
        (("Channel: import", "Channel: export"), ("import", "export")),
        (("\nMeter,4711\nUnit,kWh", "\nMeter,4712\nUnit,kWh"), ("4711", "4712")),
    ],
)
@pytest.mark.parametrize("order", [(0, 1, 2, 3), (0, 2, 1, 3)])
def test_blocks_over_the_same_times_are_other_series(load, titles, names, order):
    blocks = [
        block("time,kWh", day, values, title)
        for day in (15, 16)
        for title, values in zip(titles, (IN, OUT), strict=True)
    ]
    text = "".join(blocks[i] for i in order)
    result = load(text)
    assert series_of(result) == {names[0]: IN * 2, names[1]: OUT * 2}
    assert "warning" not in result.summary
    assert load(text, values=(names[1],)).values() == OUT * 2


def test_a_title_alone_starts_a_block(load):
    result = load(block("time,kWh", 15, IN) + block("", 15, OUT, "Second meter"))
    assert list(series_of(result).values()) == [IN, OUT]


def test_pages_and_copies_stay_one_series(load):
    pages = block("time,kWh", 15, IN, "Sheet A") + block("time,kWh", 16, OUT, "Sheet B")
    assert load(pages).values("kWh") == IN + OUT
    assert load(block("time,kWh", 15, IN) * 2).values("kWh")[::2] == IN


def test_a_column_that_joins_later_does_not_end_the_series(load):
    later = block("time,kWh,volts", 16, [f"{value},230.5" for value in OUT])
    assert load(block("time,kWh", 15, IN) + later).values("kWh") == IN + OUT


def test_blocks_of_a_day_a_row(load):
    header = "Date," + ",".join(f"{hour}:00" for hour in range(24))
    text = "".join(
        f"{title}\n{header}\n"
        + "".join(f"2024-01-{day},{','.join(map(str, values))}\n" for day in (15, 16))
        for title, values in (("Import", IN), ("Export", OUT))
    )
    assert series_of(load(text)) == {"Import": IN * 2, "Export": OUT * 2}


def test_blocks_in_a_sheet(load):
    text = block("time,in", 15, IN) + block("time,out", 15, OUT, " ")
    data = workbook(data=[row.split(",") for row in text.splitlines()])
    assert series_of(load(data)) == {"in": IN, "out": OUT}


@pytest.mark.parametrize("above", [False, True])
def test_a_short_table_is_passed_over_unless_it_is_asked_for(load, above):
    hours = block("time,kWh", 15, IN) + block("", 16, IN)
    days = "Date,Total\n2024-01-14,1\n2024-01-15,2\n2024-01-16,3\n"
    text = "\n".join([days, hours] if above else [hours, days])
    result = load(text)
    assert result.values("kWh") == IN * 2
    assert "another table is passed over: 3 rows" in result.summary
    assert load(text, values=("total",)).values() == [1, 2, 3]


def test_a_table_of_no_readings_is_named_but_does_not_stand_in(load):
    result = load(block("time,kWh", 15, IN) + block("time,price", 15, OUT))
    assert result.names == ["kWh"]
    assert "line 27 on is not read" in result.summary
    with pytest.raises(InputError, match="choose with --value"):
        load(block("time,a,b", 15, [f"{v},{v}" for v in IN]) + block("time,c", 15, OUT[:9]))


def test_a_remark_is_no_header(load):
    result = load(block("time,kWh", 15, IN) + "Time changed,by operator\n" + block("", 16, OUT))
    assert result.values("kWh") == IN + OUT
    assert "line 26: 'Time changed'" in result.summary
