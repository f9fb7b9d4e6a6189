"""From a path to tables. What a file is shows in its first bytes, never in its name."""

import io
import os
import sys
import zipfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import PurePosixPath
from typing import IO, Any

from stream_lf.errors import InputError
from stream_lf.files.columns.tables import choose_tables, has_times
from stream_lf.files.common import limits
from stream_lf.files.common.table import NoTableError, Report, Table, listed, shown
from stream_lf.files.common.words import fold
from stream_lf.files.formats.delimited import read_delimited
from stream_lf.files.formats.frames import read_arrow, read_frame
from stream_lf.files.formats.nem12 import is_nem12, read_nem12
from stream_lf.files.formats.records import is_json, read_json
from stream_lf.files.formats.workbook import read_sheets
from stream_lf.files.formats.xml import is_markup, read_xml
from stream_lf.files.options import ReadOptions
from stream_lf.files.sources.compression import PACKED, chunks, unpacking
from stream_lf.files.sources.encoding import to_utf8

_MAX_NESTING = 3
_WORKBOOK_PARTS = ("xl/workbook.xml", "xl/workbook.bin", "content.xml")
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"


def open_tables(source: Any, options: ReadOptions, report: Report) -> list[Table]:
    if isinstance(source, list | tuple):
        return [table for item in source for table in open_tables(item, options, report)]
    if not isinstance(source, str | os.PathLike):
        return [read_frame(source)]
    name = "standard input" if source == "-" else os.fsdecode(source)
    # A path need not be valid Unicode, but a message must.
    name = name.encode(errors="surrogateescape").decode(errors="replace")
    try:
        if source == "-":
            data = _drain(name, sys.stdin.buffer)
        else:
            limits.check_size(name, os.stat(source).st_size)
            with open(source, "rb") as file:
                data = file.read() if os.path.isfile(source) else _drain(name, file)
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror or error}") from None
    return _Opener(options, report, len(data)).tables(name, data)


def _drain(name: str, stream: IO[bytes]) -> bytes:
    data = io.BytesIO()
    for chunk in chunks(stream):
        data.write(chunk)
        limits.check_size(name, data.tell())
    return data.getvalue()


class _Opener:
    """Opens one file, and counts all that is unpacked from it against the limits."""

    def __init__(self, options: ReadOptions, report: Report, packed: int) -> None:
        self.options = options
        self.report = report
        self.packed = packed
        self.unpacked = 0
        self.wanted = options.sheet

    def tables(self, name: str, data: bytes, depth: int = 0) -> list[Table]:
        if depth > _MAX_NESTING:
            raise InputError(f"{name} is packed more than {_MAX_NESTING} times over; unpack it")
        if PACKED.match(data):
            return self.tables(name, self._unpack(name, lambda: unpacking(name, data)), depth + 1)
        if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return self._zip(name, data, depth)
        if data.startswith(_OLD_WORKBOOK):
            return self._workbook(name, data)
        if data.startswith((b"PAR1", b"ARROW1")):
            return [read_arrow(name, data)]
        if data[257:262] == b"ustar":
            raise InputError(f"{name} is a tar archive; unpack it and name its files")
        if data.startswith(b"%PDF"):
            raise NoTableError(f"{name} is a PDF; export the data as CSV or xlsx")
        text = to_utf8(name, data, self.options.encoding, self.report)
        return choose_tables(self._parse(name, text), self.options, self.report)

    def _parse(self, name: str, text: bytes) -> list[Table]:
        if is_json(text):
            return read_json(name, text, self.report)
        if is_markup(text):
            return [read_xml(name, text, self.report)]
        limits.check_lines(name, text)
        if is_nem12(text):
            return [read_nem12(name, text, self.report)]
        return read_delimited(name, text, self.report)

    def _unpack(self, name: str, pieces: Callable[[], Iterator[bytes]]) -> bytes:
        data = io.BytesIO()
        try:
            for chunk in pieces():
                self._count(name, len(chunk))
                data.write(chunk)
        except InputError:
            raise
        except Exception as error:  # Each codec has errors of its own.
            raise InputError(f"{name} cannot be unpacked: {error}") from None
        return data.getvalue()

    def _count(self, name: str, size: int) -> None:
        self.unpacked += size
        limits.check_size(name, self.unpacked, self.packed)

    def _zip(self, name: str, data: bytes, depth: int) -> list[Table]:
        try:
            archive = zipfile.ZipFile(io.BytesIO(data))
        except (zipfile.BadZipFile, ValueError, NotImplementedError) as error:
            raise InputError(f"{name} is a damaged or incomplete zip: {error}") from None
        members = [member for member in archive.infolist() if _is_content(member)]
        if len(members) > limits.MAX_MEMBERS:
            raise InputError(f"{name} holds more files than the limit of {limits.MAX_MEMBERS:,}")
        limits.check_size(name, sum(member.file_size for member in members), self.packed)

        def content(member: zipfile.ZipInfo) -> bytes:
            return self._unpack(name, lambda: chunks(archive.open(member)))

        if any(member.filename in _WORKBOOK_PARTS for member in members):
            return self._workbook(name, data, map(content, members))

        def opener(member: zipfile.ZipInfo) -> Callable[[], list[Table]]:
            inner = f"{name}/{member.filename}"
            return lambda: self.tables(inner, content(member), depth + 1)

        return self._choose(name, {member.filename: opener(member) for member in members})

    def _workbook(self, name: str, data: bytes, files: Iterable[bytes] = ()) -> list[Table]:
        def chooser(sheet: Callable[[], list[Table]]) -> Callable[[], list[Table]]:
            return lambda: choose_tables(sheet(), self.options, self.report)

        sheets = read_sheets(name, data, self.report, files)
        return self._choose(name, {title: chooser(sheet) for title, sheet in sheets.items()})

    def _choose(self, name: str, parts: dict[str, Callable[[], list[Table]]]) -> list[Table]:
        """The sheet or file that was asked for, else all that hold a table, if they are alike."""
        wanted = fold(self.wanted or "")
        asked = [part for part in parts if wanted in (fold(part), fold(PurePosixPath(part).name))]
        if self.wanted and asked:
            self.wanted = None
            return parts[asked[0]]()
        found: dict[str, list[Table]] = {}
        faults: dict[str, NoTableError] = {}
        for part, tables in parts.items():
            try:
                found[part] = tables()
            except NoTableError as error:
                faults[part] = error
        if self.wanted:
            raise InputError(
                f"{name} has no {shown(self.wanted)} for --sheet; it has {listed([*parts])}"
            )
        if not found:
            raise next(iter(faults.values()), NoTableError(f"{name} is empty"))
        timed = {part: tables for part, tables in found.items() if has_times(tables[0])} or found
        headers = {frozenset(map(fold, tables[0].cells.columns)) for tables in timed.values()}
        if len(headers) > 1:
            raise InputError(
                f"{name} holds tables with different columns, in {listed([*timed])}; "
                "choose one with --sheet"
            )
        if skipped := [part for part in parts if part not in timed]:
            self.report.note(f"skipped, with no table of times in them: {listed(skipped, 5)}")
        return [table for tables in timed.values() for table in tables]


def _is_content(member: zipfile.ZipInfo) -> bool:
    path = PurePosixPath(member.filename)
    return not (member.is_dir() or path.name.startswith(".") or "__MACOSX" in path.parts)
