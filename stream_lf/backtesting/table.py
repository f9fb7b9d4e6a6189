"""A backtest's scores as text for a terminal, and in brief for a notebook."""

import math
import textwrap
from collections import Counter
from collections.abc import Sequence

from stream_lf.backtesting.alert_scores import AlertScore
from stream_lf.backtesting.result import Backtest
from stream_lf.backtesting.scores import Score, a_few_horizons
from stream_lf.backtesting.summary_scores import ChanceScore, FigureScore
from stream_lf.backtesting.verdict import alert_finding, lead_time, verdict_of
from stream_lf.backtesting.windows import FIGURES
from stream_lf.backtesting.words import amount, reach
from stream_lf.page.markup import table, tag
from stream_lf.series import flags

Grid = list[tuple[str, ...]]
"""A heading, then rows."""

_SCORES = ("MAE", "RMSE", "MAPE", "vs last", "vs seasonal", "coverage", "count")
_ALERTS = ("alert chance", "alerts", "hits", "misses", "false alarms", "lead", "time on alert")
_FEW_HORIZONS = 3
_FEW_THRESHOLDS = (0.2, 0.8)
_WIDTH = 100
_LARGEST = 99


def one_line(result: Backtest) -> str:
    subject = f"{result.settings.label} on {len(result.series):,} series"
    if not result.scores:
        return f"{subject}: nothing can be scored"
    error = amount(result.farthest[0].mae, result.settings)
    return f"{subject}: MAE {error}, {reach(result.series.values())} ahead"


def brief_text(result: Backtest) -> str:
    """The verdict and a few horizons, in at most 30 lines."""
    verdict = verdict_of(result)
    blocks = [_wrapped(verdict.headline + ".", *verdict.sentences, alert_finding(result))]
    blocks += [_aligned(grid) for grid in _brief_grids(result)]
    return _text([*blocks, _footer(result)])


def brief_html(result: Backtest) -> str:
    verdict = verdict_of(result)
    sentences = filter(None, (*verdict.sentences, alert_finding(result)))
    return tag(
        "div",
        tag("p", tag("b", verdict.headline)),
        *(tag("p", sentence) for sentence in sentences),
        *(table(head, rows) for head, *rows in _brief_grids(result)),
        tag("p", " ".join(_footer(result))),
    ).source


def score_table(result: Backtest) -> str:
    """Every horizon, member and threshold."""
    rows = [(str(score.horizon), score.model, *_cells(score)) for score in result.scores]
    grids = [[("horizon", "model", *_SCORES), *rows], *_summary_grids(result, FIGURES)]
    if (scores := result.summary_scores) and scores.chance:
        grids += [_reliability(scores.chance), _alerts(scores.alerts)]
    return _text([*map(_aligned, grids), _footer(result)])


def _brief_grids(result: Backtest) -> list[Grid]:
    if not result.scores:
        return []
    settings, results = result.settings, result.series.values()
    if len({one.step for one in results if one.scores}) > 1 and isinstance(settings.horizon, str):
        rows = [(reach(results), *_cells(result.farthest[0]))]
    else:
        scores = a_few_horizons(result.scores, _FEW_HORIZONS)
        rows = [(reach(results, score.horizon), *_cells(score)) for score in scores]
    figures = FIGURES if settings.lower_limit is not None else FIGURES[:2]
    grids = [[("ahead", *_SCORES), *rows], *_summary_grids(result, figures)]
    if result.summary_scores and (alerts := result.summary_scores.alerts):
        shown = (*_FEW_THRESHOLDS, settings.alert_chance)
        grids.append(_alerts([score for score in alerts if score.alert_chance in shown]))
    return grids


def _summary_grids(result: Backtest, figures: Sequence[str]) -> list[Grid]:
    if not (scores := result.summary_scores):
        return []
    title = f"next {reach(result.series.values())}"
    grid: Grid = [(title, "MAE", "error", "forecast/actual", "vs seasonal", "coverage", "count")]
    grid += [(one, *_figure_cells(getattr(scores, one)), f"{scores.count:,}") for one in figures]
    if chance := scores.chance:
        skill, count = _shown(chance.skill_vs_seasonal, "+.1%"), f"{scores.count:,}"
        grid.append(("chance (Brier)", f"{chance.brier:.4f}", "-", "-", skill, "-", count))
    return [grid]


def _cells(score: Score) -> tuple[str, ...]:
    return (
        f"{score.mae:.5g}",
        f"{score.rmse:.5g}",
        _shown(score.mape and score.mape / 100, ".2%"),
        _shown(score.skill_vs_last, "+.1%"),
        _shown(score.skill_vs_seasonal, "+.1%"),
        _shown(score.coverage, ".1%"),
        f"{score.count:,}",
    )


def _figure_cells(score: FigureScore) -> tuple[str, ...]:
    return (
        f"{score.mae:.5g}",
        _shown(score.relative_error, ".1%"),
        _shown(score.ratio, ".3f"),
        _shown(score.skill_vs_seasonal, "+.1%"),
        f"{score.coverage:.1%}",
    )


def _reliability(score: ChanceScore) -> Grid:
    rows = [(f"{b.chance:.1%}", f"{b.passed:.1%}", f"{b.count:,}") for b in score.reliability]
    return [("chance", "passed", "count"), *rows]


def _alerts(scores: list[AlertScore]) -> Grid:
    def cells(score: AlertScore) -> tuple[str, ...]:
        counts = (f"{n:,}" for n in (score.alerts, score.hits, score.misses, score.false_alarms))
        lead = lead_time(score) or "-"
        return f"{score.alert_chance:g}", *counts, lead, f"{score.time_on_alert:.1%}"

    return [_ALERTS, *map(cells, scores)]


def _shown(value: float | None, form: str) -> str:
    """A ratio to nearly nothing can be of any size."""
    if value is not None and abs(value) > _LARGEST:
        return f"{'<' if value < 0 else '>'}{math.copysign(_LARGEST, value):{form}}"
    return "-" if value is None else format(value, form)


def _footer(result: Backtest) -> list[str]:
    counts: Counter[str] = Counter()
    for series in result.series.values():
        counts.update(series.counts)
    flagged = [f"{counts[name]:,} {name}" for name in flags.NAMES if counts[name]]
    facts = (
        f"{len(result.series):,} series, {counts['samples']:,} samples. "
        f"Flags: {', '.join(flagged) or 'none'}."
    )
    if counts["refits"] or counts["failed-refits"]:
        facts += f" {counts['refits']:,} refits, {counts['failed-refits']:,} more failed."
    return [
        "'vs' is the skill: the share of that naive forecast's MAE that is saved. "
        f"Coverage should be {result.settings.level:.0%}.",
        facts,
    ]


def _aligned(grid: Grid) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
    return [
        "  ".join(
            cell.ljust(width) if title == "model" else cell.rjust(width)
            for title, cell, width in zip(grid[0], row, widths, strict=True)
        )
        for row in grid
    ]


def _wrapped(*paragraphs: str) -> list[str]:
    wrapper = textwrap.TextWrapper(_WIDTH, break_on_hyphens=False)
    return [line for paragraph in paragraphs for line in wrapper.wrap(paragraph)]


def _text(blocks: list[list[str]]) -> str:
    return "\n\n".join("\n".join(block) for block in blocks)
