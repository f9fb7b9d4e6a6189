"""What only the user can cure. It is said once for each series, and counted."""

import logging
import time
from bisect import bisect_left

import numpy as np

from stream_lf.series import flags
from stream_lf.series.advice import ADVICE, advice_on
from stream_lf.series.samples import HOUR, NAIVE

from ...messages.hints import merge_cure, value_cure
from ...messages.rejects import Reject
from ...messages.samples import SampleDecoder
from ..learning.batches import Batch
from ..learning.learner import Result
from ..monitoring.metrics import Metrics

log = logging.getLogger(__name__)

_ADVISED = sum(1 << flags.NAMES.index(name) for name in (*ADVICE, "too-large"))
# A series that has had values may also be sent past weather, with numbers that nothing reads.
_VALUELESS_ROWS = 20
# A fleet may share one mistake. The metric counts them all.
_MOST_LOGGED = 100


class Advisor:
    def __init__(self, decoder: SampleDecoder, metrics: Metrics) -> None:
        self._decoder, self._metrics = decoder, metrics
        self._told: dict[str, set[str]] = {}
        self._valueless: dict[str, int] = {}

    def review(self, batches: list[Batch], results: list[Result]) -> None:
        """It may add rejects to the batches, which is how the dashboard comes to know."""
        for result in results:
            rows = np.flatnonzero(result.forecasts.row_flags & _ADVISED)
            raised = np.zeros(len(result.slots), np.int32)
            np.bitwise_or.at(raised, result.owners[rows], result.forecasts.row_flags[rows])
            for owner in np.flatnonzero(raised).tolist():
                self._flagged(result, owner, int(raised[owner]))
        for batch in batches:
            if batch.rows.unknown or self._valueless:
                self._find_misnamed(batch)

    def _flagged(self, result: Result, owner: int, raised: int) -> None:
        slot, batch = result.slots[owner], result.batches[owner]
        for cause, text in advice_on(slot.name, raised).items():
            if cause == "merged" and slot.name not in self._told.get(cause, ()):
                labels = self._decoder.differences(slot.name, batch.rows, batch.records)
                text += f". Here, {merge_cure(labels, self._decoder.fields)}" if labels else ""
            self._tell(cause, slot.name, text)
        if reason := slot.state.why_too_large:
            self._tell("too-large", slot.name, f"series {slot.name!r} gets no forecasts: {reason}")

    def _find_misnamed(self, batch: Batch) -> None:
        samples, records = batch.rows.samples, batch.records
        for row, name in enumerate(batch.rows.names):
            if not np.isnan(samples.values[row]):
                self._valueless.pop(name, None)
            elif unknown := batch.rows.unknown.get(name):
                offset = int(batch.rows.offsets[row])
                sent = records.sent[bisect_left(records.offsets, offset)]
                # What is dated ahead is a weather forecast. A stamp with no zone may only seem so.
                slack = 14 * HOUR if samples.offsets[row] == NAIVE else HOUR // 4
                if samples.times[row] > 1000 * (sent if sent > 0 else 1000 * time.time()) + slack:
                    continue
                count = self._valueless[name] = self._valueless.get(name, 0) + 1
                if count >= _VALUELESS_ROWS or batch.partition.slots[name].state.last_time is None:
                    text = (
                        f"series {name!r} gets no forecasts from its messages, which have no value "
                        f"and are taken for weather: {value_cure(unknown)}"
                    )
                    if self._tell("no-value", name, text):
                        batch.rejects.append(Reject(offset, "value", text, advised=True))

    def _tell(self, cause: str, series: str, text: str) -> bool:
        """False if it has been said before."""
        if series in (told := self._told.setdefault(cause, set())):
            return False
        told.add(series)
        self._metrics.advice.labels(cause).inc()
        if len(told) <= _MOST_LOGGED:
            last = len(told) == _MOST_LOGGED
            log.warning("%s%s", text, " (more series like this are only counted)" * last)
        return True
