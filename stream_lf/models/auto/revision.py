"""Taking back what a past value did to the profiles and the running means, once it has changed."""

import numpy as np

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Record
from stream_lf.models.auto.layout import own
from stream_lf.models.auto.lead import raise_alarm
from stream_lf.models.auto.profiles import CELLS_IN_SLOT, LEVEL_RATES, locate, mean_rates
from stream_lf.series.frame import past

_LARGE = 4.0  # usual anomalies


@inner
def revise(frame: Record, sizes: Record, series: Record) -> None:
    revision, series.held_until = frame.revision, -1
    back, value = revision.back, past(frame, revision.back)
    change, days_ago = value - revision.old, series.day - revision.at.day
    slot, kind, weekday = locate(frame, sizes, revision.at)
    if sizes.days and 0 <= days_ago < sizes.day_row:
        own.day_table(frame)[slot * sizes.day_row + days_ago] = value - series.origin
    offsets, lessons_since = (0, 1 + kind, 4 + weekday), (days_ago, days_ago // 2, days_ago // 7)
    for k in range(3):
        cell = own.cells(frame)[slot * CELLS_IN_SLOT + offsets[k]]
        if revision.observed and not revision.was_observed:
            cell.count = min(cell.count + 1, 255)
        rate = max(1 / max(cell.count, 1), LEVEL_RATES[k] / sizes.steps_in_slot)
        weight = rate * (1 - LEVEL_RATES[k]) ** float(lessons_since[k] * (rate < 0.25))
        if revision.was_observed:
            cell.level += weight * change
        elif revision.observed:
            cell.level += weight * (value - series.origin - cell.level)

    rates = mean_rates(frame)
    for k in range(len(rates)):
        series.means[k] += _left(rates[k], back) * change
    series.anomaly_means[0] += _left(min(0.5, 8 / max(frame.day, 8)), back) * change
    series.anomaly_means[1] += _left(rates[1], back) * change
    series.residual_means[0] += _left(1 / max(frame.day, 4), back) * change
    series.residual_means[1] += _left(1 / max(frame.week, 14), back) * change
    for k in range(2):  # it enters two steps: the one to it, and the one from it
        if 0 <= back - k < len(series.surprises):
            series.surprises[back - k] += -change if k else change
    if back == 0:
        series.value, series.residual = value, series.residual + change
    if abs(change) > _LARGE * series.calm_anomaly > 0:
        _forget_issue(frame, frame.tick - back)
        series.revised += 1
        if 6 * series.revised >= frame.day and back and len(own.weights(frame)):
            raise_alarm(frame, series, 1.0)
            series.revised = 0
    # The units had grown by an error that never was.
    if revision.was_observed and frame.seen > frame.cycle:
        level = series.origin + own.cells(frame)[slot * CELLS_IN_SLOT + 1 + kind].level
        excess = (abs(revision.old - level) - abs(value - level)) / min(frame.seen, sizes.memory)
        series.anomaly_unit = max(series.anomaly_unit - excess, 0.5 * series.anomaly_unit)


@inner
def _left(rate: float, back: int) -> float:
    """The weight in a running mean of the value that many steps ago."""
    return float(rate * np.power(1 - rate, float(back)))


@inner
def _forget_issue(frame: Record, tick: int) -> None:
    """Forecasts that were made from the old value teach nothing."""
    for index in range(len(own.lesson_rings(frame))):
        ring, band = own.lesson_rings(frame)[index], own.bands(frame)[index]
        for at in range(ring.start, ring.start + ring.size):
            lesson = own.lessons(frame)[at]
            for j in range(band.first, band.first + band.count):
                if lesson.tick - own.horizon_rings(frame)[j].horizon == tick:
                    lesson.tick = -1
