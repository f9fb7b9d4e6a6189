import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stream_lf.errors import InputError
from stream_lf.files.cells.dates import parse_moment
from stream_lf.files.cells.stamps import read_stamps
from stream_lf.series.samples import HOUR, MINUTE

AFTERNOON = "2024-01-31T13:15"


def file_of(cells, header="time"):
    return f"{header};load\n" + "".join(f"{cell};{i}.5\n" for i, cell in enumerate(cells))


def steps(result):
    return set(np.diff(result.samples().times).tolist())


@pytest.mark.parametrize(
    ("cell", "time"),
    [
        ("2024-01-31T13:15:00", AFTERNOON),
        ("2024-01-31 13:15", AFTERNOON),
        ("2024-01-31T13:15:00.250Z", "2024-01-31T13:15:00.250000Z"),
        ("2024-01-31T13:15:00.123456789+05:30", "2024-01-31T13:15:00.123456+05:30"),
        ("2024-01-31 13:15:00 -0500", AFTERNOON + "-05:00"),
        ("2024-01-31 13:15:00+01", AFTERNOON + "+01:00"),
        ("2024-01-31 13:15-05:00", AFTERNOON + "-05:00"),
        ("2024-01-31 13:15:00 UTC", AFTERNOON + "Z"),
        ("2024-01-31T13:15+01:00[Europe/Paris]", AFTERNOON + "+01:00"),
        ("2024/1/31 13:15", AFTERNOON),
        ("31/01/2024 13:15", AFTERNOON),
        ("1/31/24 1:15 PM", AFTERNOON),
        ("1/31/2024, 12:15:00 a.m.", "2024-01-31T00:15"),
        ("31.1.2024 13.15", AFTERNOON),
        ("31. 1. 2024 13:15", AFTERNOON),
        ("Mi., 31.01.2024 13:15 Uhr", AFTERNOON),
        ("31/01/2024 13h15", AFTERNOON),
        ("13:15 31/01/2024", AFTERNOON),
        ("31-Jan-24 13:15:00", AFTERNOON),
        ("31JAN2024:13:15:00", AFTERNOON),
        ("Jan 31, 2024 1:15 PM", AFTERNOON),
        ("Wednesday, January 31st, 2024 13:15", AFTERNOON),
        ("Wed Jan 31 13:15:00 2024", AFTERNOON),
        ("Wed Jan 31 2024 13:15:00 GMT+0100 (Central European Time)", AFTERNOON + "+01:00"),
        ("31 janv. 2024 13:15", AFTERNOON),
        ("31 de enero de 2024 13:15", AFTERNOON),
        ("31. März 2024", "2024-03-31T00:00"),
        ("2024年1月31日(水) 13時15分", AFTERNOON),
        ("2024. 1. 31. 오후 1:15", AFTERNOON),
        ("2024-01-31T13", "2024-01-31T13:00"),
        ("20240131T131500Z", AFTERNOON + "Z"),
        ("20240131:1315", AFTERNOON),
        ("202401311315", AFTERNOON),
        ("2024013113", "2024-01-31T13:00"),
        ("20240131", "2024-01-31T00:00"),
        ("2024-01", "2024-01-01T00:00"),
        ("Feb 2024", "2024-02-01T00:00"),
        ("1706706900", AFTERNOON + "Z"),
        ("1706706900000", AFTERNOON + "Z"),
        ("1706706900000000000", AFTERNOON + "Z"),
        ("1706706900.5", "2024-01-31T13:15:00.500000Z"),
        ("45322,55208", AFTERNOON),
        ("2024-01-31 24:00", "2024-02-01T00:00"),
        ("31.01.2024 13:15 - 31.01.2024 13:30", AFTERNOON),
        ("31/01/2024 13:15:00 (CET) - 31/01/2024 13:30:00 (CET)", AFTERNOON),
        ("2024-01-31 13:15 - 13:30", AFTERNOON),
        ("2024-01-31T13:15Z/2024-01-31T13:30Z", AFTERNOON + "Z"),
        ("2024-01-31T13:15-05:00/2024-01-31T13:30-05:00", AFTERNOON + "-05:00"),
    ],
)
def test_forms(load, cell, time):
    assert load(file_of([cell])).times() == [time]


@pytest.mark.parametrize(
    ("header", "cells", "times"),
    [
        ("Date;Time", ["31/01/2024;23:45", "31/01/2024;24:00"], ["31T23:45", "01T00:00"]),
        ("Date;Time", ["31/01/2024;23:45", "31/01/2024;00:00"], ["31T23:45", "01T00:00"]),
        ("Dato;Tid", ["31.01.2024;13.15", "31.01.2024;13.30"], ["31T13:15", "31T13:30"]),
        ("Date;Time", ["2024-01-31;1:15 PM", ";1:30 PM", ";1:45 PM"], ["31T13:15", "31T13:30"]),
        (
            "Date;Slot",
            ["2024-01-31;00:00-01:00", "2024-01-31;01:00-02:00"],
            ["31T00:00", "31T01:00"],
        ),
        ("time", ["2024-01-31 00:00-01:00", "2024-01-31 01:00-02:00"], ["31T00:00", "31T01:00"]),
        ("Date;Hour", ["2024-01-31;1", "2024-01-31;24"], ["31T01:00", "01T00:00"]),
        ("Date;Hour", ["2024-01-31;0", "2024-01-31;23"], ["31T00:00", "31T23:00"]),
        ("Date;Hours", ["2024-01-31;00 - 01", "2024-01-31;23 - 00"], ["31T00:00", "31T23:00"]),
        ("Date;Time", ["20240131;0030", "20240131;2400"], ["31T00:30", "01T00:00"]),
        ("Date;Period", ["2024-01-31;1", "2024-01-31;96"], ["31T00:00", "31T23:45"]),
        ("Date;Hour;Interval", ["2024-01-31;1;1", "2024-01-31;24;12"], ["31T00:05", "01T00:00"]),
        (
            "Year;Month;Day;Hour;Minute",
            ["2024;1;31;0;0", "2024;1;31;0;30"],
            ["31T00:00", "31T00:30"],
        ),
        ("End;Start", ["2024-01-31 01:00;2024-01-31 00:00"], ["31T00:00"]),
        ("Updated;Time", ["2024-02-05 09:10;2024-01-31 00:00"], ["31T00:00"]),
        (
            "Date;Checked date;Start time",
            ["2024-01-31;2024-02-01 07:31;" + clock for clock in ("00:00", "00:15", "00:30")],
            ["31T00:00", "31T00:15"],
        ),
        ("Year;Month;Day", ["2024;Jan;30", "2024;Jan;31"], ["30T00:00", "31T00:00"]),
        ("Month", ["Jan-24"], ["01T00:00"]),
        ("Time (UTC)", ["2024-01-31 00:00"], ["31T00:00Z"]),
        ("time_utc;time_local", ["2024-01-31 05:00;2024-01-31 00:00"], ["31T00:00-05:00"]),
        ("Date (mm/dd/yyyy)", ["01/02/2024"], ["02T00:00"]),
    ],
)
def test_time_columns(load, header, cells, times):
    assert [time[8:] for time in load(file_of(cells, header)).times()[:2]] == times


def test_the_whole_column_decides_the_order(load):
    assert load(file_of(["01/02/2024", "13/02/2024"])).times()[0] == "2024-02-01T00:00"
    assert load(file_of(["01/02/2024", "01/13/2024"])).times()[0] == "2024-01-02T00:00"
    assert load(file_of(["13/02/24", "14/02/24"])).times()[0] == "2024-02-13T00:00"
    assert load(file_of(["24/02/13", "24/02/14"])).times()[0] == "2024-02-13T00:00"
    months = [f"01/{month}/{year}" for year in (2023, 2024) for month in range(1, 13)]
    assert load(file_of(months)).times()[1] == "2023-02-01T00:00"


@pytest.mark.parametrize("cells", [["01/02/2024", "02/02/2024"], ["13/02/2024", "02/14/2024"]])
def test_an_open_order_needs_the_flag(load, cells):
    with pytest.raises(InputError, match="--time-format dmy"):
        load(file_of(cells))
    assert load(file_of(cells), time_format="dmy").times()[0][:7] == "2024-02"


def test_dates_that_a_spreadsheet_half_converted_are_refused(load):
    cells = ["2024-11-02 00:00:00", "2024-12-02 00:00:00", "13/02/2024 00:00", "14/02/2024 00:00"]
    with pytest.raises(InputError, match=r"swapped.*--time-format"):
        load(file_of(cells))
    assert [time[5:10] for time in load(file_of(cells), time_format="dmy").times()] == [
        f"02-{day}" for day in range(11, 15)
    ]


def test_an_unknown_form_needs_its_pattern(load):
    text = file_of(["2024|031|13", "2024|031|14"])
    with pytest.raises(InputError, match=r"line 2: .*--time-format"):
        load(text)
    assert load(text, time_format="%Y|%j|%H").times()[0] == "2024-01-31T13:00"


def test_time_columns_can_be_named(load):
    text = file_of(["2024-01-31;2024-02-05;3", "2024-01-31;2024-02-05;24"], "a;b;c")
    assert load(text, time="B,c").times() == ["2024-02-05T03:00", "2024-02-06T00:00"]


SEQUENTIAL = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"]


@pytest.mark.parametrize(
    ("clocks", "order"),
    [
        (SEQUENTIAL, [0, 1, 2, 3, 4, 5]),
        (SEQUENTIAL[::-1], [5, 4, 3, 2, 1, 0]),
        (sorted(SEQUENTIAL), [0, 1, 3, 2, 4, 5]),
        (["2B:30", "2A:00", "03:00", "2B:00", "2A:30", "01:30"], [5, 1, 4, 3, 0, 2]),
        (["01:30 CEST", "02:00 CET", "02:30 CET", "02:00 CEST", "02:30 CEST"], [0, 3, 4, 1, 2]),
    ],
)
def test_the_repeated_hour_gets_its_own_instants(load, clocks, order):
    text = file_of(f"27.10.2024 {clock}" for clock in clocks)
    result = load(text, timezone="Europe/Berlin")
    assert result.values() == [i + 0.5 for i in order]
    assert steps(result) == {30 * MINUTE}
    assert len(load(text).values()) == len(clocks)


@pytest.mark.parametrize(
    "clocks", [["01:00", "02:00", "02:00 DST", "03:00"], ["01:00", "02:00", "02:00", "03:00"]]
)
def test_the_repeated_hour_stamped_with_its_end(load, clocks):
    result = load(file_of(f"2024-11-03 {clock}" for clock in clocks), timezone="America/Chicago")
    assert (result.values(), steps(result)) == ([0.5, 1.5, 2.5, 3.5], {HOUR})


def test_a_zone_column_tells_the_repeated_hour(load):
    cells = ["11/03/2024 01:00;EDT", "11/03/2024 01:00;EST", "11/30/2024 01:00;EST"]
    assert load(file_of(cells, "Time Stamp;Time Zone")).times()[:2] == [
        "2024-11-03T01:00-04:00",
        "2024-11-03T01:00-05:00",
    ]


@pytest.mark.parametrize("form", ["{}{}00", "{} {}:00", "({}) {}", "{} ({}00)"])
def test_an_abbreviation_joined_to_an_offset(load, form):
    cells = [
        f"2024-10-27 02:00:00 {form.format(*zone)}" for zone in (("CEST", "+02"), ("CET", "+01"))
    ]
    assert load(file_of(cells)).times() == ["2024-10-27T02:00+02:00", "2024-10-27T02:00+01:00"]


def test_an_offset_with_its_sign_turned_is_refused(load):
    with pytest.raises(InputError, match="not a time"):
        load(file_of(["2024-01-15 00:00:00 EST+5", "2024-01-15 01:00:00 EST+5"]))


def test_offsets_that_change(load):
    cells = ["2024-10-27T02:00+01:00", "2024-10-27T02:00+02:00", "2024-10-27T03:00+01:00"]
    assert load(file_of(cells)).values() == [1.5, 0.5, 2.5]


def test_stamps_with_and_without_offsets_need_a_zone(load):
    text = file_of(["2024-01-31T00:00Z", "2024-01-31T02:00"])
    with pytest.raises(InputError, match=r"line 3: .*--timezone"):
        load(text)
    assert steps(load(text, timezone="Europe/Paris")) == {HOUR}


def test_the_skipped_hour(load):
    text = "time,load\n2024-03-31 01:00,1\n2024-03-31 02:00,{}\n2024-03-31 03:00,3\n"
    assert load(text.format(""), timezone="Europe/Paris").values() == [1, 3]
    result = load(text.format(2), timezone="Europe/Paris")
    assert result.values() == [1, 2, 3]
    assert "ignores daylight saving" in result.summary


@pytest.mark.parametrize(
    ("name", "zone", "day", "counts"),
    [
        ("Settlement Period", "Europe/London", "2024-03-{}", {29: 48, 30: 48, 31: 46}),
        ("Settlement Period", "Europe/London", "2024-10-{}", {26: 48, 27: 50, 28: 48}),
        ("Ora", "Europe/Rome", "2024-10-{}", {26: 24, 27: 25, 28: 24}),
        ("Hora", "Europe/Madrid", "2024-03-{}", {29: 24, 30: 24, 31: 23}),
        ("PTU", "Europe/Amsterdam", "2024-10-{}", {26: 96, 27: 100, 28: 96}),
        ("HE", "America/Denver", "2024-03-{}", {10: 23, 11: 24, 12: 24}),
    ],
)
def test_periods_on_days_when_the_clocks_change(load, name, zone, day, counts):
    cells = [f"{day.format(d)};{n + 1}" for d, count in counts.items() for n in range(count)]
    text = file_of(cells, f"Date;{name}")
    zoned, plain = load(text, timezone=zone), load(text)
    assert zoned.values() == [i + 0.5 for i in range(len(cells))]
    assert len(steps(zoned)) == 1
    assert sorted(time[:16] for time in zoned.times()) == plain.times()


MOMENTS = st.datetimes(dt.datetime(1971, 1, 1), dt.datetime(2068, 1, 1))
PATTERNS = [
    "%Y-%m-%dT%H:%M:%S",
    "%Y-%m-%d %H:%M:%S.%f",
    "%d/%m/%Y %H:%M",
    "%m/%d/%Y %I:%M:%S %p",
    "%d.%m.%y %H:%M",
    "%d-%b-%y %H:%M:%S",
    "%A, %B %d, %Y %I:%M %p",
    "%Y%m%d%H%M",
    "%Y%m%dT%H%M%S",
    "%Y年%m月%d日 %H時%M分",
]


def as_microseconds(moments):
    return np.array(moments, "datetime64[us]").astype(np.int64).tolist()


@given(st.lists(MOMENTS, min_size=1, max_size=12), st.sampled_from(PATTERNS))
def test_a_column_is_read_rightly_or_refused(moments, pattern):
    cells = [moment.strftime(pattern) for moment in [dt.datetime(1999, 1, 1), *moments]]
    try:
        stamps = read_stamps(pl.Series("time", cells))
    except InputError:
        assert all(moment.day <= 12 for moment in moments)
        stamps = read_stamps(pl.Series("time", cells), "mdy" if pattern[1] == "m" else "dmy")
    assert stamps.valid.all()
    assert stamps.wall.tolist() == as_microseconds(
        [dt.datetime.strptime(c, pattern) for c in cells]
    )


@given(st.lists(st.tuples(MOMENTS, st.integers(-48, 56)), min_size=1, max_size=12))
def test_offsets_read_back(pairs):
    aware = [m.replace(tzinfo=dt.timezone(dt.timedelta(minutes=15 * n))) for m, n in pairs]
    stamps = read_stamps(pl.Series("time", [moment.isoformat() for moment in aware]))
    in_utc = [moment.astimezone(dt.UTC).replace(tzinfo=None) for moment in aware]
    assert stamps.instants().tolist() == as_microseconds(in_utc)


@given(st.text("0123456789-/.:, TZ+apm", max_size=24) | st.text(max_size=24))
def test_an_odd_cell_spoils_no_other(cell):
    stamps = read_stamps(pl.Series("time", ["31/01/2024 13:15", "30/01/2024 13:15", cell]), "dmy")
    assert stamps.wall[0] == as_microseconds([dt.datetime(2024, 1, 31, 13, 15)])[0]
    assert stamps.valid[2] <= (parse_moment(cell) is not None)


@pytest.mark.parametrize("zone", ["Europe/London", "America/Santiago", "Australia/Lord_Howe"])
def test_a_year_of_local_time_comes_back_evenly_spaced(load, zone):
    start = dt.datetime(2023, 1, 1, tzinfo=dt.UTC)
    moments = (start + dt.timedelta(minutes=30 * i) for i in range(17_520))
    cells = [f"{moment.astimezone(ZoneInfo(zone)):%Y-%m-%d %H:%M}" for moment in moments]
    result = load(file_of(cells), timezone=zone)
    assert steps(result) == {30 * MINUTE}
    assert result.values() == sorted(result.values())
