"""Publish a history to a Kafka topic, as sample messages."""

import argparse
import math
import sys

from stream_lf.cli import live_options as live
from stream_lf.cli.file_options import FILE_OPTIONS, add_file_argument
from stream_lf.cli.history import read_history
from stream_lf.cli.model_options import MODEL_OPTIONS, WEATHER, settings_from
from stream_lf.cli.options import Option
from stream_lf.cli.terminal import progress_bar
from stream_lf.errors import SettingError


def _speed(text: str) -> float:
    if not 0 < (speed := float(text.removesuffix("x"))) < math.inf:
        raise SettingError.refusing("speed", text, "above 0; 3600 plays an hour in a second")
    return speed


# The model flags say which inputs are sent ahead, and how far.
OPTIONS = (
    *live.KAFKA_OPTIONS,
    live.INPUT_TOPIC,
    Option("speed", "so many times real time (default: all at once)", kind=_speed, metavar="N"),
    *FILE_OPTIONS,
    WEATHER,
    *MODEL_OPTIONS,
)

add_arguments = add_file_argument


def run(arguments: argparse.Namespace) -> None:
    from stream_lf.backtesting.feed import arrival_order
    from stream_lf.consumers.broker import connect
    from stream_lf.consumers.replay import replay

    settings, connection = settings_from(arguments), live.connection_from(arguments)
    history, weather = read_history(arguments)
    series = {
        name: arrival_order(samples, settings, weather, name)
        for name, samples in history.series.items()
    }
    count = sum(map(len, series.values()))
    client = connect(connection)
    with progress_bar("Publishing", count) as advance:
        replay(client, arguments.input_topic, series, arguments.speed, advance)
    print(f"published {count} messages to {arguments.input_topic}", file=sys.stderr)
