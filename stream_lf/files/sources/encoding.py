"""From bytes in any encoding to UTF-8 with plain line ends."""

import codecs
import re

from stream_lf.errors import InputError, SettingError
from stream_lf.files.common import words
from stream_lf.files.common.table import NoTableError, Report, shown

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE = 2**18

# For each code page, the bytes of its everyday letters. Text in another page strays outside them.
_LATIN_PAGES = {
    "cp1252": "àáâãäåæçèéêëìíîïñòóôõöøùúûüß°²³µ€£\u2013\u2019\xa0",
    "cp1254": "çğ\u0131öşüİ°\xa0",
    "cp1250": "ąćęłńóśźżáčďéěíňřšťúůýžőűöüăâîşţ°\xa0",
}
_OTHER_PAGES = {
    "cp949": rb"(?:[\xb0-\xc8\xa1][\xa1-\xfe])+",
    "gb18030": rb"(?:[\xb0-\xd7\xa1\xa3\xa8][\xa1-\xfe])+",
    "cp932": rb"(?:[\x81-\x83\x88-\x98][\x40-\xfc])+",
    "cp950": rb"(?:[\xa1\xa4-\xc6][\x40-\x7e\xa1-\xfe])+",
    "euc_jp": rb"(?:[\xa1\xa4\xa5\xb0-\xcf][\xa1-\xfe])+",
    "cp1251": rb"[\xc0-\xdf]?[\xe0-\xff\xb8]+|[\xc0-\xdf]+",
    "cp1253": rb"[\xc1-\xd9]?[\xdc-\xfe]+",
}
_VOCABULARIES = (words.TIME, words.LOAD, words.VALUE, words.TEMPERATURE)


def to_utf8(name: str, data: bytes, encoding: str | None, report: Report) -> bytes:
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    if data.startswith(codecs.BOM_UTF8):
        data, encoding = data[3:], None
    if codec := marked or encoding or _unmarked_utf16(data):
        data = _decode(name, data, codec).removeprefix("\ufeff").encode(errors="replace")
    elif len(re.findall(rb"[\x01-\x08\x0e-\x19]", data[:4096])) > 20:
        raise NoTableError(f"{name} is not text, nor a format that can be read")
    elif not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError as error:
            data = (_as_declared(data) or _decode_legacy(name, data, error.start, report)).encode()
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def _decode(name: str, data: bytes, codec: str) -> str:
    try:
        return data.decode(codec)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{name}, line {line}: this is not {codec} text; name its code page with --encoding"
        ) from None
    except (LookupError, ValueError):
        raise SettingError.refusing("--encoding", codec, "a code page such as cp1252") from None


def _as_declared(data: bytes) -> str | None:
    """XML names its own code page."""
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", data[:200])
    try:
        return data.decode(declared[1].decode()) if declared else None
    except (LookupError, ValueError):
        return None


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > max(min(len(data), 2000) // 4, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_legacy(name: str, data: bytes, first_fault: int, report: Report) -> str:
    line = data.count(b"\n", 0, first_fault) + 1
    start = data.rfind(b"\n", 0, first_fault) + 1
    around = data[max(0, start - _SAMPLE) : start + _SAMPLE]
    escaped = around.decode(errors="surrogateescape")
    faults = len(re.findall("[\udc80-\udcff]", escaped))
    if len(re.findall("[\x80-\ud7ff]", escaped)) > 2 * faults:
        report.warn(f"{name}, line {line}: bytes that are not UTF-8 were read as cp1252")
        return re.sub(
            "[\udc80-\udcff]",
            lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", errors="replace"),
            data.decode(errors="surrogateescape"),
        )
    lines = data[start : start + _SAMPLE].splitlines()
    cells = (cell for row in lines if not row.isascii() for cell in re.split(rb'[,;\t"]', row))
    foreign = list(dict.fromkeys(cell[:200] for cell in cells if not cell.isascii()))[:300]
    for codec in _likely_pages(foreign):
        try:
            text = data.decode(codec)
        except UnicodeDecodeError:
            continue
        example = shown(foreign[0].decode(codec, errors="replace"))
        report.note(
            f"encoding: not UTF-8, so read as {codec}; if {example} in line {line} looks wrong, "
            "name the code page with --encoding"
        )
        return text
    raise InputError(f"{name}, line {line}: this is not UTF-8; name its code page with --encoding")


def _likely_pages(cells: list[bytes]) -> list[str]:
    """Best first. A table has too few words for letter statistics, so those come last."""
    text = b"\n".join(cells)
    high = len(re.findall(rb"[\x80-\xff]", text))
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}|(?:[\x81-\x9f][\x40-\xfc]){2,}", text)))
    latin = in_runs < high / 2
    scores: dict[str, tuple[int, bool, float]] = {}
    for codec in (*_LATIN_PAGES, *_OTHER_PAGES):
        decoded = text.decode(codec, errors="replace")
        if codec in _LATIN_PAGES:
            letters = _LATIN_PAGES[codec] + _LATIN_PAGES[codec].upper()
            odd = sum(not char.isascii() and char not in letters for char in decoded)
            odd += len(re.findall("[a-z][³²£µ][a-z]", decoded))
        else:
            odd = len(re.findall(rb"[\x80-\xff]", re.sub(_OTHER_PAGES[codec], b"", text)))
        names = [name for name in decoded.split("\n")[:30] if "\ufffd" not in name]
        known = sum(_is_known(name) for name in names)
        scores[codec] = (known, latin == (codec in _LATIN_PAGES), -odd / high)
    ranked = sorted(scores, key=scores.__getitem__, reverse=True)
    known, _, fit = scores[ranked[0]]
    if not known and not latin and fit < -0.15:
        from charset_normalizer import from_bytes

        if best := from_bytes(text).best():
            ranked.insert(0, best.encoding)
    return ranked


def _is_known(name: str) -> bool:
    foreign = " ".join(word for word in re.findall(r"\w+", name) if not word.isascii())
    return any(vocabulary.within(foreign) for vocabulary in _VOCABULARIES)
