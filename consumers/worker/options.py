"""All that a worker is told at its start."""

from dataclasses import dataclass, field

from ..broker import Connection
from ..messages.fields import Fields
from .patterns import Patterns


@dataclass(frozen=True)
class WorkerOptions:
    """Times are in seconds and `memory` in bytes. cli/run.py has the meanings and defaults."""

    connection: Connection
    redis: str = field(repr=False)
    input_topic: str
    output_topic: str
    weather_topic: str | None
    alert_topic: str | None
    group: str
    patterns: Patterns
    fields: Fields
    explain: bool
    changed_settings: str
    memory: int
    max_series: int
    checkpoint_interval: float | None
    session_timeout: float
    poll_limit: float
    refit: str
    refit_timeout: float
    mend_markers: str
    metrics_host: str
    metrics_port: int | None

    @property
    def rejected_topic(self) -> str:
        return self.output_topic + ".rejected"

    @property
    def published_topics(self) -> dict[str, str]:
        """By the kind of message."""
        alerts = {"alert": self.alert_topic} if self.alert_topic else {}
        return {"forecast": self.output_topic, "reject": self.rejected_topic} | alerts
