"""The admin interface on confluent-kafka."""

from collections.abc import Iterable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from confluent_kafka import (
    Consumer,
    IsolationLevel,
    KafkaError,
    KafkaException,
    TopicCollection,
    TopicPartition,
)
from confluent_kafka.admin import (  # type: ignore[attr-defined]
    AdminClient,
    ConfigResource,
    OffsetSpec,
    ResourceType,
)
from confluent_kafka.cimpl import NewTopic

from .interface import REQUEST_SECONDS, Topic

if TYPE_CHECKING:
    from .confluent import ConfluentClient


class ConfluentAdmin:
    def __init__(self, client: "ConfluentClient") -> None:
        self._client = client
        self._askers: dict[str, Any] = {}
        with client.translating():
            self._admin: Any = AdminClient(client.configured({}))

    def _ask(
        self, question: str, about: Any, timeout: float = REQUEST_SECONDS, **more: Any
    ) -> dict[Any, Any]:
        # Its log and its calls for a new token wait until it is polled.
        self._admin.poll(0)
        answers = getattr(self._admin, question)(about, request_timeout=timeout, **more)
        return {key: answer.result() for key, answer in answers.items()}

    def describe(self, topic: str, timeout: float = REQUEST_SECONDS) -> Topic | None:
        about = TopicCollection([topic])
        try:
            found = self._ask(
                "describe_topics", about, timeout, include_authorized_operations=True
            )[topic]
        except KafkaException as error:
            if error.args[0].code() == KafkaError.UNKNOWN_TOPIC_OR_PART:
                return None
            raise self._client.connection.failure(
                f"the topic {topic}: {error.args[0].str()}"
            ) from None
        halves = (
            found.topic_id.get_most_significant_bits(),
            found.topic_id.get_least_significant_bits(),
        )
        return Topic(
            "".join(f"{half % 2**64:016x}" for half in halves) if any(halves) else "",
            len(found.partitions),
            min(len(one.replicas) for one in found.partitions),
            frozenset(right.name for right in found.authorized_operations or ()),
        )

    def settings(self, topic: str) -> dict[str, str]:
        try:
            [found] = self._ask(
                "describe_configs", [ConfigResource(ResourceType.TOPIC, topic)]
            ).values()
        except KafkaException as error:
            if error.args[0].code() == KafkaError.TOPIC_AUTHORIZATION_FAILED:
                return {}
            raise self._client.failure(error.args[0]) from None
        return {name: one.value for name, one in found.items() if one.value is not None}

    def ends(self, topic: str, partitions: Iterable[int], stable: bool = False) -> dict[int, int]:
        places = {TopicPartition(topic, number): OffsetSpec.latest() for number in partitions}  # type: ignore[no-untyped-call]
        level = IsolationLevel.READ_COMMITTED if stable else IsolationLevel.READ_UNCOMMITTED
        with self._client.translating():
            found = self._ask("list_offsets", places, isolation_level=level)
        return {place.partition: end.offset for place, end in found.items()}

    def offsets(self, group: str, topic: str) -> dict[int, int]:
        """Asked by a consumer, which joins no group. On an admin client, librdkafka crashes if
        the group's coordinator has just moved."""
        found = self.describe(topic)
        places = [TopicPartition(topic, n) for n in range(found.partitions if found else 0)]
        with self._client.translating():
            if group not in self._askers:
                config = {"group.id": group, "isolation.level": "read_uncommitted"}
                config["enable.auto.commit"] = "false"
                self._askers[group] = Consumer(self._client.configured(config))
            self._askers[group].poll(0)
            places = self._askers[group].committed(places, REQUEST_SECONDS) if places else []
        if errors := [at.error for at in places if at.error]:
            raise self._client.failure(errors[0])
        return {at.partition: at.offset for at in places if at.offset >= 0}

    def create(self, topic: str, partitions: int) -> None:
        connection = self._client.connection
        replicas = connection.replication_factor or -1
        shape = NewTopic(topic, partitions, replicas, config=connection.topic_settings)
        try:
            self._admin.create_topics([shape])[topic].result()
        except KafkaException as error:
            if error.args[0].code() != KafkaError.TOPIC_ALREADY_EXISTS:
                reason = f"cannot create the topic {topic}: {error.args[0].str()}"
                raise connection.failure(reason) from None

    def close(self) -> None:
        self._admin = None
        while self._askers:
            with suppress(KafkaException):
                self._askers.popitem()[1].close()
