"""A backtest as one HTML file, whose size hardly grows with the history or the fleet."""

import os
import shlex
from pathlib import Path

from stream_lf.backtesting.report import (
    alerts,
    calibration,
    errors,
    forecasts,
    members,
    origin,
    ranking,
    summaries,
    verdict,
)
from stream_lf.backtesting.report.scored import scored_at
from stream_lf.backtesting.report.words import period
from stream_lf.backtesting.result import Backtest
from stream_lf.errors import InputError
from stream_lf.page.document import report
from stream_lf.page.markup import section


def write_report(backtest: Backtest, path: str | Path, command: str | None = None) -> None:
    """The backtest must have kept its forecasts."""
    if not backtest.scores:
        raise InputError("there is nothing to report: no forecast's time has a value")
    # Each series is shown at its farthest horizon; the others are compared in one section.
    fleet = [scored_at(one, one.score.horizon) for one in backtest.series.values() if one.scores]
    settings = backtest.settings
    if len(backtest.series) == 1:
        subject = _subject(fleet[0].name, command or "")
        first = forecasts.forecast_section(fleet[0], settings)
        second = section("The worst days", forecasts.worst_days(fleet[0], settings.level))
    else:
        subject = f"{len(backtest.series):,} series"
        first, second = ranking.sections(backtest, fleet)
    page = report(
        f"Backtest: {subject}",
        f"{period(fleet)} · model {backtest.settings.label} · each forecast used only what was "
        "known when it was made",
        verdict.opening(backtest, fleet),
        first,
        summaries.summary_section(backtest, fleet),
        alerts.alert_section(backtest),
        second,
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
