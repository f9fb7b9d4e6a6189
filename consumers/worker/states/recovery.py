"""Taking a partition: claim it in Redis, then replay its log up to the committed offset."""

import logging
import time
from bisect import bisect_left
from dataclasses import replace

from ...broker import Committed, Member, Reader, Records
from ...messages.samples import SampleDecoder
from ...store.store import Lease, new_log
from ..learning.batches import Batch
from ..learning.learner import EngineFailed, Learner
from ..monitoring.metrics import Metrics
from .journal import read_notes
from .memory import States
from .partition import Partition, Unsaved
from .source import Source

log = logging.getLogger(__name__)

_REPLAY_RECORDS = 10_000
_PATIENCE_SECONDS = 30.0


class Recovery:
    """Works in short steps, so that the worker keeps polling and its other partitions flow."""

    def __init__(
        self,
        states: States,
        member: Member,
        reader: Reader,
        source: Source,
        decoder: SampleDecoder,
        learner: Learner,
        metrics: Metrics,
    ) -> None:
        self._states, self._member, self._reader = states, member, reader
        self._decoder, self._learner, self._metrics = decoder, learner, metrics
        self._source = source
        self._claims: dict[int, tuple[Lease, Lease | None]] = {}
        # The partition and the position that the reader is set for, and what it has read ahead.
        self._cursor: tuple[Partition, int] | None = None
        self._unread = Records()
        self._waiting_since: float | None = None

    def rebalanced(self) -> None:
        self._claims.clear()

    def take(self, partitions: list[Partition]) -> None:
        """The claim comes first: the last owner can store nothing past an offset read later."""
        for partition in partitions:
            if partition.number not in self._claims:
                first, _ = self._reader.bounds(partition.number)
                name = partition.lease.log if partition.lease else new_log()
                self._claims[partition.number] = self._states.store.claim(
                    partition.number, name, first, self._source.id
                )
        unstarted = [partition.number for partition in partitions if not partition.started]
        offsets = self._member.committed(unstarted, timeout=1.0) if unstarted else {}
        if offsets is None:
            self._report_waiting()
            return
        self._waiting_since = None
        for partition in partitions:
            own = Committed(partition.committed, self._source.id)
            committed = own if partition.started else offsets.get(partition.number)
            self._settle(partition, *self._claims.pop(partition.number), committed)

    def _report_waiting(self) -> None:
        """To go on from an offset that may yet change could repeat forecasts, so it only says."""
        now = time.monotonic()
        self._metrics.progress.hinder("Kafka has not yet decided the group's last transaction")
        if self._waiting_since is None:
            self._waiting_since = now
        elif now - self._waiting_since > _PATIENCE_SECONDS:
            self._waiting_since = now
            log.error(
                "still waiting for the group's committed offsets. If Kafka is up, a transaction "
                "hangs in __consumer_offsets: see kafka-transactions.sh find-hanging"
            )

    def _settle(
        self, partition: Partition, lease: Lease, before: Lease | None, found: Committed | None
    ) -> None:
        first, _ = self._reader.bounds(partition.number)
        committed, start = self._source.offset(found), partition.committed
        if not partition.started:
            start = self._source.start(partition.number, found, first)
        if self._source.id and lease.topic != self._source.id:
            lease = self._begin_anew(lease, first)
        if before is None and committed is not None and committed > 0:
            self._report_empty(partition, lease, first)
        elif committed is not None and committed < start:
            log.error(
                "%s: the records from offset %d to %d were deleted before they were forecast",
                *(lease.home, committed, start),
            )
        self._reuse_memory(partition, lease, before, start)
        if lease.reached > start:
            log.warning(
                "%s: the group's offset was set back from %d to %d. The states are kept, so "
                "samples that they have seen give no second forecast; `stream-lf state reset` "
                "forgets them",
                *(lease.home, lease.reached, start),
            )
            lease = replace(lease, log=new_log(), reached=start)
            # States that were unsaved from before there have those samples still to learn.
            partition.position = min(lease.checkpoint, start)
            self._states.store.write(lease, [], partition.position)
        partition.weather, damaged = read_notes(self._states.store.weather(lease, start))
        if damaged:
            log.warning("%s: %d notes of weather are damaged, and left out", lease.home, damaged)
        if not partition.started:
            self._member.start(partition.number, start)
        partition.lease, partition.committed = lease, start
        partition.claimed = partition.started = True
        partition.rebuilding &= not partition.live
        partition.active = time.monotonic()
        log.info("took %s at offset %d", lease.home, start)

    def _begin_anew(self, lease: Lease, first: int) -> Lease:
        log.warning(
            "%s: the topic has been made again; the series go on with its records", lease.home
        )
        if lease.checkpoint < lease.reached:
            self._report_loss(lease.home, lease.checkpoint, lease.reached)
        lease = replace(lease, log=new_log(), reached=first, topic=self._source.id)
        self._states.store.weather(lease, 0)
        self._states.store.write(lease, [], first)
        return lease

    def _report_empty(self, partition: Partition, lease: Lease, first: int) -> None:
        self._metrics.rebuilds.inc()
        log.warning("%s: Redis holds no checkpoint; rebuilding the states from the log", lease.home)
        if first:
            spared = f", except by the {len(partition.slots)} series in memory" * bool(
                partition.slots
            )
            self._report_loss(lease.home, 0, first, spared)

    def _report_loss(self, home: str, start: int, first: int, spared: str = "") -> None:
        self._metrics.lost.inc(first - start)
        log.error(
            "%s: %d records lost: the log no longer has offsets %d to %d, so they cannot be "
            "learnt%s. Resuming without them; keep the topic's retention longer",
            *(home, first - start, start, first - 1, spared),
        )

    def _reuse_memory(
        self, partition: Partition, lease: Lease, before: Lease | None, start: int
    ) -> None:
        """States in memory stay good if nobody else has had the partition in between."""
        mine = partition.lease
        undisturbed = mine and mine.log == lease.log and (not before or before.epoch <= mine.epoch)
        if not mine or not undisturbed or start != partition.committed:
            partition.slots.clear()
            partition.unsaved.clear()
            partition.position = lease.checkpoint
            partition.rebuilding = before is None
        elif not before or before.epoch < mine.epoch or before.serial < mine.serial:
            partition.unsaved = dict.fromkeys(partition.slots, Unsaved(lease.checkpoint))
            partition.rewind(lease.checkpoint)
            partition.rebuilding = before is None
        partition.position = max(partition.position, lease.checkpoint)

    def check_gap(self, partition: Partition, records: Records) -> None:
        """Retention may overtake a worker that lags; the client then skips ahead in silence."""
        expected = partition.held.offsets[-1] + 1 if partition.held else partition.committed
        # One missing offset is a transaction's marker.
        if records.offsets[-1] - expected > len(records):
            first, _ = self._reader.bounds(partition.number)
            lost = first - expected - bisect_left(records.offsets, first)
            if lost > 0 and first in range(records.offsets[0] - 1, records.offsets[-1] + 1):
                self._report_loss(partition.held_lease.home, first - lost, first)

    def replay(self, partitions: list[Partition]) -> None:
        """Learns one more batch, without publishing, for the partition that is nearest to done."""
        partition = min(partitions, key=lambda one: one.committed - one.position)
        if self._cursor != (partition, partition.position):
            self._seek(partition)
        if partition.position < partition.committed and not self._unread:
            polled = self._reader.poll(_REPLAY_RECORDS, 0.05).get(partition.number, Records())
            self._unread = polled[: bisect_left(polled.offsets, partition.committed)]
            if not self._unread and self._reader.position(partition.number) >= partition.committed:
                partition.position = partition.committed
            elif not self._unread:
                reason = (
                    "the records to replay do not come; their producer's transaction may be open"
                )
                self._metrics.progress.hinder(reason, partition.number)
        if self._unread and not self._learn(partition):
            return
        self._cursor = partition, partition.position
        if partition.live:
            partition.rebuilding, partition.active = False, time.monotonic()
            partition.weather = {}
            self._reader.assign({})
            self._cursor = None

    def _seek(self, partition: Partition) -> None:
        home = partition.held_lease.home
        first, _ = self._reader.bounds(partition.number)
        if partition.position < (first := min(first, partition.committed)):
            self._report_loss(home, partition.position, first)
            partition.position = first
        if partition.position < partition.committed:
            log.info(
                "%s: learning offsets %d to %d again, without publishing",
                *(home, partition.position, partition.committed - 1),
            )
        self._reader.assign({partition.number: partition.position})
        self._cursor, self._unread = (partition, partition.position), Records()

    def _learn(self, partition: Partition) -> bool:
        """False if the partition was rewound, and the reader must seek."""
        position, rows = partition.position, self._learner.most_rows
        batch = Batch.read(partition, self._unread, self._decoder, rows, self._states.capacity)
        self._states.gather(partition, batch.series)
        if partition.position != position:
            return False
        # A series without a slot lives in another partition now, or was refused at the time.
        slots = map(partition.slots.get, batch.rows.names)
        offsets = batch.rows.offsets.tolist()
        batch.keep(
            [bool(slot and at >= slot.offset) for slot, at in zip(slots, offsets, strict=True)]
        )
        if partition.weather:
            batch.repeat_weather(partition.weather)
        try:
            list(self._learner.learn([batch], replaying=True))
        except EngineFailed:
            return False
        self._states.learnt(batch)
        self._metrics.replayed.inc(len(batch.records))
        self._unread = self._unread[len(batch.records) :]
        return True
