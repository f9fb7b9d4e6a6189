"""What a round publishes, and its counting once that is committed."""

import logging
import time
from bisect import bisect_left
from itertools import groupby
from operator import attrgetter

import numpy as np

from stream_lf.series import flags

from ...broker import Message
from ...messages.forecasts import encode_forecasts
from ...messages.limits import MAX_PUBLISHED_BYTES
from ...messages.rejects import Reject, encode_reject
from ..learning.batches import Batch
from ..learning.learner import Result
from ..monitoring.metrics import Metrics
from ..monitoring.notices import Notices
from ..options import WorkerOptions

log = logging.getLogger(__name__)

_LONGEST_KEY = 1024
_NO_ZONE = "the series mixes stamps with and without an offset; --timezone reads those without"


class Output:
    def __init__(self, options: WorkerOptions, metrics: Metrics) -> None:
        self._options, self._metrics = options, metrics
        self._notices = Notices(log)

    def encode(
        self, batches: list[Batch], results: list[Result]
    ) -> tuple[list[Message], list[Message]]:
        forecasts: list[Message] = []
        for result in results:
            forecasts += self._forecasts(result)
            _reject_stragglers(result)
            for row in np.flatnonzero(result.forecasts.row_flags & flags.NO_ZONE).tolist():
                _reject(result, row, "timestamp", _NO_ZONE)
        return forecasts, [message for batch in batches for message in self._rejects(batch)]

    def _forecasts(self, result: Result) -> list[Message]:
        names = np.array([slot.name for slot in result.slots], object)[result.issuers].tolist()
        values = encode_forecasts(result.forecasts, names, result.settings, self._options.explain)
        messages: list[Message] = list(zip(map(str.encode, names), values, strict=True))
        if max(map(len, values), default=0) <= MAX_PUBLISHED_BYTES:
            return messages
        for row, value in zip(result.forecasts.issues["row"], values, strict=True):
            if len(value) > MAX_PUBLISHED_BYTES:
                reason = (
                    f"its forecast has {len(value)} bytes; the limit is {MAX_PUBLISHED_BYTES}: "
                    "ask for fewer horizons or quantiles"
                )
                _reject(result, row, "limit", reason)
        return [message for message in messages if len(message[1]) <= MAX_PUBLISHED_BYTES]

    def _rejects(self, batch: Batch) -> list[Message]:
        messages: list[Message] = []
        topic, records, by_offset = self._options.input_topic, batch.records, attrgetter("offset")
        for offset, rejects in groupby(sorted(batch.rejects, key=by_offset), by_offset):
            at = bisect_left(records.offsets, offset)
            key, value = records.keys[at], records.values[at]
            encoded = encode_reject(topic, batch.partition.number, list(rejects), key, value)
            messages.append((key and key[:_LONGEST_KEY], encoded))
        return messages

    def account(self, batches: list[Batch], results: list[Result]) -> None:
        metrics = self._metrics
        oldest = min(batch.records.sent[0] for batch in batches)
        metrics.latency.observe(max(0.0, time.time() - oldest / 1000))
        for batch in batches:
            for reject in batch.rejects:
                metrics.rejects.labels(reject.kind).inc()
                place = f"{batch.partition.held_lease.home} offset {reject.offset}"
                self._notices.warning(reject.kind, f"set aside {place}: {reject.reason}")
        for result in results:
            metrics.samples.inc(len(result.samples))
            metrics.forecasts.inc(len(result.forecasts.issues))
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
    for row in np.flatnonzero(result.forecasts.row_flags & flags.LATE).tolist():
        slot = result.slots[result.owners[row]]
        if slot.moved:
            reason = (
                f"the series {slot.name!r} is spread over partitions, and a later sample has been "
                "learnt from another; key its messages by series"
            )
            _reject(result, row, "spread", reason)


def _reject(result: Result, row: int, kind: str, reason: str) -> None:
    batch = result.batches[result.owners[row]]
    batch.rejects.append(Reject(int(result.offsets[row]), kind, reason))
