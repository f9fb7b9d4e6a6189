"""Readings of a register. A step's value is the energy up to its time, at any pace of readings.

Time is counted in steps here, so slot k runs from k - 1 to k. The register is taken to rise evenly
from one reading to the next.
"""

import math

import numpy as np

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Record
from stream_lf.series.clock import slot_around, slot_time
from stream_lf.series.flags import CLOCK, PARTIAL
from stream_lf.series.readings.harvest import give, open_slot
from stream_lf.series.register import read_register

_ON_TIME = 0.02  # of a step: a reading this close to a slot's time is that slot's


@inner
def position_of(clock: Record, calendar: Record, time: int) -> float:
    slot = slot_around(clock, calendar, time)
    start = slot_time(clock, calendar, slot)
    share = (time - start) / (slot_time(clock, calendar, slot + 1) - start)
    on_time = not clock.fine and min(share, 1 - share) <= _ON_TIME
    return float(slot + (round(share) if on_time else share))


@inner
def give_count(harvest: Record, clock: Record) -> None:
    held = clock.open
    flags = held.flags | (PARTIAL if held.covered < 0.74 else 0)
    whole = abs(held.covered - 1) < 1e-9
    give(
        harvest,
        clock,
        held.index,
        1,
        held.area / (1 if whole else held.covered),
        clock.stamp,
        flags,
    )
    held.flags = 0


@inner
def take_count(
    harvest: Record, feed: Record, rules: Record, value: float, on_time: bool, flags: int
) -> int:
    """`on_time`: the reading stands for its nearest slot, and should give that a value at once."""
    clock, register, held = feed.clock, feed.register, feed.clock.open
    now = position_of(clock, rules.calendar, clock.stamp)
    if flags & CLOCK:
        register.good_step, register.holding = now - 1, False
    latest = max(register.good_step, register.held_step if register.holding else -np.inf)
    now = max(now, latest + 1e-9) if register.readings and not flags & CLOCK else now
    energy, since, known_since, trouble = read_register(register, value, now)
    held.stamp, held.last, held.count = clock.stamp, value, 1
    due = math.floor(now + (0.25 if on_time else 0.0))
    if not np.isnan(energy):
        if since > known_since:
            _pour(harvest, clock, known_since, since, 0.0, True)
        _pour(harvest, clock, since, now, energy, False)
        if held.index == due > clock.slot and held.covered > 0:
            give_count(harvest, clock)
    elif due > clock.slot and register.readings > 1:
        give(harvest, clock, due, 1, np.nan, clock.stamp, 0)
    clock.slot = max(clock.slot, due)
    if harvest.count:
        harvest.values[harvest.count - 1].flags |= flags | trouble
        return 0
    return flags | trouble


@inner
def _pour(
    harvest: Record, clock: Record, since: float, until: float, energy: float, measured: bool
) -> None:
    held, first, last = clock.open, math.floor(since) + 1, math.floor(until)
    rate = energy / (until - since)
    if held.index != first or since == first - 1:
        open_slot(clock, first)
    if since > first - 1 or last <= first:
        held.area += energy if until <= first else rate * (first - since)
        held.covered += min(until, first) - since
        if until >= first:
            give_count(harvest, clock)
        first += 1
    if last >= first:
        given = give(harvest, clock, last, last - first + 1, rate, clock.stamp, 0)
        given.measured |= measured
        open_slot(clock, last)
        held.area, held.covered = rate, 1.0
    if until > last >= held.index:
        open_slot(clock, last + 1)
        held.area, held.covered = rate * (until - last), until - last
    held.count = 1


@inner
def correct_count(harvest: Record, feed: Record, rules: Record, value: float) -> None:
    """Another reading for the latest stamp."""
    register, held = feed.register, feed.clock.open
    if register.holding or register.readings == 1:
        register.holding, register.readings = False, register.readings - 1
        take_count(harvest, feed, rules, value, not feed.clock.fine, 0)
        return
    change = value - register.good
    if held.covered > 0 and -held.area <= change <= 100 * max(register.peak, held.area):
        register.good, held.last = value, value
        held.area += change
        if held.index <= feed.clock.slot:
            give_count(harvest, feed.clock)
