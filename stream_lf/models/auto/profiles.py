"""What a series usually does at each time of day, and how it has lately differed from that."""

import numpy as np

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Record
from stream_lf.kernels.scalar import clip
from stream_lf.models.auto.layout import (
    RECENT,
    YEAR_DAYS,
    own,
)
from stream_lf.series.frame import SUNDAY, WORKDAY

CELLS_IN_SLOT = 1 + 3 + 7  # any day, each kind of day, each weekday

LEVEL_RATES = (0.07, 0.2, 0.2)
_STEP_RATES = (0.04, 0.1, 0.12)


@inner
def locate(frame: Record, sizes: Record, moment: Record) -> tuple[int, int, int]:
    """A moment's slot, kind of day and weekday. A holiday counts as the series' Sunday."""
    if frame.week == 1:
        return int(moment.year_phase * sizes.slots + 0.25) % sizes.slots, WORKDAY, 2
    slot = min(int(moment.day_phase * sizes.slots + 1e-6), sizes.slots - 1)
    return slot, int(moment.kind), int(moment.counts_as)


@inner
def expect(
    frame: Record, series: Record, place: tuple[int, int, int]
) -> tuple[tuple[float, float, float], tuple[float, float, float]]:
    """The usual values and usual steps there. A cell not yet seen borrows from a wider one."""
    slot, kind, weekday = place
    cells, at = own.cells(frame), slot * CELLS_IN_SLOT
    by_slot = cells[at]
    if not by_slot.count:
        return (series.value, series.value, series.value), (0.0, 0.0, 0.0)
    by_kind = cells[at + 1 + kind] if cells[at + 1 + kind].count else by_slot
    by_day = cells[at + 4 + weekday] if cells[at + 4 + weekday].count else by_kind
    origin = series.origin
    return (
        (origin + by_slot.level, origin + by_kind.level, origin + by_day.level),
        (np.float64(by_slot.step), np.float64(by_kind.step), np.float64(by_day.step)),
    )


@inner
def day_off_effect(frame: Record, series: Record, slot: int) -> float:
    """What a day off takes from the load at that time of day."""
    cells, at = own.cells(frame), slot * CELLS_IN_SLOT
    work, rest = cells[at + 1 + WORKDAY], cells[at + 1 + SUNDAY]
    return float(
        (work if work.count else cells[at]).level - (rest if rest.count else cells[at]).level
    )


@inner
def follow_days_off(frame: Record, sizes: Record, series: Record) -> bool:
    """True if they have proved to be others. Each kind of day then starts from its weekdays."""
    known, series.days_off = series.days_off, frame.days_off
    if known in (0, frame.days_off):
        return False
    for at in range(0, sizes.slots * CELLS_IN_SLOT, CELLS_IN_SLOT):
        cells = own.cells(frame)[at:]
        for kind in range(3):
            cell, count = cells[1 + kind], 0
            for weekday in range(7):
                if cells[4 + weekday].count and (frame.days_off >> weekday & 1) == (
                    kind != WORKDAY
                ):
                    count += 1
                    cell.level += (cells[4 + weekday].level - cell.level) / count
                    cell.step += (cells[4 + weekday].step - cell.step) / count
            cell.count = min(cell.count, 2)
    return True


@inner
def mean_rates(frame: Record) -> tuple[float, float, float, float]:
    """Of the means over a quarter of a day, a day, a week and a month."""
    young, daily, weekly = 1 / (frame.tick + 1), 1 / max(frame.day, 8), 1 / max(frame.week, 28)
    return max(young, 4 * daily), max(young, daily), max(young, weekly), max(young, weekly / 4)


@inner
def follow(frame: Record, sizes: Record, series: Record) -> None:
    """Takes in the newest step."""
    if frame.tick == 0:
        series.origin = series.value = series.low = series.high = frame.value
    change = frame.value - series.value
    series.value = frame.value
    place = locate(frame, sizes, frame.now)
    series.slot, series.kind, series.weekday = place
    levels, steps = expect(frame, series, place)
    anomaly_before = frame.value - change - series.expected[1] if frame.tick else 0.0
    for k in range(3):
        series.expected[k], series.expected_step[k] = levels[k], steps[k]
    series.expected_step[3] = own.slots(frame)[series.slot].quick_step
    anomaly, surprise = frame.value - levels[1], change - steps[1]
    _follow_means(frame, series, anomaly, surprise)
    if frame.observed:
        wobble = anomaly - anomaly_before if frame.tick > frame.day else change
        _follow_units(frame, sizes, series, anomaly, wobble)
        _learn_cells(frame, sizes, series, change)
    _follow_year(frame, series, anomaly)


@inner
def _follow_means(frame: Record, series: Record, anomaly: float, surprise: float) -> None:
    for k in range(RECENT - 1, 0, -1):
        series.surprises[k] = series.surprises[k - 1]
    series.surprises[0] = surprise
    value, usual_step, rates = frame.value, series.expected_step[1], mean_rates(frame)
    day, daily, weekly = max(frame.day, 8), rates[1], rates[2]
    for k in range(4):
        series.means[k] += rates[k] * (value - series.means[k])
    series.surprise_mean += (surprise - series.surprise_mean) / 8
    series.anomaly_means[0] += min(0.5, 8 / day) * (anomaly - series.anomaly_means[0])
    series.anomaly_means[1] += daily * (anomaly - series.anomaly_means[1])
    series.busy[0] += (abs(surprise) - series.busy[0]) / 4
    series.busy[1] += daily * (abs(surprise) - series.busy[1])
    series.low = min(value, series.low + 0.5 * daily * (series.means[1] - series.low))
    series.high = max(value, series.high + 0.5 * daily * (series.means[1] - series.high))
    series.echo += (surprise * usual_step - series.echo) / 4
    series.step_power[0] += (usual_step**2 - series.step_power[0]) / 4
    series.step_power[1] += weekly * (usual_step**2 - series.step_power[1])


@inner
def _follow_units(
    frame: Record, sizes: Record, series: Record, anomaly: float, wobble: float
) -> None:
    rate, least = 1 / min(frame.seen, sizes.memory), 0.02 * frame.scale
    swing = frame.value - series.means[2]
    series.step_unit = max(least, series.step_unit + rate * (abs(wobble) - series.step_unit))
    series.swing_unit = max(least, series.swing_unit + rate * (abs(swing) - series.swing_unit))
    series.anomaly_unit += rate * (abs(anomaly) - series.anomaly_unit)
    series.anomaly_unit = max(series.anomaly_unit, 0.5 * series.step_unit)
    series.size = max(least, series.size + rate * (abs(frame.value) - series.size))


@inner
def _learn_cells(frame: Record, sizes: Record, series: Record, change: float) -> None:
    cells, at = own.cells(frame), series.slot * CELLS_IN_SLOT
    share, limit = 1 / sizes.steps_in_slot, 2 * series.step_unit
    offsets = 0, 1 + series.kind, 4 + series.weekday
    for k in range(3):
        cell = cells[at + offsets[k]]
        cell.count = min(cell.count + 1, 255)
        young, miss = (cell.count < 255) / cell.count, change - cell.step
        level = frame.value - series.origin
        cell.level += max(young, LEVEL_RATES[k] * share) * (level - cell.level)
        cell.step += max(young, _STEP_RATES[k] * share) * (
            clip(miss, limit) if cell.count > 2 else miss
        )
    slot, young = own.slots(frame)[series.slot], (cells[at].count < 255) / cells[at].count
    miss = change - slot.quick_step
    slot.quick_step += max(young, 0.3 * share) * (clip(miss, limit) if young < 0.5 else miss)
    slot.roughness += max(young, 0.05 * share) * (abs(series.surprises[0]) - slot.roughness)


@inner
def _follow_year(frame: Record, series: Record, anomaly: float) -> None:
    """Notes how unusual each date was, since a feast or a shutdown comes back a year later."""
    year = own.year(frame)
    if not len(year):
        return
    if frame.now.day != series.day:
        series.day_anomaly = series.day_count = 0.0
    series.day_anomaly += clip(anomaly / series.anomaly_unit, 8.0)
    series.day_count += 1
    settled = frame.tick > frame.week
    year[frame.now.day % YEAR_DAYS] = series.day_anomaly / series.day_count * settled


@inner
def note_error(frame: Record, sizes: Record, series: Record, error: float) -> None:
    """Errors one step ahead are features themselves, as in a moving-average model."""
    errors, error = own.errors(frame), clip(error, 3.0)
    series.error_at = frame.tick % len(errors)
    errors[series.error_at] = error
    series.error_means[0] += (error - series.error_means[0]) / 8
    series.error_means[1] += (error - series.error_means[1]) / max(frame.day, 16)
    slot = own.slots(frame)[series.slot]
    slot.error += 0.1 / sizes.steps_in_slot * (error - slot.error)


@inner
def past_error(frame: Record, series: Record, back: int) -> float:
    """The linear member's error one step ahead, that many steps ago."""
    return float(own.errors(frame)[series.error_at - back])  # below zero it wraps around
