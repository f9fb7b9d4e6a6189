"""Simulated meters, some with a fault that comes and goes. They are the same at every run."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from stream_lf.series.samples import DAY, HOUR, MINUTE, SECOND, Floats, Samples

STEP = 30 * MINUTE
DAYS = 365
OPENS_AT = int(datetime(2022, 4, 19, 10, tzinfo=UTC).timestamp()) * SECOND
"""Where the demo's stream begins. The water recording covers this time too."""

LIMITS = {
    "depot feeder": {"limit": 1000.0},
    "homes": {"limit": 1000.0},
    "solar feeder": {"limit": 630.0, "lower_limit": -630.0},
    "factory": {"limit": 1600.0},
    "hospital": {"limit": 1250.0},
}

_WARM_UP_STEPS = 1344
_STEPS_A_DAY = DAY // STEP
_ZONE = ZoneInfo("Europe/Rome")


def simulated_meters() -> dict[str, Samples]:
    random = np.random.default_rng(2022)
    steps = np.arange(DAYS * _STEPS_A_DAY) - _WARM_UP_STEPS
    times = OPENS_AT + steps * STEP
    offsets = np.array([_offset(time) for time in times.tolist()], np.int32)
    local = times + offsets.astype(np.int64) * SECOND
    hour, working = local % DAY / HOUR, (local // DAY + 3) % 7 < 5
    summer = -np.cos(2 * np.pi * (local / DAY - 15) / 365.25)

    def bump(centre: float, width: float) -> Floats:
        return np.asarray(np.exp(-0.5 * (((hour - centre + 12) % 24 - 12) / width) ** 2))

    def shift(start: float, end: float) -> Floats:
        return np.asarray((np.tanh(1.5 * (hour - start)) - np.tanh(1.5 * (hour - end))) / 2)

    def wander(memory: float) -> Floats:
        return _wander(random, len(steps), memory)

    def noisy(load: Floats, share: float) -> Floats:
        return load * (1 + share * wander(8) + 0.5 * share * wander(1))

    def every(days: int, start: int, length: int) -> NDArray[np.bool_]:
        """True for `length` steps from `start` after the opening, and again every few days."""
        return ((steps - start) % (days * _STEPS_A_DAY) < length) & (steps >= start)

    temperature = 14 + 10 * summer + 7 * bump(15, 4) - 3 + 2.5 * wander(150)
    heating, cooling = np.maximum(15 - temperature, 0), np.maximum(temperature - 22, 0)
    mornings = np.where(working, bump(7.5, 1.2), bump(10, 2))
    homes = 310 + 190 * mornings + 120 * bump(13, 3) + 400 * bump(19.5, 2.2) + 9 * heating
    sun = np.maximum(np.cos((hour - 13) / (12 + 3.5 * summer) * np.pi), 0) * shift(4, 22)
    clear = 1 / (1 + np.exp(-1.5 - wander(40)))
    loads = {
        "homes": noisy(homes, 0.025),
        "office": noisy(42 + working * shift(7.5, 18) * (120 + 6 * cooling) + 1.5 * heating, 0.035),
        "solar feeder": noisy(0.6 * homes, 0.03) - 620 * sun * clear,
        "factory": noisy(260 + working * (540 * shift(6, 22) - 130 * bump(12.5, 0.6)), 0.03),
        "supermarket": noisy(95 + 70 * shift(7, 21) + 2.2 * temperature, 0.02),
        "hospital": noisy(610 + (130 + 110 * working) * bump(12.5, 4) + 12 * cooling, 0.015),
    }
    # More vans charge each evening, until some move to another feeder; and so every eight weeks.
    vans = 330 + 130 * np.cos(2 * np.pi * (steps / _STEPS_A_DAY - 6) / 56)
    charging = vans * np.where(working, 1, 0.7) * bump(20, 2)
    loads = {"depot feeder": noisy(0.75 * homes + 70 + charging, 0.015), **loads}
    loads["factory"] *= 1 + 0.6 * every(60, -78, 30 * _STEPS_A_DAY)  # a second line opens
    loads["office"] *= 1 + 7 * every(5, -200, 1)  # spikes
    frozen = every(9, -40, 100)
    loads["supermarket"] = loads["supermarket"][
        np.maximum.accumulate(np.arange(len(steps)) * ~frozen)
    ]
    sent = dict.fromkeys(loads, np.ones(len(steps), np.bool_))
    sent["hospital"] = ~(every(7, -6, 70) | every(7, -110, 9))  # its link drops
    inputs = {"temperature": temperature.round(1)}
    return {
        name: Samples(times, offsets, load.round(1), inputs)[sent[name]]
        for name, load in loads.items()
    }


def _offset(time: int) -> int:
    offset = datetime.fromtimestamp(time // SECOND, _ZONE).utcoffset()
    return int(offset.total_seconds()) if offset else 0


def _wander(random: Generator, count: int, memory: float) -> Floats:
    """Noise of unit size that forgets its past over `memory` steps."""
    decay = np.exp(-np.arange(round(5 * memory)) / memory)
    shocks = random.standard_normal(count + len(decay) - 1)
    return np.asarray(np.convolve(shocks, decay / np.linalg.norm(decay), "valid"), np.float64)
