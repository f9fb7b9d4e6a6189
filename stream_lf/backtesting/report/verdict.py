"""The finding, in plain words, whichever forecast wins."""

import math
from collections.abc import Sequence
from statistics import median

import numpy as np

from stream_lf.backtesting.report.scored import Scored, main_scores, naive_ratio
from stream_lf.backtesting.report.words import NAIVE_MEANINGS, ahead, counted
from stream_lf.backtesting.run import Backtest
from stream_lf.backtesting.scores import Score, last_values
from stream_lf.page.markup import Html, join, number, percent, tiles, verdict
from stream_lf.series.flags import SPIKE

TIE = 0.02
"""A ratio of errors this close to 1 is called a draw."""

_FEW_FORECASTS = 200
_COVERAGE_SLACK = 0.03
_SPIKE_SHARE = 0.2


def series_verdict(backtest: Backtest, series: Scored) -> Html:
    score, ratio = series.score, series.ratio
    tone = tone_of(ratio)
    headline = {
        "good": f"The forecast beats the naive one, with {percent(1 - ratio)} less error",
        "warn": "The forecast is no better than the naive one",
        "bad": f"The naive forecast wins: the model has {_compared(ratio)}",
    }[tone]
    naive_mae = float(series.naive_errors.mean())
    share = "" if score.mape is None else f" ({score.mape:.2f}%)"
    finding = (
        f"Looking {ahead(score.horizon, [series])}, it was off by {number(score.mae)}{share} on "
        f"average. The better naive forecast, {NAIVE_MEANINGS[series.naive_name]}, was off by "
        f"{number(naive_mae)}."
    )
    farthest = main_scores(backtest.scores)[-1]
    if farthest.horizon != score.horizon:
        finding += (
            f" Looking {ahead(farthest.horizon, [series])}, it was off by {number(farthest.mae)}: "
            f"{_compared(naive_ratio(farthest))} than the better naive forecast there."
        )
    figures = tiles(
        ("Average error", number(score.mae), "MAE, in the data's unit"),
        ("Naive error", number(naive_mae), "the figure to beat"),
        ("Relative error", percent(score.mape / 100, 2), "MAPE")
        if score.mape is not None
        else ("Root mean square error", number(score.rmse), "too many zeros for a MAPE"),
        _coverage_tile(score, backtest.settings.level),
        ("Forecasts scored", f"{score.count:,}", ahead(score.horizon, [series])),
    )
    caveat = _spikes(series) or _advice(series)
    sentences = (finding, _interval(score, backtest.settings.level), caveat)
    return join(verdict(headline, *sentences, tone=tone), figures)


def fleet_verdict(backtest: Backtest, fleet: Sequence[Scored]) -> Html:
    score, level = backtest.scores[0], backtest.settings.level
    tones = [tone_of(series.ratio) for series in fleet]
    wins, draws, losses = (tones.count(tone) for tone in ("good", "warn", "bad"))
    typical = median(series.ratio for series in fleet)
    tone = tone_of(typical)
    headline = {
        "good": f"The forecast beats the naive one on {wins:,} of {len(fleet):,} series",
        "warn": "On the typical series, the forecast is no better than the naive one",
        "bad": f"The naive forecast wins on {losses:,} of {len(fleet):,} series",
    }[tone]
    finding = (
        f"Looking {ahead(score.horizon, fleet)}, the median series has {_compared(typical)} than "
        "its better naive forecast, which repeats either the last value or the same time in an "
        f"earlier day, week or year. The model wins on {wins:,}, draws on {draws:,} and loses on "
        f"{losses:,}."
    )
    if unscored := len(backtest.series) - len(fleet):
        finding += f" Too short to be scored: {unscored:,} more."
    figures = tiles(
        ("Series won", f"{wins:,} of {len(fleet):,}", f"by more than {percent(TIE)}"),
        ("Error vs naive", times(typical), "the median series"),
        ("Average error", number(score.mae), "MAE over all series"),
        _coverage_tile(score, level),
        ("Forecasts scored", f"{score.count:,}", ahead(score.horizon, fleet)),
    )
    return join(verdict(headline, finding, _interval(score, level), tone=tone), figures)


def tone_of(ratio: float) -> str:
    return "good" if ratio < 1 - TIE else "bad" if ratio > 1 + TIE else "warn"


def times(ratio: float) -> str:
    return f"{ratio:.2f}\N{MULTIPLICATION SIGN}" if ratio < 100 else ">99\N{MULTIPLICATION SIGN}"


def _compared(ratio: float) -> str:
    if not math.isfinite(ratio) or ratio > 10:
        return "far more error"
    return f"{percent(abs(1 - ratio))} {'less' if ratio < 1 else 'more'} error"


def _coverage_tile(score: Score, level: float) -> tuple[str, str, str]:
    return "Inside the interval", percent(score.coverage or 0, 1), f"the aim is {100 * level:g}%"


def _interval(score: Score, level: float) -> str:
    miss = (score.coverage or 0) - level
    judgement = "as it should"
    if abs(miss) > _COVERAGE_SLACK:
        judgement = "so it is too narrow to rely on" if miss < 0 else "more than it needs to"
    return f"The {100 * level:g}% interval held {percent(level + miss)} of the values, {judgement}."


def _spikes(series: Scored) -> str:
    """A few wild readings can decide every average, and the reader should know if they did."""
    forecasts = series.result.forecasts
    wild = forecasts.issues["flags"] & SPIKE != 0
    hit = np.isin(series.times, forecasts.issues["time"][wild])
    clean = ~(hit | np.repeat(wild, forecasts.issues["count"])[series.rows])
    errors = series.errors
    if not clean.any() or errors[hit].sum() <= _SPIKE_SHARE * errors.sum():
        return ""
    baselines = (last_values(forecasts)[series.rows], series.column("seasonal"))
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
            f"the history it has {_compared(late / naive)} than the naive forecast."
        )
    return f"On this data, {NAIVE_MEANINGS[series.naive_name]} serves at least as well."
