"""The demo's refits: a quick first one, then full ones in another process, one at a time."""

import logging
from collections.abc import Sequence
from dataclasses import replace

from stream_lf.engine.state import SeriesState
from stream_lf.refit.members import Bmlp, Rvm

from ..refits.interface import Job
from ..refits.local import LocalFitter

log = logging.getLogger(__name__)

_TIMEOUT_SECONDS = 600
_FEWEST_ROWS = 100


def fit_quickly(state: SeriesState) -> None:
    """Wakes the models whose nonlinear part can make do with a few rows, until a full fit comes."""
    for index in state.due_refits():
        if isinstance(model := state.refit_model(index), Bmlp | Rvm):
            blocks = state.plan.model_blocks(state.buffer, index)
            try:
                result = replace(model, rows=_FEWEST_ROWS).fit(state.plan.shape, blocks)
            except Exception as error:  # it stays due, and the other models forecast
                log.warning("a fit for series %r failed: %s", state.name, error)
            else:
                state.adopt_refit(index, result)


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
