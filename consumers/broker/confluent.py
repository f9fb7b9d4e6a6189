"""The client interface on confluent-kafka."""

import logging
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from confluent_kafka import Consumer, KafkaError, KafkaException, Producer, TopicPartition
from confluent_kafka.admin import AdminClient

from .confluent_admin import ConfluentAdmin
from .connection import Connection
from .interface import (
    BATCH_BYTES,
    CLIENT_ID,
    CONNECT_SECONDS,
    FETCH_WAIT_MS,
    METADATA_AGE_MS,
    REQUEST_SECONDS,
    BrokerError,
    Committed,
    Message,
    Records,
    TooLarge,
    ensure_topic,
)
from .waiting import bounded

_GRACE_SECONDS = 2.0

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
        if tokens := connection.tokens:
            tokens.current()
            config |= {"sasl.mechanism": "OAUTHBEARER", "oauth_cb": lambda _: (*tokens.current(),)}
            config["sasl.username"] = config["sasl.password"] = None
        self.config: dict[str, Any] = {key: value for key, value in config.items() if value}
        with self.translating():
            admin = AdminClient(self.configured({}))
        try:
            admin.list_topics(timeout=CONNECT_SECONDS)
        except KafkaException as error:
            admin.poll(0)
            cause = self.complaint or error.args[0].str()
            raise connection.failure(f"cannot connect ({cause})") from None

    def configured(self, own: Mapping[str, Any]) -> dict[str, Any]:
        return {**self.config, **own, **self.connection.options}

    def failure(self, error: KafkaError) -> BrokerError:
        large = error.code() in (KafkaError.MSG_SIZE_TOO_LARGE, KafkaError.RECORD_LIST_TOO_LARGE)
        return self.connection.failure(error.str(), TooLarge if large else BrokerError)

    def _note(self, error: KafkaError) -> None:
        if error.code() != KafkaError._ALL_BROKERS_DOWN:
            self.complaint = error.str()

    @contextmanager
    def translating(self) -> Iterator[None]:
        try:
            yield
        except KafkaException as error:
            raise self.failure(error.args[0]) from error

    def bounded(self, call: Callable[..., object], *arguments: object, timeout: float) -> None:
        """The call's last argument is the timeout, which the library does not always keep to."""
        with self.translating():
            try:
                bounded(lambda: call(*arguments, timeout), timeout + _GRACE_SECONDS)
            except TimeoutError as error:
                raise self.connection.failure(error) from None

    def ensure_topic(self, topic: str, partitions: int = -1) -> int:
        return ensure_topic(self, topic, partitions)

    def admin(self) -> ConfluentAdmin:
        return ConfluentAdmin(self)

    def _consumer(self, config: dict[str, Any]) -> Consumer:
        common = {
            "enable.auto.commit": False,
            "auto.offset.reset": "earliest",
            "isolation.level": "read_committed",
            "check.crcs": True,
            "enable.partition.eof": True,
            "fetch.wait.max.ms": FETCH_WAIT_MS,
            "fetch.queue.backoff.ms": 10,
            "queued.min.messages": 40_000,
            "queued.max.messages.kbytes": 16_384,
        }
        with self.translating():
            return Consumer(self.configured(common | config))

    def reader(self, topic: str, group: str = CLIENT_ID) -> "_Reader":
        return _Reader(self, topic, self._consumer({"group.id": group}))

    def member(self, topic: str, group: str, session: float, poll_limit: float) -> "_Member":
        config = {
            "group.id": group,
            "session.timeout.ms": int(session * 1000),
            "heartbeat.interval.ms": int(min(session / 4, 1.0) * 1000),
            "max.poll.interval.ms": int(poll_limit * 1000),
        }
        return _Member(self, topic, self._consumer(config))

    def producer(
        self, transaction_id: str | None = None, timeout: float = 60.0, batch: int = BATCH_BYTES
    ) -> "_Producer":
        config = {
            "enable.idempotence": True,
            "partitioner": "murmur2_random",
            "linger.ms": 20,
            "batch.size": batch,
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
            config = self.configured(config | (transactional if transaction_id else {}))
            producer = _Producer(self, config, timeout + REQUEST_SECONDS)
            if transaction_id:
                self.bounded(producer.producer.init_transactions, timeout=2 * REQUEST_SECONDS)
        return producer


class _Consumer:
    harmless: tuple[int, ...] = ()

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
        for partition, records in by_partition.items():
            self.positions[partition] = max(self.position(partition), records[-1].offset() + 1)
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
        if message.error().code() == KafkaError._PARTITION_EOF:
            self.positions[message.partition()] = message.offset()
        elif message.error().code() not in self.harmless:
            raise self.client.failure(message.error())

    def position(self, partition: int) -> int:
        return self.positions.get(partition, 0)

    def close(self) -> None:
        with suppress(KafkaException, TimeoutError):
            bounded(self.consumer.close, REQUEST_SECONDS)


class _Reader(_Consumer):
    # The library looks its group up, though with `assign` it joins none.
    harmless = (KafkaError.GROUP_AUTHORIZATION_FAILED,)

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


class _Member(_Consumer):
    def __init__(self, client: ConfluentClient, topic: str, consumer: Any) -> None:
        super().__init__(client, topic, consumer)
        self.assignment: set[int] | None = None
        self.rebalances = 0
        self.identity: object = None
        self._begins: dict[int, int] = {}
        consumer.subscribe([topic], on_assign=self._assigned, on_revoke=self._revoked)

    def _revoked(self, consumer: Any, places: list[Any]) -> None:
        self.assignment = None
        self.rebalances += 1

    def _assigned(self, consumer: Any, places: list[Any]) -> None:
        self.positions.clear()
        self._begins.clear()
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

    def committed(self, partitions: Iterable[int], timeout: float) -> dict[int, Committed] | None:
        places = [TopicPartition(self.topic, partition) for partition in partitions]
        try:
            places = self.consumer.committed(places, timeout=timeout)
        except KafkaException:
            return None
        if any(place.error for place in places):
            return None
        found = {at.partition: Committed.noted(at.offset, _note(at)) for at in places}
        self._begins |= {number: at.offset for number, at in found.items()}
        return {number: at for number, at in found.items() if at.offset >= 0}

    def start(self, partition: int, offset: int) -> None:
        self.resume(partition)
        # The library itself begins at the committed offset, or without one at the first.
        if 0 <= self._begins.get(partition, -1) != offset:
            self._seek(TopicPartition(self.topic, partition, offset))

    def _seek(self, place: Any) -> None:
        """It is refused until the library has begun to fetch."""
        deadline = time.monotonic() + REQUEST_SECONDS
        while True:
            try:
                self.consumer.seek(place)
                return
            except KafkaException as error:
                if error.args[0].code() != KafkaError._STATE or time.monotonic() > deadline:
                    raise self.client.failure(error.args[0]) from None
            time.sleep(0.02)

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


def _note(place: Any) -> str | None:
    """The stray bytes that the library reads after it need not be UTF-8."""
    try:
        note: str | None = place.metadata
    except UnicodeDecodeError as error:
        note = error.object.decode(errors="replace")
    return note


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
        if self.failures:
            raise self.client.failure(self.failures[0])
        if unsent:
            raise self.client.connection.failure("no answer in time")

    def begin(self) -> None:
        with self.client.translating():
            self.producer.poll(0)  # which renews a token
            self.producer.begin_transaction()

    def send_offsets(self, topic: str, offsets: Mapping[int, Committed], identity: object) -> None:
        places = [TopicPartition(topic, number, *at) for number, at in offsets.items()]
        send = self.producer.send_offsets_to_transaction
        self.client.bounded(send, places, identity, timeout=self.patience)

    def commit(self) -> None:
        self.client.bounded(self.producer.commit_transaction, timeout=self.patience)

    def abort(self, timeout: float) -> None:
        self.client.bounded(self.producer.abort_transaction, timeout=timeout)

    def close(self) -> None:
        # The library would otherwise wait for messages that can no longer be delivered.
        # Dropping it waits for its threads, so that too is done aside.
        last, self.producer = [self.producer], None
        with suppress(KafkaException, TimeoutError):
            bounded(lambda: last[0] is None or last.pop().purge(), REQUEST_SECONDS)
