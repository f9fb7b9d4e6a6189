"""Running a refit: in line, or from a snapshot in another process."""

import logging

from stream_lf.engine.state import SeriesState

log = logging.getLogger(__name__)


def run_refit(state_bytes: bytes, index: int) -> bytes:
    """The result to hand to `adopt_refit`."""
    return _fit(SeriesState.from_bytes(state_bytes), index)


def refit_in_line(state: SeriesState) -> None:
    for index in state.due_refits():
        try:
            result = _fit(state, index)
        except Exception as error:  # whatever went wrong, the old model still forecasts
            name = state.refit_model(index).name
            log.warning("a %s fit for series %r failed: %s", name, state.name, error)
            result = None
        state.adopt_refit(index, result)


def _fit(state: SeriesState, index: int) -> bytes:
    plan = state.plan
    return state.refit_model(index).fit(plan.shape, plan.model_blocks(state.buffer, index))
