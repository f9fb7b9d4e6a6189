"""One Kafka transaction: the forecasts, the rejects, the alerts and the input offsets."""

from collections.abc import Mapping, Sequence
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


class Transactions:
    """A killed worker's open transaction holds up every reader until it times out, so the timeout
    is short. The rare round that is too large for it gets a producer with a longer one."""

    def __init__(
        self, client: Client, options: WorkerOptions, ids: TransactionIds, sizes: Sizes
    ) -> None:
        self._client, self._options, self._ids, self._sizes = client, options, ids, sizes
        self._open(options.session_timeout)

    def _open(self, timeout: float) -> None:
        # Never the id of a session that failed. If Kafka has skipped the marker that aborts its
        # last transaction, the next commit under that id would publish those forecasts too.
        self._name, self._shape = self._ids.new(), (timeout, self._sizes.batch)
        self.producer = self._client.producer(self._name, *self._shape)

    def renew(self, timeout: float | None = None) -> None:
        """Also between rounds, so that the next forecast does not wait for it."""
        timeout = timeout or self._options.session_timeout
        if not self._ids.usable(self._name) or self._shape != (timeout, self._sizes.batch):
            self.producer.close()
            self._open(timeout)

    def commit(
        self,
        messages: Mapping[str, Sequence[Message]],
        offsets: Mapping[int, Committed],
        identity: object,
    ) -> None:
        """`messages` are by topic."""
        with self._ids.lock:
            self.renew(self._time_for(messages))
            try:
                self.producer.begin()
                for topic, some in messages.items():
                    if some:
                        self.producer.send(topic, some)
                self.producer.send_offsets(self._options.input_topic, offsets, identity)
                self.producer.commit()
            except BrokerError as error:
                if isinstance(error, TooLarge):
                    forecasts = messages[self._options.output_topic]
                    self._sizes.refused(max((len(value) for _, value in forecasts), default=0))
                # Only to spare readers the wait for its timeout.
                with suppress(BrokerError):
                    self.producer.abort(_ABORT_SECONDS)
                raise
            self._ids.note_use()

    def _time_for(self, messages: Mapping[str, Sequence[Message]]) -> float:
        sizes = [len(value) for some in messages.values() for _, value in some]
        needed = max(sum(sizes) / _BYTES_A_SECOND, len(sizes) / _MESSAGES_A_SECOND)
        usual = self._options.session_timeout
        return usual if needed <= 2 * usual else min(needed, _LONGEST_SECONDS)

    def close(self) -> None:
        self.producer.close()
