"""The files that `backtest` and `forecast` write."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from stream_lf.cli.options import Option
from stream_lf.errors import SettingError

if TYPE_CHECKING:
    from stream_lf.engine.settings import Settings

SUMMARIES = Option(
    "summaries", "write each forecast's total, peak, trough and chance here", metavar="F.csv"
)


def with_summaries(settings: "Settings", arguments: argparse.Namespace) -> "Settings":
    from stream_lf.backtesting.windows import check_summarised

    if arguments.summaries:
        settings = replace(settings, always_summarise=True)
        check_summarised(settings)
    return settings


def check_targets(arguments: argparse.Namespace, *flags: str, taken: str | None = None) -> None:
    """Before the replay, which may be long, and so that no input is written over."""
    paths = {Path(name).resolve() for name in (*arguments.files, arguments.weather, taken) if name}
    for flag in flags:
        if name := getattr(arguments, flag):
            path = Path(name).resolve()
            if path in paths or path.is_dir() or not path.parent.is_dir():
                raise SettingError.refusing(
                    flag, name, "a file of its own, in a folder that exists"
                )
            paths.add(path)
