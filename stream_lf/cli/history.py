"""Reading a command's history, and its `--weather` file if it takes one."""

import argparse
import sys
from typing import TYPE_CHECKING

from stream_lf.cli.file_options import read_options

if TYPE_CHECKING:
    from stream_lf.files import History, Weather


def read_history(arguments: argparse.Namespace) -> tuple["History", "Weather | None"]:
    """Also says on standard error what was understood."""
    from stream_lf.files import read_with_weather

    weather_file = getattr(arguments, "weather", None)
    history, weather = read_with_weather(arguments.files, weather_file, read_options(arguments))
    for line in (*history.summary(), *(weather.notes if weather else ())):
        print(line, file=sys.stderr)
    return history, weather
