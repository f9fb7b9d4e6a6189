"""A series whose samples turn up in another partition takes its state along.

The new partition leaves a request in Redis and waits. The old one's owner, which may be this same
worker, first works off its older records and then writes the state under its new home. So a series
is only ever learnt in one place.
"""

import logging
import time
from collections.abc import Collection

from ...broker import Member
from ...store.store import Request
from ..learning.batches import Batch
from ..monitoring.metrics import Metrics
from ..monitoring.notices import Notices
from .memory import States
from .partition import Partition

log = logging.getLogger(__name__)

# How long to wait for older records that the log seems to have. They may be aborted ones.
_PATIENCE_SECONDS = 5.0


class Handover:
    def __init__(self, states: States, member: Member, metrics: Metrics) -> None:
        self._states, self._member, self._metrics = states, member, metrics
        self._notices = Notices(log)

    def ask(self, batch: Batch, away: Collection[str]) -> bool:
        """Ends the batch before the first series that lives elsewhere. False if nothing is left."""
        row = next(row for row, name in enumerate(batch.rows.names) if name in away)
        if batch.rows.offsets[row] > batch.records.offsets[0]:
            batch.end_before_row(row)
            return True
        lease = batch.partition.held_lease
        request = Request(lease.home, lease.log, batch.records.offsets[0], batch.records.sent[0])
        batch.partition.awaited.update(away)
        self._states.store.load(lease, dict.fromkeys(away, request))
        reason = f"it waits for another partition to hand over the series {min(away)!r}"
        self._metrics.progress.hinder(reason, batch.partition.number)
        return False

    def serve(self) -> None:
        """Gives away the series that other partitions have asked this worker's for."""
        partitions = {
            partition.held_lease.home: partition
            for partition in self._states.partitions.values()
            if partition.live
        }
        granted: dict[Partition, dict[str, Request]] = {}
        for series, home, request in self._states.store.requests():
            if (partition := partitions.get(home)) and not self._has_older(partition, request):
                granted.setdefault(partition, {})[series] = request
        for partition, requests in granted.items():
            self._give(partition, dict(list(requests.items())[: self._states.capacity]))

    def _has_older(self, partition: Partition, request: Request) -> bool:
        """The oldest record always goes first, so two partitions never wait for each other."""
        if partition.held:
            return (partition.held.sent[0], partition.held_lease.home) < (
                request.sent,
                request.home,
            )
        end = self._member.log_end(partition.number)
        unread = end is None or end > partition.committed
        waited = time.monotonic() - partition.active
        return unread and partition.last_sent <= request.sent and waited < _PATIENCE_SECONDS

    def _give(self, partition: Partition, requests: dict[str, Request]) -> None:
        refused = self._states.gather(partition, requests)
        if not partition.live:
            return
        slots = [partition.slots[name] for name in requests if name not in refused]
        self._states.save_or_distrust(partition, slots, requests)
        for slot in slots:
            partition.drop(slot.name)
            self._metrics.moves.inc()
            self._notices.warning(
                "move",
                f"the series {slot.name!r} moves from {partition.held_lease.home} to "
                f"{requests[slot.name].home}. Unless partitions were added, its messages are "
                "spread over partitions: key them by series",
            )
