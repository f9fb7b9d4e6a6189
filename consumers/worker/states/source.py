"""The input topic, known by its id, since one that is made again has other offsets."""

from ...broker import Admin, BrokerError, Committed

# It is simply asked again, and then of another broker if this one is frozen.
_QUESTION_SECONDS = 2.0


class Replaced(BrokerError):
    """The topic is not the one that the session began with."""


class Source:
    def __init__(self, admin: Admin, name: str) -> None:
        self._admin, self._name = admin, name
        if not (topic := admin.describe(name)):
            raise BrokerError(f"the topic {name} does not exist")
        self.id, self.partitions = topic.id, topic.partitions

    def verify(self) -> None:
        """Asked after a fetch, this vouches for its records."""
        if not (topic := self._admin.describe(self._name, _QUESTION_SECONDS)):
            raise Replaced(f"the topic {self._name} has been deleted")
        if topic.id != self.id:
            raise Replaced(f"the topic {self._name} has been deleted and made again")
        self.partitions = max(self.partitions, topic.partitions)

    def offset(self, committed: Committed | None) -> int | None:
        """None if it counts in an earlier topic of this name."""
        if committed is None or (self.id and committed.topic_id not in ("", self.id)):
            return None
        return committed.offset

    def start(self, partition: int, committed: Committed | None, first: int) -> int:
        """From where to publish."""
        offset = self.offset(committed)
        if committed is None or offset is None or offset <= first:
            return first
        # Not the stable end: offsets that are set by hand may lie past an open transaction.
        end = self._admin.ends(self._name, [partition])[partition]
        if offset <= end:
            return offset
        # Kafka has lost the log's tail. Without our note, it may as well be another topic.
        return end if self.id and committed.topic_id == self.id else first
