"""Whether the chance of passing a limit can be believed, and which threshold to alert at."""

from stream_lf.backtesting.alert_scores import AlertScore
from stream_lf.backtesting.report.summaries import share
from stream_lf.backtesting.result import Backtest
from stream_lf.backtesting.summary_scores import ChanceScore
from stream_lf.backtesting.verdict import lead_time
from stream_lf.backtesting.words import compared, limits
from stream_lf.page.charts import axis, chart, dots, line
from stream_lf.page.markup import (
    ABSENT,
    Figure,
    Html,
    columns,
    figure,
    note,
    percent,
    section,
    table,
    tag,
)

_HEAD = ("Alert at", "Alerts", "Hits", "Misses", "False alarms", "Mean lead", "Time on alert")


def alert_section(backtest: Backtest) -> Html | None:
    scores, settings = backtest.summary_scores, backtest.settings
    if not (scores and scores.chance):
        return None
    meaning = (
        f"A breach is a spell of values {limits(settings)}, with no pause longer than the horizon. "
        "It is a hit if an alert stood when it began, and else a miss. A false alarm is an alert "
        "that cleared with no breach. Choose the threshold with --alert-chance."
    )
    rows = [_row(score, score.alert_chance == settings.alert_chance) for score in scores.alerts]
    return section(
        "Limit and alerts",
        note(meaning),
        table(_HEAD, rows),
        note(_of_chance(scores.chance)),
        columns(_reliability(scores.chance), _trade_off(scores.alerts)),
    )


def _row(score: AlertScore, chosen: bool) -> tuple[Html | str | Figure, ...]:
    name = f"{100 * score.alert_chance:g}%"
    return (
        tag("b", f"{name} (set)") if chosen else name,
        *map(figure, (score.alerts, score.hits, score.misses, score.false_alarms)),
        Figure(score.lead_seconds or 0, lead_time(score) or ABSENT),
        share(score.time_on_alert),
    )


def _of_chance(score: ChanceScore) -> str:
    text = (
        f"A limit was passed within the horizon of {percent(score.passed, 1)} of the forecasts. A "
        f"reliable chance lies on the diagonal. Its Brier score is {score.brier:.3g}"
    )
    if score.skill_vs_seasonal is None:
        return f"{text}."
    ratio = 1 - score.skill_vs_seasonal
    return f"{text}: {compared(ratio)} than a yes or no from the seasonal naive forecast."


def _reliability(score: ChanceScore) -> Html:
    x, y = [one.chance for one in score.reliability], [one.passed for one in score.reliability]
    return chart(
        "How often the limit was passed, by the chance given",
        line("Aim", [0.0, 1.0], [0.0, 1.0], colour="naive", dashed=True),
        line("Found", x, y, colour="forecast"),
        dots("Found", x, y, colour="forecast"),
        x=axis("chance", low=0, high=1, percent=True),
        y=axis(low=0, high=1, percent=True),
    )


def _trade_off(scores: list[AlertScore]) -> Html:
    x = [score.alert_chance for score in scores]
    return chart(
        "Misses and false alarms, by threshold",
        line("Misses", x, [score.misses for score in scores], colour="bad"),
        line("False alarms", x, [score.false_alarms for score in scores], colour="forecast"),
        x=axis("alert at", percent=True),
        y=axis(low=0),
    )
