"""A partition's next records, decoded, with their series in memory."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from ...broker import Records
from ...messages.rejects import Reject
from ...messages.samples import Rows, SampleDecoder
from ..states.partition import Partition, Slot

_MAX_BYTES = 4 << 20


@dataclass
class Batch:
    """Whole records only, as an offset cannot point into one."""

    partition: Partition
    records: Records
    rows: Rows
    rejects: list[Reject]

    @classmethod
    def read(
        cls, partition: Partition, records: Records, decoder: SampleDecoder, rows: int, series: int
    ) -> "Batch":
        """At least one record, and otherwise no more than so many rows and series."""
        records = records[: max(1, rows)]
        if sum(map(len, filter(None, records.values))) > _MAX_BYTES:
            sizes = list(accumulate(len(value or b"") for value in records.values))
            records = records[: max(1, bisect_right(sizes, _MAX_BYTES))]
        batch = cls(partition, records, *decoder.decode(records))
        if len(batch.rows) > rows:
            batch.end_before_row(rows)
        if len(batch.rows) > series and len(names := batch.series) > series:
            batch.end_before_row(batch.rows.names.index(names[series]))
        return batch

    @property
    def series(self) -> list[str]:
        """In order of first appearance."""
        return list(dict.fromkeys(self.rows.names))

    @property
    def slots(self) -> list[Slot]:
        return list(filter(None, map(self.partition.slots.get, self.series)))

    @property
    def end(self) -> int:
        return self.records.offsets[-1] + 1

    def end_before_row(self, row: int) -> None:
        """Leaves that row's record and all later ones for another round, but keeps the first."""
        offset = max(int(self.rows.offsets[row]), self.records.offsets[0] + 1)
        self.records = self.records[: bisect_left(self.records.offsets, offset)]
        self.rows = self.rows[: int(np.searchsorted(self.rows.offsets, offset))]
        self.rejects = [reject for reject in self.rejects if reject.offset < offset]

    def keep(self, wanted: list[bool]) -> None:
        if not all(wanted):
            self.rows = self.rows[np.array(wanted)]

    def set_aside(self, reasons: dict[str, tuple[str, str]]) -> None:
        """Rejects the rows of these series, each with its kind and reason."""
        if reasons:
            pairs = zip(self.rows.names, self.rows.offsets.tolist(), strict=True)
            self.rejects += [Reject(at, *reasons[name]) for name, at in pairs if name in reasons]
            self.keep([name not in reasons for name in self.rows.names])
