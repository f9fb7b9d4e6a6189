import pytest

from stream_lf.errors import InputError

BODY = "2024-01-13 00:00,1.5\n2024-01-13 01:00,2.5\n2024-01-13 02:00,3.5\n"
CSV = "time,load\n" + BODY
ROWS = [("2024-01-13T00:00", 1.5), ("2024-01-13T01:00", 2.5), ("2024-01-13T02:00", 3.5)]

LAYOUTS = {
    "semicolons": CSV.replace(",", ";"),
    "tabs": CSV.replace(",", "\t"),
    "bars": CSV.replace(",", " | "),
    "spaces": CSV.replace(",", " "),
    "aligned": "time              total load\n" + BODY.replace(",", "     "),
    "declared separator": "sep=^\n" + CSV.replace(",", "^"),
    "windows": CSV.replace("\n", "\r\n"),
    "old mac": CSV.replace("\n", "\r"),
    "no last line end": CSV.strip(),
    "stray spaces": CSV.replace(",", " , ").replace("\n", " \n "),
    "quoted after a space": '"time", "load"\n' + BODY.replace(",", ', "').replace("\n", '"\n'),
    "trailing separators": CSV.replace("\n", ",\n"),
    "trailing separators in the body": "time,load\n" + BODY.replace("\n", ",,\n"),
    "empty rows": "\n\n" + CSV.replace("\n", "\n\n,\n  \n"),
    "no header": BODY,
    "title": "Load, hourly; all zones\n\n" + CSV,
    "metadata": "Meter,4711\nFrom,2024-01-13\nTo,2024-01-14\nRows,3\n" + CSV,
    "metadata table": "Start,End,Factor\n2024-01-13,2024-01-14,1\n" + CSV,
    "long metadata": "".join(f"Key {i},{i}\n" for i in range(60)) + CSV,
    "comments": "# made 2024-02-01, by hand\n# time,load\n" + BODY,
    "units": "time,load\n,kW\n" + BODY,
    "units for both": "time,load\nyyyy-mm-dd,[kW]\n" + BODY,
    "groups": "When,What\n" + CSV,
    "footer": CSV + "\nTotal,7.5\nExported by the portal, with thanks, in 2024\n",
    "total with no label": CSV + ",7.5\n",
    "repeated header": CSV.replace("2024-01-13 02", "time,load\n2024-01-13 02"),
    "fence": "```csv\n" + CSV + "```\n",
    "row names": "time,load\n" + BODY.replace("2024", "7,2024"),
    "lines as cells": '"' + CSV.strip().replace("\n", '"\n"') + '"\n',
    "end-of-file mark": CSV + "\x1a",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(load, layout):
    result = load(LAYOUTS[layout])
    assert result.rows() == ROWS
    assert "could not be read" not in result.summary


def test_unreadable_rows_are_counted_and_placed(load):
    rows = [f"2024-01-13 {hour:02}:00,{hour}" for hour in range(20)]
    rows[0], rows[4], rows[9] = "soon,1", "2024-01-13 04:00,about 4", "2024-01-13 09:00,9,5"
    rows[12], rows[19] = "2024-02-30 00:00,12", "2024-01-"
    result = load("Title\n\ntime,load\n" + "\n".join(rows))
    assert len(result.values()) == 16
    assert result.values()[3] is None
    assert "5 rows could not be read" in result.summary
    for line in ("4: 'soon'", "8: 'about 4'", "13: it has more cells", "16: '2024-02-30", "23:"):
        assert f"line {line}" in result.summary


def test_line_numbers_count_the_breaks_in_quoted_cells(load):
    text = 'time,load,note\n2024-01-13,1,"two\nlines"\n2024-01-14,2,\n2024-01-15,3x3,\n'
    assert "line 5: '3x3'" in load(text).summary


def test_a_quote_that_is_never_closed_swallows_no_rows(load):
    rows = [f"2024-01-{day},{day},ok" for day in range(10, 30)]
    rows[2], rows[15] = '2024-01-12,12,"open', '2024-01-25,25,"again'
    assert load("time,load,note\n" + "\n".join(rows)).values() == list(range(10, 30))


def test_decimal_commas_that_split_cells_are_refused(load):
    with pytest.raises(InputError, match="line 2: there are more cells"):
        load(CSV.replace(".", ","))
