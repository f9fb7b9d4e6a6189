"""States on their way between Redis and memory, within the memory budget."""

import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from operator import itemgetter

from stream_lf.engine.state import SeriesState
from stream_lf.errors import StateError

from ...store.connection import StoreError
from ...store.envelope import NEW, Envelope, NewerFormat, seal, unseal
from ...store.store import Entry, Refusal, Request, Store
from ..monitoring.metrics import Metrics
from ..monitoring.notices import Notices
from ..options import WorkerOptions
from .partition import Partition, Slot

log = logging.getLogger(__name__)

CHUNK_BYTES = 4 << 20
"""How much goes to or from Redis in one call. The stream waits for each."""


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
            raise StoreError(f"Redis at {self.store.redis.address} is unavailable")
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
                partition.rewind(0)
                self.store.write(partition.held_lease, [], 0)
                partition.rebuilding = not partition.live
            self.metrics.rebuilds.inc()
            slot = Slot(name, SeriesState(settings, name), dirty=True)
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
        if differences := state.settings.differences(self.options.patterns.rule(name).settings):
            change = f"the state of {name!r} has other settings ({'; '.join(differences)})"
            if self.options.changed_settings == "relearn":
                raise StateError(change)
            self._notices.warning("settings", f"{change}; it keeps its own")
        counts_here = envelope.log == partition.held_lease.log
        return Slot(name, state, envelope.offset if counts_here else 0)

    def learnt(self, slots: Iterable[Slot]) -> None:
        for slot in slots:
            slot.dirty = True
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
            self.save(partition, [slot for slot in slots if slot.dirty])
            for slot in slots:
                partition.slots.pop(slot.name, None)
            self.metrics.evictions.inc(len(slots))

    def save(
        self, partition: Partition, slots: Sequence[Slot], requests: Mapping[str, Request] = {}
    ) -> None:
        """Writes states whose samples are all committed. `requests` sends some to a new home."""
        lease = partition.held_lease
        lease.reached = partition.committed
        for chunk in _chunks(slots):
            entries = []
            for slot in chunk:
                offset = max(slot.offset, partition.position)
                place = requests.get(slot.name) or Request(lease.home, lease.log, offset, 0)
                envelope = Envelope(place.log, place.offset, slot.state.to_bytes())
                entries.append(Entry(slot.name, seal(slot.name, envelope), place.home))
            for stray in self.store.write(lease, entries, lease.checkpoint):
                partition.slots.pop(stray, None)
            for slot in chunk:
                slot.dirty = False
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

    def _all(self) -> Iterator[tuple[Partition, Slot]]:
        for partition in self.partitions.values():
            for slot in partition.slots.values():
                yield partition, slot


def _chunks(slots: Sequence[Slot]) -> Iterator[Sequence[Slot]]:
    start = size = 0
    for index, slot in enumerate(slots, 1):
        size += slot.size
        if size >= CHUNK_BYTES or index == len(slots):
            yield slots[start:index]
            start, size = index, 0
