"""Store the forecast topic in PostgreSQL."""

import argparse
from contextlib import closing

from stream_lf.cli import live_options as live
from stream_lf.cli.extras import need_extra
from stream_lf.cli.options import Option
from stream_lf.errors import SettingError

_LONGEST_SECONDS = 100 * 366 * 86_400


def _retention(text: str) -> float:
    from stream_lf.series.durations import parse_duration

    seconds = (parse_duration(text) or 0) / 1e6
    # To whoever means months by `6m`, minutes would cost all the rows.
    if not 1 <= seconds <= _LONGEST_SECONDS or text.lower().endswith("m"):
        raise SettingError.refusing("retention", text, "a time such as 48h, 90d or 24mo")
    return seconds


OPTIONS = (
    Option("postgres", "the database; better given as STREAM_LF_POSTGRES", metavar="URL"),
    *live.KAFKA_OPTIONS,
    live.OUTPUT_TOPIC,
    Option("alert-topic", "also store this topic of alerts", None, live.topic_name, "TOPIC"),
    Option("retention", "delete rows older than this (default: keep all)", None, _retention, "AGE"),
    live.LOG_FORMAT,
)


def run(arguments: argparse.Namespace) -> None:
    from stream_lf.consumers.logs import start_logging
    from stream_lf.consumers.stopping import Stop

    stop = Stop()
    start_logging(arguments.log_format)
    need_extra("postgres", "the sink")
    if not arguments.postgres:
        raise SettingError("name the database, as in --postgres postgresql://USER@HOST/DATABASE")
    if arguments.alert_topic == arguments.output_topic:
        raise SettingError("the output and alert topics must differ")

    from stream_lf.consumers.sink.database import Database
    from stream_lf.consumers.sink.rows import ALERTS, FORECASTS
    from stream_lf.consumers.sink.service import run_sink

    topics = {arguments.output_topic: FORECASTS}
    if arguments.alert_topic:
        topics[arguments.alert_topic] = ALERTS
    connection = live.connection_from(arguments)
    with closing(Database(arguments.postgres)) as database:
        run_sink(connection, database, topics, arguments.retention, stop)
