"""Weather from a topic that serves many series. Every worker reads all of it.

It is not in a partition's own log. A series takes it in just before its next sample, and a note of
that goes to Redis before the sample is learnt, so that a replay can do the same.
"""

import logging

from stream_lf.series.samples import Samples

from ...broker import Reader, Records
from ...messages.parsing import Unusable
from ...messages.samples import message_items
from ..monitoring.metrics import Metrics
from ..monitoring.notices import Notices
from ..options import WorkerOptions
from ..states.journal import write_note
from ..states.memory import States
from ..states.partition import Slot
from .batches import Batch
from .stations import Station, instants, read_entry

log = logging.getLogger(__name__)

_POLL_RECORDS = 10_000
# Room left in a state for the inputs that come with its own samples.
_OWN_POINTS = 32

_Mark = tuple[int, int]


class SharedWeather:
    def __init__(
        self, reader: Reader, states: States, options: WorkerOptions, metrics: Metrics
    ) -> None:
        self._reader, self._states, self._options, self._metrics = reader, states, options, metrics
        self._inputs = [name for name in options.patterns.input_names if name != "holiday"]
        # Only the stations that some pattern names are kept apart. None takes every message.
        names = {rule.station for rule in options.patterns.rules}
        self._stations = {name: Station(self._inputs) for name in names}
        self._senders: set[str] = set()
        self._notices = Notices(log)
        bounds = {partition: reader.bounds(partition) for partition in reader.partitions()}
        reader.assign({partition: first for partition, (first, _) in bounds.items()})
        while any(reader.position(partition) < end for partition, (_, end) in bounds.items()):
            self.read(timeout=0.05)

    def read(self, timeout: float = 0.0) -> None:
        for partition, records in self._reader.poll(_POLL_RECORDS, timeout).items():
            self._file(partition, records)

    def _file(self, partition: int, records: Records) -> None:
        for offset, key, value in zip(records.offsets, records.keys, records.values, strict=True):
            try:
                items = message_items(value, self._options.fields)
            except Unusable as error:
                items = []
                self._skip(partition, offset, error)
            for item in items:
                try:
                    name, *entry = read_entry(item, key, self._options.fields, self._inputs)
                except Unusable as error:
                    self._skip(partition, offset, error)
                    continue
                for wanted, station in self._stations.items():
                    if name is None or wanted in (None, name):
                        station.add(*entry)  # type: ignore[arg-type]
                if name is not None and len(self._senders) < 2:
                    self._senders.add(name)

    def _skip(self, partition: int, offset: int, error: Unusable) -> None:
        self._metrics.rejects.labels("weather").inc()
        place = f"{self._options.weather_topic}:{partition} offset {offset}"
        self._notices.warning("unusable", f"skipped the weather at {place}: {error}")

    def enter(self, batch: Batch) -> None:
        """Gives the batch what its series lack, and ends it where one of them would need more."""
        samples, slots = batch.rows.samples, batch.partition.slots
        clocks = {
            zone: instants(samples.times, samples.offsets, zone).tolist()
            for zone in {slot.state.settings.timezone for slot in batch.slots}
        }
        marks: dict[str, _Mark] = {}
        for row, name in enumerate(batch.rows.names):
            slot = slots[name]
            now = clocks[slot.state.settings.timezone][row]
            if name not in marks:
                weather, marks[name] = self._news(slot, now) or (None, slot.weather_mark)
                if weather:
                    batch.weather[int(batch.rows.offsets[row]), name] = weather
            elif now >= marks[name][1]:
                batch.end_before_row(row)
                if len(batch.rows) <= row:
                    break
        if batch.weather:
            self._states.note_weather(batch.partition, write_note(batch.weather), batch.end - 1)
        for slot in batch.slots:
            slot.weather_mark = marks[slot.name]

    def _news(self, slot: Slot, now: int) -> tuple[Samples, _Mark] | None:
        wanted = self._options.patterns.rule(slot.name).station
        station, (version, until) = self._stations[wanted], slot.weather_mark
        if version == station.version and now < until:
            return None
        if wanted is None and len(self._senders) > 1:
            text = f"the series {slot.name!r} has no `station`, and takes the weather of several"
            self._notices.warning("stations", text)
        state = slot.state
        room = len(state.plan.core_blocks(state.buffer)["points 0"]) - _OWN_POINTS
        reach = state.plan.shape.step * state.plan.shape.horizons[-1]
        samples, until = station.timetable(state.settings.timezone).window(now, room, reach)
        return samples, (station.version, until)
