"""One topic, read on from the marks that the database holds."""

import logging
import time

from ..broker import Reader, Records
from ..worker.monitoring.notices import Notices
from .database import Database, Mark
from .rows import Reading

log = logging.getLogger(__name__)

_PROBE_SECONDS = 3.0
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

    def step(self, timeout: float) -> int:
        """Stores what has come, and returns the number of records."""
        if time.monotonic() >= self._probe_at:
            self._probe()
        if not self._partitions:
            time.sleep(timeout)
            return 0
        polled = self._reader.poll(self._limit, timeout)
        fresh = {at: new for at, records in polled.items() if (new := self._new(at, records))}
        if not fresh:
            return 0
        rows = self._reading.rows(fresh)
        marks = {at: Mark(new.offsets[-1], new.sent[-1]) for at, new in fresh.items()}
        self._database.store(self.topic, rows, self._marks, marks)
        self._marks |= marks

        for partition, offset, reason in rows.unreadable:
            place = f"{self.topic}:{partition} offset {offset}"
            self._notices.warning("unreadable", f"skipped the message at {place}: {reason}")
        if not self._warned_of_clock:
            self._check_clocks([row["series"] for row in rows.latest if row["wall_clock"]])
        count = sum(map(len, fresh.values()))
        size = sum(sum(map(len, filter(None, new.values))) for new in fresh.values())
        self._limit = max(1, min(_MOST_RECORDS, _BYTES_A_ROUND * count // max(size, 1)))
        return count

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

    def _check_clocks(self, names: list[str]) -> None:
        if names:
            self._warned_of_clock = True
            log.warning(
                "the stamps of %r have no offset, so they are stored as if in UTC; give the worker "
                "--timezone. The column series.wall_clock marks all such series",
                names[0],
            )
