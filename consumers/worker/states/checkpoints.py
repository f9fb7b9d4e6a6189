"""Checkpoints, written a little at a time between transactions."""

import time

from ..monitoring.metrics import Metrics
from .memory import CHUNK_BYTES, States
from .partition import Partition

# The pause between checkpoints is at least this many times what the last one took to write.
_PAUSE_FACTOR = 20
# Unless that would make the replay after a crash too long.
_LONGEST_PAUSE_SECONDS = 30.0


class Checkpoints:
    """A sweep notes a partition's position, writes each state that had changed by then, and only
    then makes that position the checkpoint. A state that has learnt more meanwhile carries its own
    offset, so a replay skips what it holds."""

    def __init__(self, states: States, interval: float, metrics: Metrics) -> None:
        self._states, self._interval, self._metrics = states, interval, metrics
        self._began = time.monotonic()
        self._due = self._began + interval
        self._cost = 0.0
        self.sweeping = False

    def step(self, allowance: float) -> None:
        """Writes for about `allowance` seconds, and at least one chunk, if a sweep is due."""
        began = time.monotonic()
        if not self.sweeping:
            if began < self._due:
                return
            self._begin()
        for partition in self._states.partitions.values():
            while partition.claimed and partition.sweep:
                self._write_some(partition, *partition.sweep)
                if (spent := time.monotonic() - began) >= allowance:
                    self._cost += spent
                    return
        self._cost += time.monotonic() - began
        pause = min(_PAUSE_FACTOR * self._cost, _LONGEST_PAUSE_SECONDS)
        self._due = time.monotonic() + max(self._interval, pause)
        self.sweeping = False
        if all(partition.claimed for partition in self._states.partitions.values()):
            self._metrics.checkpointed = self._began

    def finish(self) -> None:
        self._begin()
        self.step(float("inf"))

    def _begin(self) -> None:
        self.sweeping, self._cost, self._began = True, 0.0, time.monotonic()
        for partition in self._states.partitions.values():
            dirty = [name for name, slot in partition.slots.items() if slot.dirty]
            if partition.claimed and (
                dirty or partition.position > partition.held_lease.checkpoint
            ):
                partition.sweep = partition.position, dirty

    def _write_some(self, partition: Partition, offset: int, names: list[str]) -> None:
        count = max(1, CHUNK_BYTES // self._states.largest)
        slots = [partition.slots.get(name) for name in names[-count:]]
        self._states.save(partition, [slot for slot in slots if slot and slot.dirty])
        del names[-count:]
        if not names:
            self._states.store.write(partition.held_lease, [], offset)
            partition.sweep = None
