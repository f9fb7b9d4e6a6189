"""A zone that a file names, above its header or in it, and how it goes with `--timezone`."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

from stream_lf.files.cells.zones import ABBREVIATIONS, changes_over
from stream_lf.files.common.table import Report, shown
from stream_lf.series.samples import HOUR, Ints

_REGIONS = {
    "Europe/Berlin": r"CES?T|CE\(S\)T|MES?Z|(?i:(central european?|w\. europe|romance) .*time)",
    "Europe/Helsinki": r"EES?T|(?i:eastern european? .*time)",
    "Europe/London": r"WET|BST|(?i:gmt standard time|uk time)",
    "Australia/Sydney": r"AEDT",
    "America/New_York": r"E[SDP]T|(?i:eastern (standard |daylight |prevailing )?time)",
    "America/Chicago": r"C[SDP]T|(?i:central (standard |daylight |prevailing )?time)",
    "America/Denver": r"M[SDP]T|(?i:mountain (standard |daylight |prevailing )?time)",
    "America/Los_Angeles": r"P[SDP]T|(?i:pacific (standard |daylight |prevailing )?time)",
}
_OFFSET = re.compile(r"(?:(?i:UTC|GMT) ?|^)([-+\u2212]) ?(\d\d?)(?::?(\d\d))?(?![\d.,])(\) *\w)?")


@dataclass(frozen=True)
class StatedZone:
    """Unless it is `exact`, the name is one that people use loosely, for summer and winter."""

    zone: tzinfo
    exact: bool


@lru_cache(maxsize=1024)
def parse_zone(text: str) -> StatedZone | None:
    text = text[:300]
    for name in re.findall(r"\b[A-Z][a-z]+(?:/[A-Z][\w+-]+){1,2}|\bUS/\w+", text):
        try:
            return StatedZone(ZoneInfo(name), True)
        except (KeyError, ValueError, OSError):
            continue
    offset = _OFFSET.search(text)
    if offset and not offset[4]:
        return _fixed(offset, True)
    for name, pattern in _REGIONS.items():
        if re.search(rf"(?<![\w|])(?:{pattern})(?!\w)", text):
            return StatedZone(ZoneInfo(name), False)
    if offset:  # Windows lists a zone under its winter offset: "(UTC+01:00) Amsterdam, Berlin".
        return _fixed(offset, False)
    if re.search(r"(?i)\b(utc|gmt|zulu)\b|^z$", text) and "local" not in text.lower():
        return StatedZone(UTC, True)
    if seconds := ABBREVIATIONS.get(text.strip().lower()):
        return StatedZone(timezone(timedelta(seconds=seconds)), False)
    return None


def _fixed(offset: re.Match[str], exact: bool) -> StatedZone | None:
    distance = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
    if distance > timedelta(hours=14):
        return None
    return StatedZone(timezone(distance if offset[1] == "+" else -distance), exact)


def settle_zone(
    text: str | None, given: tzinfo | None, wall: Ints, report: Report
) -> tzinfo | None:
    """The zone of stamps with no offset. What the file says of itself comes before `--timezone`."""
    if text is None:
        return given
    stated, says = parse_zone(text), f"the file gives its zone as {shown(text)}"
    if stated is None or (given is None and not stated.exact):
        outcome = f"its times are read in {given}" if given else "name it with --timezone"
        report.note(f"zone: {says}, which is no exact name; {outcome}")
        return given
    if given and not stated.exact and _goes_by(given, text, stated.zone):
        return given
    if given and isinstance(stated.zone, timezone) and _keeps_summer_time(given, stated.zone, wall):
        report.warn(f"{says}, but its clock changes as in {given}, so it is read in that zone")
        return given
    line = f"{says}, so its times are read in {stated.zone}"
    if stated.exact:
        report.note(f"zone: {line}")
    else:
        report.warn(f"{line}, and not in {given}")
    return stated.zone


def _seasons(zone: tzinfo) -> list[datetime]:
    days = [datetime(2024, month, 15, tzinfo=zone) for month in (1, 7)]
    return sorted(days, key=lambda day: day.utcoffset() or timedelta())


def _goes_by(given: tzinfo, text: str, meant: tzinfo) -> bool:
    named = any(day.tzname() in re.findall(r"\w+", text) for day in _seasons(given))
    return named or _seasons(given)[0].utcoffset() == _seasons(meant)[0].utcoffset()


def _keeps_summer_time(given: tzinfo, stated: tzinfo, wall: Ints) -> bool:
    """Whether the stamps skip or repeat an hour just where the given zone does."""
    if stated.utcoffset(None) not in [day.utcoffset() for day in _seasons(given)]:
        return False
    for change in changes_over(given, wall):
        start, end = change.span
        before, within, after = (
            int(((wall >= low) & (wall < low + end - start)).sum())
            for low in (start - 2 * HOUR, start, end + HOUR)
        )
        if before == after > 0 and within == (0 if change.after > change.before else 2 * before):
            return True
    return False
