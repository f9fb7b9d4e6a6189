"""A round's rows through the engine: one call for a slice of all series with the same settings."""

import logging
from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from stream_lf.engine.batch import Forecasts, learn
from stream_lf.engine.settings import Settings
from stream_lf.engine.state import SeriesState
from stream_lf.series.samples import HOUR, Ints, Samples

from ...messages.forecasts import encode_forecasts
from ...messages.rejects import Reject
from ...messages.samples import join_samples
from ..monitoring.notices import Notices
from ..patterns import Patterns
from ..states.partition import Slot
from .batches import Batch

log = logging.getLogger(__name__)

# A round has a few rows for each series, so that fetching a state from memory pays, within these.
_FEWEST_ROWS, MOST_ROWS, _ROWS_A_SERIES = 10_000, 40_000, 4
# Numbers to publish in one round, which keeps a transaction short whatever the horizon.
_MOST_NUMBERS = 640_000
# And in one slice, which is encoded and sent while the next is learnt.
_SLICE_NUMBERS = 80_000


class EngineFailed(Exception):
    """The round's states are dropped. Once they are recovered the same series are learnt one by
    one, so that only the rows at fault are set aside."""


@dataclass
class Result:
    """One call to the engine. `owners` gives each row's place in `slots` and in `batches`."""

    slots: list[Slot]
    batches: list[Batch]
    owners: Ints
    offsets: Ints
    samples: Samples
    settings: Settings
    forecasts: Forecasts

    @property
    def issuers(self) -> Ints:
        issuers: Ints = self.owners[self.forecasts.issues["row"]]
        return issuers


class Learner:
    def __init__(self, patterns: Patterns, explain: bool) -> None:
        """Compiles the kernels, by learning two samples with each of the settings."""
        self.typical_size, self._widest = 1, 1
        self.series_count = 0
        self._explain, self._pace = explain, 1.0
        self._suspects: set[str] = set()
        self._notices = Notices(log)
        for settings in patterns.all_settings:
            times = np.arange(2) * (settings.step or HOUR)
            state = SeriesState(settings)
            forecasts = self._run(state, Samples(times, np.zeros(2, np.int32), np.ones(2)), explain)
            encode_forecasts(forecasts, [""] * len(forecasts.issues), settings, explain)
            self.typical_size = max(self.typical_size, state.nbytes)

    @property
    def most_rows(self) -> int:
        rows = min(max(_FEWEST_ROWS, _ROWS_A_SERIES * self.series_count), MOST_ROWS)
        return max(1, min(rows, _MOST_NUMBERS // self._widest))

    @property
    def rows_a_round(self) -> int:
        return max(1, int(self._pace * self.most_rows))

    def slow_down(self) -> None:
        """A failed transaction may have timed out, so the next rounds are smaller."""
        self._pace = max(self._pace / 4, 0.01)

    def learn(self, batches: list[Batch], replaying: bool = False) -> Generator[Result, None, None]:
        explain = self._explain and not replaying
        self._pace = min(1.0, self._pace * (1.0 if replaying else 1.05))
        try:
            for batch in batches:
                for (_, name), weather in batch.weather.items():
                    learn(batch.partition.slots[name].state, weather, refit_inline=False)
                if self._suspects:
                    self._vet(batch, replaying)
            yield from self._learn_together(batches, explain)
        except Exception as error:
            self._notices.error("engine", f"the engine failed ({error!r}); finding the series")
            for batch in batches:
                self._suspects.update(batch.series)
                batch.partition.distrust(batch.slots)
            raise EngineFailed from error

    def _learn_together(self, batches: list[Batch], explain: bool) -> Iterator[Result]:
        slots: list[Slot] = []
        homes: list[Batch] = []
        indices = []
        for batch in batches:
            index = dict(zip(batch.series, range(len(slots), 2**62), strict=False))
            indices.append(np.fromiter(map(index.__getitem__, batch.rows.names), np.int64))
            slots += map(batch.partition.slots.__getitem__, index)
            homes += [batch] * len(index)
        owners = np.concatenate(indices)
        offsets = np.concatenate([batch.rows.offsets for batch in batches])
        samples = join_samples([batch.rows.samples for batch in batches])
        states = np.array([slot.state for slot in slots], object)
        plans = [state.plan for state in states]
        # A series' rows are put next to each other, as its state then stays in the CPU's cache.
        order = np.argsort(owners, kind="stable")
        all_settings = {plan: plan.settings for plan in dict.fromkeys(plans)}
        groups = list(dict.fromkeys(all_settings.values()))
        group_of = {plan: groups.index(settings) for plan, settings in all_settings.items()}
        row_groups = np.fromiter(map(group_of.__getitem__, plans), np.int64)[owners[order]]

        def learn_rows(rows: Ints, settings: Settings) -> Result:
            chosen, own = samples[rows], slice(owners[rows[0]], owners[rows[-1]] + 1)
            forecasts = self._run(states[owners[rows]].tolist(), chosen, explain)
            whose = slots[own], homes[own], owners[rows] - own.start
            return Result(*whose, offsets[rows], chosen, settings, forecasts)

        for group, settings in enumerate(groups):
            rows, size = order[row_groups == group], max(1, _SLICE_NUMBERS // self._widest)
            slices = [rows[start : start + size] for start in range(0, len(rows), size)]
            with ThreadPoolExecutor(1) as helper:  # the engine releases the GIL
                yield from (helper.map if slices[1:] else map)(learn_rows, slices, repeat(settings))

    def _run(
        self, states: list[SeriesState] | SeriesState, samples: Samples, explain: bool
    ) -> Forecasts:
        forecasts = learn(states, samples, explain=explain, refit_inline=False)
        numbers = 4 + forecasts.quantiles.shape[1] + 2 * forecasts.members.shape[1]
        self._widest = max(self._widest, numbers * int(forecasts.issues["count"].max(initial=0)))
        return forecasts

    def _vet(self, batch: Batch, replaying: bool) -> None:
        """Tries the suspects' rows on copies of their states, and sets aside those that fail."""
        copies = {
            name: batch.partition.slots[name].state.copy()
            for name in self._suspects.intersection(batch.series)
        }
        good, failed = [True] * len(batch.rows), set()
        for row, name in enumerate(batch.rows.names):
            if name not in copies:
                continue
            trial = copies[name].copy()
            try:
                self._run(trial, batch.rows.samples[row : row + 1], False)
                copies[name] = trial
            except Exception as error:
                reason = f"the engine failed on {name!r}: {error!r}"
                batch.rejects.append(Reject(int(batch.rows.offsets[row]), "state", reason))
                good[row] = False
                failed.add(name)
        batch.keep(good)
        if not replaying:
            self._suspects -= copies.keys() - failed
