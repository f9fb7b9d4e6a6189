"""A cumulative register's readings, turned into the energy between them.

A reading that falls, or leaps, is held until the next one shows what it was: a glitch, if the
register goes on from where it stood, or a reset, if it goes on from the odd reading.
"""

import numpy as np

from stream_lf.kernels.inner import inner
from stream_lf.kernels.jit import entry
from stream_lf.kernels.memory import Array, Record, record
from stream_lf.series.flags import GLITCH, RESET
from stream_lf.series.samples import Floats

REGISTER = record(
    readings="i8",
    good="f8",
    good_step="i8",
    held="f8",
    held_step="i8",
    holding="?",
    before_reset="f8",  # where the register stood, in case the reset proves a long glitch
    since_reset="f8",  # the energy counted since then
    peak="f8",  # the largest recent energy a step
    rises="i8",
)

_LEAP = 100.0
_RISES_TO_JUDGE = 12


@inner
def read_register(register: Record, reading: float, step: int) -> tuple[float, int, int]:
    """The energy since the last good reading (NaN if unknown), the steps it spans, and flags."""
    register.readings += 1
    if register.readings == 1:
        register.good, register.good_step = reading, step
        return np.nan, 1, 0
    flags = 0
    span = max(1, step - register.good_step)
    energy = reading - register.good
    if not _plausible(register, energy, span) or _is_return(register, reading):
        if _is_return(register, reading):
            energy = max(0.0, reading - register.before_reset - register.since_reset)
            register.before_reset, flags = 0.0, GLITCH
        elif register.holding and _goes_on_from_held(register, reading, step):
            span = max(1, step - register.held_step)
            energy, flags = reading - register.held, RESET
            register.before_reset, register.since_reset = register.good, 0.0
        else:
            register.held, register.held_step, register.holding = reading, step, True
            return np.nan, 1, GLITCH
    register.good, register.good_step, register.holding = reading, step, False
    register.since_reset += energy
    if energy > 0:
        register.peak = max(register.peak * 0.999, energy / span)
        register.rises += 1
    return energy, span, flags


@inner
def _plausible(register: Record, energy: float, span: int) -> bool:
    judged = register.rises >= _RISES_TO_JUDGE
    return energy >= 0 and not (judged and energy > _LEAP * register.peak * span)


@inner
def _goes_on_from_held(register: Record, reading: float, step: int) -> bool:
    rise = reading - register.held
    return bool(rise > 0 and _plausible(register, rise, max(1, step - register.held_step)))


@inner
def _is_return(register: Record, reading: float) -> bool:
    """Whether the register has leapt back to where it stood before a supposed reset."""
    beyond, rise = reading - register.before_reset, reading - register.good
    return bool(register.before_reset > register.good and 0 <= _LEAP * beyond < rise)


@entry
def _read_all(registers: Array, readings: Array, energy: Array) -> None:
    for row in range(len(readings)):
        if np.isfinite(readings[row]):
            energy[row] = read_register(registers[0], readings[row], row)[0]


def energies(readings: Floats) -> Floats:
    """The energy since the previous good reading, for each reading; NaN where there is none."""
    energy = np.full(len(readings), np.nan)
    _read_all(np.zeros(1, REGISTER), np.array(readings, np.float64), energy)
    return energy
