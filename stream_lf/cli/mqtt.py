"""Bring MQTT messages into the topic of samples."""

import argparse
from typing import Any

from stream_lf.cli import live_options as live
from stream_lf.cli.extras import need_extra
from stream_lf.cli.message_options import FIELD, WHERE, fields_from
from stream_lf.cli.model_options import INPUT, KNOWN_AHEAD
from stream_lf.cli.options import Option
from stream_lf.errors import SettingError


def _client_id(text: str) -> str:
    if not 0 < len(text) <= 200 or not text.isprintable():
        raise SettingError.refusing("mqtt-client-id", text, "1 to 200 printable characters")
    return text


OPTIONS = (
    Option("mqtt", "the MQTT broker; mqtts:// for TLS", "mqtt://localhost:1883", metavar="URL"),
    Option("subscribe", "MQTT topics to read, such as meters/+", metavar="FILTER", repeated=True),
    Option("mqtt-password", "better given as STREAM_LF_MQTT_PASSWORD", metavar="SECRET"),
    Option("mqtt-ca", "trust this authority, not the system's; implies TLS", metavar="F.pem"),
    Option("mqtt-certificate", "a client certificate; implies TLS", metavar="F.pem"),
    Option("mqtt-key", "the client certificate's key", metavar="F.pem"),
    Option(
        "mqtt-client-id",
        "the session's name (default: made from --input-topic and --subscribe)",
        kind=_client_id,
        metavar="NAME",
    ),
    FIELD,
    WHERE,
    INPUT,
    KNOWN_AHEAD,
    *live.KAFKA_OPTIONS,
    live.INPUT_TOPIC,
    live.LOG_FORMAT,
)


def run(arguments: argparse.Namespace) -> None:
    from stream_lf.consumers.logs import start_logging
    from stream_lf.consumers.stopping import Stop

    stop = Stop()
    start_logging(arguments.log_format)
    need_extra("mqtt", "the bridge")

    from stream_lf.consumers.mqtt.address import Address, check_filters
    from stream_lf.consumers.mqtt.service import Bridge, BridgeOptions

    files = arguments.mqtt_ca, arguments.mqtt_certificate, arguments.mqtt_key
    address = Address.parse(arguments.mqtt, arguments.mqtt_password, *files)
    check_filters(arguments.subscribe)
    inputs = _input_names(arguments)
    options = BridgeOptions(
        live.connection_from(arguments),
        arguments.input_topic,
        address,
        arguments.subscribe,
        arguments.mqtt_client_id,
        fields_from(arguments, inputs),
        inputs,
    )
    Bridge(options, stop).run()


def _input_names(arguments: argparse.Namespace) -> list[str]:
    """Those of the worker's patterns too, as a settings file that they share may map them."""
    names = ["temperature", "holiday", *arguments.input, *arguments.known_ahead]
    tables: Any = arguments.config.get("pattern", [])
    for table in tables if isinstance(tables, list) else [tables]:
        for key, given in table.items() if isinstance(table, dict) else ():
            if key.lower().replace("-", "_") in (INPUT.key, KNOWN_AHEAD.key):
                names += INPUT.convert(given, f"{key} in a pattern")
    return list(dict.fromkeys(names))
