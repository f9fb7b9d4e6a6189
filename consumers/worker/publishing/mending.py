"""Ends the group's transactions where Kafka has left them open, beside the worker's main loop."""

import logging
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager

from ...broker import BrokerError
from ...broker.markers import Marker, Markers, RefusedError
from ..monitoring.metrics import Metrics
from ..monitoring.notices import Notices
from ..options import WorkerOptions
from .transactions import id_pattern

log = logging.getLogger(__name__)

_PAUSE_SECONDS = 2.0


@contextmanager
def mend_transactions(options: WorkerOptions, metrics: Metrics) -> Iterator[None]:
    mender = _Mender(options, metrics)
    # Never waited for: it may be asking a broker that is gone.
    threading.Thread(target=mender.run, name="mender", daemon=True).start()
    try:
        yield
    finally:
        mender.stopped.set()


class _Mender:
    def __init__(self, options: WorkerOptions, metrics: Metrics) -> None:
        self._options, self._metrics = options, metrics
        self._notices = Notices(log)
        self.stopped = threading.Event()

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
        options = self._options
        topics, ids = (options.output_topic, options.rejected_topic), id_pattern(options.group)
        with closing(Markers(options.connection, topics, options.group, ids)) as markers:
            while True:
                for marker in markers.skipped():
                    self._mend(markers, marker)
                if self.stopped.wait(_PAUSE_SECONDS):
                    return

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
