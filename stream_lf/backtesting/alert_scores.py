"""How the limit's alert would have done at each of several thresholds.

Steps past the limit that are within a horizon of one another are one *breach*, since one alert
rightly stands for them all.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stream_lf.backtesting.windows import Windows
from stream_lf.engine.settings import Settings
from stream_lf.series.alerts import CLEARING
from stream_lf.series.samples import SECOND, Floats, Ints


@dataclass(frozen=True)
class AlertScore:
    alert_chance: float
    alerts: int
    hits: int
    """Breaches that began while an alert stood."""
    misses: int
    false_alarms: int
    """Alerts that were cleared again with no step past the limit."""
    lead_seconds: float | None
    """The mean time from an alert to the breach that it hit, counting at most the horizon."""
    time_on_alert: float
    """The share of the forecasts after which an alert stood."""


def thresholds(settings: Settings) -> list[float]:
    return sorted({settings.alert_chance, *(tenths / 10 for tenths in range(1, 10))})


def standing(chances: Floats, threshold: float) -> NDArray[np.bool_]:
    """After each forecast, whether the alert stands: by the engine's rule, for any threshold."""
    raises = chances >= threshold
    decides = raises | (chances < CLEARING * threshold)
    return np.asarray(raises[np.maximum.accumulate(np.arange(len(chances)) * decides)])


def alert_sums(windows: Windows, past_limit: Ints, settings: Settings) -> Floats:
    """A row for each threshold. `past_limit` has the sorted times of the steps that passed."""
    times, chances = np.maximum.accumulate(windows["after"]), windows["said"]["chance"]
    reach = int(np.median(windows["until"] - windows["after"]))
    breaches = np.delete(past_limit, np.flatnonzero(np.diff(past_limit) <= reach) + 1)
    last_word = np.maximum(np.searchsorted(times, breaches) - 1, 0)
    rows = []
    for threshold in thresholds(settings):
        stands = standing(chances, threshold)
        edges = np.diff(stands.astype(np.int8), prepend=0)
        raised, cleared = times[edges > 0], times[edges < 0]
        since, until = (
            np.searchsorted(past_limit, ends, "right") for ends in (raised[: len(cleared)], cleared)
        )
        hits = breaches[stands[last_word]]
        leads = np.clip(hits - raised[np.searchsorted(raised, hits) - 1], 0, reach)
        counts = len(raised), len(hits), len(breaches) - len(hits), (since == until).sum()
        rows.append((*counts, (leads / SECOND).sum(), stands.sum(), len(stands)))
    return np.array(rows)


def to_alert_scores(sums: Floats, settings: Settings) -> list[AlertScore]:
    return [
        AlertScore(
            alert_chance=threshold,
            alerts=int(alerts),
            hits=int(hits),
            misses=int(misses),
            false_alarms=int(false_alarms),
            lead_seconds=leads / hits if hits else None,
            time_on_alert=stood / count,
        )
        for threshold, (alerts, hits, misses, false_alarms, leads, stood, count) in zip(
            thresholds(settings), sums.tolist(), strict=True
        )
    ]
