"""Follow the forecast topic, and serve the live page."""

import argparse

from stream_lf.cli.live_options import KAFKA_OPTIONS, OUTPUT_TOPIC, connection_from, whole
from stream_lf.cli.options import Option

PORT = Option("port", "the page's port; 0 takes a free one", 8050, whole("port", 0, 65535), "N")
HOST = Option("host", "the page's address; any but loopback needs a token", "127.0.0.1")
TOKEN = Option(
    "token", "what a viewer must know; better given as STREAM_LF_TOKEN", metavar="SECRET"
)
OPTIONS = (
    *KAFKA_OPTIONS,
    OUTPUT_TOPIC,
    HOST,
    PORT,
    TOKEN,
    Option("backfill", "recent messages to read first", 200_000, whole("backfill", 0, 10**9), "N"),
)


def run(arguments: argparse.Namespace) -> None:
    from stream_lf.consumers.dashboard.server import listen, serve
    from stream_lf.consumers.dashboard.topic import TopicSource

    source = TopicSource(connection_from(arguments), arguments.output_topic, arguments.backfill)
    with listen(arguments.host, [arguments.port], arguments.token) as listener:
        serve(source, listener, arguments.token, announce)


def announce(address: str) -> None:
    print(f"The page is at {address} (Ctrl-C ends it)", flush=True)
