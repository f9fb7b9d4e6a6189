"""Whether the interval and the quantiles hold as many values as they promise."""

from collections.abc import Sequence

import numpy as np

from stream_lf.backtesting.report.errors import HOURS, hour_of, pooled
from stream_lf.backtesting.report.periods import periods_of
from stream_lf.backtesting.report.scored import Scored
from stream_lf.backtesting.report.words import ahead
from stream_lf.backtesting.result import Backtest
from stream_lf.backtesting.scores import main_scores
from stream_lf.page.charts import Part, axis, bars, category_axis, chart, dots, line, rule
from stream_lf.page.markup import Html, columns, note, percent, section
from stream_lf.series.samples import DAY


def calibration_section(backtest: Backtest, fleet: Sequence[Scored]) -> Html:
    level, count = backtest.settings.level, sum(len(series.rows) for series in fleet)
    below = sum(int((series.actual < series.column("lower")).sum()) for series in fleet) / count
    above = sum(int((series.actual > series.column("upper")).sum()) for series in fleet) / count
    remark = note(
        f"A {100 * level:g}% interval should leave {50 * (1 - level):.3g}% of the values on each "
        f"side. Looking {ahead(fleet)}, {percent(below, 1)} fell below it and {percent(above, 1)} "
        "above it."
    )
    charts = (
        _over_time(fleet[0], level) if len(fleet) == 1 else _across_fleet(fleet, level),
        _by_hour(fleet, level) if min(series.step for series in fleet) < DAY else None,
        _by_horizon(backtest, level),
        _quantiles(backtest.settings.quantiles, fleet, count),
    )
    return section("Calibration", remark, columns(*charts))


def _coverage_chart(title: str, level: float, x: Part, *layers: Part) -> Html:
    y = axis(low=max(level - 0.2, 0), high=1, percent=True)
    return chart(title, rule("Aim", y=level, colour="actual"), *layers, x=x, y=y, height=200)


def _over_time(series: Scored, level: float) -> Html:
    periods = periods_of(series, 100, least_steps=min(100, 1 + len(series.rows) // 5))
    held = line("Held", periods.starts, periods.means(series.inside), colour="forecast")
    return _coverage_chart(f"Values inside, by {periods.label}", level, series.axis(), held)


def _by_hour(fleet: Sequence[Scored], level: float) -> Html:
    shares = pooled(fleet, hour_of, 24, lambda series: series.inside.astype(np.float64))
    held = line("Held", np.arange(24), shares, colour="forecast")
    return _coverage_chart("Values inside, by hour of the day", level, category_axis(HOURS), held)


def _by_horizon(backtest: Backtest, level: float) -> Html | None:
    scores = main_scores(backtest.scores)
    if len(scores) < 2:
        return None
    horizons, shares = [s.horizon for s in scores], [s.coverage or 0 for s in scores]
    held = line("Held", horizons, shares, colour="forecast")
    return _coverage_chart("Values inside, by horizon", level, axis("steps ahead"), held)


def _across_fleet(fleet: Sequence[Scored], level: float) -> Html:
    points = [round(100 * (series.score.coverage or 0)) for series in fleet]
    first = max(min(*points, round(100 * level) - 5), 0)
    return chart(
        "Series, by their share of values inside",
        bars(
            "Series",
            np.arange(first, 101) / 100,
            np.bincount(points, minlength=101)[first:],
            colour="forecast",
        ),
        rule("Aim", x=level, colour="actual"),
        x=axis(percent=True),
        height=200,
    )


def _quantiles(levels: tuple[float, ...], fleet: Sequence[Scored], count: int) -> Html | None:
    if not levels:
        return None
    under = np.sum(
        [(s.actual[:, None] <= s.result.forecasts.quantiles[s.rows]).sum(axis=0) for s in fleet], 0
    )
    order = np.argsort(levels)
    x, shares = np.array(levels)[order], under[order] / count
    return chart(
        "Values at or below each quantile",
        line("Aim", [0.0, 1.0], [0.0, 1.0], colour="naive", dashed=True),
        line("Found", x, shares, colour="forecast"),
        dots("Found", x, shares, colour="forecast"),
        x=axis("quantile", percent=True),
        y=axis(low=0, high=1, percent=True),
        height=200,
    )
