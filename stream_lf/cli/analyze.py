"""Report a series' cycles, how well it can be forecast, which inputs pay, and any chaos."""

import argparse
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from stream_lf.cli.file_options import FILE_OPTIONS, add_file_argument
from stream_lf.cli.history import read_history
from stream_lf.cli.model_options import INPUT, KNOWN_AHEAD, MODEL_OPTIONS, WEATHER
from stream_lf.cli.options import Option
from stream_lf.errors import InputError, SettingError

if TYPE_CHECKING:
    from stream_lf.analysis.findings import Findings
    from stream_lf.files import History, Weather

MOST_SERIES = 10
_SETTINGS = ("step", "timezone", "country", "readings", "cumulative")

OPTIONS = (
    Option("horizon", "how far ahead to try, in steps or as 24h (default: a day, or a season)"),
    Option("delay", "the embedding delay in steps (default: found)", kind=int, metavar="N"),
    Option("only", "analyse this series of the file's", metavar="NAME", repeated=True),
    Option("json", "print the results as JSON", kind=bool),
    Option("report", "write a page with plots", metavar="F.html"),
    *(option for option in MODEL_OPTIONS if option.key in _SETTINGS),
    INPUT,
    KNOWN_AHEAD,
    WEATHER,
    *FILE_OPTIONS,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_file_argument(parser)


def run(arguments: argparse.Namespace) -> None:
    if arguments.delay is not None and arguments.delay < 1:
        raise SettingError.refusing("--delay", arguments.delay, "a whole number from 1")
    results = _analyse_all(*read_history(arguments), arguments)
    if arguments.json:
        each = [findings.as_json() for findings in results]
        print(json.dumps(each[0] | ({"all": each} if len(each) > 1 else {}), indent=2))
    else:
        from stream_lf.analysis.terminal import as_text

        print("\n\n\n".join(map(as_text, results)))
    if arguments.report:
        from stream_lf.analysis.report import analysis_report

        source = ", ".join(Path(file).name for file in arguments.files)
        Path(arguments.report).write_text(analysis_report(source, results), encoding="utf-8")


def _analyse_all(
    history: "History", weather: "Weather | None", arguments: argparse.Namespace
) -> "list[Findings]":
    from stream_lf.analysis.findings import analyse
    from stream_lf.engine.settings import Settings
    from stream_lf.refit.linear_algebra import one_thread

    series, far = history.series, arguments.horizon
    settings = Settings.parse(horizon=far or 1, **{k: getattr(arguments, k) for k in _SETTINGS})
    how = {"far_asked": bool(far), "delay": arguments.delay}
    for name in arguments.only:
        if name not in series:
            some = ", ".join(map(repr, list(series)[:MOST_SERIES]))
            raise SettingError.refusing("--only", name, f"one of the file's series, such as {some}")
    results: list[Findings] = []
    faults = []
    for name in dict.fromkeys(arguments.only or series):
        if len(results) == MOST_SERIES and not arguments.only:
            faults.append(
                f"stopped after {MOST_SERIES} of {len(series)} series; --only picks others"
            )
            break
        try:
            with one_thread():
                results.append(analyse(name, series[name], weather, settings, **how))
        except (InputError, SettingError) as error:
            faults.append(f"cannot analyse {name!r}: {error}")
    if not results:
        raise InputError(faults[0] if faults else "the file has no series")
    for fault in faults:
        print(fault, file=sys.stderr)
    return results
