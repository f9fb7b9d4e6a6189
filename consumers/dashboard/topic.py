"""Following the forecasts and the rejects: some recent history first, then every new message."""

import logging
import time
from collections.abc import Callable
from contextlib import closing
from threading import Event, Thread

from ..broker import BrokerError, Connection, connect
from ..broker.interface import Reader, Records
from .fleet import Fleet
from .source import FeedStatus

log = logging.getLogger(__name__)

_BATCH = 2000
_PROBE_SECONDS = 2.0
_PATIENCE_SECONDS = 7.0


Take = Callable[[Records, bool], None]
"""Is given records, and whether they are history."""


class TopicSource:
    def __init__(self, connection: Connection, topic: str, backfill: int) -> None:
        self._forecasts = _Follower(connection, topic, backfill, 1)
        self._rejects = _Follower(connection, f"{topic}.rejected", backfill, 5)

    def status(self) -> FeedStatus:
        return self._forecasts.status()

    def run(self, fleet: Fleet, stop: Event) -> None:
        def take(records: Records, is_history: bool) -> None:
            fleet.add(records.values, records.sent if is_history else ())

        # Apart, so that a missing topic or right holds no forecast up.
        fleet.rejects.trouble = self._rejects.trouble
        Thread(target=self._follow_rejects, args=(fleet, stop), name="rejects", daemon=True).start()
        self._forecasts.run(take, stop)

    def _follow_rejects(self, fleet: Fleet, stop: Event) -> None:
        self._rejects.run(lambda records, _: fleet.add_rejects(records.values, records.sent), stop)


class _Follower:
    def __init__(self, connection: Connection, topic: str, backfill: int, pause: float) -> None:
        """`pause` is the seconds between tries."""
        self._pause = pause
        self._connection, self._topic, self._backfill = connection, topic, backfill
        self._positions: dict[int, int] = {}
        self._history_ends: dict[int, int] = {}
        self._status = FeedStatus("starting", f"Connecting to Kafka at {connection.brokers}.")
        self._answered = time.monotonic()

    def status(self) -> FeedStatus:
        # A client takes long to give up on a broker, and the reader should not wait for that.
        if self._status.state != "down" and time.monotonic() - self._answered > _PATIENCE_SECONDS:
            return FeedStatus("down", f"Kafka at {self._connection.brokers} does not answer.")
        return self._status

    def trouble(self) -> str | None:
        """Why the topic is not being read, if it is not."""
        status = self.status()
        if status.state == "down":
            return f"The topic {self._topic} cannot be read. {status.detail}"
        return None if self._positions else status.detail

    def run(self, take: Take, stop: Event) -> None:
        while not stop.is_set():
            try:
                with closing(connect(self._connection).reader(self._topic)) as reader:
                    self._follow(reader, take, stop)
            except BrokerError as error:
                if self._status.state != "down":
                    log.warning("reading %s: %s; trying again", self._topic, error)
                self._status = FeedStatus("down", f"{error}.")
                stop.wait(self._pause)

    def _follow(self, reader: Reader, take: Take, stop: Event) -> None:
        assigned: list[int] = []
        while not stop.is_set():
            partitions = reader.partitions()
            if partitions != assigned or self._log_was_replaced(reader, partitions):
                self._assign(reader, assigned := partitions)
            self._report(partitions)
            if not partitions:
                stop.wait(1)
            next_probe = time.monotonic() + _PROBE_SECONDS
            while partitions and time.monotonic() < next_probe and not stop.is_set():
                for partition, records in reader.poll(_BATCH, 0.25).items():
                    take(records, records.offsets[-1] < self._history_ends[partition])
                    self._positions[partition] = records.offsets[-1] + 1
                    self._answered = time.monotonic()

    def _log_was_replaced(self, reader: Reader, partitions: list[int]) -> bool:
        """Polling a broker that is gone just gives nothing, so this is also the sign of life."""
        return any(reader.bounds(one)[1] < self._positions[one] for one in partitions[:1])

    def _assign(self, reader: Reader, partitions: list[int]) -> None:
        positions = {}
        for partition in partitions:
            first, end = reader.bounds(partition)
            self._answered = time.monotonic()
            earliest = max(first, end - self._backfill // len(partitions))
            known = self._positions.get(partition, earliest)
            positions[partition] = known if earliest <= known <= end else earliest
            self._history_ends[partition] = end
        self._positions = positions
        reader.assign(positions)

    def _report(self, partitions: list[int]) -> None:
        if self._status.state == "down":
            log.warning("Kafka at %s answers again for %s", self._connection.brokers, self._topic)
        if not partitions:
            self._status = FeedStatus("starting", f"Waiting for the topic {self._topic} to exist.")
        elif any(self._history_ends[one] - self._positions[one] > _BATCH for one in partitions):
            self._status = FeedStatus("starting", f"Reading recent history from {self._topic}.")
        else:
            self._status = FeedStatus("live", f"Forecasts from the topic {self._topic}.")
        self._answered = time.monotonic()
