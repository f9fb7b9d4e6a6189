"""Readings that are amounts, such as the energy from their stamp to the next. They add up."""

import math

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Record, record
from stream_lf.series.clock import is_steady, slot_time
from stream_lf.series.flags import PARTIAL
from stream_lf.series.readings.harvest import add_sample, give, open_slot

AMOUNTS = record(
    usual="f8",  # the size of the amounts before the latest, for each step that they cover
    cover="i8",  # steps beyond its own that the latest is taken to cover
    carry="f8",  # the part of it that falls into the next step
    hole="f8",  # what the latest gap added to `missing`
)


@inner
def give_amount(harvest: Record, feed: Record, rules: Record, ends_early: bool) -> Record:
    """The open slot's sum. Samples that are missing are taken to have been like the others."""
    clock, held, missing = feed.clock, feed.clock.open, feed.clock.open.missing
    value = (held.total - feed.amounts.carry) / (1 + feed.amounts.cover)
    start, end = (
        slot_time(clock, rules.calendar, held.index),
        slot_time(clock, rules.calendar, held.index + 1),
    )
    if ends_early and is_steady(clock):
        pace = clock.cadence if clock.fine else clock.gap
        missing += max(0, round((end - held.stamp) / pace) - 1) * pace
    if missing > 0:
        value *= (end - start) / max(end - start - missing, (end - start) / 1000)
    flags = held.flags | (PARTIAL if 5 * missing > clock.step else 0)
    held.flags = 0
    return give(harvest, clock, held.index, 1, value, held.stamp, flags)


@inner
def _is_as_large(amounts: Record, amount: float, steps: float, usual_steps: float) -> bool:
    """Whether it is nearer to what that many steps would use than to the usual amount."""
    return bool(abs(amount) > amounts.usual * math.sqrt(steps * usual_steps))


@inner
def settle_cover(harvest: Record, feed: Record, slot: int, value: float) -> None:
    """Steps before `slot` have no reading. Either they are missing, or the last one covers them."""
    clock, amounts, held = feed.clock, feed.amounts, feed.clock.open
    steps, cover = slot - held.index, 1 + amounts.cover
    if steps > cover:
        large = _is_as_large(amounts, min(abs(held.total), abs(value)), steps, cover)
        if large or clock.gap_run >= 3 or clock.samples == 2:
            cover = steps
    cover = min(cover, steps)
    if cover > 1 or amounts.cover:
        given = give(
            harvest, clock, held.index + cover - 1, cover, held.total / cover, held.stamp, 0
        )
        given.measured = True
    amounts.cover = cover - 1
    amounts.usual += (abs(held.total) / cover - amounts.usual) / min(clock.samples - 1, 4)


@inner
def take_amount(
    harvest: Record, feed: Record, rules: Record, slot: int, value: float, pace: int, flags: int
) -> None:
    """For a reading finer than the step. `pace` is the cadence before this reading."""
    clock, amounts, held = feed.clock, feed.amounts, feed.clock.open
    time, start = clock.stamp, slot_time(clock, rules.calendar, slot)
    hole = since = held.stamp if held.count else start - pace
    gap, steady = time - since, clock.fine and is_steady(clock) and pace < clock.step
    if steady and 2 * gap > 3 * pace:
        slower = held.count and _is_as_large(
            amounts, held.last, gap / clock.step, pace / clock.step
        )
        hole = time if held.count and (slower or clock.gap_run > 1) else since + pace
    else:
        hole = time
    if clock.gap_run > 1:
        held.missing -= amounts.hole  # the gap has come again, so it is the new pace
    if held.count:
        used = abs(held.last) * clock.step / max(1, hole - since)
        amounts.usual += (used - amounts.usual) / min(clock.samples - 1, 8)
    amounts.cover = 0
    if held.count == 0 or slot != held.index:
        carry = amounts.carry if held.count and slot == held.index + 1 else 0.0
        if held.count and held.index > clock.slot:
            held.missing += max(0, slot_time(clock, rules.calendar, held.index + 1) - hole)
            give_amount(harvest, feed, rules, False)
        open_slot(clock, slot)
        held.total, hole = carry, max(hole, start)
    amounts.hole = max(0, time - hole)
    held.missing += amounts.hole
    add_sample(held, time, value, flags)
    # At a pace that does not divide the step, a reading can reach into the next one.
    beyond = time + clock.gap - slot_time(clock, rules.calendar, slot + 1)
    straddles = (clock.gap_run > 1 or clock.samples == 2) and clock.step % max(clock.gap, 1) > 0
    straddles = straddles and clock.gap == clock.cadence and 10 * beyond > clock.gap
    amounts.carry = value * beyond / clock.gap if straddles else 0.0
