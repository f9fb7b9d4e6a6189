"""Ends the group's transactions where Kafka has left them open, beside the worker's main loop."""

import logging
import threading
import time
from contextlib import closing

from ...broker import BrokerError
from ...broker.markers import Marker, Markers, RefusedError
from ..monitoring.metrics import Metrics
from ..monitoring.notices import Notices
from ..options import WorkerOptions
from .ids import IDLE_SECONDS, TransactionIds, id_pattern

log = logging.getLogger(__name__)

_PAUSE_SECONDS = 2.0
_VERSION_SECONDS = 60.0
# Another worker's id is surely retired once it has been seen idle for this long.
_RETIRED_SECONDS = 1.5 * IDLE_SECONDS


class Mender:
    def __init__(self, options: WorkerOptions, metrics: Metrics, ids: TransactionIds) -> None:
        self._options, self._metrics, self._ids = options, metrics, ids
        self._notices = Notices(log)
        self._first_seen: dict[Marker, float] = {}
        self._retired: set[str] = set()
        self.stopped = threading.Event()
        # Also with mending off, and until the release is known: other workers may rely on it.
        ids.retire_when_idle = True

    def run(self) -> None:
        while not self.stopped.wait(_PAUSE_SECONDS):
            try:
                self._watch()
            except RefusedError as error:
                log.warning("Kafka does not let this worker look for skipped markers (%s)", error)
                return
            except BrokerError as error:
                # The main loop reports a broker that is away.
                log.debug("no look for skipped markers: %s", error)

    def _watch(self) -> None:
        options, ids = self._options, id_pattern(self._options.group)
        topics = list(options.published_topics.values())
        with closing(Markers(options.connection, topics, options.group, ids)) as markers:
            self._ids.retire_when_idle = markers.may_be_skipped()
            while self._ids.retire_when_idle and options.mend_markers == "auto":
                self.look(markers)
                if self.stopped.wait(_PAUSE_SECONDS):
                    return
        self.stopped.wait(_VERSION_SECONDS)

    def look(self, markers: Markers) -> None:
        began, skipped = time.monotonic(), markers.skipped()
        self._first_seen = {one: self._first_seen.get(one, time.monotonic()) for one in skipped}
        retired, self._retired = self._retired, set()
        for marker, seen in self._first_seen.items():
            name = marker.transaction_id
            if not marker.committed or name in retired or began - seen > _RETIRED_SECONDS:
                self._mend(markers, marker)
            elif self._ids.owns(name):
                # It may have run another transaction by now, so its marker waits for the next look.
                self._ids.retire(name)
                self._retired.add(name)

    def _mend(self, markers: Markers, marker: Marker) -> None:
        at, outcome = marker.transaction, "committed" if marker.committed else "aborted"
        fault = (
            f"Kafka {outcome} a transaction, but left it open in {at.topic}:{at.partition} "
            f"from offset {at.start}"
        )
        try:
            markers.write(marker)
        except RefusedError as error:
            remedy = "readers wait until a worker may Alter the cluster"
            self._notices.error("refused", f"{fault}, and refuses its marker ({error}); {remedy}")
        except BrokerError as error:
            self._notices.error("failed", f"{fault}; will try its marker again ({error})")
        else:
            self._metrics.mended.inc()
            log.warning("%s; wrote its marker", fault)
