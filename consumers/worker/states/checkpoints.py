"""Checkpoints, written a little at a time between transactions.

The log already holds every sample, so a state is worth writing only once its replay would cost
about as much as reading it. Each sample thus earns its partition some bytes, which are spent on the
states that have been unsaved longest. Each stored state carries its own offset, and the partition's
checkpoint is the oldest offset that some state in memory still needs.
"""

import time

from ..checks.limits import TopicLimits
from ..monitoring.metrics import Metrics
from .memory import CHUNK_BYTES, States
from .partition import Partition, Slot, Unsaved

_SHORTEST_SECONDS = 5.0
_LONGEST_SECONDS = 2 * 86_400
# The rest of the input's retention is for an outage.
_SHARE_OF_RETENTION = 0.25


class Checkpoints:
    def __init__(
        self, states: States, interval: float | None, limits: TopicLimits, metrics: Metrics
    ) -> None:
        """With an `interval`, a state is written when it has waited so long, at any cost."""
        self._states, self._interval, self._limits, self._metrics = (
            states,
            interval,
            limits,
            metrics,
        )
        self._shortest = _SHORTEST_SECONDS if interval is None else interval
        self._tidied = time.monotonic()
        self.behind = False

    def step(self, allowance: float) -> None:
        """Writes for about `allowance` seconds, and at least one chunk, if any is due."""
        began = time.monotonic()
        partitions = [one for one in self._states.partitions.values() if one.claimed]
        self.behind = True
        for partition in sorted(partitions, key=_longest_unsaved):
            while slots := self._due(partition):
                self._states.save(partition, slots)
                partition.credit = max(0, partition.credit - sum(slot.size for slot in slots))
                if time.monotonic() - began >= allowance:
                    return
        if began - self._tidied >= self._shortest:
            self._tidied = began
            for partition in partitions:
                # Records that no state needs, such as rejects, move the checkpoint too.
                if not partition.unsaved and partition.position > partition.held_lease.checkpoint:
                    self._states.save(partition, [])
        self.behind = False
        if len(partitions) == len(self._states.partitions):
            self._metrics.checkpointed = began

    def finish(self) -> None:
        for partition in self._states.partitions.values():
            if partition.claimed:
                self._states.save(partition, [partition.slots[name] for name in partition.unsaved])

    def _due(self, partition: Partition) -> list[Slot]:
        # What a backlog has earned is not saved up for ever.
        partition.credit = min(partition.credit, len(partition.unsaved) * self._states.largest)
        slots: list[Slot] = []
        size, ripe = 0, time.monotonic() - self._shortest
        for name, unsaved in partition.unsaved.items():
            size += partition.slots[name].size
            affordable = self._interval is not None or size <= partition.credit
            if unsaved.learnt > ripe or not (affordable or self._urgent(partition, unsaved)):
                break
            slots.append(partition.slots[name])
            if size >= CHUNK_BYTES:
                break
        return slots

    def _urgent(self, partition: Partition, unsaved: Unsaved) -> bool:
        kept = self._limits.retention
        age = max(time.time() - unsaved.sent / 1000, time.monotonic() - unsaved.learnt)
        return (
            age > min(_SHARE_OF_RETENTION * kept.seconds, _LONGEST_SECONDS)
            or partition.volume - unsaved.volume > _SHARE_OF_RETENTION * kept.size
        )


def _longest_unsaved(partition: Partition) -> float:
    return next((unsaved.learnt for unsaved in partition.unsaved.values()), 0.0)
