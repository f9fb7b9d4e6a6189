"""Publish a history as sample messages, or a weather file to the weather topic."""

import argparse
import math
import sys

from stream_lf.cli import live_options as live
from stream_lf.cli.file_options import FILE_OPTIONS, add_file_argument, read_options
from stream_lf.cli.history import read_history
from stream_lf.cli.model_options import MODEL_OPTIONS, WEATHER, settings_from
from stream_lf.cli.options import Option
from stream_lf.cli.terminal import progress_bar
from stream_lf.errors import InputError, SettingError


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
    Option("weather-topic", "publish --weather to this topic", None, live.topic_name, "TOPIC"),
    Option("station", "whose weather it is (default: the file's own, or all)", metavar="NAME"),
    *MODEL_OPTIONS,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_file_argument(parser, required=False)


def run(arguments: argparse.Namespace) -> None:
    # The worker's topic, in a settings file that they share, does not divert a history's weather.
    asked = any(word.partition("=")[0] == "--weather-topic" for word in arguments.words)
    to_topic = asked or not arguments.files
    if to_topic and not (arguments.weather and arguments.weather_topic):
        raise SettingError("replay needs a history FILE, or --weather FILE with --weather-topic")
    if to_topic:
        _publish_weather(arguments)
    if arguments.files:
        _publish_history(arguments, with_weather=not to_topic)


def _publish_weather(arguments: argparse.Namespace) -> None:
    from stream_lf.consumers.broker import connect
    from stream_lf.consumers.messages.limits import MAX_NAME
    from stream_lf.consumers.replay import publish_weather
    from stream_lf.files import read_weather

    connection, station = live.connection_from(arguments), arguments.station
    if station is not None and not (0 < len(station) <= MAX_NAME and station.isprintable()):
        raise SettingError.refusing("station", station, f"1 to {MAX_NAME} printable characters")
    weather = read_weather(arguments.weather, read_options(arguments))
    for line in weather.notes:
        print(line, file=sys.stderr)
    if station and weather.series:
        raise SettingError("the weather file names its own stations, so leave --station out")
    count = publish_weather(connect(connection), arguments.weather_topic, weather, station)
    if not count:
        raise InputError(f"{arguments.weather} has no row with a usable input")
    print(f"published {count} weather entries to {arguments.weather_topic}", file=sys.stderr)


def _publish_history(arguments: argparse.Namespace, with_weather: bool) -> None:
    from stream_lf.backtesting.feed import arrival_order
    from stream_lf.consumers.broker import connect
    from stream_lf.consumers.replay import replay

    settings, connection = settings_from(arguments), live.connection_from(arguments)
    history, weather = read_history(arguments)
    series = {
        name: arrival_order(samples, settings, weather if with_weather else None, name)
        for name, samples in history.series.items()
    }
    count = sum(map(len, series.values()))
    client = connect(connection)
    with progress_bar("Publishing", count) as advance:
        replay(client, arguments.input_topic, series, arguments.speed, advance)
    print(f"published {count} messages to {arguments.input_topic}", file=sys.stderr)
