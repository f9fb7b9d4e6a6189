"""Telling dirt from real behaviour: spikes, stuck meters and lasting changes of level."""

import numpy as np

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Record, record
from stream_lf.series.flags import DRIFT, SPIKE, STUCK
from stream_lf.series.frame import past

QUALITY = record(
    low="f8",  # the envelope of recent values
    high="f8",
    last="f8",  # the latest value that was learnt
    peak_jump="f8",
    odd_run="i8",  # spikes in a row
    left="f8",  # the level before spikes were last believed, and whether it is still away from it
    away="?",
    last_burst="i8",  # the tick of the latest run of extreme values that ended by itself
    flat_low="f8",
    flat_high="f8",
    flat_run="i8",
    flat_last="f8",
    flat_moves="i8",  # how often, and how far in all, the value moved within the run
    flat_travel="f8",
    usual_rest="f8",  # how long the series lies flat at its lowest, like a solar farm at night
    longest_rest="f8",
    longest_flat="f8",
    usual_flat="f8",  # the second longest flat run elsewhere: one stuck day makes no habit
    shift="f8",  # the recent mean change from one cycle earlier
    usual_shift="f8",
    shift_run="i8",
    drift_left="i8",
    trust="f8",  # for a value that is not learnt: the share of it that lasts one more step
    start_over="?",
)

_ODD = 0.35  # a spike lies this many envelope widths outside it...
_JUMP = 3.0  # ...and jumps this many times as far as any recent step
_LONE_JUMP = 4.0  # or jumps this many times as far, wherever it lands
_EXTREME = 10.0
_WILD = 40.0
_SHORT_RUN = 3
_FLAT = 0.05  # a flat run stays within this share of a usual step


@inner
def judge(quality: Record, frame: Record, value: float, gap: int, holds: int) -> int:
    """The flags of a value that comes `gap` steps after the last. Dirt must not be learnt.

    For a feed that reports on change, `holds` is for how many steps the value held; else 0. Such a
    feed is never stuck, and a jump is what it is there to report.
    """
    quality.trust, quality.start_over = 0.0, False
    if frame.seen == 0:
        start_afresh(quality, value)
    flags = 0
    if holds and not is_far_out(quality, frame, value, False):
        quality.odd_run = 0
    else:
        quality.odd_run += max(0, holds - 1)
        flags = _spike(quality, frame, value, gap)
    if flags & SPIKE:
        return flags
    if _stuck(quality, frame, value) and not holds:
        quality.start_over = _is_small_but_alive(quality, frame)
        quality.trust = 0.0 if quality.start_over else 1.0
        return DRIFT if quality.start_over else STUCK
    _follow_envelope(quality, frame, value, gap)
    quality.last = value
    return flags | _drift(quality, frame, value, gap)


@inner
def start_afresh(quality: Record, value: float) -> None:
    quality.low = quality.high = quality.last = value
    quality.peak_jump = quality.shift = quality.usual_shift = 0.0
    quality.last_burst = quality.shift_run = quality.flat_run = 0
    quality.away = False


@inner
def take_back(quality: Record, value: float) -> None:
    """The latest value has been replaced by a sound one, so the verdicts on it fall."""
    quality.last, quality.trust, quality.away = value, 0.0, False
    quality.odd_run = quality.shift_run = quality.drift_left = 0
    if not quality.flat_low <= value <= quality.flat_high:
        quality.flat_run = 0


@inner
def is_far_out(quality: Record, frame: Record, value: float, strict: bool) -> bool:
    """For a value that comes out of turn, and so has no jump to be judged by."""
    size = max(abs(quality.low), abs(quality.high))
    outside = max(value - quality.high, quality.low - value)
    width = max(quality.high - quality.low, 0.25 * size)
    if _has_shown_its_week(frame):
        return bool(size > 0 and outside > (_ODD if strict else _EXTREME) * width)
    return bool(size > 0 and frame.seen >= 24 and outside > _WILD * size)


@inner
def is_stuck(quality: Record) -> bool:
    """Whether that was the verdict on the latest value: it is followed in full, and is no spike."""
    return bool(quality.trust == 1 and quality.odd_run == 0)


@inner
def _has_shown_its_week(frame: Record) -> bool:
    return bool(frame.seen >= max(frame.cycle, 100))


@inner
def _follow_envelope(quality: Record, frame: Record, value: float, gap: int) -> None:
    """It widens by little at a time, so that dirt which slips through does not hide the next."""
    fade = 1 / max(12 * frame.week, 200)
    jump = abs(value - quality.last) / np.sqrt(gap)
    if _has_shown_its_week(frame) and quality.peak_jump > 0:
        reach = 0.1 * (quality.high - quality.low) * (quality.flat_run <= 2)
        value = min(max(value, quality.low - reach), quality.high + reach)
        jump = min(jump, 1.2 * quality.peak_jump)
    quality.low = min(value, quality.low + fade * (value - quality.low))
    quality.high = max(value, quality.high + fade * (value - quality.high))
    quality.peak_jump = max(jump, quality.peak_jump * (1 - 2 * fade))


@inner
def _spike(quality: Record, frame: Record, value: float, gap: int) -> int:
    size = max(abs(quality.low), abs(quality.high))
    width = max(quality.high - quality.low, 0.02 * size)
    outside = max(value - quality.high, quality.low - value)
    extreme = outside > _EXTREME * max(width, 0.25 * size)
    jump = abs(value - quality.last) / np.sqrt(gap)
    odd = outside > _ODD * width and jump > _JUMP * quality.peak_jump
    if not _may_be_recovery(quality, value):
        odd |= jump > max(_LONE_JUMP * quality.peak_jump, 0.1 * width)
    # A young series may only have been idle so far.
    judged = _has_shown_its_week(frame) or (frame.seen >= 24 and outside > _WILD * size)
    if not (odd and judged and size > 0):
        if quality.odd_run > _SHORT_RUN:
            quality.last_burst = frame.tick
        quality.odd_run = 0
        return 0
    quality.odd_run += 1
    if not extreme:
        quality.peak_jump *= 1.02  # so that peaks which keep coming are believed in the end
        if quality.odd_run <= _SHORT_RUN:
            quality.trust = 0.0 if quality.odd_run == 1 else 0.9
            return SPIKE
    elif quality.odd_run <= _SHORT_RUN:
        return SPIKE
    else:
        recurs = quality.last_burst > 0 and frame.tick - quality.last_burst < 2 * frame.day
        if not recurs and quality.odd_run < min(max(24, frame.day + 2), 1500):
            quality.trust = 1.0
            return SPIKE | DRIFT
        quality.start_over = True  # what was learnt at another scale is of no use
    quality.odd_run, quality.drift_left = 0, max(frame.day, 6)
    quality.left, quality.away = quality.last, True
    return DRIFT


@inner
def _may_be_recovery(quality: Record, value: float) -> bool:
    """Whether the value leaves a flat level, or returns to the one that the series fell from."""
    if abs(quality.last - quality.left) <= quality.peak_jump:
        quality.away = False
    returns = quality.away and abs(value - quality.left) < abs(value - quality.last)
    return bool(returns or quality.flat_run > 2)


@inner
def _stuck(quality: Record, frame: Record, value: float) -> bool:
    tolerance = _FLAT * frame.scale
    level = quality.flat_low
    at_zero = abs(level) <= tolerance and quality.low <= 0 <= quality.high
    at_rest = at_zero or abs(level - quality.low) <= 0.05 * (quality.high - quality.low)
    low, high = min(value, quality.flat_low), max(value, quality.flat_high)
    if quality.flat_run and high - low <= tolerance:
        quality.flat_low, quality.flat_high = low, high
        quality.flat_run += 1
        quality.flat_moves += value != quality.flat_last
        quality.flat_travel += abs(value - quality.flat_last)
        quality.flat_last = value
        if at_rest:
            return bool(quality.flat_run > max(6, frame.day, 1.25 * quality.usual_rest))
        return bool(quality.flat_run > max(6, frame.day // 4, 2 * quality.usual_flat))
    run, keep = quality.flat_run, 1 - 1 / max(26 * frame.week, 200)
    quality.usual_rest *= keep
    quality.usual_flat *= keep
    quality.longest_flat *= keep
    quality.longest_rest *= keep
    if not at_rest:
        quality.usual_flat = max(quality.usual_flat, min(run, quality.longest_flat, frame.day))
        quality.longest_flat = max(quality.longest_flat, run)
    else:  # a rest of over four days makes a habit only if it comes again
        habit = run if run <= max(4 * frame.day, 12) else min(run, quality.longest_rest)
        quality.usual_rest = max(quality.usual_rest, habit)
        quality.longest_rest = max(quality.longest_rest, run)
    quality.flat_low, quality.flat_high, quality.flat_run = value, value, 1
    quality.flat_last, quality.flat_moves, quality.flat_travel = value, 0, 0.0
    return False


@inner
def _is_small_but_alive(quality: Record, frame: Record) -> bool:
    """Whether a long flat run is a signal at a far smaller scale: noise would be rougher."""
    run = quality.flat_run
    smooth = (quality.flat_high - quality.flat_low) * run > 8 * quality.flat_travel
    return bool(run > max(2 * frame.week, 48) and 2 * quality.flat_moves > run and smooth)


@inner
def _drift(quality: Record, frame: Record, value: float, gap: int) -> int:
    patience = min(max(frame.day, 6), 1440)
    if frame.seen > frame.cycle:
        usual = past(frame, -gap % frame.cycle) if frame.cycle > 1 else frame.level
        quality.shift += (value - usual - quality.shift) * 2 / patience
        limit = max(4 * quality.usual_shift, 0.1 * (quality.high - quality.low))
        age = frame.seen - frame.cycle
        rate = max(1 / age, 1 / max(8 * frame.cycle, 8 * patience))
        quality.usual_shift += rate * (min(abs(quality.shift), limit) - quality.usual_shift)
        shifted = abs(quality.shift) > limit and age > max(frame.cycle, 2 * patience)
        holiday = frame.now.holiday or frame.now.holiday_last_week
        quality.shift_run = quality.shift_run + (not holiday) if shifted else 0
    quality.drift_left = max(0, quality.drift_left - 1)
    return DRIFT if quality.shift_run > patience or quality.drift_left else 0
