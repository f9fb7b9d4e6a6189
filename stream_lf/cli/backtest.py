"""Replay a history, and print scores beside the naive forecasts."""

import argparse
import json
import shlex
from contextlib import ExitStack
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from stream_lf.cli.file_options import FILE_OPTIONS, add_file_argument
from stream_lf.cli.history import read_history
from stream_lf.cli.model_options import MODEL_OPTIONS, WEATHER, settings_from
from stream_lf.cli.options import Option
from stream_lf.cli.outputs import SUMMARIES, check_targets, with_summaries
from stream_lf.cli.terminal import progress_bar, say_warming_up, warn_of_patterns
from stream_lf.errors import InputError

if TYPE_CHECKING:
    from stream_lf.backtesting.result import Backtest, SeriesResult

OPTIONS = (
    *MODEL_OPTIONS,
    *FILE_OPTIONS,
    WEATHER,
    Option("output", "write every forecast here", metavar="F.csv"),
    SUMMARIES,
    Option("report", "write a report with plots here", metavar="F.html"),
    Option("details", "print every horizon, member and alert threshold", kind=bool),
    Option("json", "print the scores as JSON, with each series' own", kind=bool),
)

add_arguments = add_file_argument


def run(arguments: argparse.Namespace) -> None:
    from stream_lf.backtesting.rows import RowWriter
    from stream_lf.backtesting.run import backtest_history
    from stream_lf.backtesting.table import brief_text, score_table

    settings = with_summaries(settings_from(arguments), arguments)
    check_targets(arguments, "output", "summaries", "report")
    history, weather = read_history(arguments)
    warn_of_patterns(arguments.config, history.series)
    with ExitStack() as stack:
        output, summaries = (
            RowWriter(stack.enter_context(open(path, "wb")), settings) if path else None
            for path in (arguments.output, arguments.summaries)
        )
        rows = sum(len(samples) for samples in history.series.values())
        result = backtest_history(
            history,
            settings,
            weather,
            keep_rows=bool(arguments.report),
            on_rows=output.write if output else None,
            on_windows=summaries.write_summaries if summaries else None,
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
    if arguments.json:
        print(json.dumps(_as_json(result), indent=1))
    elif arguments.details:
        print(score_table(result))
    else:
        print(brief_text(result), "--details shows every horizon and member.", sep="\n")


def _why_no_scores(result: "Backtest") -> str:
    longest = max((series.counts["samples"] for series in result.series.values()), default=0)
    return (
        f"nothing can be scored: the longest series has {longest} usable samples, and no "
        "forecast's time has a value. Give a longer history or a shorter --horizon"
    )


def _scores_of(result: "Backtest | SeriesResult") -> dict[str, Any]:
    return {
        "scores": [vars(score) for score in result.scores],
        "summary_scores": result.summary_scores and asdict(result.summary_scores),
    }


def _as_json(result: "Backtest") -> dict[str, Any]:
    series = [
        {
            "series": one.name,
            "status": "ok" if one.scores else "warming-up",
            "step_seconds": None if one.step is None else one.step // 1_000_000,
            "counts": one.counts,
            **_scores_of(one),
        }
        for one in result.series.values()
    ]
    return {
        "model": result.settings.label,
        "level": result.settings.level,
        **_scores_of(result),
        "series": series,
    }
