"""The client interface on confluent-kafka."""

import logging
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from confluent_kafka import Consumer, KafkaError, KafkaException, Producer, TopicPartition
from confluent_kafka.admin import AdminClient
from confluent_kafka.cimpl import NewTopic

from .connection import Connection
from .interface import (
    CLIENT_ID,
    CONNECT_SECONDS,
    FETCH_WAIT_MS,
    METADATA_AGE_MS,
    REQUEST_SECONDS,
    Message,
    Records,
)

# What matters of the library's log also reaches us as an error.
_library_log = logging.getLogger("librdkafka")
_library_log.addHandler(logging.NullHandler())
_library_log.propagate = False


class ConfluentClient:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.complaint = ""
        config = {
            "bootstrap.servers": ",".join(connection.addresses),
            "client.id": CLIENT_ID,
            "reconnect.backoff.max.ms": 1000,
            "topic.metadata.refresh.interval.ms": METADATA_AGE_MS,
            "socket.nagle.disable": True,
            "security.protocol": connection.protocol,
            "ssl.ca.location": connection.tls_ca,
            "ssl.certificate.location": connection.tls_certificate,
            "ssl.key.location": connection.tls_key or connection.tls_certificate,
            "sasl.mechanism": connection.sasl_user and connection.sasl_mechanism,
            "sasl.username": connection.sasl_user,
            "sasl.password": connection.sasl_password,
            "logger": _library_log,
            "error_cb": self._note,
        }
        self.config: dict[str, Any] = {key: value for key, value in config.items() if value}
        with self.translating():
            admin = AdminClient(self.config)
        try:
            admin.list_topics(timeout=CONNECT_SECONDS)
        except KafkaException as error:
            admin.poll(0)
            cause = self.complaint or error.args[0].str()
            raise connection.failure(f"cannot connect ({cause})") from None

    def _note(self, error: KafkaError) -> None:
        if error.code() != KafkaError._ALL_BROKERS_DOWN:
            self.complaint = error.str()

    @contextmanager
    def translating(self) -> Iterator[None]:
        try:
            yield
        except KafkaException as error:
            raise self.connection.failure(error.args[0].str()) from error

    def ensure_topic(self, topic: str, partitions: int = -1) -> int:
        deadline = time.monotonic() + REQUEST_SECONDS
        with self.translating():
            admin = AdminClient(self.config)
            while not (found := admin.list_topics(timeout=REQUEST_SECONDS).topics.get(topic)):
                try:
                    admin.create_topics([NewTopic(topic, partitions)])[topic].result()
                except KafkaException as error:
                    exists = error.args[0].code() == KafkaError.TOPIC_ALREADY_EXISTS
                    if not exists or time.monotonic() > deadline:
                        reason = f"cannot create the topic {topic}: {error.args[0].str()}"
                        raise self.connection.failure(reason) from None
                time.sleep(0.05)
        return len(found.partitions)

    def _consumer(self, config: dict[str, Any]) -> Consumer:
        common = {
            "enable.auto.commit": False,
            "auto.offset.reset": "earliest",
            "isolation.level": "read_committed",
            "check.crcs": True,
            "fetch.wait.max.ms": FETCH_WAIT_MS,
            "fetch.queue.backoff.ms": 10,
            "queued.min.messages": 40_000,
            "queued.max.messages.kbytes": 16_384,
        }
        with self.translating():
            return Consumer(self.config | common | config)

    def reader(self, topic: str) -> "_Reader":
        # The library insists on a group's name, but with `assign` it joins none.
        config = {"group.id": f"{CLIENT_ID}-reader", "enable.partition.eof": True}
        return _Reader(self, topic, self._consumer(config))

    def member(self, topic: str, group: str, session: float, poll_limit: float) -> "_Member":
        config = {
            "group.id": group,
            "session.timeout.ms": int(session * 1000),
            "heartbeat.interval.ms": int(min(session / 4, 1.0) * 1000),
            "max.poll.interval.ms": int(poll_limit * 1000),
        }
        return _Member(self, topic, self._consumer(config))

    def producer(self, transaction_id: str | None = None, timeout: float = 60.0) -> "_Producer":
        config = {
            "enable.idempotence": True,
            "partitioner": "murmur2_random",
            "linger.ms": 20,
            "retry.backoff.ms": 10,
            "message.max.bytes": 1 << 20,
            "delivery.report.only.error": True,
        }
        milliseconds = int(timeout * 1000)
        transactional = {
            "transactional.id": transaction_id,
            "transaction.timeout.ms": milliseconds,
            "socket.timeout.ms": milliseconds,
        }
        with self.translating():
            config |= self.config | (transactional if transaction_id else {})
            producer = _Producer(self, config, timeout + REQUEST_SECONDS)
            if transaction_id:
                producer.producer.init_transactions(2 * REQUEST_SECONDS)
        return producer


class _Consumer:
    def __init__(self, client: ConfluentClient, topic: str, consumer: Any) -> None:
        self.client, self.topic, self.consumer = client, topic, consumer
        self.positions: dict[int, int] = {}

    def poll(self, limit: int, timeout: float) -> dict[int, Records]:
        with self.client.translating():
            messages = self.consumer.consume(limit, timeout)
        by_partition: dict[int, list[Any]] = defaultdict(list)
        for message in messages:
            if message.error() is None:
                by_partition[message.partition()].append(message)
            else:
                self._on_event(message)
        return {
            partition: Records(
                [record.offset() for record in records],
                [record.key() for record in records],
                [record.value() for record in records],
                [record.timestamp()[1] for record in records],
            )
            for partition, records in by_partition.items()
        }

    def _on_event(self, message: Any) -> None:
        if message.error().code() != KafkaError._PARTITION_EOF:
            raise self.client.connection.failure(message.error().str())
        self.positions[message.partition()] = message.offset()

    def close(self) -> None:
        with suppress(KafkaException):
            self.consumer.close()


class _Reader(_Consumer):
    def partitions(self) -> list[int]:
        with self.client.translating():
            topics = self.consumer.list_topics(self.topic, timeout=REQUEST_SECONDS).topics
        return sorted(topics[self.topic].partitions)

    def bounds(self, partition: int) -> tuple[int, int]:
        place = TopicPartition(self.topic, partition)
        with self.client.translating():
            first, end = self.consumer.get_watermark_offsets(place, timeout=REQUEST_SECONDS)
        return first, end

    def assign(self, offsets: Mapping[int, int]) -> None:
        self.positions = dict(offsets)
        with self.client.translating():
            self.consumer.assign([TopicPartition(self.topic, *at) for at in offsets.items()])

    def poll(self, limit: int, timeout: float) -> dict[int, Records]:
        polled = super().poll(limit, timeout)
        for partition, records in polled.items():
            self.positions[partition] = max(self.positions[partition], records.offsets[-1] + 1)
        return polled

    def position(self, partition: int) -> int:
        return self.positions[partition]


class _Member(_Consumer):
    def __init__(self, client: ConfluentClient, topic: str, consumer: Any) -> None:
        super().__init__(client, topic, consumer)
        self.assignment: set[int] | None = None
        self.rebalances = 0
        self.identity: object = None
        consumer.subscribe([topic], on_assign=self._assigned, on_revoke=self._revoked)

    def _revoked(self, consumer: Any, places: list[Any]) -> None:
        self.assignment = None
        self.rebalances += 1

    def _assigned(self, consumer: Any, places: list[Any]) -> None:
        consumer.assign(places)
        consumer.pause(places)
        self.identity = consumer.consumer_group_metadata()
        self.assignment = {place.partition for place in places}
        self.rebalances += 1

    def poll(self, limit: int, timeout: float) -> dict[int, Records]:
        before = self.rebalances
        polled = super().poll(limit, timeout)
        # Records from before a rebalance are fetched again by whoever has their partition now.
        return polled if self.rebalances == before else {}

    def committed(self, partitions: Iterable[int], timeout: float) -> dict[int, int | None] | None:
        places = [TopicPartition(self.topic, partition) for partition in partitions]
        try:
            places = self.consumer.committed(places, timeout=timeout)
        except KafkaException:
            return None
        if any(place.error for place in places):
            return None
        return {place.partition: place.offset if place.offset >= 0 else None for place in places}

    def start(self, partition: int, committed: int) -> None:
        # After every assignment the library itself begins at the committed offset.
        self.resume(partition)

    def pause(self, partition: int) -> None:
        with self.client.translating():
            self.consumer.pause([TopicPartition(self.topic, partition)])

    def resume(self, partition: int) -> None:
        with self.client.translating():
            self.consumer.resume([TopicPartition(self.topic, partition)])

    def log_end(self, partition: int) -> int | None:
        place = TopicPartition(self.topic, partition)
        with self.client.translating():
            end: int = self.consumer.get_watermark_offsets(place, cached=True)[1]
        return end if end >= 0 else None


class _Producer:
    def __init__(self, client: ConfluentClient, config: dict[str, Any], patience: float) -> None:
        self.client, self.patience = client, patience
        failures: list[Any] = []
        self.failures = failures
        report = {"on_delivery": lambda error, _: failures.append(error)}
        self.producer: Any = Producer(config | report)

    def send(self, topic: str, messages: Sequence[Message]) -> None:
        produce = self.producer.produce
        with self.client.translating():
            for key, value in messages:
                try:
                    produce(topic, value, key)
                except BufferError:
                    self.flush()
                    produce(topic, value, key)

    def flush(self) -> None:
        with self.client.translating():
            unsent = self.producer.flush(self.patience)
        if unsent or self.failures:
            cause = self.failures[0].str() if self.failures else "no answer in time"
            raise self.client.connection.failure(cause)

    def begin(self) -> None:
        with self.client.translating():
            self.producer.begin_transaction()

    def send_offsets(self, topic: str, offsets: Mapping[int, int], identity: object) -> None:
        places = [TopicPartition(topic, *at) for at in offsets.items()]
        with self.client.translating():
            self.producer.send_offsets_to_transaction(places, identity, self.patience)

    def commit(self) -> None:
        with self.client.translating():
            self.producer.commit_transaction(self.patience)

    def abort(self, timeout: float) -> None:
        with self.client.translating():
            self.producer.abort_transaction(timeout)

    def close(self) -> None:
        # The library would otherwise wait for messages that can no longer be delivered.
        with suppress(KafkaException):
            self.producer.purge()
        self.producer = None
