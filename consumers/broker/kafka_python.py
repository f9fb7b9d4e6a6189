"""The client interface on kafka-python."""

import functools
import logging
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from typing import Any

import kafka
from kafka import errors
from kafka.partitioner import murmur2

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


class _LastComplaint(logging.Handler):
    """The library only logs why a login failed, and then raises a plain timeout."""

    text = ""

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if not message.startswith("Bootstrap") and "Authentication" not in self.text:
            self.text = message.rpartition(">: ")[2]


_complaint = _LastComplaint()
_library_log = logging.getLogger("kafka")
_library_log.addHandler(_complaint)
_library_log.propagate = False
# Never lower: at the debug level the library logs its configuration, password included.
_library_log.setLevel(logging.ERROR)


class KafkaPythonClient:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.config = {
            "bootstrap_servers": connection.addresses,
            "client_id": CLIENT_ID,
            "bootstrap_timeout_ms": CONNECT_SECONDS * 1000,
            "request_timeout_ms": int(REQUEST_SECONDS * 1000),
            "reconnect_backoff_max_ms": 1000,
            "metadata_max_age_ms": METADATA_AGE_MS,
            "security_protocol": connection.protocol,
            "ssl_context": connection.tls_context(),
        }
        if connection.sasl_user:
            self.config |= {
                "sasl_mechanism": connection.sasl_mechanism,
                "sasl_plain_username": connection.sasl_user,
                "sasl_plain_password": connection.sasl_password,
            }
        self.open(kafka.KafkaAdminClient).close()

    def open(self, kind: Any, **config: Any) -> Any:
        # Built in two steps, so that the thread of a client that fails to connect can be ended.
        made = kind.__new__(kind)
        _complaint.text = ""
        try:
            made.__init__(**self.config, **config)
        except errors.KafkaError as error:
            cause = _complaint.text or str(error)
            if "disconnected" in cause:
                cause += "; check the user, the password and --tls"
            with suppress(AttributeError):
                made._client.close()
            raise self.connection.failure(f"cannot connect ({cause})") from None
        return made

    def open_consumer(self, **config: Any) -> Any:
        return self.open(
            kafka.KafkaConsumer,
            enable_auto_commit=False,
            auto_offset_reset="earliest",
            isolation_level="read_committed",
            allow_auto_create_topics=False,
            fetch_max_wait_ms=FETCH_WAIT_MS,
            fetch_max_bytes=16 << 20,
            retry_backoff_ms=20,
            metrics_enabled=False,
            **config,
        )

    @contextmanager
    def translating(self) -> Iterator[None]:
        try:
            yield
        except errors.KafkaError as error:
            raise self.connection.failure(error) from error

    def bounded(self, call: Callable[[], Any], timeout: float) -> Any:
        """For the library's calls that would wait for ever on a broker that is gone."""
        results: list[Any] = []
        failures: list[Exception] = []

        def attempt() -> None:
            try:
                results.append(call())
            except Exception as error:
                failures.append(error)

        thread = threading.Thread(target=attempt, daemon=True)
        thread.start()
        thread.join(timeout)
        if not results:
            raise self.connection.failure(failures[0] if failures else "no answer in time")
        return results[0]

    def ensure_topic(self, topic: str, partitions: int = -1) -> int:
        with self.translating(), closing(self.open(kafka.KafkaAdminClient)) as admin:
            if topic not in admin.list_topics():
                try:
                    admin.create_topics({topic: {"num_partitions": partitions}})
                except errors.TopicAlreadyExistsError:
                    pass
                except errors.BrokerResponseError as error:
                    reason = f"cannot create the topic {topic}: {type(error).__name__}"
                    raise self.connection.failure(reason) from None
                admin.wait_for_topics([topic])
            return len(admin.describe_topics([topic])[0]["partitions"])

    def reader(self, topic: str) -> "_Reader":
        return _Reader(self, topic, self.open_consumer())

    def member(self, topic: str, group: str, session: float, poll_limit: float) -> "_Member":
        consumer = self.open_consumer(
            group_id=group,
            session_timeout_ms=int(session * 1000),
            heartbeat_interval_ms=int(min(session / 4, 1.0) * 1000),
            max_poll_interval_ms=int(poll_limit * 1000),
        )
        return _Member(self, topic, consumer)

    def producer(self, transaction_id: str | None = None, timeout: float = 60.0) -> "_Producer":
        producer = self.open(
            kafka.KafkaProducer,
            transactional_id=transaction_id,
            transaction_timeout_ms=int(timeout * 1000),
            max_block_ms=2 * REQUEST_SECONDS * 1000,
            linger_ms=50,
            batch_size=256_000,
            retry_backoff_ms=10,
            metrics_enabled=False,
        )
        wrapped = _Producer(self, producer, timeout + REQUEST_SECONDS)
        if transaction_id:
            try:
                producer.init_transactions()
            except errors.KafkaError as error:
                wrapped.close()
                raise self.connection.failure(f"cannot start transactions ({error})") from None
        return wrapped


class _Consumer:
    def __init__(self, client: KafkaPythonClient, topic: str, consumer: Any) -> None:
        self.client, self.topic, self.consumer = client, topic, consumer

    def named(self, partition: int) -> Any:
        return kafka.TopicPartition(self.topic, partition)

    def poll(self, limit: int, timeout: float) -> dict[int, Records]:
        with self.client.translating():
            polled = self.consumer.poll(timeout_ms=timeout * 1000, max_records=limit)
        return {
            place.partition: Records(
                [record.offset for record in records],
                [record.key for record in records],
                [record.value for record in records],
                [record.timestamp for record in records],
            )
            for place, records in polled.items()
        }

    def close(self) -> None:
        with suppress(errors.KafkaError):
            self.consumer.close(autocommit=False, timeout_ms=3000)


class _Reader(_Consumer):
    def partitions(self) -> list[int]:
        ask = functools.partial(self.consumer.partitions_for_topic, self.topic)
        return sorted(self.client.bounded(ask, REQUEST_SECONDS))

    def bounds(self, partition: int) -> tuple[int, int]:
        place = self.named(partition)
        with self.client.translating():
            first = self.consumer.beginning_offsets([place])[place]
            return first, self.consumer.end_offsets([place])[place]

    def assign(self, offsets: Mapping[int, int]) -> None:
        self.consumer.assign([self.named(partition) for partition in offsets])
        for partition, offset in offsets.items():
            self.consumer.seek(self.named(partition), offset)

    def position(self, partition: int) -> int:
        with self.client.translating():
            return self.consumer.position(self.named(partition), timeout_ms=1000) or 0


class _Member(_Consumer, kafka.ConsumerRebalanceListener):  # type: ignore[misc]
    """The listener's methods run on the library's own thread, while `poll` waits for them."""

    def __init__(self, client: KafkaPythonClient, topic: str, consumer: Any) -> None:
        super().__init__(client, topic, consumer)
        self.assignment: set[int] | None = None
        self.rebalances = 0
        self.identity: object = None
        consumer.subscribe([topic], listener=self)

    def on_partitions_revoked(self, revoked: Any) -> None:
        self.assignment = None
        self.rebalances += 1
        # A join caused by new partitions that outlasts one poll would never be completed.
        self.consumer._coordinator.request_rejoin()

    def on_partitions_assigned(self, assigned: Any) -> None:
        self.consumer.pause(*assigned)
        # Taken now: once expelled, the library reports "no generation", which brokers let pass.
        self.identity = self.consumer.group_metadata()
        self.assignment = {place.partition for place in assigned}
        self.rebalances += 1

    def poll(self, limit: int, timeout: float) -> dict[int, Records]:
        before = self.rebalances
        polled = super().poll(limit, timeout)
        # What the library had fetched ahead is a whole round old. What came since is on its way.
        if 0 < (count := sum(map(len, polled.values()))) < limit:
            for partition, records in super().poll(limit - count, 0.01).items():
                polled[partition] = polled.get(partition, Records()) + records
        # A join that ends between two polls is begun again, so leave it little room to.
        deadline = time.monotonic() + 1.0
        while self.assignment is None and time.monotonic() < deadline:
            super().poll(limit, 0.25)
        return polled if self.rebalances == before else {}

    def committed(self, partitions: Iterable[int], timeout: float) -> dict[int, int | None] | None:
        with self.client.translating(), suppress(errors.KafkaTimeoutError):
            return {
                partition: self.consumer.committed(self.named(partition), timeout_ms=timeout * 1000)
                for partition in partitions
            }
        return None

    def start(self, partition: int, committed: int) -> None:
        self.consumer.seek(self.named(partition), committed)
        self.resume(partition)

    def pause(self, partition: int) -> None:
        self.consumer.pause(self.named(partition))

    def resume(self, partition: int) -> None:
        self.consumer.resume(self.named(partition))

    def log_end(self, partition: int) -> int | None:
        end: int | None = self.consumer.highwater(self.named(partition))
        return end


@functools.lru_cache(maxsize=1 << 17)
def _key_hash(key: bytes) -> int:
    return int(murmur2(key)) & 0x7FFFFFFF


class _Producer:
    def __init__(self, client: KafkaPythonClient, producer: Any, patience: float) -> None:
        self.client, self.producer, self.patience = client, producer, patience
        self.deliveries: list[Any] = []

    def send(self, topic: str, messages: Sequence[Message]) -> None:
        send = self.producer.send
        with self.client.translating():
            count = len(self.producer.partitions_for(topic))
            self.deliveries += [
                send(topic, value, key, None, None if key is None else _key_hash(key) % count)
                for key, value in messages
            ]

    def flush(self) -> None:
        deliveries, self.deliveries = self.deliveries, []
        with self.client.translating():
            self.producer.flush(self.patience)
            for delivery in deliveries:
                if not delivery.succeeded():
                    delivery.get(timeout=1.0)

    def begin(self) -> None:
        with self.client.translating():
            self.producer.begin_transaction()

    def send_offsets(self, topic: str, offsets: Mapping[int, int], identity: object) -> None:
        places = {
            kafka.TopicPartition(topic, partition): kafka.OffsetAndMetadata(offset, "", -1)
            for partition, offset in offsets.items()
        }
        send = functools.partial(self.producer.send_offsets_to_transaction, places, identity)
        self.client.bounded(send, self.patience)

    def commit(self) -> None:
        self.flush()
        self.client.bounded(self.producer.commit_transaction, self.patience)

    def abort(self, timeout: float) -> None:
        self.client.bounded(self.producer.abort_transaction, timeout)

    def close(self) -> None:
        try:
            self.producer.close(timeout=1)
        except errors.KafkaError:
            # Its flush timed out, and it would leave its thread running.
            self.producer._sender.force_close()
