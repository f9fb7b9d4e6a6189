"""Finds and writes the transaction markers that Kafka has skipped.

Kafka 4.3 and 4.4 take a partition that has no leader for a deleted one, and end a transaction
without marking it there (KAFKA-20734). A lone broker does so as it restarts. Readers of that
partition then wait for ever, though the coordinator knows whether it committed or aborted.

confluent-kafka lacks these requests, so kafka-python makes them for both clients.
"""

import re
import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import kafka
from kafka import errors
from kafka.admin import AbortTransactionSpec, TransactionState

from .connection import Connection
from .interface import BrokerError
from .internals import MarkingAdmin
from .kafka_python import KafkaPythonClient, understands

_OFFSETS_TOPIC = "__consumer_offsets"
# The highest `metadata.version` that a broker supports tells its release. This is that of 4.3.
_FIRST_TO_SKIP = 30
_COMMITTED = {TransactionState.COMPLETE_COMMIT: True, TransactionState.COMPLETE_ABORT: False}
_REFUSALS = (
    errors.ClusterAuthorizationFailedError,
    errors.TopicAuthorizationFailedError,
    errors.TransactionalIdAuthorizationFailedError,
    errors.IncompatibleBrokerVersion,
    errors.UnsupportedVersionError,
)


class RefusedError(BrokerError):
    """The cluster does not allow the request, or is too old for it. Asking again will not help."""


@dataclass(frozen=True)
class OpenTransaction:
    """As one partition sees it."""

    topic: str
    partition: int
    start: int
    producer: int
    coordinator_epoch: int = field(compare=False)


@dataclass(frozen=True)
class Marker:
    transaction: OpenTransaction
    producer_epoch: int
    committed: bool
    transaction_id: str = ""
    began: int = 0
    """When the latest transaction under that id began, by the coordinator's clock."""


def offsets_partition(group: str, partitions: int) -> int:
    """Where Kafka keeps a group's offsets: by the magnitude of Java's hash of its name."""
    code = 0
    for (unit,) in struct.iter_unpack(">H", group.encode("utf-16-be")):
        code = (31 * code + unit) % 2**32
    return min(code, 2**32 - code) % 2**31 % partitions


class Markers:
    """Watches these topics and the group's offsets, for transactions whose id matches `ids`."""

    def __init__(
        self, connection: Connection, topics: Sequence[str], group: str, ids: re.Pattern[str]
    ) -> None:
        if connection.client == "confluent":
            known = [one for one in connection.kafka_option if understands(one)]
            connection = replace(connection, kafka_option=known)
        self._client = KafkaPythonClient(connection)
        self._admin = self._client.open(MarkingAdmin)
        self._topics, self._group, self._ids = topics, group, ids
        self._seen: set[OpenTransaction] = set()

    def may_be_skipped(self) -> bool:
        """By the broker that answers, so ask again from time to time: it may be mid-upgrade."""
        with self._translating():
            versions = self._admin.describe_features().get("metadata.version", {})
        return bool(versions.get("supported", (0, 0))[1] >= _FIRST_TO_SKIP)

    def skipped(self) -> list[Marker]:
        """Looks once. A skipped marker is found at the second look that sees its transaction.

        The coordinator calls a transaction complete only after every partition has its marker. So
        one that is open both before and after it says so will never get it.
        """
        with self._translating():
            before, self._seen = self._seen, self._open()
            markers = self._decided(before & self._seen)
            if markers:
                self._seen = self._open()
        return [marker for marker in markers if marker.transaction in self._seen]

    def write(self, marker: Marker) -> None:
        """It ends whatever transaction its producer has open there, so there must be no next."""
        at = marker.transaction
        place = kafka.TopicPartition(at.topic, at.partition)
        self._admin.committing = marker.committed
        with self._translating():
            self._admin.abort_transaction(
                AbortTransactionSpec(
                    place, at.producer, marker.producer_epoch, max(0, at.coordinator_epoch)
                )
            )

    def close(self) -> None:
        self._admin.close()

    def _open(self) -> set[OpenTransaction]:
        producers = self._admin.describe_producers([*self._places()])
        return {
            OpenTransaction(topic, partition, start, one.producer_id, one.coordinator_epoch)
            for (topic, partition), state in producers.items()
            for one in state.active_producers
            if (start := one.current_transaction_start_offset) >= 0
        }

    def _places(self) -> Iterator[Any]:
        for topic in self._admin.describe_topics([*self._topics, _OFFSETS_TOPIC]):
            name, partitions = topic["name"], topic["partitions"]
            led = {one["partition_index"] for one in partitions if one["leader_id"] >= 0}
            if name == _OFFSETS_TOPIC and led:
                led &= {offsets_partition(self._group, len(partitions))}
            yield from (kafka.TopicPartition(name, number) for number in led)

    def _decided(self, transactions: set[OpenTransaction]) -> list[Marker]:
        producers = {one.producer for one in transactions}
        if not producers:
            return []
        listed = self._admin.list_transactions(producer_id_filters=producers).values()
        ids = [one.transactional_id for of_broker in listed for one in of_broker]
        ours = [name for name in ids if self._ids.fullmatch(name)]
        return [
            Marker(
                one,
                verdict.producer_epoch,
                _COMMITTED[verdict.state],
                name,
                verdict.transaction_start_time_ms,
            )
            for name, verdict in self._admin.describe_transactions(ours).items()
            for one in transactions
            if one.producer == verdict.producer_id and verdict.state in _COMMITTED
        ]

    @contextmanager
    def _translating(self) -> Iterator[None]:
        with self._client.translating():
            try:
                yield
            except _REFUSALS as error:
                raise RefusedError(type(error).__name__) from error
