"""What a round publishes, and its counting once that is committed."""

import logging
import time
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import attrgetter

import numpy as np

from stream_lf.series import flags

from ...broker import Message
from ...messages.alerts import encode_alerts
from ...messages.forecasts import encode_forecasts
from ...messages.rejects import Reject, encode_reject
from ..learning.batches import Batch
from ..learning.learner import Result
from ..monitoring.metrics import Metrics
from ..monitoring.notices import Notices
from ..options import WorkerOptions
from .advising import Advisor
from .sizes import Sizes
from .transactions import Part

log = logging.getLogger(__name__)

_LONGEST_KEY = 1024
_NO_ZONE = "the series mixes stamps with and without an offset; --timezone reads those without"


class Output:
    def __init__(
        self, options: WorkerOptions, metrics: Metrics, sizes: Sizes, advisor: Advisor
    ) -> None:
        self._options, self._metrics, self._sizes, self._advisor = options, metrics, sizes, advisor
        self._notices = Notices(log)

    def encode(self, batches: list[Batch], results: Iterable[Result]) -> Iterator[Part]:
        """A part for each result as it comes, and then the rejects."""
        options, seen = self._options, []
        for result in results:
            seen.append(result)
            names = np.array([slot.name for slot in result.slots], object)[result.issuers].tolist()
            yield options.output_topic, self._forecasts(result, names)
            if options.alert_topic:
                yield options.alert_topic, encode_alerts(result.forecasts, names, result.settings)
            _reject_stragglers(result)
            row_flags = result.forecasts.row_flags
            for row in np.flatnonzero(row_flags & flags.NO_ZONE).tolist():
                _reject(result, row, "timestamp", _NO_ZONE)
            for row in np.flatnonzero(row_flags & flags.TOO_LARGE).tolist():
                slot = result.slots[result.owners[row]]
                if why := slot.state.why_too_large:
                    reason = f"series {slot.name!r} gets no forecasts: {why}"
                    _reject(result, row, "limit", reason, advised=True)
        self._advisor.review(batches, seen)
        yield options.rejected_topic, [one for batch in batches for one in self._rejects(batch)]

    def _forecasts(self, result: Result, names: list[str]) -> list[Message]:
        values = encode_forecasts(result.forecasts, names, result.settings, self._options.explain)
        messages: list[Message] = list(zip(map(str.encode, names), values, strict=True))
        room = self._sizes.forecast
        if max(map(len, values), default=0) <= room:
            return messages
        for row, value in zip(result.forecasts.issues["row"], values, strict=True):
            if len(value) > room:
                reason = (
                    f"its forecast has {len(value)} bytes, and {self._options.output_topic} takes "
                    f"{room}: ask for fewer horizons or quantiles, or a longer --step"
                )
                _reject(result, row, "limit", reason)
        return [message for message in messages if len(message[1]) <= room]

    def _rejects(self, batch: Batch) -> list[Message]:
        messages: list[Message] = []
        topic, records, by_offset = self._options.input_topic, batch.records, attrgetter("offset")
        for offset, rejects in groupby(sorted(batch.rejects, key=by_offset), by_offset):
            at = bisect_left(records.offsets, offset)
            key, value = records.keys[at], records.values[at]
            encoded = encode_reject(
                topic, batch.partition.number, list(rejects), key, value, self._sizes.reject
            )
            messages.append((key and key[:_LONGEST_KEY], encoded))
        return messages

    def account(
        self, batches: list[Batch], results: list[Result], messages: dict[str, list[Message]]
    ) -> None:
        metrics = self._metrics
        metrics.forecasts.inc(len(messages[self._options.output_topic]))
        metrics.alerts.inc(len(messages.get(self._options.alert_topic or "", ())))
        oldest = min(batch.records.sent[0] for batch in batches)
        metrics.latency.observe(max(0.0, time.time() - oldest / 1000))
        for batch in batches:
            metrics.passed_over.inc(bisect_left(batch.rows.passed_over, batch.end))
            for reject in batch.rejects:
                metrics.rejects.labels(reject.kind).inc()
                if reject.advised:
                    continue
                place = f"{batch.partition.held_lease.home} offset {reject.offset}"
                self._notices.warning(reject.kind, f"set aside {place}: {reject.reason}")
        for result in results:
            metrics.samples.inc(len(result.samples))
            row_flags = result.forecasts.row_flags
            for name in flags.flag_names(int(np.bitwise_or.reduce(row_flags))):
                metrics.flags.labels(name).inc(
                    int(np.count_nonzero(row_flags >> flags.NAMES.index(name) & 1))
                )
            model, naive = metrics.series.record(result)
            metrics.errors.labels("model").inc(model)
            metrics.errors.labels("naive").inc(naive)


def _reject_stragglers(result: Result) -> None:
    """A late sample is only counted, unless spreading over partitions is what made it late."""
    unused = result.forecasts.row_flags & (flags.LATE | flags.CORRECTED)
    for row in np.flatnonzero(unused).tolist():
        slot = result.slots[result.owners[row]]
        if slot.moved:
            reason = (
                f"the series {slot.name!r} is spread over partitions, and a later sample has been "
                "learnt from another, so this one has no forecast; key its messages by series"
            )
            _reject(result, row, "spread", reason)


def _reject(result: Result, row: int, kind: str, reason: str, advised: bool = False) -> None:
    batch = result.batches[result.owners[row]]
    batch.rejects.append(Reject(int(result.offsets[row]), kind, reason, advised))
