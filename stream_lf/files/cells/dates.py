"""One cell's date and time of day, as far as they can be told without the rest of the column."""

import re
import unicodedata
from datetime import date
from functools import cache, lru_cache
from typing import NamedTuple

from stream_lf.files.cells.zones import ABBREVIATIONS
from stream_lf.files.common.words import fold
from stream_lf.series.samples import DAY, HOUR, MINUTE, SECOND

ORDERS = ("dmy", "mdy", "ymd")
FIRST_YEAR, LAST_YEAR = 1800, 2500

_MONTHS = (
    "january januar jänner janvier enero gennaio janeiro januari styczeń stycznia января январь",
    "february februar février febrero febbraio fevereiro februari luty lutego февраля февраль",
    "march märz maerz mrz mars marzo março maart mrt marts marzec marca марта",
    "april avril abril aprile kwiecień kwietnia апреля апрель",
    "may mai mayo maggio maio mei maja мая май",
    "june juni juin junio giugno junho czerwiec czerwca июня июнь",
    "july juli juillet julio luglio julho lipiec lipca июля июль",
    "august août agosto augustus augusti sierpień sierpnia августа",
    "september septembre septiembre settembre setembro wrzesień września сентября сентябрь",
    "october oktober octobre octubre ottobre outubro października октября октябрь",
    "november novembre noviembre novembro listopada ноября ноябрь",
    "december dezember décembre diciembre dicembre dezembro desember grudzień grudnia "
    "декабря декабрь",
)
_WEEKDAYS = """monday tuesday wednesday thursday friday saturday sunday montag dienstag mittwoch
    donnerstag freitag samstag sonntag lundi mardi mercredi jeudi vendredi samedi dimanche lunes
    martes miercoles jueves viernes sabado domingo lunedi martedi mercoledi giovedi venerdi sabato
    domenica maandag dinsdag woensdag donderdag vrijdag zaterdag zondag"""
_FILLERS = frozenset(("t", "m", "st", "nd", "rd", "th", "er", "de", "of", "at", "um", "a"))
_FILLERS |= {"kl", "klo", "r", "the", "\u0433"}

_CJK_WEEKDAY = re.compile(r"\([月火水木金土日월화수목금토일]\)|(星期|周)\w")
_WITHOUT_COLON = tuple(
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"(\d\d?) ?[時时시点] ?(\d\d?) ?[分분]?(?: ?(\d\d?) ?[秒초])?", r" \1:\2:0\3"),
        (r"(\d\d?) ?[時时시点]", r" \1:00"),
        (r"\b(\d\d?) ?h ?(\d\d)\b", r"\1:\2"),
        (r"^(\d{8})[t _-]?(\d\d)(\d\d)(\d\d)?(?!\d)", r"\1 \2:\3:0\4"),
        (r"^(\d+[-/.]\w+[-/.]\d+)[t _](\d\d)(\d\d)(\d\d)?(?!\d)", r"\1 \2:\3:0\4"),
        (r"^(\d+[-/.]\w+[-/.]\d+,? (?:klo?\.? )?)(\d\d?)\.(\d\d)(?:\.(\d\d))?", r"\1\2:\3:0\4"),
        (r"^(\d+[-/.]\w+[-/.]\d+|\d{8})[t ](?:he ?)?(\d\d?)(?: ?h\b)?(?![\d.,])", r"\1 \2:00"),
        (r"^(\d\d?) ?([ap]m)$", r"\1:00 \2"),
    )
)
_CLOCK = re.compile(
    r"(午前|午後|上午|下午|오전|오후)? ?(?<!\d)(\d\d?)([ab])?:(\d\d?)(?::(\d{1,3})(?:[.,:](\d+))?)?"
    r"(?!\d)(?: ?([ap])\.? ?m\b\.?| ?(?:uhr|hrs?|h|uur)\b)?"
)
_RANGE = re.compile(r"(?: - | ?[\u2013\u2014~\u301c] ?| (?:to|bis|à|a|tot) |/(?=\d)|- |-(?=\d)).*")
_OFFSET = re.compile(r"(?:utc|gmt)? ?([-+])(\d\d?)(?::?(\d\d))?(?: ?[(\[].*| [a-z]{3,5})?")
_NAMED_OFFSET = re.compile(r"\(?([a-z]{3,5})\)? ?\(?([-+]\d\d?(?::?\d\d)?)\)?")
_SECOND_PASS = ("b", "x", "*", "dst", "r")


class Day(NamedTuple):
    """Days from 1970 under each of `ORDERS`, None where that order gives no date."""

    dmy: int | None
    mdy: int | None
    ymd: int | None


class Moment(NamedTuple):
    """`like_range`: the offset may be a range's end, as in 00:00-01:00. `marked`: as repeated."""

    day: Day | None = None
    clock: int | None = None
    offset: int | None = None
    zone: str | None = None
    like_range: bool = False
    marked: bool = False


def is_date(text: str) -> bool:
    if text.isdigit() or len(text) < 6:
        return False
    moment = parse_moment(text)
    return moment is not None and moment.day is not None


def month_number(name: str) -> int:
    return _months().get(fold(name), -1)


def is_weekday(text: str) -> bool:
    return fold(text) in _weekdays()


def parse_moment(cell: str) -> Moment | None:
    """A date, a time of day or both. Of a range, its start."""
    if len(cell) > 100:
        return None
    text = " ".join(unicodedata.normalize("NFKC", cell).lower().strip("=\"' \0").split())
    text = re.sub(r"^(\d{8}):(\d{4})$", r"\1 \2", text)
    if ":" not in text:
        for pattern, replacement in _WITHOUT_COLON:
            text, changed = pattern.subn(replacement, text, count=1)
            if changed:
                break
    text = re.sub(r"(?<=[a-z/]\d{4}):(?=\d\d:\d\d)", " ", text)
    match = _CLOCK.search(text)
    if match is None:
        day = parse_day(text) or parse_day(re.split(" - | to | bis | ?\u2013 ?", text)[0])
        return Moment(day) if day else None
    clock = _microseconds(match)
    head, tail = text[: match.start()].strip(" ,-_"), text[match.end() :]
    if clock is None:
        return None
    day = parse_day(head)
    if moment := _with_tail(Moment(day, clock, marked=match[3] == "b"), tail, bool(match[5])):
        if day or not head:
            return moment
        return None
    # The date, or its year, follows the time: "Mon Jan 1 00:00:00 UTC 2024".
    zone, _, rest = tail.strip(" ,").partition(" ")
    moment = _with_tail(Moment(None, clock), zone, True)
    day = parse_day(f"{head} {rest if moment else tail}".strip(" ,"))
    return (moment or Moment(None, clock))._replace(day=day) if day else None


def _microseconds(match: re.Match[str]) -> int | None:
    hour, minute, second = int(match[2]), int(match[4]), int(match[5] or 0)
    if half := match[7] or match[1]:
        afternoon = half in ("p", "午後", "下午", "오후")
        if hour > 12 and not afternoon:
            return None
        hour = hour % 12 + 12 * afternoon
    fraction = int((match[6] or "")[:6].ljust(6, "0"))
    clock = hour * HOUR + minute * MINUTE + second * SECOND + fraction
    return clock if minute < 60 and second <= 60 and clock <= DAY else None


def _with_tail(moment: Moment, tail: str, has_seconds: bool) -> Moment | None:
    """What follows the time of day: an offset, a zone, a mark, the end of a range."""
    if not tail:
        return moment
    if (named := _NAMED_OFFSET.fullmatch(tail.strip())) and named[1] not in ("utc", "gmt"):
        exact = _with_tail(moment, named[2], has_seconds)
        # In POSIX's EST+5, the sign is turned round.
        turned = exact and exact.offset and -exact.offset == ABBREVIATIONS.get(named[1])
        return None if turned else exact
    if offset := _OFFSET.fullmatch(tail.strip()):
        minutes = int(offset[2]) * 60 + int(offset[3] or 0)
        like_range = offset[1] == "-" and not has_seconds and ":" in tail
        if minutes > 14 * 60 and not like_range:
            return None
        seconds = minutes * (60 if offset[1] == "+" else -60)
        return moment._replace(offset=seconds, like_range=like_range)
    if (end := _RANGE.search(tail, 1 if re.match(r"-\d\d:\d\d[ /]", tail) else 0)) and ":" in end[
        0
    ]:
        moment_at_start = _with_tail(moment, tail[: end.start()], True)
        zone = end[0].rpartition(" ")[2].strip("()")
        if moment_at_start == moment and zone in ("utc", "gmt"):
            return moment._replace(zone=zone)
        return moment_at_start
    word = tail.strip(" ()[]")
    if word == "z":
        return moment._replace(offset=0)
    if word in ABBREVIATIONS:
        return moment._replace(zone=word)
    if word in (*_SECOND_PASS, "a", "cet/cest", "local", "std", "s", "w"):
        return moment._replace(marked=word in _SECOND_PASS)
    return None


@lru_cache(maxsize=2**14)
def parse_day(text: str) -> Day | None:
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)t?", text):
        return _certain(*map(int, compact.groups()))
    if week := re.fullmatch(r"(\d{4})-?w(\d\d)", text):
        try:
            return _certain(*date.fromisocalendar(int(week[1]), int(week[2]), 1).timetuple()[:3])
        except ValueError:
            return None
    plain = re.sub("[年月日년월일]", "/", _CJK_WEEKDAY.sub("", text))
    if re.search(r"[^\w ,./-]|\d,\d{1,3}\b|^-", plain):
        return None
    tokens = re.findall(r"\d+|[^\W\d_]+", plain)
    numbers = [token for token in tokens if token.isdecimal()]
    names = [fold(token) for token in tokens if not token.isdecimal()]
    months = [name for name in names if name in _months()] if len(numbers) < 3 else []
    if any(len(number) not in (1, 2, 4) for number in numbers) or any(
        name not in months and name not in _FILLERS and name not in _weekdays() for name in names
    ):
        return None
    if months:
        return _with_month_name(_months()[months[-1]], numbers)
    if len(numbers) == 3:
        return _from_three_numbers(numbers)
    if len(numbers) == 2 and re.fullmatch(r"\d{4}[-/m] ?\d\d?/?|\d\d?[-/]\d{4}", plain):
        month, year = sorted(numbers, key=len)
        return _certain(int(year), int(month), 1)
    return None


def _with_month_name(month: int, numbers: list[str]) -> Day | None:
    if len(numbers) == 1 and len(numbers[0]) == 4:
        return _certain(int(numbers[0]), month, 1)
    if len(numbers) != 2 or len(numbers[1]) == 1 < 4 - len(numbers[0]):
        return None
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    return _certain(_year(year), month, int(day))


def _from_three_numbers(numbers: list[str]) -> Day | None:
    first, second, third = map(int, numbers)
    if len(numbers[0]) == 4:
        return _certain(first, second, third)
    day = Day(
        _days(_year(numbers[2]), second, first),
        _days(_year(numbers[2]), first, second),
        _days(_year(numbers[0]), second, third),
    )
    return day if any(option is not None for option in day) else None


def _year(digits: str) -> int:
    if len(digits) == 2:
        return int(digits) + (2000 if int(digits) < 70 else 1900)
    return int(digits)


def _certain(year: int, month: int, day: int) -> Day | None:
    days = _days(year, month, day)
    return None if days is None else Day(days, days, days)


def _days(year: int, month: int, day: int) -> int | None:
    try:
        days = (date(year, month, day) - date(1970, 1, 1)).days
    except ValueError:
        return None
    return days if FIRST_YEAR <= year <= LAST_YEAR else None


@cache
def _months() -> dict[str, int]:
    """Every name and abbreviation that means one month only."""
    meanings: dict[str, set[int]] = {}
    for month, names in enumerate(_MONTHS, 1):
        for name in fold(names).split():
            for length in range(3, len(name) + 1):
                meanings.setdefault(name[:length], set()).add(month)
    return {name: min(months) for name, months in meanings.items() if len(months) == 1}


@cache
def _weekdays() -> frozenset[str]:
    return frozenset(name[:length] for name in _WEEKDAYS.split() for length in (2, 3, 4, 5, 20))
