"""What kind of thing a cell holds, at a glance."""

import re
from collections.abc import Sequence
from functools import lru_cache

from stream_lf.files.cells.dates import is_date
from stream_lf.files.common import words
from stream_lf.files.common.table import tidy

Row = Sequence[str]

DATE, CLOCK, NUMBER, TEXT, EMPTY = "dcnt_"
WIDEST = 60
_NUMBER = re.compile(r"[-+\u2212(]?[$€£]? ?[.,]?\d[\d.,' ]*(e[-+]?\d+)?[-)]?( ?[a-z%°€]{1,4})?")
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[ap]m)?( ?[-\u2013~] ?\d\d?:\d\d(:\d\d)?( ?[ap]m)?)?")
_MISSING = frozenset(words.MISSING)


@lru_cache(maxsize=2**14)
def cell_kind(cell: str) -> str:
    text = tidy(cell[:100]).lower()
    if text in _MISSING:
        return EMPTY
    if text.replace(".", "", 1).isdecimal():
        return NUMBER
    if _CLOCK.fullmatch(text):
        return CLOCK
    if is_date(text):
        return DATE
    return NUMBER if _NUMBER.fullmatch(text) else TEXT


def row_kinds(row: Row) -> str:
    """A letter for each cell, as far as is needed to tell rows apart."""
    return "".join(map(cell_kind, row[:WIDEST]))


def filled(row: Row) -> int:
    return sum(bool(cell.strip()) for cell in row)
