"""Try a worker's servers, rights and messages, without publishing anything."""

import argparse

from stream_lf.cli.run import OPTIONS, worker_options
from stream_lf.text import printable

__all__ = ["OPTIONS", "run"]


def run(arguments: argparse.Namespace) -> int:
    from stream_lf.consumers.worker.checks.trial import findings

    failed = False
    for verdict, text in findings(worker_options(arguments)):
        print(f"{verdict:<8}{printable(text)}", flush=True)
        failed |= verdict == "FAILED"
    return 2 if failed else 0
