"""The flags to forecast a series with, each with what the trials showed."""

from dataclasses import dataclass

import numpy as np

from stream_lf.analysis.cycles import Cycle
from stream_lf.analysis.prospects import Prospects
from stream_lf.series.advice import ADVICE
from stream_lf.series.durations import format_duration
from stream_lf.series.samples import DAY, NAIVE

_MOST_BIAS = 0.05
_SELDOM = 0.01


@dataclass(frozen=True)
class Flag:
    words: tuple[str, ...]
    reason: str = ""
    """None is needed for what the user gave."""


def flags_to_use(prospects: Prospects) -> list[Flag]:
    settings, choice, trial = prospects.settings, prospects.choice, prospects.best
    far = trial.leads[-1]
    reach = far.horizon * trial.step
    flags = [Flag(("--horizon", "24h" if reach == DAY else format_duration(reach)))]
    for name in ("step", "timezone", "readings"):
        if value := settings.as_dict()[name]:
            flags.append(Flag((f"--{name}", value)))
    if settings.cumulative:
        flags.append(Flag(("--cumulative",)))
    if choice.country:
        flags.append(Flag(("--country", choice.country), "its holidays pay"))
    for name in sorted(choice.observed - {"temperature", "holiday"}):
        flags.append(Flag(("--input", name), "it pays once observed"))
    for name in sorted(choice.ahead):
        flags.append(Flag(("--known-ahead", name), "it pays, if you have forecasts of it"))
    below = float((far.points["lower"] < 0).mean())
    if far.actual.min() >= 0 and below >= _SELDOM:
        flags.append(Flag(("--floor", "0"), f"no value is below 0, but {below:.0%} of bands are"))
    total = far.actual.sum()
    if total > 0.5 * np.abs(far.actual).sum():
        ratio = float(far.points["forecast"].sum() / total)
        if abs(ratio - 1) > _MOST_BIAS:
            reason = f"if you add forecasts up: the medians come to {ratio:.0%} of the total"
            flags.append(Flag(("--point", "mean"), reason))
    return flags


def doubts(prospects: Prospects) -> list[str]:
    """Signs that the feed is misread, in which case every figure is of the wrong thing."""
    counts = prospects.plain.counts
    seen = [flag for flag in ADVICE if counts[flag] > _SELDOM * counts["samples"]]
    found = [ADVICE[flag] for flag in seen]
    actual = prospects.plain.leads[0].actual
    if np.ptp(actual[len(actual) // 2 :]) == 0:
        found.append("has long stood still, as a dead meter does, so a small miss is no merit")
    return [f"Take care: the series {doubt}." for doubt in found]


def hints(prospects: Prospects, cycles: list[Cycle]) -> list[str]:
    """What may help, but only the user can settle."""
    settings, trial, found = prospects.settings, prospects.plain, []
    names = {cycle.name for cycle in cycles}
    offsets = trial.leads[0].points["offset"]
    if "daily" in names and not settings.timezone and np.isin(offsets, (0, NAIVE)).all():
        found.append("If it follows clocks that change for summer, name their --timezone.")
    if "weekly" in names and not any(tried.use == "calendar" for tried in prospects.inputs):
        found.append("It follows the week, so holidays may matter: --country NL tries those of NL.")
    return found
