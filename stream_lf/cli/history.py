"""Reading a command's history together with its `--weather` file."""

import argparse
import sys
from typing import TYPE_CHECKING

from stream_lf.cli.file_options import read_options

if TYPE_CHECKING:
    from stream_lf.files import History, Weather


def read_history_and_weather(arguments: argparse.Namespace) -> tuple["History", "Weather | None"]:
    from stream_lf.backtesting.run import read_with_weather

    history, weather = read_with_weather(
        arguments.files, arguments.weather, read_options(arguments)
    )
    for line in (*history.summary(), *(weather.notes if weather else ())):
        print(line, file=sys.stderr)
    return history, weather
