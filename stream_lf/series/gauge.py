"""A change of the feed's scale or sign, as from W to kW, or when a transformer's ratio is mended.

The models go on in the old scale, with all that they have learnt, and the engine converts. A change
is a run of values that are last cycle's, times one factor.
"""

import math

import numpy as np

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Record, record
from stream_lf.series.frame import past

GAUGE = record(
    factor="f8",
    seen="i8",
    size="f8",  # the mean size of a value
    misfit="f8",  # the mean square of its distance from last cycle's, in that size
    count="i8",  # of the run, and the tick at which it began
    began="i8",
    sums=("f8", 7),  # in that size: of new and old, their sizes, their squares, and their product
    before=("f8", 5),  # what the quality rules and the history knew of the series' size
)

_SAME = 0.6  # a run goes on while its factor is not between this and its inverse


@inner
def find_factor(gauge: Record, quality: Record, frame: Record, value: float, gap: int) -> float:
    """The factor by which the scale proves to have changed, and 1 until it does."""
    if frame.seen == 0:
        gauge.count, gauge.seen = 0, 0
    period = frame.cycle if frame.tick >= frame.cycle else frame.season
    usual = past(frame, -gap % period) if period > 1 else frame.level
    if gauge.seen <= max(period, 24) or gauge.size == 0:
        _follow(gauge, frame, value, value if frame.tick < period else usual)
        return 1.0
    new, old, sums = value / gauge.size, usual / gauge.size, gauge.sums
    if (
        abs(old) > 0.5
        and not 0.005 < abs(new / old) < 200
        and 0.1 * sums[3] < sums[2] < 10 * sums[3]
    ):
        gauge.count = 0  # a run of ordinary noise must not swallow the start of a real change
    if gauge.count == 0:
        if _are_alike(new, old, abs(new), abs(old), new * old) or abs(new) + abs(old) < 0.2:
            _follow(gauge, frame, value, usual)
            return 1.0
        for k in range(len(sums)):
            sums[k] = 0.0
        gauge.began = frame.tick + gap
        known = quality.low, quality.high, quality.peak_jump, frame.level, frame.scale
        for k in range(len(known)):
            gauge.before[k] = known[k]
    gauge.count += 1
    terms = new, old, abs(new), abs(old), new * new, old * old, new * old
    for k in range(len(sums)):
        sums[k] += terms[k]
    day = min(max(frame.day, 6), 1440)
    factor = _fit(gauge, day, gauge.began > frame.cycle) if gauge.count >= max(6, day // 4) else 1.0
    if gauge.count <= 3 or factor != 1:
        ended = factor != 1 or _are_alike(new, old, abs(new), abs(old), new * old)
    else:
        ended = _are_alike(sums[0], sums[1], sums[2], sums[3], sums[6]) or gauge.count > 3 * day
        # One value at the old scale ends a run that was far from it, before it spoils the factor.
        far = not 0.1 * sums[3] < sums[2] < 10 * sums[3]
        ended |= far and abs(old) > 0.5 and _are_alike(new, old, abs(new), abs(old), new * old)
    if ended and factor == 1:  # such a run is part of how the series is
        share = min(1.0, gauge.count / _memory(gauge, frame))
        misfit = (sums[4] - 2 * sums[6] + sums[5]) / gauge.count
        gauge.misfit += share * (min(misfit, 1.0) - gauge.misfit)
        gauge.size *= 1 + share * (min(sums[2] / gauge.count, 30.0) - 1)
    if ended:
        gauge.count = 0
    return factor


@inner
def change_scale(gauge: Record, quality: Record, history: Record, factor: float) -> None:
    """Also takes back what the run has done to the series' measures."""
    gauge.factor *= factor
    quality.low, quality.high, quality.peak_jump = gauge.before[0], gauge.before[1], gauge.before[2]
    history.level, history.change = gauge.before[3], gauge.before[4]


@inner
def _are_alike(new: float, old: float, new_size: float, old_size: float, product: float) -> bool:
    return _SAME * old_size <= new_size <= old_size / _SAME and product >= 0


@inner
def _memory(gauge: Record, frame: Record) -> float:
    return float(min(gauge.seen, max(4 * frame.week, 100), 50_000))


@inner
def _follow(gauge: Record, frame: Record, value: float, usual: float) -> None:
    gauge.seen += 1
    rate = 1 / _memory(gauge, frame)
    gauge.size += rate * (abs(value) - gauge.size)
    if gauge.size > 0:
        gauge.misfit += rate * (
            min(((value - usual) / gauge.size) ** 2, 1.0) + 1e-30 - gauge.misfit
        )


@inner
def _fit(gauge: Record, day: int, is_mature: bool) -> float:
    count, sums = gauge.count, gauge.sums
    if sums[2] == 0 or sums[3] < 0.3 * count:
        return 1.0
    factor = math.copysign(sums[2] / sums[3], sums[6])
    swing = sums[5] / count - (sums[1] / count) ** 2
    new_swing = (sums[4] / count - (sums[0] / count) ** 2) / factor**2
    misfit = (sums[4] / factor**2 - 2 * sums[6] / factor + sums[5]) / count
    distance = abs(math.log10(abs(factor)))
    # A plant that stands still is low too, but has lost its shape. A cloudy day has kept it, but
    # then the series is not one that repeats itself.
    repeats = gauge.misfit < 0.03 and misfit < min(0.25 * swing, 4 * gauge.misfit + 1e-4)
    alive = count >= day and 0.2 * swing <= new_swing <= 5 * swing + 4 * gauge.misfit
    together = (sums[6] / count - sums[0] * sums[1] / count**2) / factor
    repeats &= swing > 0.002 * (sums[1] / count) ** 2
    follows = together > 0.6 * math.sqrt(abs(swing * new_swing))
    low, high = gauge.before[0], gauge.before[1]
    # One that often lies near zero, as wind and sun do, may be in a lull.
    if abs(factor) < 0.1 and max(low, -high) < 0.02 * gauge.size and gauge.misfit >= 0.03:
        proved = distance > 2.4 and follows and count >= 2 * day
    elif distance > 2.4:
        proved = repeats or (alive and (follows or abs(distance - 3 * round(distance / 3)) < 0.4))
    elif factor < 0:
        opposite = sums[0] * sums[1] < -0.9 * sums[2] * sums[3]
        proved = repeats or (alive and (follows or opposite))
    else:
        proved = repeats and count >= day + day // 4 and is_mature
    if not (proved and 1e-12 < abs(factor * gauge.factor) < 1e12):
        return 1.0
    # Units differ by round numbers. The factor is judged together with those before it.
    whole, doubt = factor * gauge.factor, 0.03 + 1.5 * math.sqrt(gauge.misfit)
    for base in (1000.0, 10.0):
        rounded = base ** np.rint(math.log(abs(whole)) / math.log(base))
        if abs(math.log(abs(whole) / rounded)) <= doubt:
            return float(math.copysign(rounded, whole) / gauge.factor)
    return float(factor)
