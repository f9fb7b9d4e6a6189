"""Where the error lies: by horizon, hour and weekday, and over time."""

from collections.abc import Callable, Sequence

import numpy as np

from stream_lf.backtesting.report.periods import periods_of
from stream_lf.backtesting.report.scored import Scored
from stream_lf.backtesting.report.verdict import times
from stream_lf.backtesting.report.words import ahead
from stream_lf.backtesting.result import Backtest
from stream_lf.backtesting.scores import Score, a_few_horizons, main_scores, naive_ratio
from stream_lf.backtesting.verdict import tone_of
from stream_lf.backtesting.words import NAIVE_NAMES, in_unit
from stream_lf.page.charts import axis, bars, category_axis, chart, line
from stream_lf.page.markup import Figure, Html, columns, figure, note, percent, section, table
from stream_lf.series.samples import DAY, HOUR, WEEK, Floats, Ints

HOURS = [f"{hour:02}" for hour in range(24)]
WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]

_TABLE_HORIZONS = 5
_MOST_BARS = 6


def hour_of(series: Scored) -> Ints:
    return series.local_times // HOUR % 24


def weekday_of(series: Scored) -> Ints:
    return (series.local_times // DAY + 3) % 7


def pooled(
    fleet: Sequence[Scored],
    group_of: Callable[[Scored], Ints],
    count: int,
    values_of: Callable[[Scored], Floats],
) -> Floats:
    """The mean in each group, over all series."""
    sums, counts = np.zeros(count), np.zeros(count)
    for series in fleet:
        groups, values = group_of(series), values_of(series)
        known = np.isfinite(values)
        sums += np.bincount(groups[known], values[known], count)
        counts += np.bincount(groups[known], minlength=count)
    return np.asarray(np.divide(sums, counts, out=np.full(count, np.nan), where=counts > 0))


def error_section(backtest: Backtest, fleet: Sequence[Scored]) -> Html:
    step = min(series.step for series in fleet)
    charts = [
        _by_horizon(backtest.scores),
        _over_time(fleet[0]) if len(fleet) == 1 else None,
        _by_group("By hour of the day", fleet, hour_of, HOURS) if step < DAY else None,
        _by_group("By weekday", fleet, weekday_of, WEEKDAYS) if step < WEEK else None,
    ]
    remark = (
        f"Mean absolute error{in_unit(backtest.settings)}; lower is better. By time, it is that of "
        f"looking {ahead(fleet)}."
    )
    if len(fleet) > 1:
        remark += (
            " By hour and weekday, each series is measured against its own naive forecast's mean"
            " error, so that large meters do not drown small ones."
        )
    return section("Errors", note(remark), _horizon_table(backtest, fleet), columns(*charts))


def _horizon_table(backtest: Backtest, fleet: Sequence[Scored]) -> Html:
    rows: list[tuple[str | Figure, ...]] = [
        (ahead(fleet, score.horizon), *score_cells(score), coverage_cell(score))
        for score in a_few_horizons(backtest.scores, _TABLE_HORIZONS)
    ]
    return table(("Horizon", *SCORE_HEAD, "Inside the interval"), rows)


SCORE_HEAD = ("MAE", "RMSE", "MAPE", "Error vs naive")


def score_cells(score: Score) -> tuple[Figure, ...]:
    ratio, mape = naive_ratio(score), np.nan if score.mape is None else score.mape / 100
    return (
        figure(score.mae),
        figure(score.rmse),
        Figure(mape, percent(mape, 2)),
        Figure(min(ratio, 1e9), times(ratio), "bad" if tone_of(ratio) == "bad" else None),
    )


def coverage_cell(score: Score) -> Figure:
    return Figure(score.coverage or 0, percent(score.coverage or 0, 1))


def _by_horizon(scores: list[Score]) -> Html | None:
    own = main_scores(scores)
    if len(own) < 2:
        return None
    horizons = [score.horizon for score in own]
    errors = {(score.model, score.horizon): score.mae for score in scores}
    few = len(own) <= _MOST_BARS
    draw, x = (bars, list(range(len(own)))) if few else (line, horizons)
    layers = [draw("Forecast", x, [score.mae for score in own], colour="forecast")]
    colours: dict[str, str | int] = {"last": "naive", "seasonal": 1}
    for model, colour in colours.items():
        y = [errors.get((model, horizon), np.nan) for horizon in horizons]
        layers.append(draw(NAIVE_NAMES[model], x, y, colour=colour))
    names = [str(horizon) for horizon in horizons]
    x_axis = category_axis(names, "steps ahead") if few else axis("steps ahead")
    return chart("By horizon", *layers, x=x_axis, y=axis(low=0))


def _over_time(series: Scored) -> Html:
    periods = periods_of(series, 200, least_steps=4)
    naive = periods.means(series.naive_errors)
    return chart(
        f"Over time, by {periods.label}",
        line(NAIVE_NAMES[series.naive_name], periods.starts, naive, colour="naive"),
        line("Forecast", periods.starts, periods.means(series.errors), colour="forecast"),
        x=series.axis(),
        y=axis(low=0),
    )


def _by_group(
    title: str, fleet: Sequence[Scored], group_of: Callable[[Scored], Ints], names: list[str]
) -> Html:
    def scaled(series: Scored, errors: Floats) -> Floats:
        return errors if len(fleet) == 1 else errors / (series.naive_errors.mean() or np.nan)

    own = pooled(fleet, group_of, len(names), lambda series: scaled(series, series.errors))
    naive = pooled(fleet, group_of, len(names), lambda series: scaled(series, series.naive_errors))
    x = np.arange(len(names))
    return chart(
        title,
        bars("Forecast", x, own, colour="forecast"),
        bars(
            NAIVE_NAMES[fleet[0].naive_name] if len(fleet) == 1 else "Naive",
            x,
            naive,
            colour="naive",
        ),
        x=category_axis(names),
    )
