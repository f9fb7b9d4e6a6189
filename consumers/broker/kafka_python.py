"""The client interface on kafka-python."""

import functools
import logging
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import kafka
from kafka import errors
from kafka.net.sasl.oauth import AbstractTokenProvider
from kafka.partitioner import murmur2

from stream_lf.errors import SettingError

from . import internals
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
from .kafka_python_admin import KafkaPythonAdmin
from .passing import read_options
from .tokens import Tokens
from .waiting import bounded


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


_KINDS = kafka.KafkaConsumer, kafka.KafkaProducer, kafka.KafkaAdminClient
_TOO_LARGE = errors.MessageSizeTooLargeError, errors.RecordListTooLargeError


class _TokenProvider(AbstractTokenProvider):  # type: ignore[misc]
    def __init__(self, tokens: Tokens) -> None:
        self._tokens = tokens

    def token(self) -> str:
        return self._tokens.current().text


def _passed_on(options: Mapping[str, str]) -> dict[str, Any]:
    """Under the library's names, and of the types that it expects."""
    defaults = {key: value for kind in _KINDS for key, value in kind.DEFAULT_CONFIG.items()}
    typed: dict[str, Any] = {}
    for written, text in options.items():
        if (key := written.replace(".", "_")) not in defaults:
            raise SettingError(f"--kafka-option: kafka-python has no setting {written}")
        try:
            if isinstance(defaults[key], bool):
                typed[key] = {"true": True, "false": False}[text.lower()]
            elif isinstance(defaults[key], int | float) or key.endswith(("_ms", "_bytes")):
                typed[key] = int(text)
            else:
                typed[key] = None if text == "none" else text
        except (KeyError, ValueError):
            needed = "true or false" if isinstance(defaults[key], bool) else "a whole number"
            raise SettingError(f"--kafka-option: {written} must be {needed}") from None
    return typed


def understands(option: str) -> bool:
    try:
        _passed_on(read_options([option]))
    except SettingError:
        return False
    return True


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
        self.options = _passed_on(connection.options)
        if tokens := connection.tokens:
            tokens.current()
            provider = _TokenProvider(tokens)
            self.config |= {"sasl_mechanism": "OAUTHBEARER", "sasl_oauth_token_provider": provider}
        elif connection.sasl_user:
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
        options = {key: value for key, value in self.options.items() if key in kind.DEFAULT_CONFIG}
        try:
            made.__init__(**self.config | config | options)
        except (errors.KafkaError, AssertionError, ValueError) as error:
            cause = _complaint.text or str(error)
            if "disconnected" in cause:
                cause += "; check the user, the password and --tls"
            internals.close_half_made(made)
            raise self.connection.failure(f"cannot connect ({cause})") from None
        return made

    def open_consumer(self, **config: Any) -> Any:
        consumer = self.open(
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
        internals.forbid_creating_topics(consumer)
        return consumer

    def failure(self, cause: object) -> BrokerError:
        # A transaction that a message has spoilt only quotes that error.
        large = any(kind.__name__ in f"{cause!r} {cause}" for kind in _TOO_LARGE)
        return self.connection.failure(cause, TooLarge if large else BrokerError)

    @contextmanager
    def translating(self) -> Iterator[None]:
        try:
            yield
        except errors.KafkaError as error:
            raise self.failure(error) from error

    def bounded(self, call: Callable[[], Any], timeout: float) -> Any:
        try:
            return bounded(call, timeout)
        except Exception as error:
            raise self.failure(error) from None

    def ensure_topic(self, topic: str, partitions: int = -1) -> int:
        return ensure_topic(self, topic, partitions)

    def admin(self) -> KafkaPythonAdmin:
        return KafkaPythonAdmin(self)

    def reader(self, topic: str, group: str = CLIENT_ID) -> "_Reader":
        return _Reader(self, topic, self.open_consumer())

    def member(self, topic: str, group: str, session: float, poll_limit: float) -> "_Member":
        consumer = self.open_consumer(
            group_id=group,
            session_timeout_ms=int(session * 1000),
            heartbeat_interval_ms=int(min(session / 4, 1.0) * 1000),
            max_poll_interval_ms=int(poll_limit * 1000),
        )
        return _Member(self, topic, consumer)

    def producer(
        self, transaction_id: str | None = None, timeout: float = 60.0, batch: int = BATCH_BYTES
    ) -> "_Producer":
        producer = self.open(
            kafka.KafkaProducer,
            transactional_id=transaction_id,
            transaction_timeout_ms=int(timeout * 1000),
            max_block_ms=2 * REQUEST_SECONDS * 1000,
            linger_ms=50,
            batch_size=batch,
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

    def position(self, partition: int) -> int:
        with self.client.translating(), suppress(errors.KafkaTimeoutError):
            return self.consumer.position(self.named(partition), timeout_ms=100) or 0
        return 0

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
        internals.join_again(self.consumer)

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

    def committed(self, partitions: Iterable[int], timeout: float) -> dict[int, Committed] | None:
        ask = functools.partial(self.consumer.committed, metadata=True, timeout_ms=timeout * 1000)
        with self.client.translating(), suppress(errors.KafkaTimeoutError):
            found = {partition: ask(self.named(partition)) for partition in partitions}
            return {n: Committed.noted(at.offset, at.metadata) for n, at in found.items() if at}
        return None

    def start(self, partition: int, offset: int) -> None:
        self.consumer.seek(self.named(partition), offset)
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

    def send_offsets(self, topic: str, offsets: Mapping[int, Committed], identity: object) -> None:
        places = {
            kafka.TopicPartition(topic, partition): kafka.OffsetAndMetadata(*committed, -1)
            for partition, committed in offsets.items()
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
            internals.stop_sending(self.producer)
