"""Scores of totals, peaks, the chance and the alerts, from sums that add up across series."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stream_lf.backtesting.alert_scores import AlertScore, alert_sums, to_alert_scores
from stream_lf.backtesting.windows import FIGURES, Windows, has_limit, passes
from stream_lf.engine.settings import Settings
from stream_lf.series.samples import Floats, Ints

SummaryTotals = dict[str, Floats]

_BINS = 10


@dataclass(frozen=True)
class FigureScore:
    mae: float
    relative_error: float | None
    """The MAE as a share of the actual figure's mean size. None if that is zero."""
    ratio: float | None
    """The sum of the forecast figures over that of the actual ones. None if that is zero."""
    skill_vs_seasonal: float | None
    coverage: float


@dataclass(frozen=True)
class ChanceBin:
    count: int
    chance: float
    """The mean of the chances that fall in one tenth of the scale."""
    passed: float
    """The share of those windows in which a limit was passed."""


@dataclass(frozen=True)
class ChanceScore:
    passed: float
    brier: float
    skill_vs_seasonal: float | None
    """Against a flat yes or no, by whether the seasonal naive forecast passes a limit."""
    reliability: list[ChanceBin]


@dataclass(frozen=True)
class SummaryScores:
    """Over the windows whose steps all have a value, the first days included."""

    count: int
    total: FigureScore
    peak: FigureScore
    trough: FigureScore
    curve_ratio: float | None
    """As the total's `ratio`, for the sum of the forecasts themselves."""
    chance: ChanceScore | None
    alerts: list[AlertScore]
    """For several thresholds, over all windows. Empty without a limit, as `chance` is None."""


def summary_sums(windows: Windows, past_limit: Ints, settings: Settings) -> SummaryTotals:
    """Of one series. `past_limit` has the times of the steps that passed a limit."""
    if not len(windows):
        return {}
    whole = windows[np.isfinite(windows["actual"]["total"])]
    sums = {figure: _figure_sums(whole, figure) for figure in FIGURES}
    sums["all"] = np.array([len(whole), whole["curve"].sum()])
    if has_limit(settings):
        sums["chance"] = _chance_sums(whole, settings)
        sums["alerts"] = alert_sums(windows, past_limit, settings)
    return sums


def is_inside(windows: Windows, figure: str) -> NDArray[np.bool_]:
    said, actual = windows["said"], windows["actual"][figure]
    return np.asarray((said[f"{figure}_lower"] <= actual) & (actual <= said[f"{figure}_upper"]))


def _figure_sums(windows: Windows, figure: str) -> Floats:
    said, actual, naive = (windows[kind][figure] for kind in ("said", "actual", "seasonal"))
    terms = said, actual, abs(actual), abs(said - actual), abs(naive - actual)
    return np.array([term.sum() for term in (*terms, is_inside(windows, figure))])


def _chance_sums(windows: Windows, settings: Settings) -> Floats:
    chance = windows["said"]["chance"]
    passed, naive = (
        passes(settings, windows[kind]["peak"], windows[kind]["trough"])
        for kind in ("actual", "seasonal")
    )
    bins = np.minimum(chance * _BINS, _BINS - 1).astype(np.int64)
    terms = np.ones(len(chance)), chance, passed, (chance - passed) ** 2, naive != passed
    return np.array([np.bincount(bins, term, _BINS) for term in terms])


def to_summary_scores(sums: SummaryTotals, settings: Settings) -> SummaryScores | None:
    count, curve = sums["all"].tolist() if sums else (0, 0)
    if not count:
        return None
    total, peak, trough = (_figure_score(sums[figure], count) for figure in FIGURES)
    return SummaryScores(
        count=int(count),
        total=total,
        peak=peak,
        trough=trough,
        curve_ratio=_share(curve, float(sums["total"][1])),
        chance=_chance_score(sums["chance"]) if "chance" in sums else None,
        alerts=to_alert_scores(sums["alerts"], settings) if "alerts" in sums else [],
    )


def _figure_score(sums: Floats, count: float) -> FigureScore:
    said, actual, size, error, naive_error, inside = sums.tolist()
    return FigureScore(
        mae=error / count,
        relative_error=_share(error, size),
        ratio=_share(said, actual),
        skill_vs_seasonal=_share(naive_error - error, naive_error),
        coverage=inside / count,
    )


def _chance_score(sums: Floats) -> ChanceScore:
    count, _, passed, square, naive_square = sums.sum(axis=1).tolist()
    return ChanceScore(
        passed=passed / count,
        brier=square / count,
        skill_vs_seasonal=_share(naive_square - square, naive_square),
        reliability=[
            ChanceBin(int(size), chances / size, passings / size)
            for size, chances, passings in sums[:3].T.tolist()
            if size
        ],
    )


def _share(part: float, whole: float) -> float | None:
    return part / whole if whole else None
