"""The report's opening: the verdict, what may qualify it, and the headline figures."""

from collections.abc import Sequence
from statistics import median

import numpy as np

from stream_lf.backtesting.report.scored import Scored, issue_of
from stream_lf.backtesting.report.words import ahead
from stream_lf.backtesting.result import Backtest
from stream_lf.backtesting.scores import naive_ratio
from stream_lf.backtesting.verdict import (
    TIE,
    alert_finding,
    living,
    naive_mae,
    own_alerts,
    tone_of,
    verdict_of,
)
from stream_lf.backtesting.words import NAIVE_MEANINGS, compared, counted, in_unit, reach
from stream_lf.page.markup import Html, join, number, percent, tiles, verdict
from stream_lf.series.flags import SPIKE

_FEW_FORECASTS = 200
_SPIKE_SHARE = 0.2

Tile = tuple[str, str, str]


def opening(backtest: Backtest, fleet: Sequence[Scored]) -> Html:
    found, alone = verdict_of(backtest), len(backtest.series) == 1
    caveat = _spikes(fleet[0]) or _advice(fleet[0]) if alone and living(backtest) else ""
    sentences = (*found.sentences, alert_finding(backtest), caveat)
    score, level = backtest.farthest[0], backtest.settings.level
    figures = tiles(
        (f"Average error{in_unit(backtest.settings)}", number(score.mae), ahead(fleet)),
        *(_series_tiles(backtest) if alone else _fleet_tiles(backtest)),
        ("Inside the interval", percent(score.coverage or 0, 1), f"the aim is {100 * level:g}%"),
        *_summary_tiles(backtest) or [("Forecasts scored", f"{score.count:,}", ahead(fleet))],
    )
    return join(verdict(found.headline, *sentences, tone=found.tone), figures)


def _series_tiles(backtest: Backtest) -> list[Tile]:
    score, unit = backtest.farthest[0], in_unit(backtest.settings)
    naive = (f"Naive error{unit}", number(naive_mae(backtest)), "the figure to beat")
    if backtest.summary_scores:
        return [naive]
    if score.mape is None:
        return [naive, ("Root mean square error", number(score.rmse), "too many zeros for a MAPE")]
    return [naive, ("Relative error", percent(score.mape / 100, 2), "MAPE")]


def _fleet_tiles(backtest: Backtest) -> list[Tile]:
    if not (ratios := [naive_ratio(result.score) for result in living(backtest)]):
        return []
    wins = sum(tone_of(ratio) == "good" for ratio in ratios)
    won = ("Series won", f"{wins:,} of {len(ratios):,}", f"by more than {percent(TIE)}")
    typical = ("Error vs naive", times(median(ratios)), "the median series")
    return [typical] if backtest.summary_scores else [won, typical]


def _summary_tiles(backtest: Backtest) -> list[Tile]:
    if not (scores := backtest.summary_scores):
        return []
    window = f"over {reach(backtest.series.values())}"
    found = [
        (f"Error of the {name}", percent(score.relative_error, 1), window)
        for name, score in (("total", scores.total), ("peak", scores.peak))
        if score.relative_error is not None
    ]
    if scores.alerts:
        own = own_alerts(scores, backtest.settings)
        breaches = own.hits + own.misses
        caught = percent(own.hits / breaches if breaches else np.nan)
        found.append(("Breaches warned of", caught, f"{own.hits:,} of {breaches:,}"))
    return found


def times(ratio: float) -> str:
    return f"{ratio:.2f}\N{MULTIPLICATION SIGN}" if ratio < 100 else ">99\N{MULTIPLICATION SIGN}"


def _spikes(series: Scored) -> str:
    """A few wild readings can decide every average, and the reader should know if they did."""
    forecasts = series.result.forecasts
    wild = forecasts.issues["flags"] & SPIKE != 0
    issues = issue_of(series.result, series.rows)
    hit = np.isin(series.times, forecasts.issues["time"][wild])
    clean = ~(hit | wild[issues])
    errors = series.errors
    if not clean.any() or errors[hit].sum() <= _SPIKE_SHARE * errors.sum():
        return ""
    baselines = (forecasts.issues["last"][issues], series.column("seasonal"))
    naive = min(float(np.abs(one - series.actual)[clean].mean()) for one in baselines)
    return (
        f"Beware: {percent(errors[hit].sum() / errors.sum())} of the error comes from "
        f"{counted(int(hit.sum()), 'spike')} in the data. Leaving spikes out, the forecast was off "
        f"by {number(errors[clean].mean())}, and the better naive one by {number(naive)}."
    )


def _advice(series: Scored) -> str:
    count = series.score.count
    if count < _FEW_FORECASTS:
        return (
            f"This rests on only {counted(count, 'forecast')}, made while the model was still "
            "learning, so a longer history may tell another story."
        )
    if tone_of(series.ratio) == "good":
        return ""
    late, naive = series.errors[count // 2 :].sum(), series.naive_errors[count // 2 :].sum()
    if late < (1 - TIE) * naive:
        return (
            "The model starts knowing nothing, and that is where it lost: over the second half of "
            f"the history it has {compared(late / naive)} than the naive forecast."
        )
    return f"On this data, {NAIVE_MEANINGS[series.naive_name]} serves at least as well."
