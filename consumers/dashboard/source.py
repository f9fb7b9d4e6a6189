"""Where the page's messages come from."""

from dataclasses import dataclass
from threading import Event
from typing import Literal, Protocol

from .fleet import Fleet


@dataclass(frozen=True)
class FeedStatus:
    state: Literal["starting", "live", "down"]
    detail: str
    """A sentence for the reader: what is being done, what is shown, or what went wrong."""


class Source(Protocol):
    def run(self, fleet: Fleet, stop: Event) -> None:
        """Fills the fleet, on a thread of its own. An exception ends the command."""

    def status(self) -> FeedStatus: ...
