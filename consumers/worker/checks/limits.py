"""What the topics' settings allow: how long a state may stay unsaved, how large a message be."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from ...broker import Admin
from ..options import WorkerOptions
from ..publishing.sizes import Sizes

# Taken for an input that does not tell its retention.
UNKNOWN_SECONDS = 3600.0


class Retention(NamedTuple):
    """How much of its past a partition is sure to hold."""

    seconds: float = UNKNOWN_SECONDS
    size: float = math.inf

    @classmethod
    def of(cls, settings: Mapping[str, str]) -> "Retention":
        if "retention.ms" not in settings:
            return cls()
        policy = settings.get("cleanup.policy", "delete")
        ms, size = (int(settings.get(f"retention.{unit}", -1)) for unit in ("ms", "bytes"))
        seconds = ms / 1000 if ms >= 0 and "delete" in policy else math.inf
        if "compact" in policy:
            seconds = min(seconds, int(settings.get("min.compaction.lag.ms", 0)) / 1000)
        return cls(seconds, size if size >= 0 and "delete" in policy else math.inf)


class TopicLimits:
    def __init__(self, options: WorkerOptions) -> None:
        self._options = options
        self.retention, self.sizes = Retention(), Sizes()

    def read(self, admin: Admin) -> None:
        self.retention = Retention.of(admin.settings(self._options.input_topic))
        stated = {
            kind: admin.settings(topic).get("max.message.bytes")
            for kind, topic in self._options.published_topics.items()
        }
        self.sizes.state({kind: int(size) for kind, size in stated.items() if size})
