from datetime import datetime, timedelta, timezone

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stream_lf import InputError
from stream_lf.series.durations import format_duration, parse_duration
from stream_lf.series.stamps import format_stamp, format_stamps, parse_stamp, to_datetime

zones = st.none() | st.integers(-48, 56).map(lambda n: timezone(timedelta(minutes=15 * n)))
moments = st.datetimes(datetime(1701, 1, 1), datetime(2998, 1, 1), timezones=zones)


@given(st.lists(moments, max_size=5))
def test_stamps_read_back(written):
    pairs = [parse_stamp(moment.isoformat()) for moment in written]
    assert [to_datetime(*pair) for pair in pairs] == written
    times, offsets = np.array(pairs, np.int64).reshape(-1, 2).T
    texts = format_stamps(times, offsets)
    assert texts == [format_stamp(*pair) for pair in pairs]
    assert [parse_stamp(text) for text in texts] == pairs


@pytest.mark.parametrize(
    "epoch",
    [
        1767600000,
        1767600000.0,
        "1767600000",
        1767600000 * 10**3,
        1767600000 * 10**6,
        1767600000 * 10**9,
    ],
)
def test_an_epoch_s_size_tells_its_unit(epoch):
    assert format_stamp(*parse_stamp(epoch)) == "2026-01-05T08:00:00Z"


@given(st.text() | st.floats() | st.integers() | st.booleans() | st.none())
def test_anything_else_is_read_or_refused_by_name(stamp):
    try:
        pair = parse_stamp(stamp)
    except InputError as error:
        assert "the timestamp" in str(error)
    else:
        assert parse_stamp(format_stamp(*pair)) == pair


@given(st.integers(1, 10**8))
def test_durations_read_back(seconds):
    assert parse_duration(format_duration(seconds * 10**6)) == seconds * 10**6


@pytest.mark.parametrize("text", ["", "15", "-15min", "1M", "5ms", "h"])
def test_what_is_no_duration(text):
    assert parse_duration(text) is None
