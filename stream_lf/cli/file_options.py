"""The file flags, alike on every command that reads a history."""

import argparse
from typing import TYPE_CHECKING

from stream_lf.cli.options import Option

if TYPE_CHECKING:
    from stream_lf.files import ReadOptions

FILE_OPTIONS = (
    Option("time", "the time column; a date and a time column as A,B", metavar="COLUMN"),
    Option("value", "the column to read; may be repeated", metavar="COLUMN", repeated=True),
    Option(
        "sum",
        "a column to add into one series; may be repeated, or hold * and ?",
        metavar="COLUMN",
        repeated=True,
    ),
    Option("series", "the column that names each row's series", metavar="COLUMN"),
    Option(
        "time-format",
        "how times are written, if the file leaves it open: dmy, mdy, ymd or a strptime pattern",
        metavar="FORMAT",
    ),
    Option("decimal", "the decimal mark, if the file leaves it open", metavar="point|comma"),
    Option("encoding", "the code page, such as cp1250 or shift_jis", metavar="NAME"),
    Option("sheet", "the sheet of a workbook, or the file in a zip", metavar="NAME"),
)


def add_file_argument(parser: argparse.ArgumentParser, required: bool = True) -> None:
    parser.add_argument(
        "files",
        nargs="+" if required else "*",
        metavar="FILE",
        help="CSV, xlsx, Parquet, JSON, or Green Button or ENTSO-E XML, packed or not; - is "
        "standard input; several files are one history",
    )


def read_options(arguments: argparse.Namespace) -> "ReadOptions":
    from stream_lf.files import ReadOptions

    inputs = [*getattr(arguments, "input", ()), *getattr(arguments, "known_ahead", ())]
    return ReadOptions(
        time=arguments.time,
        values=tuple(arguments.value),
        series=arguments.series,
        inputs=tuple(dict.fromkeys(inputs)),
        timezone=getattr(arguments, "timezone", None),
        cumulative=getattr(arguments, "cumulative", False),
        time_format=arguments.time_format,
        decimal=arguments.decimal,
        encoding=arguments.encoding,
        sheet=arguments.sheet,
        sums=tuple(arguments.sum),
        readings=getattr(arguments, "readings", None),
    )
