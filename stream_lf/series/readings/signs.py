"""Signs that a feed is not what its settings say. advice.py has what to tell the user."""

import math

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Record, record
from stream_lf.series.flags import LOOKS_ENERGY, LOOKS_ON_CHANGE, LOOKS_REGISTER, MERGED
from stream_lf.series.samples import DAY, HOUR

SIGNS = record(
    values=("f8", 3),  # the latest first
    count="i8",
    gap="i8",
    gap_run="i8",
    clashes="f4",  # rises with each stamp that comes with two values, and falls with each other
    zigzag="i4",  # samples in a row that left the latest value for one just before it
    change="f8",  # the mean size of a change
    held_jumps="f4",  # silences after a jump to a value that then held, less other silences
    in_silence="f4",  # the share of gaps that are longer than the shortest usual one
    small_changes="f4",  # the share of changes that are far below the mean
    shortest="f8",
    size="f8",  # the mean size of the latest values, and the same before the pace last changed
    size_before="f8",
    gap_before="i8",
    energy="i4",  # changes of pace that the values went along with, less those that they did not
    rises="i4",  # since the last fall, and when that was
    fell="i8",
    uneven_rises="?",
)


@inner
def note_clash(signs: Record) -> None:
    """A stamp has come again, with another value."""
    signs.clashes = min(signs.clashes + 2, 24)


@inner
def note_sample(signs: Record, time: int, gap: int, value: float, step: int) -> None:
    last, before, earlier = signs.values[0], signs.values[1], signs.values[2]
    signs.values[0], signs.values[1], signs.values[2] = value, last, before
    signs.count += 1
    signs.clashes = max(0, signs.clashes - 1)
    if signs.count == 1 or gap <= 0:
        signs.fell, signs.size = time, abs(value)
        return
    change = abs(value - last)
    returns = 5 * min(abs(value - before), abs(value - earlier)) < change
    zigzags = returns and 2 * gap < HOUR and 5 * change > max(abs(value), abs(last))
    signs.zigzag = min(signs.zigzag + 1, 64) if zigzags else max(0, signs.zigzag - 8)
    if value < last - 1e-4 * abs(last):
        signs.rises, signs.fell, signs.uneven_rises = 0, time, False
    elif value > last:
        signs.rises = min(signs.rises + 1, 1000)
        signs.uneven_rises |= signs.rises > 2 and 50 * abs(change - (last - before)) > change
    _note_silence(signs, gap, step, change, abs(last - before))
    _note_pace(signs, gap)


@inner
def _note_silence(signs: Record, gap: int, step: int, change: float, change_before: float) -> None:
    shortest = signs.shortest = min(gap, signs.shortest * 1.002) if signs.shortest else gap
    rate = 1 / 128 if signs.count > 128 else 1 / signs.count
    if gap > 3 * max(shortest, signs.gap) and gap > step and signs.count > 3:
        jumps = min(change, change_before) > 3 * signs.change
        signs.held_jumps = min(max(signs.held_jumps + (1 if jumps else -1), 0), 8)
    # The tiny terms keep these out of the subnormal range, where arithmetic is slow.
    irregular = gap > 1.9 * shortest and 10 * abs(gap - signs.gap) > gap
    signs.in_silence += rate * (irregular + 1e-9 - signs.in_silence)
    signs.small_changes += rate * ((4 * change <= signs.change) + 1e-9 - signs.small_changes)
    signs.change += rate * (change + 1e-300 - signs.change)


@inner
def _note_pace(signs: Record, gap: int) -> None:
    if 20 * abs(gap - signs.gap) > gap:
        if signs.gap_run >= 6:
            signs.size_before, signs.gap_before = signs.size, signs.gap
        signs.gap, signs.gap_run = gap, 0
    signs.gap_run += 1
    if signs.gap_run > 6:
        # A step late, since the first amount of a new pace ends the last gap of the old one.
        signs.size += (abs(signs.values[1]) + 1e-300 - signs.size) / 6
        return
    signs.size += (abs(signs.values[1]) - signs.size) / signs.gap_run
    if signs.gap_run == 6 and min(signs.size_before, signs.size, signs.gap_before) > 1e-200:
        pace = math.log(gap / signs.gap_before)
        if abs(pace) > 0.6:
            along = abs(math.log(signs.size / signs.size_before) - pace) < 0.45 * abs(pace)
            signs.energy = min(max(signs.energy + (1 if along else -1), -2), 2)


@inner
def suspicions(signs: Record, time: int, undeclared: bool) -> int:
    """`undeclared`: the user has not said what a reading means."""
    flags = MERGED if signs.clashes >= 6 or signs.zigzag >= 32 else 0
    if undeclared:
        never_still = signs.count > 24 and signs.in_silence > 0.4 and signs.small_changes < 0.04
        if signs.held_jumps >= 3 or never_still:
            flags |= LOOKS_ON_CHANGE
        if signs.energy > 0:
            flags |= LOOKS_ENERGY
        if signs.rises >= 48 and signs.uneven_rises and time - signs.fell > 2 * DAY:
            flags |= LOOKS_REGISTER
    return flags
