"""Fit the periodic models for workers that run with --refit redis."""

import argparse

from stream_lf.cli import live_options as live
from stream_lf.cli.options import Option

OPTIONS = (
    live.REDIS,
    Option("group", "serve only this group of workers", None, live.group_name, "NAME"),
    live.REFIT_TIMEOUT,
    live.LOG_FORMAT,
)


def run(arguments: argparse.Namespace) -> None:
    from stream_lf.consumers.logs import start_logging
    from stream_lf.consumers.stopping import Stop

    stop = Stop()
    start_logging(arguments.log_format)

    from stream_lf.consumers.refits.service import Refitter

    Refitter(arguments.redis, arguments.group, arguments.refit_timeout, stop).run()
