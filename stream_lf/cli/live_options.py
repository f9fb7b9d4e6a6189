"""The flags that say where Kafka and Redis are, alike on every live command."""

import argparse
import re
from collections.abc import Callable
from typing import TYPE_CHECKING

from stream_lf.cli.options import Option
from stream_lf.errors import SettingError

if TYPE_CHECKING:
    from stream_lf.consumers.broker import Connection

_UNITS = {"ms": 0.001, "": 1, "s": 1, "min": 60, "h": 3600}


def topic_name(text: str) -> str:
    # Kafka allows 249 characters, and `.rejected` takes nine.
    if not re.fullmatch(r"[A-Za-z0-9._-]{1,240}", text) or text in (".", ".."):
        raise SettingError.refusing("a topic", text, "1 to 240 letters, digits, '.', '_' or '-'")
    return text


def group_name(text: str) -> str:
    if not 0 < len(text) <= 200 or not text.isprintable():
        raise SettingError.refusing("group", text, "1 to 200 printable characters")
    return text


def seconds(name: str, meaning: str, default: float | None, least: float, most: float) -> Option:
    """An option that takes `30`, `30s` or `5min`."""

    def convert(text: str) -> float:
        match = re.fullmatch(r"(\d+\.?\d*)\s*(ms|s|min|h|)", text)
        if not match or not least <= (value := float(match[1]) * _UNITS[match[2]]) <= most:
            allowed = f"a time from {least:g} to {most:g} seconds, such as 10s or 2min"
            raise SettingError.refusing(name, text, allowed)
        return value

    return Option(name, meaning, default, convert, "SECONDS")


def whole(name: str, least: int, most: int) -> Callable[[str], int]:
    def convert(text: str) -> int:
        if not re.fullmatch(r"\d{1,18}", text) or not least <= int(text) <= most:
            raise SettingError.refusing(name, text, f"a whole number from {least} to {most}")
        return int(text)

    return convert


KAFKA_OPTIONS = (
    Option("brokers", "Kafka's addresses", "localhost:9092", metavar="HOST:PORT,..."),
    Option("client", "the Kafka library", "kafka-python", choices=("kafka-python", "confluent")),
    Option("tls", "encrypt the connection to Kafka", kind=bool),
    Option("tls-ca", "trust this authority, not the system's; implies --tls", metavar="F.pem"),
    Option("tls-certificate", "a client certificate; implies --tls", metavar="F.pem"),
    Option("tls-key", "the client certificate's key", metavar="F.pem"),
    Option(
        "sasl-mechanism",
        "how to log in",
        "PLAIN",
        choices=("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"),
    ),
    Option("sasl-user", "log in to Kafka as this user", metavar="NAME"),
    Option("sasl-password", "better given as STREAM_LF_SASL_PASSWORD", metavar="SECRET"),
    Option(
        "oauth-token",
        "for OAUTHBEARER: a file that holds a token, or the URL that issues one to --sasl-user",
        metavar="FILE|URL",
    ),
    Option("oauth-scope", "the scope to ask that URL for", metavar="SCOPE"),
    Option(
        "kafka-option",
        "any other setting of the Kafka library, such as compression.type=zstd",
        metavar="KEY=VALUE",
        repeated=True,
    ),
    Option(
        "replication-factor",
        "of the topics that are created (default: the broker's)",
        kind=whole("replication-factor", 1, 32767),
        metavar="N",
    ),
)
INPUT_TOPIC = Option("input-topic", "the topic of samples", "samples", topic_name, "TOPIC")
OUTPUT_TOPIC = Option("output-topic", "the topic of forecasts", "forecasts", topic_name, "TOPIC")
GROUP = Option("group", "the workers' consumer group", "stream-lf", group_name, "NAME")
REDIS = Option("redis", "Redis; rediss:// for TLS", "redis://localhost:6379", metavar="URL")
REFIT_TIMEOUT = seconds("refit-timeout", "a fit that takes longer has failed", 300, 0.01, 86_400)
LOG_FORMAT = Option("log-format", "the form of the log", "text", choices=("text", "json"))


def connection_from(arguments: argparse.Namespace) -> "Connection":
    from stream_lf.consumers.broker import Connection

    return Connection(**{option.key: getattr(arguments, option.key) for option in KAFKA_OPTIONS})
