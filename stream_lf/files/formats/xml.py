"""XML, of which two standards are read. No entity is expanded, and nothing is fetched."""

import re

from stream_lf.files.common.table import NoTableError, Report, Table
from stream_lf.files.formats.elements import parse_xml
from stream_lf.files.formats.entsoe import read_entsoe
from stream_lf.files.formats.green_button import read_green_button

_MARKUP = re.compile(
    rb"\s*<(\?xml|!--|!doctype|html|table|feed|[\w:.-]+\s+xmlns|[\w:]+Document\b)", re.I
)
_HTML = re.compile(rb"<(!doctype html|html|body)\b|^\s*<table", re.I)


def is_markup(data: bytes) -> bool:
    return _MARKUP.match(data[:1000]) is not None


def read_xml(name: str, data: bytes, report: Report) -> Table:
    if _HTML.search(data[:1000]):
        raise NoTableError(f"{name} is HTML, perhaps a login page; export the data as CSV or xlsx")
    root = parse_xml(name, data)
    if next(root.descendants("intervalblock"), None) is not None:
        return read_green_button(name, root, report)
    if root.tag.endswith(("document", "message")):
        return read_entsoe(name, root, report)
    raise NoTableError(
        f"{name} is XML, but neither Green Button with an IntervalBlock nor a document of "
        "ENTSO-E's; export the data as CSV or xlsx"
    )
