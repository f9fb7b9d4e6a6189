"""What is gathered of one series while it is replayed."""

import numpy as np

from stream_lf.backtesting.result import SeriesResult
from stream_lf.backtesting.scores import ErrorSums, Totals, to_scores
from stream_lf.backtesting.summary_scores import SummaryTotals, summary_sums, to_summary_scores
from stream_lf.backtesting.windows import Windows, has_limit, times_past_limit, windows_of
from stream_lf.engine.batch import Forecasts
from stream_lf.engine.state import SeriesState
from stream_lf.series.flags import STUCK
from stream_lf.series.samples import Floats, Ints

# A meter is dead if that share of its steps is stuck; or the smaller one, and it still is.
_DEAD, _DIED = 0.5, 0.1


class Tally:
    def __init__(self, state: SeriesState, *, keep_rows: bool) -> None:
        self._state, self._keep_rows = state, keep_rows
        self._errors = ErrorSums(state.settings)
        self._parts: list[tuple[Forecasts, Floats]] = []
        self._windows: list[Windows] = []
        self._weights: list[Floats] = []
        self._past_limit: list[Ints] = [np.empty(0, np.int64)]
        self._lowest, self._highest, self._steps = np.inf, -np.inf, 0

    def add(self, part: Forecasts, actual: Floats) -> None:
        self._lowest = float(part.outcomes["value"].min(initial=self._lowest))
        self._highest = float(part.outcomes["value"].max(initial=self._highest))
        self._steps += len(part.outcomes)
        self._errors.add(part, actual)
        self._windows.append(windows_of(part, actual))
        if has_limit(self._state.settings):
            self._past_limit.append(times_past_limit(part, actual, self._state.settings))
        if self._keep_rows:
            self._parts.append((part.without_members(), actual))
            self._weights.append(part.weights[part.issues["first"] + part.issues["count"] - 1])

    def finish(self) -> tuple[SeriesResult, Totals, SummaryTotals]:
        """The result, and the sums behind its scores."""
        state, totals, windows = self._state, self._errors.totals(), np.concatenate(self._windows)
        past_limit = np.unique(np.concatenate(self._past_limit))
        summary_totals = summary_sums(windows, past_limit, state.settings)
        result = SeriesResult(
            name=state.name,
            step=state.step,
            is_dead=self._is_dead(),
            counts=state.counts,
            scores=to_scores(totals),
            summary_scores=to_summary_scores(summary_totals, state.settings),
            parts=self._parts,
            windows=windows,
            weights=np.concatenate(self._weights or [np.empty((0, 0))]),
        )
        return result, totals, summary_totals

    def _is_dead(self) -> bool:
        share = _DIED if self._state.flags & STUCK else _DEAD
        return self._lowest == self._highest or self._state.counts["stuck"] > share * self._steps
