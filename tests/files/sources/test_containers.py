import bz2
import datetime as dt
import gzip
import io
import lzma
import zipfile

import pandas as pd
import polars as pl
import pytest
import xlsxwriter
import zstandard

from stream_lf.errors import InputError
from stream_lf.files.common import limits

CSV = b"timestamp,value\n2024-01-13T00:00,1.5\n2024-01-13T01:00,2.5\n"
LATER = b"timestamp,value\n2024-01-13T02:00,3.5\n2024-01-13T03:00,4.5\n"
ROWS = [("2024-01-13T00:00", 1.5), ("2024-01-13T01:00", 2.5)]
TIMES = [dt.datetime(2024, 1, 13, 0), dt.datetime(2024, 1, 13, 1)]
TABLE = [["timestamp", "value"], [TIMES[0], 1.5], [TIMES[1], 2.5]]


def zipped(**members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def workbook(date_1904=False, **sheets):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True, "date_1904": date_1904}) as book:
        stamp = book.add_format({"num_format": "dd/mm/yyyy hh:mm"})
        clock = book.add_format({"num_format": "hh:mm"})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for i, row in enumerate(rows):
                for j, cell in enumerate(row):
                    form = {dt.time: clock, dt.datetime: stamp}.get(type(cell))
                    sheet.write(i, j, cell, form)
    return data.getvalue()


def parquet(frame):
    data = io.BytesIO()
    frame.write_parquet(data)
    return data.getvalue()


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        bz2.compress,
        lzma.compress,
        zstandard.compress,
        lambda data: gzip.compress(data[:20]) + gzip.compress(data[20:]) + b"\0\0",
        lambda data: zipped(inner=gzip.compress(data)),
        lambda data: zipped(readme="Thank you for your download of 2024.\n", data=data),
    ],
)
def test_packed_files_are_known_by_content(load, pack):
    assert load(pack(CSV)).rows() == ROWS


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zstandard.compress])
def test_a_broken_download_is_refused(load, pack):
    with pytest.raises(InputError, match="cannot be unpacked"):
        load(pack(CSV * 50)[:-9])


def test_files_are_one_history_in_any_order(load, write):
    turned = "Value,Timestamp\n3.5,2024-01-13T02:00\n4.5,2024-01-13T03:00\n"
    assert load([write(turned, "b"), write(CSV, "a")]).values() == [1.5, 2.5, 3.5, 4.5]
    assert load(zipped(b=LATER, a=CSV)).values() == [1.5, 2.5, 3.5, 4.5]


def test_one_file_settles_the_date_order_of_another(load, write):
    first = write("date,kwh\n01/02/2024,1\n02/02/2024,2\n", "a")
    second = write("date,kwh\n13/02/2024,3\n", "b")
    assert load([first, second]).times()[0] == "2024-02-01T00:00"


def test_files_that_disagree_on_the_same_times_are_other_meters(load, write):
    files = [write(CSV, "north"), write(CSV.replace(b".5", b".7"), "south")]
    assert load(files).values("south") == [1.7, 2.7]
    assert load([write(CSV, "once"), write(CSV, "again")]).values() == [1.5, 1.5, 2.5, 2.5]


def test_standard_input(load, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(CSV))))
    assert load(["-"]).rows() == ROWS


@pytest.mark.parametrize("date_1904", [False, True])
def test_workbook_with_notes_and_a_title(load, date_1904):
    notes = [["Exported", TIMES[0]], ["Version", 2]]
    assert load(workbook(date_1904, notes=notes, data=[["Load"], [], *TABLE])).rows() == ROWS


def test_workbook_keeps_every_digit_and_names_the_row(load):
    rows = [[], ["Datum", "Zeit", "kW"], [TIMES[0], dt.time(0, 15), 1.2345678901234e-7]]
    rows += [[TIMES[0], dt.time(0, 30), "oops"], [TIMES[0], dt.time(0, 45), 1.234]]
    result = load(workbook(data=rows))
    assert result.times() == ["2024-01-13T00:15", "2024-01-13T00:30", "2024-01-13T00:45"]
    assert result.values() == [1.2345678901234e-7, None, 1.234]
    assert "row 4: 'oops'" in result.summary


def test_workbook_with_a_day_a_row(load):
    header = ["Date", *(dt.time(hour % 24) for hour in range(1, 25))]
    result = load(workbook(data=[header, [TIMES[0], *range(24)]]))
    assert result.rows()[::23] == [("2024-01-13T01:00", 0), ("2024-01-14T00:00", 23)]


def test_sheets_with_other_columns_need_a_choice(load):
    data = workbook(load=TABLE, gas=[["timestamp", "m3"], [TIMES[0], 7], [TIMES[1], 8]])
    with pytest.raises(InputError, match=r"'load', 'gas'.*--sheet"):
        load(data)
    assert load(data, sheet="Gas").values() == [7, 8]
    with pytest.raises(InputError, match="no 'oil' for --sheet"):
        load(data, sheet="oil")


def test_parquet_keeps_its_zone(load):
    frame = pl.DataFrame({"time": TIMES, "kw": pl.Series([0.1, 0.2], dtype=pl.Float32)})
    frame = frame.with_columns(pl.col("time").dt.replace_time_zone("Europe/Oslo"))
    assert load(parquet(frame)).rows()[0] == ("2024-01-13T00:00+01:00", 0.1)
    with pytest.raises(InputError, match="damaged"):
        load(parquet(frame)[:-20])


@pytest.mark.parametrize(
    "frame",
    [
        pl.DataFrame({"timestamp": TIMES, "value": [1.5, 2.5]}),
        pl.LazyFrame({"timestamp": TIMES, "value": [1.5, 2.5]}),
        pd.DataFrame({"unique_id": [7, 7], "ds": TIMES, "y": [1.5, 2.5], "other": [3, 9]}),
        pd.DataFrame({"load": [1.5, 2.5]}, index=pd.DatetimeIndex(TIMES)),
        pd.DataFrame({"when": [ROWS[0][0], ROWS[1][0]], "load": pd.array([1.5, 2.5], "Float64")}),
        pd.Series([1.5, 2.5], index=pd.period_range("2024-01-13", periods=2, freq="h")),
    ],
)
def test_frames(load, frame):
    assert load(frame).rows() == ROWS


@pytest.mark.parametrize("zone", ["Europe/Berlin", dt.timezone(dt.timedelta(hours=1))])
def test_pandas_keeps_its_zone(load, zone):
    series = pd.Series([1.5, 2.5], index=pd.DatetimeIndex(TIMES, tz=zone))
    assert load(series).times() == ["2024-01-13T00:00+01:00", "2024-01-13T01:00+01:00"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"timestamp,value\n", "no rows of data"),
        (b"<!DOCTYPE html><html>Please log in</html>", "HTML"),
        (bytes(range(256)) * 9, "not text"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b'[\n{"timestamp": "2024-01-13",\n"value": 1', "not valid JSON"),
        (b"x" * (limits.MAX_LINE + 1), "line 1: the line is longer"),
        (b"time" + b",a" * limits.MAX_COLUMNS + b"\n2024-01-13,1\n", "columns, past the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(load, content, cause):
    with pytest.raises(InputError, match=cause):
        load(content)


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped(a=data)])
def test_unpacked_size_is_limited(load, monkeypatch, pack):
    monkeypatch.setattr(limits, "PACKING_IS_FREE_BELOW", 10_000)
    with pytest.raises(InputError, match="times its size"):
        load(pack(CSV * 10_000))
    monkeypatch.setattr(limits, "MAX_BYTES", 10_000)
    with pytest.raises(InputError, match="limit of 1 GiB"):
        load(pack(CSV * 200))


def test_a_far_flung_cell_is_refused_before_the_sheet_is_loaded(load):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", 1)
        sheet.write("XFD1048576", 1)
    with pytest.raises(InputError, match="past the limit"):
        load(data.getvalue())


def test_a_missing_file_is_named(load, tmp_path):
    with pytest.raises(InputError, match=r"cannot read .*absent\.csv"):
        load(tmp_path / "absent.csv")
