"""A cumulative register's readings, turned into the energy between them.

A reading that falls, or leaps, is held until the next one shows what it was: a glitch, if the
register goes on from where it stood, or a reset, if it goes on from the odd reading.
"""

import numpy as np

from stream_lf.kernels.jit import entry, inner
from stream_lf.kernels.memory import Array, Record, record
from stream_lf.series.flags import GLITCH, RESET
from stream_lf.series.samples import Floats

REGISTER = record(
    readings="i8",
    good="f8",
    good_step="f8",  # when it was read, in steps
    held="f8",
    held_step="f8",
    held_rate="f8",  # at which the held readings have been rising
    holding="?",
    sleeps="?",  # it is known to read zero while its device sleeps
    zeros="i8",  # held in a row
    before_reset="f8",  # where the register stood, in case the reset proves a long glitch
    since_reset="f8",  # the energy counted since then
    peak="f8",  # the largest recent energy a step
    rises="i8",
)

Reading = tuple[float, float, float, int]
"""Energy, or NaN if it is unknown; the step since which it was used; the step since which that is
known, with none used in between; and flags."""

_LEAP = 100.0
_RISES_TO_JUDGE = 12


@inner
def read_register(register: Record, reading: float, step: float) -> Reading:
    register.readings += 1
    if register.readings == 1:
        register.good, register.good_step = reading, step
        return np.nan, step, step, 0
    since = known_since = register.good_step
    energy, span, flags = reading - register.good, step - since, 0
    if _is_wobble(register, -energy, span) or (reading == 0 and register.sleeps):
        reading, energy = register.good, 0.0
    elif _is_return(register, reading):
        energy = max(0.0, reading - register.before_reset - register.since_reset)
        register.before_reset, flags = 0.0, GLITCH
    elif _plausible(register, reading, span):
        if _has_slept(register, energy):
            register.sleeps, since = True, register.held_step
    elif (
        register.sleeps and 0 < reading < register.good and _plausible_rise(register, reading, span)
    ):
        energy, flags = reading, RESET  # it counts each day from zero
    elif register.holding and _outgrows(register, reading, step):
        register.peak = register.held_rate
    elif register.holding and _goes_on_from_held(register, reading, step):
        register.sleeps |= register.zeros > 2 and register.before_reset > 0
        register.before_reset, register.since_reset = register.good, 0.0
        energy, flags = reading - register.held, RESET
        since = known_since = register.held_step
    else:
        _hold(register, reading, step)
        return np.nan, step, step, GLITCH
    register.good, register.good_step, register.holding, register.zeros = reading, step, False, 0
    register.since_reset += energy
    if energy > 0 and step > since:
        register.peak = max(register.peak * (1 - 0.001 * min(span, 1)), energy / (step - since))
        register.rises += 1
    return energy, since, known_since, flags


@inner
def _hold(register: Record, reading: float, step: float) -> None:
    rising = register.holding and reading > register.held > register.good
    register.held_rate = (reading - register.held) / (step - register.held_step) if rising else 0.0
    register.held, register.held_step, register.holding = reading, step, True
    register.zeros = register.zeros + 1 if reading == 0 else 0


@inner
def _is_wobble(register: Record, fall: float, span: float) -> bool:
    """A computed register flickers in its last digit. Its highest reading so far counts."""
    size = abs(register.good)
    share = 1e-6 if register.rises >= _RISES_TO_JUDGE else 1e-3
    return bool(0 < fall <= min(size / 4, max(3 * register.peak * min(span, 1), share * size)))


@inner
def _plausible(register: Record, reading: float, span: float) -> bool:
    energy = reading - register.good
    if register.good == 0 and register.rises == 0 and energy > 0:
        # A first zero may be a sleeping device's. Only the next rise can tell.
        rise = reading - register.held
        return bool(register.holding and 0 < register.held < 30 * rise)
    return _plausible_rise(register, energy, span)


@inner
def _plausible_rise(register: Record, energy: float, span: float) -> bool:
    judged = register.rises >= _RISES_TO_JUDGE
    return energy >= 0 and not (judged and energy > _LEAP * register.peak * span)


@inner
def _has_slept(register: Record, energy: float) -> bool:
    """Whether it has read zero for a while, in which it used no more than a step or two would."""
    asleep = register.held_step - register.good_step
    return bool(register.zeros > 2 and energy <= register.peak * min(1.5, asleep / 8))


@inner
def _outgrows(register: Record, reading: float, step: float) -> bool:
    """Whether leap follows leap at one rate: it is the load that has grown."""
    rate = (reading - register.held) / (step - register.held_step)
    first_rate = (register.held - register.good) / (register.held_step - register.good_step)
    usual = register.held_rate
    return bool(usual > 0 and usual / 10 < rate < 10 * usual and first_rate < 10 * usual)


@inner
def _goes_on_from_held(register: Record, reading: float, step: float) -> bool:
    rise = reading - register.held
    # Only a register that has never been seen to rise may also stand still at its new reading.
    moves = rise > 0 or (rise == 0 and register.good == 0 and register.rises == 0)
    return bool(moves and _plausible_rise(register, rise, step - register.held_step))


@inner
def _is_return(register: Record, reading: float) -> bool:
    """Whether the register has leapt back to where it stood before a supposed reset."""
    beyond, rise = reading - register.before_reset, reading - register.good
    leaps = rise > 10 * register.peak
    return bool(register.before_reset > register.good and 0 <= _LEAP * beyond < rise and leaps)


@entry
def _read_all(registers: Array, readings: Array, energy: Array) -> None:
    for row in range(len(readings)):
        if np.isfinite(readings[row]):
            energy[row] = read_register(registers[0], readings[row], float(row))[0]


def energies(readings: Floats) -> Floats:
    """The energy since the previous good reading, for each reading; NaN where there is none."""
    energy = np.full(len(readings), np.nan)
    _read_all(np.zeros(1, REGISTER), np.array(readings, np.float64), energy)
    return energy
