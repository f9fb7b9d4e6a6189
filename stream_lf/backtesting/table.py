"""A backtest's scores as a text table."""

from collections import Counter

from stream_lf.backtesting.run import Backtest
from stream_lf.backtesting.scores import Score
from stream_lf.series import flags

_HEADER = ("horizon", "model", "MAE", "RMSE", "MAPE", "vs last", "vs seasonal", "coverage", "count")


def score_table(result: Backtest) -> str:
    rows = [_HEADER, *(_cells(score) for score in result.scores)]
    widths = [max(len(row[column]) for row in rows) for column in range(len(_HEADER))]
    lines = [
        "  ".join(
            cell.ljust(width) if title == "model" else cell.rjust(width)
            for title, cell, width in zip(_HEADER, row, widths, strict=True)
        )
        for row in rows
    ]
    counts: Counter[str] = Counter()
    for series in result.series.values():
        counts.update(series.counts)
    flagged = [f"{counts[name]:,} {name}" for name in flags.NAMES if counts[name]]
    lines += [
        "",
        "'vs' is the skill: the share of that naive forecast's MAE that is saved. "
        f"Coverage should be {result.settings.level:.0%}.",
        f"{len(result.series):,} series, {counts['samples']:,} samples. "
        f"Flags: {', '.join(flagged) or 'none'}.",
    ]
    if counts["refits"] or counts["failed-refits"]:
        lines.append(f"{counts['refits']:,} refits, {counts['failed-refits']:,} more failed.")
    return "\n".join(lines)


def _cells(score: Score) -> tuple[str, ...]:
    return (
        str(score.horizon),
        score.model,
        f"{score.mae:.5g}",
        f"{score.rmse:.5g}",
        "-" if score.mape is None else f"{score.mape:.2f}%",
        *(
            "-" if skill is None else f"{skill:+.1%}"
            for skill in (score.skill_vs_last, score.skill_vs_seasonal)
        ),
        "-" if score.coverage is None else f"{score.coverage:.1%}",
        f"{score.count:,}",
    )
