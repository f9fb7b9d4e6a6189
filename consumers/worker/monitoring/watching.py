"""Looks at the cluster beside the main loop: where the input ends, and what the topics allow."""

import logging
import threading
import time
from contextlib import closing

from ...broker import Admin, BrokerError, Client
from ..checks.limits import TopicLimits
from ..options import WorkerOptions
from .progress import Place, Progress

log = logging.getLogger(__name__)

_PAUSE_SECONDS = 1.0
_SETTINGS_SECONDS = 30.0
_REMINDER_SECONDS = 60.0


class Watcher:
    def __init__(
        self, client: Client, options: WorkerOptions, progress: Progress, limits: TopicLimits
    ) -> None:
        self._client, self._options = client, options
        self._progress, self._limits = progress, limits
        self._settings_read = time.monotonic()
        self._reported: float | None = None
        self.stopped = threading.Event()

    def run(self) -> None:
        while not self.stopped.wait(_PAUSE_SECONDS):
            try:
                with closing(self._client.admin()) as admin:
                    while not self.stopped.is_set():
                        self._look(admin)
                        self._report()
                        self.stopped.wait(_PAUSE_SECONDS)
            except BrokerError as error:
                self._progress.cannot_measure(str(error))
                self._report()

    def _look(self, admin: Admin) -> None:
        topic, places = self._options.input_topic, dict(self._progress.places)
        if not (found := admin.describe(topic)):
            raise BrokerError(f"the topic {topic} does not exist")
        if places and found.id != self._progress.topic_id:
            raise BrokerError(f"the topic {topic} has been made again")
        places = {number: at for number, at in places.items() if number < found.partitions}
        if any(place.done is None for place in places.values()):
            offsets = admin.offsets(self._options.group, topic)
            for number, (done, learnt) in places.items():
                places[number] = Place(offsets.get(number, 0) if done is None else done, learnt)
        ends = admin.ends(topic, places) if places else {}
        behind = [number for number, at in places.items() if ends[number] > (at.done or 0)]
        self._progress.measure(places, ends, admin.ends(topic, behind, True) if behind else {})
        self._progress.cannot_measure("")
        if time.monotonic() - self._settings_read > _SETTINGS_SECONDS:
            self._settings_read = time.monotonic()
            self._limits.read(admin)

    def _report(self) -> None:
        stall, now = self._progress.stall(), time.monotonic()
        if stall and (self._reported is None or now - self._reported > _REMINDER_SECONDS):
            self._reported = now
            log.error("not ready: %s", stall)
        elif not stall and self._reported is not None:
            self._reported = None
            log.info("making progress again")
