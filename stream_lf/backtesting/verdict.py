"""The finding, in plain words, whichever forecast wins. It leads with the farthest horizon."""

from dataclasses import dataclass
from statistics import median

from stream_lf.backtesting.alert_scores import AlertScore
from stream_lf.backtesting.result import Backtest, SeriesResult
from stream_lf.backtesting.scores import better_naive, naive_ratio
from stream_lf.backtesting.summary_scores import SummaryScores
from stream_lf.backtesting.words import (
    NAIVE_MEANINGS,
    amount,
    compared,
    counted,
    duration,
    limits,
    reach,
)
from stream_lf.engine.settings import Settings
from stream_lf.page.markup import percent
from stream_lf.series.samples import SECOND

TIE = 0.02
"""A ratio of errors this close to 1 is called a draw."""

_COVERAGE_SLACK = 0.03
_SUM_SLACK = 0.03


@dataclass(frozen=True)
class Verdict:
    headline: str
    tone: str
    sentences: tuple[str, ...]


def tone_of(ratio: float) -> str:
    return "good" if ratio < 1 - TIE else "bad" if ratio > 1 + TIE else "warn"


def living(backtest: Backtest) -> list[SeriesResult]:
    """The series whose scores mean something."""
    return [result for result in backtest.series.values() if result.scores and not result.is_dead]


def verdict_of(backtest: Backtest) -> Verdict:
    if not backtest.scores:
        cure = "No forecast's time has a value. Give a longer history or a shorter horizon."
        return Verdict("Nothing can be scored", "warn", (cure,))
    if not living(backtest):
        cause = "Values that stand still are easy to forecast, so these scores say little."
        subject = "The meter" if len(backtest.series) == 1 else "Every meter"
        return Verdict(f"{subject} seems dead or long stuck", "warn", (cause,))
    judge = _of_one_series if len(backtest.series) == 1 else _of_a_fleet
    headline, tone, finding = judge(backtest)
    sentences = (f"{finding} {_interval(backtest)}", _of_sums(backtest))
    return Verdict(headline, tone, tuple(filter(None, sentences)))


def naive_mae(backtest: Backtest) -> float:
    name = better_naive(backtest.farthest[0])
    return next(score.mae for score in backtest.farthest if score.model == name)


def _of_one_series(backtest: Backtest) -> tuple[str, str, str]:
    score, settings = backtest.farthest[0], backtest.settings
    ratio = naive_ratio(score)
    headline = {
        "good": f"The forecast beats the naive one, with {compared(ratio)}",
        "warn": "The forecast is no better than the naive one",
        "bad": f"The naive forecast wins: the model has {compared(ratio)}",
    }[tone_of(ratio)]
    naive = amount(naive_mae(backtest), settings)
    share = "" if score.mape is None else f" ({score.mape:.2f}%)"
    finding = (
        f"Looking {reach(backtest.series.values())} ahead, it was off by "
        f"{amount(score.mae, settings)}{share} on average. The better naive forecast, "
        f"{NAIVE_MEANINGS[better_naive(score)]}, was off by {naive}."
    )
    return headline, tone_of(ratio), finding


def _of_a_fleet(backtest: Backtest) -> tuple[str, str, str]:
    fleet = living(backtest)
    ratios = [naive_ratio(result.score) for result in fleet]
    wins, draws, losses = ([*map(tone_of, ratios)].count(tone) for tone in ("good", "warn", "bad"))
    typical = median(ratios)
    headline = {
        "good": f"The forecast beats the naive one on {wins:,} of {len(fleet):,} series",
        "warn": "On the typical series, the forecast is no better than the naive one",
        "bad": f"The naive forecast wins on {losses:,} of {len(fleet):,} series",
    }[tone_of(typical)]
    finding = (
        f"Looking {reach(fleet)} ahead, the median series has {compared(typical)} than its better "
        f"naive forecast. The model wins on {wins:,}, draws on {draws:,} and loses on {losses:,}."
    )
    unscored = sum(not result.scores for result in backtest.series.values())
    if dead := len(backtest.series) - len(fleet) - unscored:
        finding += f" Dead or long stuck: {dead:,} more."
    if unscored:
        finding += f" Too short to be scored: {unscored:,} more."
    return headline, tone_of(typical), finding


def _interval(backtest: Backtest) -> str:
    held, level = backtest.farthest[0].coverage or 0, backtest.settings.level
    judgement = "as it should"
    if abs(held - level) > _COVERAGE_SLACK:
        judgement = "so it is too narrow to rely on" if held < level else "more than it needs to"
    return f"The {100 * level:g}% interval held {percent(held)} of the values, {judgement}."


def _of_sums(backtest: Backtest) -> str:
    """Medians of a spiky load add up to far less than its energy, which nobody expects."""
    scores = backtest.summary_scores
    if not scores or scores.curve_ratio is None or backtest.settings.point == "mean":
        return ""
    if abs(scores.curve_ratio - 1) <= _SUM_SLACK:
        return ""
    return (
        f"The forecasts are medians, and add up to {percent(scores.curve_ratio)} of what came: "
        "for energy, take the total or --point mean."
    )


def own_alerts(scores: SummaryScores, settings: Settings) -> AlertScore:
    return next(one for one in scores.alerts if one.alert_chance == settings.alert_chance)


def lead_time(score: AlertScore) -> str:
    return "" if score.lead_seconds is None else duration(round(score.lead_seconds) * SECOND, 1)


def alert_finding(backtest: Backtest) -> str:
    scores, settings = backtest.summary_scores, backtest.settings
    if not (scores and scores.alerts):
        return ""
    own = own_alerts(scores, settings)
    false_alarms = counted(own.false_alarms, "false alarm")
    if not (breaches := own.hits + own.misses):
        return f"No value went {limits(settings)}, and alerts gave {false_alarms}."
    ahead = f", {lead_time(own)} ahead on average" if own.hits else ""
    return (
        f"Values went {limits(settings)} on {counted(breaches, 'occasion')}. Alerts at a chance of "
        f"{100 * own.alert_chance:g}% warned of {own.hits:,}{ahead}, with {false_alarms}."
    )
