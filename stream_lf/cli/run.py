"""Forecast a Kafka topic of samples, live."""

import argparse
import re
from typing import TYPE_CHECKING, Any

from stream_lf.cli import live_options as live
from stream_lf.cli.message_options import MESSAGE_OPTIONS, fields_from
from stream_lf.cli.model_options import MODEL_OPTIONS, given_settings
from stream_lf.cli.options import Option
from stream_lf.errors import SettingError

if TYPE_CHECKING:
    from stream_lf.consumers.worker.options import WorkerOptions


def _memory(text: str) -> int:
    match = re.fullmatch(r"(\d{1,9}(?:\.\d+)?)\s*([KMG])i?B?", text, re.IGNORECASE)
    size = int(float(match[1]) * 1024 ** ("KMG".index(match[2].upper()) + 1)) if match else 0
    if size < 1 << 16:
        raise SettingError.refusing("memory", text, "at least 64KB, such as 512MB or 4GB")
    return size


OPTIONS = (
    *live.KAFKA_OPTIONS,
    live.REDIS,
    live.INPUT_TOPIC,
    live.OUTPUT_TOPIC,
    live.GROUP,
    Option("weather-topic", "a topic of weather for many series", None, live.topic_name, "TOPIC"),
    Option("alert-topic", "publish alerts here", None, live.topic_name, "TOPIC"),
    *MODEL_OPTIONS,
    Option("explain", "add each member's forecast and weight to the messages", kind=bool),
    *MESSAGE_OPTIONS,
    Option(
        "changed-settings",
        "what to do if stored states were learnt with other settings",
        "stop",
        choices=("stop", "keep", "relearn"),
    ),
    Option("refit", "where the periodic models are fitted", "local", choices=("local", "redis")),
    live.REFIT_TIMEOUT,
    Option(
        "memory",
        "for states; idle series beyond it move to Redis (default: 640MB)",
        kind=_memory,
        metavar="SIZE",
    ),
    Option(
        "max-series",
        "samples of further series in the group are set aside",
        100_000,
        live.whole("max-series", 1, 10**8),
        "N",
    ),
    live.seconds(
        "checkpoint-interval",
        "write changed states this often (default: when a replay would cost more)",
        None,
        0,
        3600,
    ),
    live.seconds("session-timeout", "how long a silent worker keeps its partitions", 6, 1, 900),
    live.seconds("poll-limit", "how long a stuck worker keeps its partitions", 120, 1, 3600),
    Option(
        "mend-markers",
        "write the transaction markers that Kafka 4.3 and later may skip",
        "auto",
        choices=("auto", "off"),
    ),
    Option(
        "metrics-host", "where /metrics, /healthz and /readyz listen", "127.0.0.1", metavar="HOST"
    ),
    Option(
        "metrics-port",
        "their port (default: the first free one from 9464)",
        kind=live.whole("metrics-port", 0, 65535),
        metavar="N",
    ),
    live.LOG_FORMAT,
)
_DEFAULT_MEMORY = 640 << 20


def run(arguments: argparse.Namespace) -> None:
    from stream_lf.consumers.logs import start_logging
    from stream_lf.consumers.stopping import Stop

    stop = Stop()
    start_logging(arguments.log_format)
    options = worker_options(arguments)

    from stream_lf.consumers.worker.service import run_worker

    run_worker(options, stop)


def worker_options(arguments: argparse.Namespace) -> "WorkerOptions":
    _check_together(arguments)

    from stream_lf.consumers.worker.options import WorkerOptions
    from stream_lf.consumers.worker.patterns import Patterns

    patterns = Patterns(given_settings(arguments), _pattern_tables(arguments.config))
    built = {
        "connection": live.connection_from(arguments),
        "patterns": patterns,
        "fields": fields_from(arguments, patterns.input_names),
        "memory": arguments.memory or _DEFAULT_MEMORY,
    }
    given = vars(arguments) | built
    return WorkerOptions(**{key: given[key] for key in WorkerOptions.__annotations__})


def _check_together(arguments: argparse.Namespace) -> None:
    output = arguments.output_topic
    given = arguments.input_topic, arguments.weather_topic, arguments.alert_topic
    topics = [*filter(None, given), output, output + ".rejected"]
    if len(set(topics)) < len(topics):
        raise SettingError("the input, weather, alert, output and rejected topics must all differ")
    if arguments.poll_limit < arguments.session_timeout:
        allowed = f"at least the session timeout, {arguments.session_timeout:g} s"
        raise SettingError.refusing("poll-limit", arguments.poll_limit, allowed)


def _pattern_tables(config: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Each pattern's own settings, under the names that `Settings.parse` takes."""
    tables = config.get("pattern", [])
    options = {option.key: option for option in (*MODEL_OPTIONS, Option("station", ""))}
    patterns: dict[str, dict[str, Any]] = {}
    for table in tables if isinstance(tables, list) else [tables]:
        match = table.get("match") if isinstance(table, dict) else None
        if not isinstance(match, str) or match in patterns:
            allowed = 'a [[pattern]] table with a match of its own, such as match = "solar-*"'
            raise SettingError.refusing("a pattern", table, allowed)
        own = patterns[match] = {}
        for written, value in table.items():
            if option := options.get(key := written.lower().replace("-", "_")):
                place = f"{key} in the pattern {match!r}"
                own["inputs" if key == "input" else key] = option.convert(value, place)
            elif key != "match":
                allowed = "one of " + ", ".join(options)
                raise SettingError.refusing(f"a key in the pattern {match!r}", written, allowed)
    return patterns
