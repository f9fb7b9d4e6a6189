"""The totals, peaks and troughs, beside what came."""

import re
from collections.abc import Sequence

import numpy as np

from stream_lf.backtesting.report.forecasts import limit_rules
from stream_lf.backtesting.report.scored import Scored
from stream_lf.backtesting.report.verdict import times
from stream_lf.backtesting.result import Backtest
from stream_lf.backtesting.summary_scores import FigureScore
from stream_lf.backtesting.verdict import tone_of
from stream_lf.backtesting.windows import FIGURES, Windows
from stream_lf.backtesting.words import reach
from stream_lf.engine.settings import Settings
from stream_lf.page.charts import band, chart, line
from stream_lf.page.markup import ABSENT, Figure, Html, note, number, percent, section, table
from stream_lf.series.samples import HOUR, NAIVE, SECOND

_MOST_WINDOWS = 1000
_FIRST_VIEW = 90
_POWER = re.compile(r"[kMG]?(W|VA|var|VAr)")


def share(value: float | None) -> Figure:
    return Figure(np.nan, ABSENT) if value is None else Figure(value, percent(value, 1))


def summary_section(backtest: Backtest, fleet: Sequence[Scored]) -> Html | None:
    if not (scores := backtest.summary_scores):
        return None
    settings, steps = backtest.settings, {series.step for series in fleet}
    rows: list[tuple[str | Figure, ...]] = []
    charts = []
    for name in FIGURES:
        factor, unit = _measure(name, settings, steps)
        rows.append((name.title(), *_cells(getattr(scores, name), factor, unit)))
        if len(fleet) == 1 and (name != "trough" or settings.lower_limit is not None):
            charts.append(_chart(fleet[0], name, settings))
    remark = (
        f"Each forecast also gives the total, the peak and the trough of the coming "
        f"{reach(backtest.series.values())}. They are scored on the {scores.count:,} forecasts "
        "whose steps all have a value. The naive ones are those of the seasonal naive forecast."
    )
    head = ("Figure", "MAE", "Relative error", "Forecast / actual", "Error vs naive")
    listing = table((*head, "Inside the interval"), rows)
    return section("Totals and peaks", note(remark), listing, *charts)


def _measure(figure: str, settings: Settings, steps: set[int]) -> tuple[float, str]:
    """A factor, and the unit that it gives. A sum of powers reads best as energy."""
    unit = settings.unit or ""
    if figure != "total" or settings.cumulative or settings.readings == "energy":
        return 1.0, unit
    if _POWER.fullmatch(unit):
        return (min(steps) / HOUR, unit + "h") if len(steps) == 1 else (1.0, "")
    return 1.0, unit if unit.endswith("Wh") else ""


def _cells(score: FigureScore, factor: float, unit: str) -> tuple[Figure, ...]:
    ratio, skill = score.ratio, score.skill_vs_seasonal
    return (
        Figure(score.mae, f"{number(score.mae * factor)} {unit}".rstrip()),
        share(score.relative_error),
        share(None) if ratio is None else Figure(ratio, f"{ratio:.3f}"),
        share(None)
        if skill is None
        else Figure(1 - skill, times(1 - skill), "bad" if tone_of(1 - skill) == "bad" else None),
        share(score.coverage),
    )


def _end_to_end(windows: Windows) -> Windows:
    """Those that do not overlap: for a day's horizon, one from each midnight."""
    length = int(np.median(windows["until"] - windows["after"]))
    offsets = np.where(windows["offset"] == NAIVE, 0, windows["offset"]).astype(np.int64)
    turns = (windows["after"] + offsets * SECOND) // length
    return windows[np.unique(turns, return_index=True)[1][-_MOST_WINDOWS:]]


def _chart(series: Scored, figure: str, settings: Settings) -> Html:
    windows = _end_to_end(series.result.windows)
    factor, unit = _measure(figure, settings, {series.step})
    x, said = windows["after"] // 1000, windows["said"]
    lower, upper = (factor * said[f"{figure}_{side}"] for side in ("lower", "upper"))
    measure = f", in {unit}" if unit else ", as the sum of its values" if figure == "total" else ""
    return chart(
        f"{figure.title()} of the coming {reach([series.result])}{measure}",
        band(f"{100 * settings.level:g}% interval", x, lower, upper),
        line("Forecast", x, factor * said[figure], colour="forecast"),
        line("Actual", x, factor * windows["actual"][figure], colour="actual"),
        *(limit_rules(settings, said[figure]) if figure != "total" else ()),
        x=series.axis(zoom=True),
        height=220,
        view=(int(x[-_FIRST_VIEW]), int(x[-1])) if len(x) > _FIRST_VIEW else None,
    )
