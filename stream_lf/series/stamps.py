"""Timestamps to and from text."""

import re
from datetime import UTC, date, datetime, timedelta, timezone
from numbers import Real

import numpy as np

from stream_lf.errors import InputError
from stream_lf.series.samples import NAIVE, SECOND, Ints, Offsets

FIRST_YEAR, LAST_YEAR = 1700, 2999

_EPOCH = datetime(1970, 1, 1)
_MICROSECOND = timedelta(microseconds=1)
EARLIEST = (datetime(FIRST_YEAR, 1, 1) - _EPOCH) // _MICROSECOND
LATEST = (datetime(LAST_YEAR + 1, 1, 1) - _EPOCH) // _MICROSECOND - 1


def parse_stamp(stamp: object) -> tuple[int, int]:
    """The time and offset of ISO 8601 text, a datetime, or an epoch number in s, ms, µs or ns."""
    try:
        time, offset = _read(stamp)
    except (ValueError, OverflowError, TypeError):
        raise InputError(
            f"the timestamp {stamp!r:.80} is neither ISO 8601 nor an epoch number"
        ) from None
    if not EARLIEST <= time <= LATEST:
        raise InputError(f"the timestamp {stamp!r:.80} is not within {FIRST_YEAR}-{LAST_YEAR}")
    return time, offset


def _read(stamp: object) -> tuple[int, int]:
    if isinstance(stamp, str):
        text = stamp.strip()
        is_epoch = re.fullmatch(r"\d{9,19}(\.\d{1,9})?", text)
        stamp = float(text) if is_epoch else datetime.fromisoformat(text.upper())
    if isinstance(stamp, datetime):
        offset = stamp.utcoffset()
        time = (stamp.replace(tzinfo=None) - _EPOCH) // _MICROSECOND
        if offset is None:
            return int(time), NAIVE
        return int(time) - offset // _MICROSECOND, int(offset.total_seconds())
    if isinstance(stamp, date):
        return (stamp - _EPOCH.date()) // _MICROSECOND, NAIVE
    if isinstance(stamp, np.datetime64):
        return int(stamp.astype("M8[us]").astype(np.int64)), NAIVE
    if isinstance(stamp, Real) and not isinstance(stamp, bool):
        # 1e11 seconds is the year 5138, and 1e11 ms is 1973, so the size tells the unit.
        size = abs(float(stamp))
        factor = 1e6 if size < 1e11 else 1e3 if size < 1e14 else 1 if size < 1e17 else 1e-3
        return round(float(stamp) * factor), 0
    raise TypeError


def format_stamp(time: int, offset: int) -> str:
    time, offset = int(time), int(offset)
    wall = time if offset == NAIVE else time + offset * SECOND
    return (_EPOCH + timedelta(microseconds=wall)).isoformat() + format_offset(offset)


def format_stamps(times: Ints, offsets: Offsets) -> list[str]:
    texts, where = distinct_stamps(times, offsets)
    return list(np.array(texts, object)[where].tolist())


def distinct_stamps(times: Ints, offsets: Offsets) -> tuple[list[str], Ints]:
    """As `format_stamp`, for each stamp that occurs, and each row's place among them."""
    texts: list[str] = []
    places = np.empty(len(times), np.int64)
    for offset in np.unique(offsets).tolist():
        rows = offsets == offset
        own = times[rows]
        distinct = np.unique(own)
        places[rows] = len(texts) + np.searchsorted(distinct, own)
        wall = (distinct if offset == NAIVE else distinct + offset * SECOND).astype("M8[us]")
        suffix = format_offset(offset)
        texts += [text.removesuffix(".000000") + suffix for text in wall.astype(str).tolist()]
    return texts, places


def format_offset(offset: int) -> str:
    if offset == NAIVE:
        return ""
    if offset == 0:
        return "Z"
    minutes, seconds = divmod(abs(offset), 60)
    text = f"{'-' if offset < 0 else '+'}{minutes // 60:02}:{minutes % 60:02}"
    return f"{text}:{seconds:02}" if seconds else text


def to_datetime(time: int, offset: int) -> datetime:
    moment = _EPOCH + timedelta(microseconds=int(time))
    if offset == NAIVE:
        return moment
    return moment.replace(tzinfo=UTC).astimezone(timezone(timedelta(seconds=int(offset))))
