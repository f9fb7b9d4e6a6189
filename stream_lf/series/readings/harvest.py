"""The steps' values that one sample gives or changes."""

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Record, record

STEP_VALUE = record(
    slot="i8",
    span="i8",  # it holds for this many slots, of which `slot` is the last
    stamp="i8",  # by when it was known
    value="f8",  # NaN for a register's held reading
    flags="i8",
    measured="?",  # each of the slots had this value, and not just all of them on average
    afterwards="?",  # it rests on a sample after `stamp`, so a forecast is issued without it
)

HARVEST = record(values=(STEP_VALUE, 5), count="i8")


@inner
def give(
    harvest: Record, clock: Record, slot: int, span: int, value: float, stamp: int, flags: int
) -> Record:
    given = harvest.values[harvest.count]
    given.slot, given.span, given.value, given.stamp, given.flags = slot, span, value, stamp, flags
    given.measured, given.afterwards = span == 1, False
    harvest.count += 1
    clock.slot = max(clock.slot, slot)
    return given


@inner
def open_slot(clock: Record, slot: int) -> None:
    held = clock.open
    held.index, held.count, held.flags, held.uneven = slot, 0, 0, False
    held.total = held.area = held.covered = held.missing = 0.0
    clock.patience = max(0, clock.patience - 1)


@inner
def add_sample(held: Record, time: int, value: float, flags: int) -> None:
    held.stamp, held.last = time, value
    held.total += value
    held.count += 1
    held.flags |= flags
