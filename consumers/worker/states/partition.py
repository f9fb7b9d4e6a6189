"""A partition that this worker has been given, and the states that it holds for it."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from stream_lf.engine.state import SeriesState

from ...broker import Records
from ...store.store import Lease
from .journal import Intakes


class Unsaved(NamedTuple):
    """Where the samples begin that a state holds, and Redis does not. By default it is overdue."""

    offset: int
    sent: int = 0
    """Kafka's timestamp there, by which retention counts."""
    volume: int = 0
    """The partition's, up to there."""
    learnt: float = float("-inf")


@dataclass(slots=True, eq=False)
class Slot:
    """One series in memory."""

    name: str
    state: SeriesState
    offset: int = 0
    """The state holds the series' samples below this, or below the partition's position."""
    size: int = 0
    used: int = 0
    """The last round that needed it."""
    moved: bool = False
    """It has come from another partition."""
    weather_mark: tuple[int, int] = (0, 0)
    """The version of the shared weather that it has, and the time up to which that suffices."""


@dataclass(eq=False)
class Partition:
    number: int
    slots: dict[str, Slot] = field(default_factory=dict)
    lease: Lease | None = None
    claimed: bool = False
    """The lease is believed to be good."""
    started: bool = False
    """The group's consumer has been started on it since the last rebalance."""
    position: int = 0
    """The next offset to learn."""
    committed: int = -1
    """The next offset to publish for. What lies between `position` and this is replayed."""
    rebuilding: bool = False
    """The replay under way began at the start of the log."""
    held: Records = field(default_factory=Records)
    """Polled, and not yet learnt."""
    paused: bool = False
    awaited: set[str] = field(default_factory=set)
    """Series that another partition has been asked for."""
    last_sent: int = 0
    active: float = field(default_factory=time.monotonic)
    unsaved: dict[str, Unsaved] = field(default_factory=dict)
    """By series, the oldest first."""
    credit: int = 0
    """Bytes that its samples have earned for checkpoints."""
    volume: int = 0
    """Bytes of its log that this worker has learnt."""
    weather: Intakes = field(default_factory=dict)
    """For the replay under way."""

    @property
    def live(self) -> bool:
        return self.claimed and self.position >= self.committed

    @property
    def held_lease(self) -> Lease:
        assert self.lease is not None
        return self.lease

    def rewind(self, offset: int) -> None:
        """Replays from `offset`. The states in memory skip what they hold."""
        for slot in self.slots.values():
            slot.offset = max(slot.offset, self.position)
        self.position = min(self.position, offset)

    def drop(self, name: str) -> None:
        self.slots.pop(name, None)
        self.unsaved.pop(name, None)

    def distrust(self, slots: Iterable[Slot]) -> None:
        """Drops these states, and has them recovered from Redis and the log under a new epoch."""
        for slot in slots:
            self.drop(slot.name)
        self.rewind(0)
        self.claimed = False
