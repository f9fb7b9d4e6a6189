"""One topic, read on from the marks that the database holds."""

import logging
import time

from ..broker import Reader, Records
from ..worker.monitoring.notices import Notices
from .database import Database, Mark
from .rows import Reading, Rows
from .writer import Writer

log = logging.getLogger(__name__)

_PROBE_SECONDS, _GATHER_SECONDS = 3.0, 0.5
_MOST_RECORDS, _FIRST_RECORDS, _BYTES_A_ROUND = 20_000, 100, 8 << 20


class Feed:
    def __init__(self, topic: str, reading: Reading, reader: Reader, database: Database) -> None:
        self.topic, self._reading, self._reader, self._database = topic, reading, reader, database
        self._marks = database.marks(topic)
        self._partitions: list[int] | None = None
        self._unproven: set[int] = set()
        """Partitions that are read from their marked record, to see that it is still there."""
        self._positions: dict[int, int] = {}
        self._probe_at, self._limit = 0.0, _FIRST_RECORDS
        self._notices = Notices(log)
        self._warned_of_clock = False

    def step(self, timeout: float, writer: Writer) -> None:
        """Hands what has come to the writer."""
        if time.monotonic() >= self._probe_at:
            self._probe()
        if not self._partitions:
            time.sleep(timeout)
        elif fresh := self._gather(timeout):
            rows, before = self._reading.rows(fresh), self._marks
            after = {at: Mark(new.offsets[-1], new.sent[-1]) for at, new in fresh.items()}
            self._marks = before | after

            def write() -> int:
                self._database.store(self.topic, rows, before, after)
                self._remark_on(rows)
                return sum(map(len, fresh.values()))

            writer.begin(write)

    def _gather(self, timeout: float) -> dict[int, Records]:
        """A backlog goes in large batches, as each costs a commit and a write for each series."""
        fresh: dict[int, Records] = {}
        count = size = 0
        deadline = time.monotonic() + _GATHER_SECONDS
        while count < self._limit and size < _BYTES_A_ROUND and time.monotonic() < deadline:
            polled = self._reader.poll(self._limit - count, timeout)
            for partition, records in polled.items():
                if new := self._new(partition, records):
                    fresh[partition] = fresh.get(partition, Records()) + new
                    count, size = count + len(new), size + sum(map(len, filter(None, new.values)))
            # Only a backlog has more than the few records that come within one poll.
            if sum(map(len, polled.values())) < _FIRST_RECORDS:
                break
        if size:
            self._limit = max(1, min(_MOST_RECORDS, _BYTES_A_ROUND * count // size))
        return fresh

    def _probe(self) -> None:
        """Polling a broker that is gone just gives nothing, so this is also the sign of life."""
        partitions = self._reader.partitions()
        if partitions != self._partitions:
            if not partitions:
                log.info("waiting for the topic %s to exist", self.topic)
            self._partitions = partitions
            self._positions = {partition: self._start(partition) for partition in partitions}
            self._reader.assign(self._positions)
        elif partitions:
            self._reader.bounds(partitions[0])
        self._probe_at = time.monotonic() + (_PROBE_SECONDS if partitions else 0.5)

    def _start(self, partition: int) -> int:
        first, end = self._reader.bounds(partition)
        mark = self._marks.get(partition)
        self._unproven.discard(partition)
        if mark and first <= mark.offset < end:
            self._unproven.add(partition)
            return mark.offset
        if mark and mark.offset >= end:
            self._report_other_log(partition)
        elif mark:
            self._report_loss(partition, mark.offset + 1, first)
        return first

    def _new(self, partition: int, records: Records) -> Records:
        expected, offset = self._positions[partition], records.offsets[0]
        self._positions[partition] = records.offsets[-1] + 1
        if partition in self._unproven:
            self._unproven.discard(partition)
            if (offset, records.sent[0]) == self._marks[partition]:
                return records[1:]
        elif offset >= expected:
            if offset > expected + 1:
                self._report_loss(partition, expected, self._reader.bounds(partition)[0])
            return records
        self._report_other_log(partition)
        self._positions[partition] = self._reader.bounds(partition)[0]
        self._reader.assign(self._positions)
        return Records()

    def _report_other_log(self, partition: int) -> None:
        log.warning(
            "%s:%d is not the log that was being stored; reading it from its start",
            *(self.topic, partition),
        )

    def _report_loss(self, partition: int, wanted: int, first: int) -> None:
        # The one offset after a transaction's last record is its marker.
        if first > wanted + 1:
            log.error(
                "%s:%d: offsets %d to %d left the log before they were stored",
                *(self.topic, partition, wanted, first - 1),
            )

    def _remark_on(self, rows: Rows) -> None:
        for partition, offset, reason in rows.unreadable:
            place = f"{self.topic}:{partition} offset {offset}"
            self._notices.warning("unreadable", f"skipped the message at {place}: {reason}")
        naive = (row["series"] for row in rows.latest if row["wall_clock"])
        if not self._warned_of_clock and (name := next(naive, None)):
            self._warned_of_clock = True
            log.warning(
                "the stamps of %r have no offset, so they are stored as if in UTC; give the worker "
                "--timezone. The column series.wall_clock marks all such series",
                name,
            )
