"""A partition's next records, decoded, with their series in memory."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field
from itertools import accumulate

import numpy as np

from stream_lf.series.samples import Samples

from ...broker import Records
from ...messages.rejects import Reject
from ...messages.samples import Rows, SampleDecoder
from ..states.journal import Intakes
from ..states.partition import Partition, Slot

_MAX_BYTES = 4 << 20
_RECORD_OVERHEAD = 100


@dataclass
class Batch:
    """Whole records only, as an offset cannot point into one."""

    partition: Partition
    records: Records
    rows: Rows
    rejects: list[Reject]
    volume: int = 0
    """About how many bytes of the log it takes."""
    weather: dict[tuple[int, str], Samples] = field(default_factory=dict)
    """What its series take in first, by the offset of their first record, and their name."""

    @classmethod
    def read(
        cls, partition: Partition, records: Records, decoder: SampleDecoder, rows: int, series: int
    ) -> "Batch":
        """At least one record, and otherwise no more than so many rows and series."""
        records = records[: max(1, rows)]
        if (size := sum(map(len, filter(None, records.values)))) > _MAX_BYTES:
            sizes = list(accumulate(len(value or b"") for value in records.values))
            records = records[: max(1, bisect_right(sizes, _MAX_BYTES))]
        volume = min(size, _MAX_BYTES) + _RECORD_OVERHEAD * len(records)
        batch = cls(partition, records, *decoder.decode(records), volume)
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
        count = bisect_left(self.records.offsets, offset)
        self.volume, self.records = self.volume * count // len(self.records), self.records[:count]
        self.weather = {place: one for place, one in self.weather.items() if place[0] < offset}
        self.rows = self.rows[: int(np.searchsorted(self.rows.offsets, offset))]
        self.rejects = [reject for reject in self.rejects if reject.offset < offset]

    def repeat_weather(self, intakes: Intakes) -> None:
        """For a replay. It ends where a series would need weather between two of its samples."""
        first: dict[str, int] = {}
        for row, place in enumerate(zip(self.rows.offsets.tolist(), self.rows.names, strict=True)):
            offset, name = place
            if first.setdefault(name, offset) == offset and place in intakes:
                self.weather[place] = intakes[place]
            elif place in intakes:
                self.end_before_row(row)
                return

    def keep(self, wanted: list[bool]) -> None:
        if not all(wanted):
            self.rows = self.rows[np.array(wanted)]

    def set_aside(self, reasons: dict[str, tuple[str, str]]) -> None:
        """Rejects the rows of these series, each with its kind and reason."""
        if reasons:
            pairs = zip(self.rows.names, self.rows.offsets.tolist(), strict=True)
            self.rejects += [Reject(at, *reasons[name]) for name, at in pairs if name in reasons]
            self.keep([name not in reasons for name in self.rows.names])
