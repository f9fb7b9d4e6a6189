"""The models behind the forecast: their errors, and their weights in the mix."""

from collections.abc import Sequence

import numpy as np

from stream_lf.backtesting.report.errors import SCORE_HEAD, score_cells
from stream_lf.backtesting.report.periods import periods_of
from stream_lf.backtesting.report.scored import Scored, issue_of
from stream_lf.backtesting.report.words import ahead
from stream_lf.backtesting.result import Backtest
from stream_lf.page.charts import axis, chart, stack
from stream_lf.page.markup import Figure, Html, note, percent, section, table, tag
from stream_lf.series.samples import Floats


def member_section(backtest: Backtest, fleet: Sequence[Scored]) -> Html:
    label, names = backtest.settings.label, backtest.settings.member_names
    means = np.mean([_weights(series).mean(axis=0) for series in fleet], axis=0)
    prefix = f"{label}." if len(backtest.settings.models) == 1 else ""
    weights = {prefix + name: weight for name, weight in zip(names, means, strict=True)}
    rows = []
    for score in backtest.farthest:
        weight = weights.get(score.model, np.nan)
        name = tag("b", score.model) if score.model == label else score.model
        rows.append((name, *score_cells(score), Figure(weight, percent(weight))))
    remark = f"Looking {ahead(fleet)}. The naive forecasts are last and seasonal."
    if names:
        remark += (
            " The forecast mixes its members, and moves weight to those that have been right. A"
            " member is scored from its first forecast on."
        )
    picture = _weight_chart(fleet[0], names) if names and len(fleet) == 1 else None
    listing = table(("Model", *SCORE_HEAD, "Mean weight"), rows)
    return section("Members and weights", note(remark), listing, picture)


def _weights(series: Scored) -> Floats:
    return np.nan_to_num(series.result.weights[issue_of(series.result, series.rows)])


def _weight_chart(series: Scored, names: tuple[str, ...]) -> Html:
    periods = periods_of(series, 300)
    filled = np.unique(periods.groups)
    layers = (
        stack(name, periods.starts[filled], periods.means(column)[filled].round(3))
        for name, column in zip(names, _weights(series).T, strict=True)
    )
    y = axis(low=0, high=1, percent=True)
    return chart(f"Weights, by {periods.label}", *layers, x=series.axis(), y=y, height=220)
