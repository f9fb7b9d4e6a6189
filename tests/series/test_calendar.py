from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stream_lf.engine.blocks import address_of
from stream_lf.kernels.jit import kernel
from stream_lf.series import calendar as module
from stream_lf.series.calendar import CALENDAR, MARKED_DAYS, holiday_table, zone_table
from stream_lf.series.frame import MOMENT
from stream_lf.series.samples import DAY, HOUR, NAIVE, SECOND
from stream_lf.series.stamps import parse_stamp

describe, instants_of, mark_holiday = map(
    kernel, (module.describe, module.instants_of, module.mark_holiday)
)
ZONES = ["Europe/Amsterdam", "America/Sao_Paulo", "Australia/Lord_Howe", "Africa/Casablanca", "UTC"]


def calendar(zone, country=None):
    changes, holidays = zone_table(zone), holiday_table(country) if country else np.zeros(0)
    tables = (address_of(changes), len(changes), address_of(holidays), len(holidays))
    return np.array([tables], CALENDAR)[0]


def moment(tables, time, marks=None):
    result = np.zeros(1, MOMENT)[0]
    describe(
        result, tables, np.zeros(MARKED_DAYS, np.uint16) if marks is None else marks, time, NAIVE
    )
    return result


@given(st.sampled_from(ZONES), st.integers(-(10**9), 4 * 10**9))
def test_local_time_agrees_with_the_standard_library(zone, second):
    local = (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=second)).astimezone(
        ZoneInfo(zone)
    )
    ours = moment(calendar(zone), second * SECOND)
    assert ours["offset"] == local.utcoffset().total_seconds()
    assert (ours["weekday"], ours["month"]) == (local.weekday(), local.month - 1)
    assert ours["second"] == local.hour * 3600 + local.minute * 60 + local.second
    wall = (second + int(ours["offset"])) * SECOND
    assert second * SECOND in instants_of(calendar(zone), wall, NAIVE)


@pytest.mark.parametrize("year", range(2022, 2028))
def test_new_year_is_a_holiday_by_the_local_date(year):
    dutch = calendar("Europe/Amsterdam", "NL")
    midnight = parse_stamp(f"{year}-01-01T00:00+01:00")[0]
    times = [midnight - SECOND, midnight, midnight + DAY - SECOND, midnight + DAY]
    assert [moment(dutch, time)["holiday"] for time in times] == [False, True, True, False]
    assert (
        moment(dutch, times[0])["holiday_tomorrow"] and moment(dutch, times[3])["holiday_yesterday"]
    )


def test_a_holiday_column_whose_stamps_mark_the_hour_s_end():
    marks, day = np.zeros(MARKED_DAYS, np.uint16), parse_stamp("2024-05-01T00:00")[0]
    for time, flag in [(23, True), (47, False), (0, False), (24, True)]:
        mark_holiday(marks, day + time * HOUR, flag, 0)
    noons = [day + 12 * HOUR, day + 36 * HOUR]
    assert [moment(calendar("UTC"), time, marks)["holiday"] for time in noons] == [True, False]
