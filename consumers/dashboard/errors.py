"""Running errors: of a series' forecasts, and of its members against one another."""

import math
from collections.abc import Iterable, Sequence

RECENT = 96
"""The memory of the running errors, in forecasts."""
DECAY = 1 - 1 / RECENT

FAIR_TRIAL = 10
"""Fewer values rank no member, and a member that misses as many in a row is not waited for."""


class RunningError:
    """A forecast's recent absolute error, and the naive forecast's at the same moments."""

    __slots__ = ("count", "naive", "own")

    def __init__(self) -> None:
        self.count = self.own = self.naive = 0.0

    def add(self, own: float, naive: float) -> None:
        if own + naive < math.inf:
            self.count = DECAY * self.count + 1
            self.own = DECAY * self.own + own
            self.naive = DECAY * self.naive + naive

    @property
    def mean(self) -> float | None:
        return self.own / self.count if self.count else None

    @property
    def ratio(self) -> float | None:
        return self.own / self.naive if self.naive else None


class Contest:
    """The mix and its members, all scored on the same values. It restarts when one wakes."""

    __slots__ = ("_missed", "count", "errors", "names")

    def __init__(self, names: Iterable[str]) -> None:
        self.names = tuple(names)
        self.errors: dict[int, RunningError] = {}
        """By place: the mix at 0, then those of the members that take part."""
        self.count = self._missed = 0

    def add(self, value: float, forecasts: Sequence[float], naive: float) -> None:
        if not naive < math.inf:
            return
        misses = {k: abs(value - one) for k, one in enumerate(forecasts) if one == one}
        if misses.keys() != self.errors.keys():
            self._missed += 1
            if misses.keys() < self.errors.keys() and self._missed < FAIR_TRIAL:
                return
            self.errors, self.count = {k: RunningError() for k in misses}, 0
        self.count, self._missed = self.count + 1, 0
        for k, miss in misses.items():
            self.errors[k].add(miss, naive)
