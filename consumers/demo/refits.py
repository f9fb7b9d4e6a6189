"""The demo's refits, one at a time in another process, so that the stream never waits."""

import logging
import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Sequence
from multiprocessing.pool import Pool
from queue import SimpleQueue

from stream_lf.engine.refitting import run_refit
from stream_lf.engine.state import SeriesState

log = logging.getLogger(__name__)

Job = tuple[SeriesState, int]

_QUEUED = 3
"""Enough that the process has work from one tick to the next."""


class Refits:
    def __init__(self) -> None:
        self._pool: Pool | None = None
        self._running: list[Job] = []
        self._waiting: deque[Job] = deque()
        self._finished: SimpleQueue[tuple[Job, bytes | None]] = SimpleQueue()

    def attend(self, states: Sequence[SeriesState]) -> str:
        """Adopts the finished fits and starts others. Returns a sentence on what is going on."""
        while not self._finished.empty():
            job, result = self._finished.get()
            self._running.remove(job)
            job[0].adopt_refit(job[1], result)
        due = [(state, index) for state in states for index in state.due_refits()]
        # In the order in which they fell due, so that every series gets its turn.
        self._waiting = deque(
            job
            for job in dict.fromkeys([*self._waiting, *due])
            if job in due and job not in self._running
        )
        while self._waiting and len(self._running) < _QUEUED:
            self._start(self._waiting.popleft())
        if not self._running:
            return ""
        state, index = self._running[0]
        return f"Fitting {state.refit_model(index).name} for {state.name}."

    def _start(self, job: Job) -> None:
        def failed(error: BaseException) -> None:
            log.warning("a fit for series %r failed: %s", job[0].name, error)
            self._finished.put((job, None))

        self._pool = self._pool or multiprocessing.get_context("spawn").Pool(1, _stand_back)
        self._running.append(job)
        self._pool.apply_async(
            run_refit,
            (job[0].to_bytes(), job[1]),
            callback=lambda result: self._finished.put((job, result)),
            error_callback=failed,
        )

    def close(self) -> None:
        if self._pool:
            self._pool.terminate()


def _stand_back() -> None:
    """Ctrl-C is the parent's to handle, the stream comes first, and no fit outlives the parent."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(5)
    threading.Thread(target=_leave_with_parent, daemon=True).start()


def _leave_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)
