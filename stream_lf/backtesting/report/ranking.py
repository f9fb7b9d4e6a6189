"""A fleet's series from best to worst, and a closer look at both ends."""

from collections.abc import Sequence

import numpy as np

from stream_lf.backtesting.report.errors import coverage_cell, score_cells
from stream_lf.backtesting.report.forecasts import detail_chart, worst_days
from stream_lf.backtesting.report.origin import dirty_rows
from stream_lf.backtesting.report.scored import Scored
from stream_lf.backtesting.report.summaries import share
from stream_lf.backtesting.report.verdict import times
from stream_lf.backtesting.report.words import ahead, zone
from stream_lf.backtesting.result import Backtest
from stream_lf.backtesting.verdict import own_alerts
from stream_lf.engine.settings import Settings
from stream_lf.page.charts import axis, bars, chart, rule
from stream_lf.page.markup import Figure, Html, figure, note, section, table, tag

MOST_ROWS = 1000
CLOSE_UPS = 8

_CLOSE_UP_POINTS = 800
_SCORE_HEAD = ("Error vs naive", "MAE", "MAPE", "Inside the interval")
_SUMMARY_HEAD = ("Error of total", "Error of peak", "Hits", "Misses", "False alarms")
_NOTHING = share(None)


def sections(backtest: Backtest, fleet: Sequence[Scored]) -> list[Html]:
    ranked = sorted(fleet, key=lambda series: (series.result.is_dead, series.ratio))
    alive = [series for series in ranked if not series.result.is_dead]
    close = _both_ends(len(alive) or len(ranked), CLOSE_UPS)
    summarised = backtest.summary_scores
    added = _SUMMARY_HEAD[: 0 if not summarised else None if summarised.alerts else 2]
    rows = []
    for place in _both_ends(len(ranked), MOST_ROWS):
        series = ranked[place]
        name = tag("a", series.name, href=f"#rank-{place + 1}") if place in close else series.name
        mae, _, mape, ratio = score_cells(series.score)
        rank, cells = figure(place + 1), [ratio, mae, mape, coverage_cell(series.score)]
        cells += _summary_cells(series, backtest.settings)[: len(added)]
        if series.result.is_dead:  # with no value, a cell sorts last in either direction
            rank, cells = Figure(place + 1, "dead", "bad"), [_NOTHING] * len(cells)
        rows.append((name, rank, *cells, figure(dirty_rows(series.result.counts))))
    remark = (
        f"By the error {ahead(fleet)}, against each series' better naive forecast. Click a heading "
        "to sort."
    )
    if len(alive) < len(ranked):
        remark += " Dead meters, which never change or have long been stuck, are not ranked."
    if len(ranked) > MOST_ROWS:
        remark += f" These are the best and the worst {MOST_ROWS // 2}; --json has every series."
    head = ("Series", "Rank", *_SCORE_HEAD, *added, "Flags raised")
    close_ups = (
        _close_up(ranked[place], place, backtest.settings, is_open=place == close[-1])
        for place in reversed(close)
    )
    return [
        section("Ranking", note(remark), table(head, rows, sortable=True), _spread(alive)),
        section("Forecasts and worst days", note("From the worst series to the best."), *close_ups),
    ]


def _summary_cells(series: Scored, settings: Settings) -> list[Figure]:
    if not (scores := series.result.summary_scores):
        return [_NOTHING] * len(_SUMMARY_HEAD)
    cells = [share(score.relative_error) for score in (scores.total, scores.peak)]
    if scores.alerts:
        own = own_alerts(scores, settings)
        cells += [figure(count) for count in (own.hits, own.misses, own.false_alarms)]
    return cells


def _both_ends(count: int, most: int) -> list[int]:
    if count <= most:
        return list(range(count))
    return [*range(most // 2), *range(count - most // 2, count)]


def _spread(ranked: Sequence[Scored]) -> Html | None:
    if len(ranked) <= CLOSE_UPS:
        return None
    counts = np.bincount([round(20 * min(series.ratio, 2)) for series in ranked], minlength=23)
    return chart(
        "Series, by their error against the naive forecast's",
        bars("Series", np.arange(len(counts)) / 20, counts, colour="forecast"),
        rule("The naive forecast", x=1, colour="actual"),
        x=axis("error vs naive (2 stands for 2 or more)" if len(counts) > 40 else "error vs naive"),
        height=190,
    )


def _close_up(series: Scored, place: int, settings: Settings, *, is_open: bool) -> Html:
    title = tag("summary", f"{place + 1}. {series.name}: {times(series.ratio)} the naive error")
    picture = detail_chart(series, settings, _CLOSE_UP_POINTS)
    body = tag(
        "div", picture, note(zone(series)), worst_days(series, settings.level, 2), class_="stacked"
    )
    return tag("details", title, body, id=f"rank-{place + 1}", open=is_open)
