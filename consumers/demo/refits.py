"""The demo's refits, one at a time in another process, so that the stream never waits."""

import logging
from collections.abc import Sequence

from stream_lf.engine.state import SeriesState

from ..refits.interface import Job
from ..refits.local import LocalFitter

log = logging.getLogger(__name__)

_TIMEOUT_SECONDS = 600


class Refits:
    def __init__(self) -> None:
        self._fitter = LocalFitter(_TIMEOUT_SECONDS)
        self._queue: list[tuple[SeriesState, int]] = []
        """In the order in which they fell due. The first is being fitted."""

    def attend(self, states: Sequence[SeriesState]) -> None:
        """Adopts a finished fit, and starts the next."""
        for fit in self._fitter.collect():
            state, model = self._queue.pop(0)
            if fit.result is None:
                log.warning("a fit for series %r failed: %s", state.name, fit.failure)
            state.adopt_refit(model, fit.result)
        if self._fitter.room():
            due = [(state, model) for state in states for model in state.due_refits()]
            self._queue = [job for job in dict.fromkeys(self._queue + due) if job in due]
            for state, model in self._queue[:1]:
                self._fitter.submit(Job("demo", state.name, model), state)

    def close(self) -> None:
        self._fitter.close()
