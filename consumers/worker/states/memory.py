"""States on their way between Redis and memory, within the memory budget."""

import logging
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from operator import itemgetter

from stream_lf.engine.state import SeriesState
from stream_lf.errors import StateError

from ...store.connection import StoreError
from ...store.envelope import NEW, Envelope, NewerFormat, seal, unseal
from ...store.shards import Outdated
from ...store.store import Entry, Refusal, Request, Store
from ..learning.batches import Batch
from ..monitoring.metrics import Metrics
from ..monitoring.notices import Notices
from ..options import WorkerOptions
from .partition import Partition, Slot, Unsaved

log = logging.getLogger(__name__)

CHUNK_BYTES = 4 << 20
"""How much goes to or from Redis in one call. The stream waits for each."""
# Replaying a sample takes about as long as reading this much of a state.
_BYTES_A_SAMPLE = 18_000
# What a series that keeps its own settings takes all the same.
_FREE_OF_THE_MODEL = ("limit", "lower_limit", "unit", "issue_every", "alert_chance")


class States:
    def __init__(
        self, store: Store, options: WorkerOptions, metrics: Metrics, typical_size: int
    ) -> None:
        self.store, self.options, self.metrics = store, options, metrics
        self.partitions: dict[int, Partition] = {}
        self.largest = typical_size
        self.round = 0
        self._grown = False
        self._notices = Notices(log)

    @property
    def capacity(self) -> int:
        """How many series one round may touch. None of them can be written until it ends."""
        return max(1, self.options.memory // self.largest)

    @property
    def size(self) -> int:
        return sum(slot.size for _, slot in self._all())

    def gather(self, partition: Partition, names: Iterable[str]) -> dict[str, Refusal | str]:
        """Brings these series into memory for this round. Returns those that it could not.

        A damaged state rewinds the partition, so the caller must check its position.
        """
        missing = []
        for name in names:
            if slot := partition.slots.get(name):
                slot.used = self.round
            else:
                missing.append(name)
        if not missing:
            return {}
        if not self.store.redis.worth_trying:
            raise StoreError(self.store.redis.failure)
        self.make_room(len(missing) * self.largest)
        refused: dict[str, Refusal | str] = {}
        count = max(1, CHUNK_BYTES // self.largest)
        for start in range(0, len(missing), count):
            wishes = dict.fromkeys(missing[start : start + count])
            for name, stored in self.store.load(partition.held_lease, wishes).items():
                try:
                    if isinstance(stored, Refusal):
                        refused[name] = stored
                    else:
                        self._admit(partition, name, stored)
                except NewerFormat as error:
                    self._notices.error("newer", f"{error}; its samples are set aside")
                    refused[name] = str(error)
        return refused

    def _admit(self, partition: Partition, name: str, stored: bytes | None) -> None:
        settings = self.options.patterns.rule(name).settings
        try:
            slot = Slot(name, SeriesState(settings, name)) if stored == NEW else None
            slot = slot or self._open(partition, name, stored)
        except NewerFormat:
            raise
        except StateError as error:
            self._notices.warning("rebuild", f"{error}; rebuilding it from the log")
            if not partition.rebuilding:
                self._go_back(partition, 0)
                partition.rebuilding = not partition.live
            self.metrics.rebuilds.inc()
            slot = Slot(name, SeriesState(settings, name))
            partition.unsaved = {name: Unsaved(partition.position)} | partition.unsaved
        slot.used, slot.size = self.round, slot.state.nbytes
        slot.moved = name in partition.awaited
        partition.awaited.discard(name)
        self.largest = max(self.largest, slot.size)
        partition.slots[name] = slot

    def _open(self, partition: Partition, name: str, stored: bytes | None) -> Slot:
        if stored is None:
            raise StateError(f"the stored state of {name!r} is missing")
        envelope = unseal(name, stored)
        state = SeriesState.from_bytes(envelope.state, name)
        settings = self.options.patterns.rule(name).settings
        if differences := state.settings.differences(settings):
            change = f"the state of {name!r} has other settings ({'; '.join(differences)})"
            if self.options.changed_settings == "relearn":
                raise StateError(change)
            self._notices.warning("settings", f"{change}; it keeps its own")
            passing = {key: getattr(settings, key) for key in _FREE_OF_THE_MODEL}
            settings = replace(state.settings, **passing)
        state.retune(settings)
        offset = envelope.offset if envelope.log == partition.held_lease.log else 0
        if isinstance(stored, Outdated) and offset < partition.position:
            text = f"Redis has lost a write of {name!r} in a failover; catching up from the log"
            self._notices.warning("outdated", text)
            self._go_back(partition, offset)
        return Slot(name, state, offset)

    def _go_back(self, partition: Partition, offset: int) -> None:
        partition.rewind(offset)
        lease = partition.held_lease
        self.store.write(lease, [], min(offset, lease.checkpoint))

    def learnt(self, batch: Batch) -> None:
        """Moves the partition's position past the batch."""
        partition = batch.partition
        mark = Unsaved(
            partition.position, batch.records.sent[0], partition.volume, time.monotonic()
        )
        partition.position = batch.end
        partition.volume += batch.volume
        partition.credit += _BYTES_A_SAMPLE * len(batch.rows)
        for slot in batch.slots:
            partition.unsaved.setdefault(slot.name, mark)
            if (size := slot.state.nbytes) != slot.size:
                slot.size, self._grown = size, True
                self.largest = max(self.largest, size)

    def trim(self) -> None:
        """A state grows once its step is known, which may take memory past the budget."""
        if self._grown:
            self.make_room(0)
            self._grown = False

    def make_room(self, needed: int) -> None:
        """Moves the series that have been idle longest out to Redis."""
        excess = self.size + needed - self.options.memory
        if excess <= 0:
            return
        idle = [
            (slot.used, partition, slot)
            for partition, slot in self._all()
            if partition.claimed and slot.used < self.round
        ]
        leaving: dict[Partition, list[Slot]] = {}
        for _, partition, slot in sorted(idle, key=itemgetter(0)):
            leaving.setdefault(partition, []).append(slot)
            if (excess := excess - slot.size) <= 0:
                break
        for partition, slots in leaving.items():
            if unsaved := [slot for slot in slots if slot.name in partition.unsaved]:
                self.save(partition, unsaved)
            for slot in slots:
                partition.drop(slot.name)
            self.metrics.evictions.inc(len(slots))

    def save(
        self, partition: Partition, slots: Sequence[Slot], requests: Mapping[str, Request] = {}
    ) -> None:
        """Writes states whose samples are all committed, and moves the checkpoint as far as that
        allows. `requests` sends some of them to a new home."""
        lease = partition.held_lease
        lease.reached = partition.committed
        for chunk in _chunks(slots):
            entries = []
            for slot in chunk:
                offset = max(slot.offset, partition.position)
                place = requests.get(slot.name) or Request(lease.home, lease.log, offset, 0)
                envelope = Envelope(place.log, place.offset, slot.state.to_bytes())
                entries.append(Entry(slot.name, seal(slot.name, envelope), place.home))
            names = {slot.name for slot in chunk}
            needed = [at.offset for name, at in partition.unsaved.items() if name not in names]
            for stray in self.store.write(lease, entries, min([partition.position, *needed])):
                partition.drop(stray)
            for name in names:
                partition.unsaved.pop(name, None)
            self.metrics.written.inc(sum(len(entry.sealed) for entry in entries))

    def save_or_distrust(
        self, partition: Partition, slots: Sequence[Slot], requests: Mapping[str, Request] = {}
    ) -> None:
        """For changes that no replay could repeat: they count only once Redis has them."""
        try:
            self.save(partition, slots, requests)
        except BaseException:
            partition.distrust(slots)
            raise

    def note_weather(self, partition: Partition, note: bytes, last_offset: int) -> None:
        """If it is not confirmed, only a new claim can tell whether Redis has it."""
        lease = partition.held_lease
        try:
            self.store.write(lease, [], lease.checkpoint, (note, last_offset))
        except BaseException:
            partition.claimed = False
            raise
        self.metrics.written.inc(len(note))

    def _all(self) -> Iterator[tuple[Partition, Slot]]:
        for partition in self.partitions.values():
            for slot in partition.slots.values():
                yield partition, slot


def _chunks(slots: Sequence[Slot]) -> Iterator[Sequence[Slot]]:
    """At least one."""
    if not slots:
        yield slots
    start = size = 0
    for index, slot in enumerate(slots, 1):
        size += slot.size
        if size >= CHUNK_BYTES or index == len(slots):
            yield slots[start:index]
            start, size = index, 0
