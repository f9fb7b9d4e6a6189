"""Replay a history, and print scores beside the naive forecasts."""

import argparse
import json
import shlex
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stream_lf.cli.file_options import FILE_OPTIONS, add_file_argument
from stream_lf.cli.history import read_history
from stream_lf.cli.model_options import MODEL_OPTIONS, WEATHER, settings_from
from stream_lf.cli.options import Option
from stream_lf.cli.terminal import progress_bar, say_warming_up
from stream_lf.errors import InputError, SettingError

if TYPE_CHECKING:
    from stream_lf.backtesting.run import Backtest

OPTIONS = (
    *MODEL_OPTIONS,
    *FILE_OPTIONS,
    WEATHER,
    Option("output", "write every forecast here", metavar="F.csv"),
    Option("report", "write a report with plots here", metavar="F.html"),
    Option("json", "print the scores as JSON, with each series' own", kind=bool),
)

add_arguments = add_file_argument


def run(arguments: argparse.Namespace) -> None:
    from stream_lf.backtesting.rows import RowWriter
    from stream_lf.backtesting.run import backtest_history
    from stream_lf.backtesting.table import score_table

    settings = settings_from(arguments)
    _check_targets(arguments)
    history, weather = read_history(arguments)
    with ExitStack() as stack:
        file = stack.enter_context(open(arguments.output, "wb")) if arguments.output else None
        rows = sum(len(samples) for samples in history.series.values())
        result = backtest_history(
            history,
            settings,
            weather,
            keep="members" if arguments.report else "scores",
            on_rows=RowWriter(file, settings).write if file else None,
            on_progress=stack.enter_context(progress_bar("Replaying", rows)),
        )
    for series in result.series.values():
        if series.step is None:
            say_warming_up(series.name)
    if not result.scores:
        raise InputError(_why_no_scores(result))
    if arguments.report:
        from stream_lf.backtesting.report import write_report

        write_report(result, arguments.report, shlex.join(["stream-lf", *arguments.words]))
    print(json.dumps(_as_json(result), indent=1) if arguments.json else score_table(result))


def _check_targets(arguments: argparse.Namespace) -> None:
    """Before the replay, which may be long, and so that no input is written over."""
    taken = {Path(name).resolve() for name in (*arguments.files, arguments.weather) if name}
    for flag in ("output", "report"):
        if name := getattr(arguments, flag):
            path = Path(name).resolve()
            if path in taken or path.is_dir() or not path.parent.is_dir():
                raise SettingError.refusing(
                    flag, name, "a file of its own, in a folder that exists"
                )
            taken.add(path)


def _why_no_scores(result: "Backtest") -> str:
    longest = max((series.counts["samples"] for series in result.series.values()), default=0)
    return (
        f"nothing can be scored: the longest series has {longest} usable samples, and no "
        "forecast's time has a value. Give a longer history or a shorter --horizon"
    )


def _as_json(result: "Backtest") -> dict[str, Any]:
    series = [
        {
            "series": one.name,
            "status": "ok" if one.scores else "warming-up",
            "step_seconds": None if one.step is None else one.step // 1_000_000,
            "counts": one.counts,
            "scores": [asdict(score) for score in one.scores],
        }
        for one in result.series.values()
    ]
    return {
        "model": result.settings.label,
        "level": result.settings.level,
        "scores": [asdict(score) for score in result.scores],
        "series": series,
    }
