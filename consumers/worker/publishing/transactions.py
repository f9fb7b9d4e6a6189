"""One Kafka transaction: the forecasts, the rejects, the alerts and the input offsets."""

import time
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress

from ...broker import BrokerError, Client, Committed, Message, TooLarge
from ..options import WorkerOptions
from .ids import TransactionIds
from .sizes import Sizes

# Far below what either client does.
_BYTES_A_SECOND = 2 << 20
_MESSAGES_A_SECOND = 4_000
# Brokers refuse more by default.
_LONGEST_SECONDS = 900.0
_ABORT_SECONDS = 2.0

Part = tuple[str, list[Message]]
"""A topic, and messages for it."""


class Transactions:
    """A killed worker's open transaction holds up every reader until it times out, so the timeout
    is short. The rare round that is too large for it gets a producer with a longer one."""

    def __init__(
        self, client: Client, options: WorkerOptions, ids: TransactionIds, sizes: Sizes
    ) -> None:
        self._client, self._options, self._ids, self._sizes = client, options, ids, sizes
        self._begun, self._was_quick = False, True
        self._open(options.session_timeout)

    def _open(self, timeout: float) -> None:
        # Never the id of a transaction that failed. If Kafka has skipped the marker that aborts it,
        # the next commit under that id would publish those forecasts too.
        self._name, self._shape = self._ids.new(), (timeout, self._sizes.batch)
        self.producer = self._client.producer(self._name, *self._shape)

    def renew(self, timeout: float | None = None) -> None:
        """Also between rounds, so that the next forecast does not wait for it."""
        timeout = timeout or self._options.session_timeout
        if not self._ids.usable(self._name) or self._shape != (timeout, self._sizes.batch):
            self.producer.close()
            self._open(timeout)

    def commit(
        self, parts: Iterable[Part], offsets: Mapping[int, Committed], identity: object
    ) -> dict[str, list[Message]]:
        """Each part is on its way while the next is made. Returns the messages by topic."""
        messages: dict[str, list[Message]] = defaultdict(list)
        with self._ids.lock:
            try:
                self._send(parts, messages)
                self.producer.send_offsets(self._options.input_topic, offsets, identity)
                self.producer.commit()
            except Exception as error:
                if isinstance(error, TooLarge):
                    forecasts = messages[self._options.output_topic]
                    self._sizes.refused(max((len(value) for _, value in forecasts), default=0))
                self._give_up()
                raise
            self._begun = False
            self._ids.note_use()
        return messages

    def _send(self, parts: Iterable[Part], messages: dict[str, list[Message]]) -> None:
        """A round that proves too large or too slow for the timeout is sent whole at its end."""
        size = count = 0
        needed, usual = 0.0, self._options.session_timeout
        began, streaming = time.monotonic(), self._was_quick
        for topic, some in parts:
            messages[topic] += some
            size, count = size + sum(len(value) for _, value in some), count + len(some)
            needed = max(size / _BYTES_A_SECOND, count / _MESSAGES_A_SECOND)
            streaming &= needed <= 2 * usual and time.monotonic() - began < usual / 3
            if streaming:
                self._add(topic, some, usual)
            else:
                self._give_up()
        self._was_quick = needed <= 2 * usual and time.monotonic() - began < usual / 6
        timeout = usual if needed <= 2 * usual else min(needed, _LONGEST_SECONDS)
        for topic, some in () if streaming else messages.items():
            self._add(topic, some, timeout)

    def _add(self, topic: str, messages: list[Message], timeout: float) -> None:
        if not self._begun:
            self.renew(timeout)
            self._begun = True
            self.producer.begin()
        if messages:
            self.producer.send(topic, messages)

    def _give_up(self) -> None:
        if self._begun:
            self._begun, self._name = False, ""
            # Only to spare readers the wait for its timeout.
            with suppress(BrokerError):
                self.producer.abort(_ABORT_SECONDS)

    def close(self) -> None:
        self.producer.close()
