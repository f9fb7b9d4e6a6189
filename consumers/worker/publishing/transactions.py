"""One Kafka transaction: the forecasts, the rejects and the input offsets."""

import re
import secrets
from collections.abc import Mapping, Sequence
from contextlib import suppress

from ...broker import BrokerError, Client, Message
from ..options import WorkerOptions

# Far below what either client does.
_BYTES_A_SECOND = 2 << 20
_MESSAGES_A_SECOND = 4_000
# Brokers refuse more by default.
_LONGEST_SECONDS = 900.0
_ABORT_SECONDS = 2.0


def _id_prefix(group: str) -> str:
    return f"stream-lf-{group}-"


def id_pattern(group: str) -> re.Pattern[str]:
    """Matches the transactional ids of this group's workers."""
    return re.compile(re.escape(_id_prefix(group)) + "[0-9a-f]+")


class Transactions:
    """A killed worker's open transaction holds up every reader until it times out, so the timeout
    is short. The rare round that is too large for it gets a producer with a longer one."""

    def __init__(self, client: Client, options: WorkerOptions) -> None:
        self._client, self._options = client, options
        # Never the id of a session that failed. If Kafka has skipped the marker that aborts its
        # last transaction, the next commit under that id would publish those forecasts too.
        self._name = _id_prefix(options.group) + secrets.token_hex(8)
        self._timeout = options.session_timeout
        self.producer = client.producer(self._name, self._timeout)

    def commit(
        self,
        forecasts: Sequence[Message],
        rejects: Sequence[Message],
        offsets: Mapping[int, int],
        identity: object,
    ) -> None:
        self._allow_time_for([*forecasts, *rejects])
        try:
            self.producer.begin()
            if forecasts:
                self.producer.send(self._options.output_topic, forecasts)
            if rejects:
                self.producer.send(self._options.rejected_topic, rejects)
            self.producer.send_offsets(self._options.input_topic, offsets, identity)
            self.producer.commit()
        except BrokerError:
            # Only to spare readers the wait for its timeout.
            with suppress(BrokerError):
                self.producer.abort(_ABORT_SECONDS)
            raise

    def _allow_time_for(self, messages: list[Message]) -> None:
        size = sum([len(value) for _, value in messages])
        needed = max(size / _BYTES_A_SECOND, len(messages) / _MESSAGES_A_SECOND)
        usual = self._options.session_timeout
        timeout = usual if needed <= 2 * usual else min(needed, _LONGEST_SECONDS)
        if timeout != self._timeout:
            self.producer.close()
            self.producer = self._client.producer(self._name, timeout)
            self._timeout = timeout

    def close(self) -> None:
        self.producer.close()
