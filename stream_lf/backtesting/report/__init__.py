"""A backtest as one HTML file, whose size hardly grows with the history or the fleet."""

import os
import shlex
from pathlib import Path

from stream_lf.backtesting.report import calibration, errors, forecasts, members, origin, ranking
from stream_lf.backtesting.report.scored import Scored, scored_at
from stream_lf.backtesting.report.verdict import fleet_verdict, series_verdict
from stream_lf.backtesting.report.words import period
from stream_lf.backtesting.run import Backtest
from stream_lf.page.document import report
from stream_lf.page.markup import Html, section


def write_report(backtest: Backtest, path: str | Path, command: str) -> None:
    """The backtest must have kept its forecasts, and have scores."""
    # Each series is shown at its nearest horizon; the others are compared in one section.
    fleet = [
        scored_at(result, result.scores[0].horizon)
        for result in backtest.series.values()
        if result.scores
    ]
    if len(backtest.series) == 1:
        subject, opening = _subject(fleet[0].name, command), _series_opening(backtest, fleet[0])
    else:
        subject = f"{len(backtest.series):,} series"
        opening = [fleet_verdict(backtest, fleet), *ranking.sections(backtest, fleet)]
    page = report(
        f"Backtest: {subject}",
        f"{period(fleet)} · model {backtest.settings.label} · each forecast used only what was "
        "known when it was made",
        *opening,
        errors.error_section(backtest, fleet),
        calibration.calibration_section(backtest, fleet),
        members.member_section(backtest, fleet),
        origin.dirt_section(backtest),
        origin.command_section(backtest, command),
    )
    Path(path).write_text(page, encoding="utf-8", errors="replace", newline="\n")


def _subject(name: str, command: str) -> str:
    """A lone series is named after its column, and "value" would tell a reader nothing."""
    files = (Path(word).name for word in shlex.split(command) if os.path.isfile(word))
    return next(files, name) if name.lower() in ("value", "y") else name


def _series_opening(backtest: Backtest, series: Scored) -> list[Html]:
    return [
        series_verdict(backtest, series),
        forecasts.forecast_section(series, backtest.settings.level),
        section("The worst days", forecasts.worst_days(series, backtest.settings.level)),
    ]
