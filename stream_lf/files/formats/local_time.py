"""Green Button's LocalTimeParameters: an offset, and two rules for daylight saving."""

import calendar
from datetime import date

import numpy as np

from stream_lf.files.formats.elements import Element
from stream_lf.series.samples import SECOND, Ints, Offsets

_NO_RULE = 0xFFFFFFFF
_ON_THE_DAY, _ON_OR_AFTER, _FIRST, _LAST = 0, 1, 2, 7


def local_offsets(parameters: Element | None, times: Ints) -> Offsets:
    """They only label instants that are known, so parameters that make no sense give UTC."""
    offsets = np.zeros(len(times), np.int32)
    if parameters is None:
        return offsets
    try:
        winter, saving = int(parameters.get("tzoffset")), int(parameters.get("dstoffset") or 0)
        if abs(winter) > 14 * 3600 or abs(saving) > 7200 or (winter + saving) % 900 or winter % 900:
            return offsets
        rules = [int(parameters.get(tag) or "0", 16) for tag in ("dststartrule", "dstendrule")]
        summer = np.zeros(len(times), bool)
        if saving and not {0, _NO_RULE} & set(rules):
            clock = times // SECOND + winter
            years = clock.astype("datetime64[s]").astype("datetime64[Y]").astype(int) + 1970
            for year in np.unique(years).tolist():
                start, end = _moment(rules[0], year), _moment(rules[1], year) - saving
                between = (clock >= min(start, end)) & (clock < max(start, end))
                summer |= (years == year) & (between == (start < end))
    except (ValueError, IndexError):
        return offsets
    return np.where(summer, winter + saving, winter).astype(np.int32)


def _moment(rule: int, year: int) -> int:
    """In seconds of the wall clock. The bits hold month, operator, day, weekday, hour, second."""
    month, operator, day = rule >> 28, rule >> 25 & 7, rule >> 20 & 31
    weekday, hour, second = rule >> 17 & 7, rule >> 12 & 31, rule & 4095
    if operator != _ON_THE_DAY:
        days = range(1, calendar.monthrange(year, month)[1] + 1)
        fitting = [d for d in days if date(year, month, d).isoweekday() == weekday]
        if operator == _ON_OR_AFTER:
            fitting = [d for d in fitting if d >= day]
        day = fitting[-1 if operator == _LAST else max(operator - _FIRST, 0)]
    return (date(year, month, day) - date(1970, 1, 1)).days * 86_400 + hour * 3600 + second
