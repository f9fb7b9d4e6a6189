"""What a worker asks of whatever makes its fits."""

from collections.abc import Collection
from typing import NamedTuple, Protocol

from stream_lf.engine.state import SeriesState


class Job(NamedTuple):
    home: str
    series: str
    model: int


class Fit(NamedTuple):
    job: Job
    result: bytes | None
    """None if the fit failed, for the reason in `failure`."""
    failure: str = ""


class Fitter(Protocol):
    reads_redis: bool
    """The fit is made from the stored state, which must then be up to date."""

    def room(self) -> int:
        """How many jobs to submit now."""

    def submit(self, job: Job, state: SeriesState) -> None: ...

    def collect(self, homes: Collection[str]) -> list[Fit]:
        """Some finished fits, among them any for these partitions. Each is returned once."""

    def close(self) -> None: ...
