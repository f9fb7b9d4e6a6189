"""Durations as people write them: 15min, 24h, 7d, 1mo."""

import re

from stream_lf.series.samples import DAY, HOUR, MINUTE, SECOND, WEEK

MONTH = 2_629_746 * SECOND
"""The mean Gregorian month. A step that is a multiple of it follows the calendar's months."""

_UNITS = {"mo": MONTH, "w": WEEK, "d": DAY, "h": HOUR, "min": MINUTE, "s": SECOND}
_SPELLINGS = {
    **_UNITS,
    "month": MONTH,
    "week": WEEK,
    "day": DAY,
    "hour": HOUR,
    "minute": MINUTE,
    "second": SECOND,
    "hr": HOUR,
    "m": MINUTE,
    "sec": SECOND,
}


def parse_duration(text: str) -> int | None:
    """In microseconds, or None if the text is not a duration."""
    match = re.fullmatch(r"(\d{1,9}(?:\.\d{1,6})?)\s*([a-zA-Z]+)", text.strip())
    if not match or match[2] == "M":  # minutes to some, months to others
        return None
    unit = match[2].lower()
    length = _SPELLINGS.get(unit.removesuffix("s") if len(unit) > 2 else unit)
    return None if length is None else round(float(match[1]) * length)


def format_duration(length: int) -> str:
    for unit, size in _UNITS.items():
        if length and length % size == 0:
            return f"{length // size}{unit}"
    return f"{length / SECOND:g}s"
