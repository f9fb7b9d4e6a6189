"""All that the product asks of a Kafka client. Every read is `read_committed`."""

import re
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from stream_lf.errors import StreamLfError

CONNECT_SECONDS = 8.0
REQUEST_SECONDS = 15.0
BATCH_BYTES = 256_000
FETCH_WAIT_MS = 100
# How soon a new partition is noticed.
METADATA_AGE_MS = 5_000
CLIENT_ID = "stream-lf"

Message = tuple[bytes | None, bytes]
"""A key and a value to publish."""


class BrokerError(StreamLfError):
    """Kafka cannot be reached, or has refused something."""


class TooLarge(BrokerError):
    """A message, or a batch of them, is past its topic's `max.message.bytes`."""


class Topic(NamedTuple):
    id: str
    """It changes when the topic is made again. Empty if the broker gives none."""
    partitions: int
    replicas: int
    rights: frozenset[str]
    """Such as READ and WRITE. Empty if the broker does not say."""


class Committed(NamedTuple):
    offset: int
    topic_id: str
    """As a worker noted it beside the offset. Empty if something else set the offset."""

    @classmethod
    def noted(cls, offset: int, note: str | None) -> "Committed":
        """confluent-kafka writes a NUL after a note, and reads stray bytes after one without."""
        found = re.match("[0-9a-f]{32}", note or "")
        return cls(offset, found[0] if found else "")


@dataclass
class Records:
    """Consecutive records of one partition, in columns. `sent` is Kafka's timestamp, in ms."""

    offsets: list[int] = field(default_factory=list)
    keys: list[bytes | None] = field(default_factory=list)
    values: list[bytes | None] = field(default_factory=list)
    sent: list[int] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.offsets)

    def __getitem__(self, part: slice) -> "Records":
        return Records(self.offsets[part], self.keys[part], self.values[part], self.sent[part])

    def __add__(self, later: "Records") -> "Records":
        if not self:
            return later
        return Records(
            self.offsets + later.offsets,
            self.keys + later.keys,
            self.values + later.values,
            self.sent + later.sent,
        )


class Reader(Protocol):
    """Reads one topic from chosen offsets, in no group."""

    def partitions(self) -> list[int]:
        """Empty while the topic does not exist. Asking does not create it."""

    def bounds(self, partition: int) -> tuple[int, int]:
        """The first offset still in the log, and the end of what is committed."""

    def assign(self, offsets: Mapping[int, int]) -> None:
        """From now on reads just these partitions, from these offsets."""

    def poll(self, limit: int, timeout: float) -> dict[int, Records]: ...

    def position(self, partition: int) -> int:
        """The next offset to read. It also moves past markers and aborted records."""

    def close(self) -> None: ...


class Member(Protocol):
    """A consumer in a group. It commits nothing by itself."""

    assignment: set[int] | None
    """None while the group rebalances. Partitions arrive paused: `start` each."""

    rebalances: int
    """Goes up at every change of `assignment`, even to the same partitions."""

    identity: object
    """The group's generation at the assignment, by which the broker fences a stale member."""

    def poll(self, limit: int, timeout: float) -> dict[int, Records]: ...

    def committed(self, partitions: Iterable[int], timeout: float) -> dict[int, Committed] | None:
        """None if the answer takes too long, as it does while a transaction is undecided."""

    def start(self, partition: int, offset: int) -> None: ...

    def position(self, partition: int) -> int:
        """All below this has been polled, or is markers and aborted records. 0 if not known."""

    def pause(self, partition: int) -> None: ...

    def resume(self, partition: int) -> None: ...

    def log_end(self, partition: int) -> int | None:
        """As of the last fetch; this asks the broker nothing."""

    def close(self) -> None: ...


class Producer(Protocol):
    """Places keys as Kafka's Java client does, whichever library is underneath."""

    def send(self, topic: str, messages: Sequence[Message]) -> None: ...

    def flush(self) -> None:
        """Waits until all that was sent is in the log."""

    def begin(self) -> None: ...

    def send_offsets(
        self, topic: str, offsets: Mapping[int, Committed], identity: object
    ) -> None: ...

    def commit(self) -> None: ...

    def abort(self, timeout: float) -> None: ...

    def close(self) -> None: ...


class Admin(Protocol):
    """Questions about the cluster. None of them creates anything."""

    def describe(self, topic: str, timeout: float = REQUEST_SECONDS) -> Topic | None:
        """None if it does not exist."""

    def settings(self, topic: str) -> dict[str, str]:
        """Empty without the right to DescribeConfigs."""

    def ends(self, topic: str, partitions: Iterable[int], stable: bool = False) -> dict[int, int]:
        """The end of each log or, if `stable`, the start of its oldest open transaction."""

    def offsets(self, group: str, topic: str) -> dict[int, int]:
        """What the group has committed."""

    def create(self, topic: str, partitions: int) -> None:
        """It is no error if it exists by now."""

    def close(self) -> None: ...


class Client(Protocol):
    def ensure_topic(self, topic: str, partitions: int = -1) -> int:
        """Creates the topic if it is missing, and returns its number of partitions.

        The default number is the broker's own.
        """

    def admin(self) -> Admin: ...

    def reader(self, topic: str, group: str = CLIENT_ID) -> Reader:
        """It needs no right to the group, but a library may look it up, which brokers log."""

    def member(self, topic: str, group: str, session: float, poll_limit: float) -> Member: ...

    def producer(
        self, transaction_id: str | None = None, timeout: float = 60.0, batch: int = BATCH_BYTES
    ) -> Producer:
        """With an id, it first settles whatever transaction was left open under that id."""


def ensure_topic(client: Client, topic: str, partitions: int) -> int:
    deadline = time.monotonic() + REQUEST_SECONDS
    with closing(client.admin()) as admin:
        while not (found := admin.describe(topic)):
            if time.monotonic() > deadline:
                raise BrokerError(f"the topic {topic} was created, but does not appear")
            admin.create(topic, partitions)
            time.sleep(0.05)
    return found.partitions
