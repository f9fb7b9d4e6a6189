"""Prints what the reader understood, as CSV: series, timestamp, value, then any inputs."""

import argparse
import sys

from stream_lf.cli.file_options import FILE_OPTIONS, add_file_argument
from stream_lf.cli.history import read_history
from stream_lf.cli.model_options import CUMULATIVE, INPUT, KNOWN_AHEAD, READINGS, TIMEZONE

OPTIONS = (*FILE_OPTIONS, INPUT, KNOWN_AHEAD, TIMEZONE, CUMULATIVE, READINGS)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_file_argument(parser)


def run(arguments: argparse.Namespace) -> None:
    from stream_lf.files.long_csv import long_csv

    history, _ = read_history(arguments)
    for piece in long_csv(history):
        sys.stdout.buffer.write(piece)
