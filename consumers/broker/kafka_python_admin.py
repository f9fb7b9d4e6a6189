"""The admin interface on kafka-python."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import kafka
from kafka import errors
from kafka.admin import ConfigResource, ConfigResourceType, OffsetSpec

from .interface import REQUEST_SECONDS, Topic

if TYPE_CHECKING:
    from .kafka_python import KafkaPythonClient


class KafkaPythonAdmin:
    def __init__(self, client: "KafkaPythonClient") -> None:
        self._client, self._admin = client, client.open(kafka.KafkaAdminClient)

    def _ask(self, question: Callable[..., Any], *arguments: Any) -> Any:
        return self._client.bounded(lambda: question(*arguments), REQUEST_SECONDS)

    def describe(self, topic: str, timeout: float = REQUEST_SECONDS) -> Topic | None:
        [found] = self._client.bounded(lambda: self._admin.describe_topics([topic]), timeout)
        fault = errors.for_code(found["error_code"])
        if fault is errors.UnknownTopicOrPartitionError:
            return None
        if not found["partitions"]:
            raise self._client.connection.failure(f"the topic {topic}: {fault.__name__}")
        return Topic(
            (found.get("topic_id") or "").replace("-", ""),
            len(found["partitions"]),
            min(len(one["replica_nodes"]) for one in found["partitions"]),
            frozenset(found.get("authorized_operations") or ()),
        )

    def settings(self, topic: str) -> dict[str, str]:
        resource = ConfigResource(ConfigResourceType.TOPIC, topic)
        found = self._ask(self._admin.describe_configs, [resource], False, "all")["topic"][topic]
        return {name: one["value"] for name, one in found.items() if one["value"] is not None}

    def ends(self, topic: str, partitions: Iterable[int], stable: bool = False) -> dict[int, int]:
        places = {kafka.TopicPartition(topic, number): OffsetSpec.LATEST for number in partitions}
        level = "read_committed" if stable else "read_uncommitted"
        found = self._ask(self._admin.list_partition_offsets, places, level)
        return {place.partition: end.offset for place, end in found.items()}

    def offsets(self, group: str, topic: str) -> dict[int, int]:
        found = self._ask(self._admin.list_group_offsets, group)[group]
        return {at.partition: one.offset for at, one in found.items() if at.topic == topic}

    def create(self, topic: str, partitions: int) -> None:
        connection = self._client.connection
        shape = {
            "num_partitions": partitions,
            "replication_factor": connection.replication_factor or -1,
            "configs": connection.topic_settings,
        }
        with self._client.translating():
            try:
                self._admin.create_topics({topic: shape})
            except errors.TopicAlreadyExistsError:
                return
            except errors.BrokerResponseError as error:
                reason = f"cannot create the topic {topic}: {type(error).__name__}"
                raise connection.failure(reason) from None
            self._admin.wait_for_topics([topic])

    def close(self) -> None:
        with suppress(errors.KafkaError):
            self._admin.close()
