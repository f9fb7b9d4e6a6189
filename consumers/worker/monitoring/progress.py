"""Whether the worker gets on with its work, and if not, why.

The main loop says where it stands and what hinders it. Where the log ends is asked by another
thread, so that a loop which is stuck, or never gets to fetch, cannot hide its lag.
"""

import time
from collections.abc import Mapping
from typing import NamedTuple

PATIENCE_SECONDS = 10.0
# Records behind a producer's open transaction cannot be read yet, which is normal for a while.
_TRANSACTION_SECONDS = 120.0
_REMEMBERED_SECONDS = 60.0


class Place(NamedTuple):
    done: int | None
    """Nothing is left to do below this offset. None if only the group's offsets can tell."""
    learnt: int = 0


class _Wait(NamedTuple):
    place: Place
    records: int
    since: float
    readable: bool


class Progress:
    def __init__(self) -> None:
        self.places: Mapping[int, Place] = {}
        self.topic_id = ""
        """Of the topic in which those places count."""
        self._waits: dict[int, _Wait] = {}
        self._last_waits: dict[int, _Wait] = {}  # also of partitions that a rebalance has taken
        self._ends: Mapping[int, int] = {}
        self._hindrances: dict[int | None, tuple[str, float]] = {}
        self._unready: str | None = "starting"
        self._beaten = self._measured = self._saturated = time.monotonic()
        self._blind = ""

    def beat(self, unready: str | None) -> None:
        self._unready, self._beaten = unready, time.monotonic()

    @property
    def silence(self) -> float:
        """Seconds since the main loop last came round."""
        return time.monotonic() - self._beaten

    def hinder(self, reason: str, partition: int | None = None) -> None:
        self._hindrances[partition] = reason, time.monotonic()

    def saturate(self) -> None:
        """A full round was published. A partition that only waits its turn is not stalled."""
        self._saturated = time.monotonic()

    def measure(
        self, places: Mapping[int, Place], ends: Mapping[int, int], stable: Mapping[int, int]
    ) -> None:
        now, waits = time.monotonic(), {}
        for number, place in places.items():
            done, old = place.done or 0, self._last_waits.pop(number, None)
            if ends[number] > done:
                readable = stable[number] > done
                same = old and (old.place, old.readable) == (place, readable)
                since = old.since if old and same else now
                waits[number] = _Wait(place, ends[number] - done, since, readable)
        self._last_waits |= waits
        self._waits, self._ends, self._measured = waits, ends, now

    def cannot_measure(self, reason: str) -> None:
        self._blind = reason

    def lag(self) -> float:
        return sum(wait.records for wait in self._waits.values())

    def unread(self) -> int:
        """Records that were seen in the log, and that the main loop has still not reached."""
        return sum(
            max(0, self._ends.get(n, 0) - at.done)
            for n, at in self.places.items()
            if at.done is not None
        )

    def stalled_for(self) -> float:
        return max((time.monotonic() - wait.since for wait in self._stalled().values()), default=0)

    def _stalled(self) -> dict[int, _Wait]:
        now = time.monotonic()
        busy = now - self._saturated < PATIENCE_SECONDS
        return {
            number: wait
            for number, wait in self._waits.items()
            if now - wait.since > (PATIENCE_SECONDS if wait.readable else _TRANSACTION_SECONDS)
            and (not busy or self._hindrance(number))
        }

    def _hindrance(self, partition: int | None) -> str | None:
        reason, at = self._hindrances.get(partition, (None, 0.0))
        return reason if time.monotonic() - at < _REMEMBERED_SECONDS else None

    def stall(self) -> str | None:
        if self._blind and time.monotonic() - self._measured > PATIENCE_SECONDS:
            return f"the input cannot be seen: {self._blind}"
        if not (stalled := self._stalled()):
            return None
        number, wait = min(stalled.items(), key=lambda pair: pair[1].since)
        causes = (
            not wait.readable and "they lie behind a transaction that their producer has left open",
            self._hindrance(number),
            self._hindrance(None),
            self.silence > PATIENCE_SECONDS and "the main loop waits for a server, or is stuck",
            self._unready,
        )
        return (
            f"partition {number} has made no progress for {time.monotonic() - wait.since:.0f} s, "
            f"with {wait.records} records waiting: "
            f"{next(filter(None, causes), 'Kafka delivers none of them')}"
        )

    def why_not_ready(self) -> str | None:
        if stall := self.stall():
            return stall
        hindrance = self._unready and self._hindrance(None)
        return f"{self._unready}; {hindrance}" if hindrance else self._unready
