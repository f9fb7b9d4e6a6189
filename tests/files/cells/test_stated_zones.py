import json

import pytest

BODY = "2024-07-15 00:00,1\n2024-07-15 01:00,2\n"


def offset(result):
    return result.times()[0].removeprefix("2024-07-15T00:00")


@pytest.mark.parametrize("timezone", [None, "Asia/Tokyo"])
@pytest.mark.parametrize(
    ("above", "expected"),
    [
        ("Time zone,UTC", "Z"),
        ("# Timezone: America/Chicago", "-05:00"),
        ("Meter,7\nZeitzone,UTC+1\nUnit,kW", "+01:00"),
        ("All times are in GMT", "Z"),
        ("Timestamps are given in UTC-05:00", "-05:00"),
        ("Source,Latitude,Time Zone,Local Time Zone\nsatellite,40.1,-7,-6", "-07:00"),
        ("latitude,utc_offset_seconds,timezone\n50.0,3600,Europe/Berlin\n", "+01:00"),
        ("lat,lon,utc_offset_seconds,timezone\n°,°,s,-\n50.0,9.0,3600,Europe/Berlin\n", "+01:00"),
        ("lat,lon,utc_offset_seconds,timezone\n,-,-,\n50.0,9.0,0,GMT\n", "Z"),
        ("Site,North,Time zone,Asia/Kolkata\nMeter,M1,Phase,all", "+05:30"),
    ],
)
def test_a_zone_above_the_header_comes_before_the_flag(load, above, expected, timezone):
    result = load(f"{above}\ntime,kW\n{BODY}", timezone=timezone)
    assert offset(result) == expected
    assert result.names == ["kW"]
    assert "zone: the file gives its zone as" in result.summary


@pytest.mark.parametrize(
    ("above", "below", "expected"),
    [
        ("", "\nAll times are in UTC", "Z"),
        ("", "Total,3\nTime zone,UTC+1\nEnd of report", "+01:00"),
        ("", "# Note: values are in kW, and times are in GMT", "Z"),
        ("", "Exported 2024-08-01 10:00 UTC", "+09:00"),
        ("Time zone,UTC+2\n", "All times are in UTC", "+02:00"),
    ],
)
def test_a_zone_in_a_footer(load, above, below, expected):
    result = load(f"{above}time,kW\n{BODY}{below}\n", timezone="Asia/Tokyo")
    assert offset(result) == expected
    assert len(result.times()) == 2


def test_a_table_that_starts_far_to_the_right_of_the_lines_above_it(load):
    rows = "".join(f",,,,{row}\n" for row in ["time,kW", *BODY.splitlines()])
    result = load(f"name,timezone,code,height,lon,lat\nNorth,GMT,0,100.0,10.0,50.0\n\n{rows}")
    assert (result.names, offset(result)) == (["kW"], "Z")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("Time (UTC+1)", "+01:00"),
        ('"Date Time, GMT-05:00"', "-05:00"),
        ("Time (Europe/Oslo)", "+02:00"),
    ],
)
def test_a_zone_in_the_column_s_name(load, name, expected):
    assert offset(load(f"{name},load\n{BODY}")) == expected


@pytest.mark.parametrize(
    "above",
    [
        "Exported 2024-08-01 10:00 UTC",
        "Created at,2024-08-01 10:00 GMT+2",
        "Offset,5",
        "GMT Power Ltd",
    ],
)
def test_what_states_no_zone(load, above):
    assert offset(load(f"{above}\ntime,load\n{BODY}")) == ""


@pytest.mark.parametrize(
    "name", ["CET", "CET/CEST", "(UTC+01:00) Amsterdam Berlin", "W. Europe Standard Time", "local"]
)
def test_a_loose_name_leaves_it_to_the_flag(load, name):
    text = f"Time zone,{name}\ntime,load\n{BODY}"
    assert offset(load(text)) == ""
    assert "name it with --timezone" in load(text).summary
    assert offset(load(text, timezone="Europe/Amsterdam")) == "+02:00"


def test_a_loose_name_of_another_zone_draws_a_warning(load):
    result = load(f"Times in CET/CEST\ntime,load\n{BODY}", timezone="Europe/London")
    assert offset(result) == "+02:00"
    assert "warning: the file gives its zone as" in result.summary


@pytest.mark.parametrize(("skipped", "last"), [(2, "+02:00"), (None, "+01:00")])
def test_a_clock_that_changes_outweighs_a_fixed_offset(load, skipped, last):
    rows = "".join(f"2024-03-31 0{hour}:00,1\n" for hour in range(8) if hour != skipped)
    assert (
        load("Time zone,UTC+1\ntime,load\n" + rows, timezone="Europe/Berlin")
        .times()[-1]
        .endswith(last)
    )


def test_stamps_with_offsets_keep_them(load):
    assert offset(load("Time zone,Europe/Berlin\ntime,load\n" + BODY.replace(",", "Z,"))) == "Z"


def test_each_file_has_its_own_zone(load, write):
    first = write(f"Time zone,UTC+2\ntime,load\n{BODY}", "a")
    second = write("Time zone,UTC\ntime,load\n" + BODY, "b")
    assert load([first, second]).times()[1:3] == ["2024-07-15T01:00+02:00", "2024-07-15T00:00Z"]


def test_a_zone_around_a_list(load):
    rows = [line.split(",") for line in BODY.splitlines()]
    assert (
        offset(load(json.dumps({"meta": {"timeZone": "Europe/London"}, "data": rows}))) == "+01:00"
    )
    assert offset(load(json.dumps({"offset": 0, "limit": 2, "data": rows}))) == ""
