"""A worker's view of Redis. Every read and write of a state is fenced by its partition's epoch."""

import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from importlib.resources import files
from typing import Any, NamedTuple

import msgspec

from .connection import RedisConnection
from .keys import Keys

_CLAIM, _FENCE, _ENTER, _WRITE = (
    (files(__name__.rpartition(".")[0]) / f"{name}.lua").read_text()
    for name in ("claim", "fence", "enter", "write")
)
# In one script, since a request that has been granted must not be seen with the new home.
_REQUESTS = """
local wanted, found = redis.call('HGETALL', KEYS[1]), {}
for index = 1, #wanted, 2 do
  local home = redis.call('HGET', KEYS[2], wanted[index]) or ''
  found[#found + 1] = {wanted[index], home, wanted[index + 1]}
end
return found
"""


def new_log() -> int:
    """Small enough for a Lua number, and never NO_LOG."""
    return 1 + secrets.randbits(48)


@dataclass
class Lease:
    """The right to write a partition's states, and what Redis is known to hold for it."""

    home: str
    epoch: int
    log: int
    """A random name for this run of offsets. It changes when they are set back, which makes the
    offsets in all stored states void."""
    checkpoint: int
    """Every sample below this offset is in a stored state."""
    reached: int
    """No stored state holds a sample from this offset on."""
    serial: int = 0
    """The last write that Redis confirmed. If it shows an earlier one, it has lost data."""
    attempts: int = 0


class Fenced(Exception):
    """Someone has taken the partition since."""

    def __init__(self, lease: Lease) -> None:
        self.lease = lease


class Forgotten(Exception):
    """Redis has lost writes that it confirmed: it was emptied, or restarted from older data."""

    def __init__(self, lease: Lease) -> None:
        self.lease = lease


class Refusal(Enum):
    AWAY = b"away"
    FULL = b"full"


class Request(msgspec.Struct, frozen=True):
    """A partition's wish for a series that lives in another."""

    home: str
    log: int
    offset: int
    sent: int


class Entry(NamedTuple):
    series: str
    sealed: bytes
    home: str


class Store:
    def __init__(self, redis: RedisConnection, group: str, topic: str, max_series: int) -> None:
        self.redis, self.keys = redis, Keys(group)
        self.topic, self.max_series = topic, max_series

    def home(self, partition: int) -> str:
        return f"{self.topic}:{partition}"

    def claim(self, partition: int, log: int, first: int) -> tuple[Lease, Lease | None]:
        """Raises the epoch. Returns the new lease, and the last owner's if there was one."""
        home = self.home(partition)
        with self.redis.talking() as client:
            keys = self.keys.partition(home), self.keys.homes, self.keys.wanted
            epoch, *before = client.eval(_CLAIM, 3, *keys, log, first)
        if not before:
            return Lease(home, epoch, log, first, first), None
        old_epoch, serial, log, checkpoint, reached = before
        previous = Lease(home, old_epoch, log, checkpoint, reached, serial)
        return Lease(home, epoch, log, checkpoint, reached), previous

    def check(self, leases: Sequence[Lease]) -> None:
        with self.redis.talking() as client:
            pipeline = client.pipeline(transaction=False)
            for lease in leases:
                self._call(pipeline, "return refusal", lease, [], [])
            for lease, answer in zip(leases, pipeline.execute(), strict=True):
                _raise_refusal(lease, answer)

    def load(
        self, lease: Lease, requests: Mapping[str, Request | None]
    ) -> dict[str, bytes | Refusal | None]:
        """Each series' sealed state: NEW for a new series, None if its key has gone."""
        keys = [self.keys.state(series) for series in requests]
        arguments: list[Any] = [lease.home, self.topic + ":", self.max_series]
        for series, request in requests.items():
            arguments += [series, msgspec.json.encode(request) if request else ""]
        with self.redis.talking() as client:
            pipeline = client.pipeline()
            self._call(pipeline, _ENTER, lease, keys, arguments)
            answers, states = pipeline.mget(keys).execute()
        _raise_refusal(lease, answers)
        return {
            series: state if answer == b"here" else Refusal(answer)
            for series, answer, state in zip(requests, answers, states, strict=True)
        }

    def write(self, lease: Lease, entries: Sequence[Entry], checkpoint: int) -> list[str]:
        """Stores states and the checkpoint. Returns the series that live elsewhere by now."""
        lease.attempts += 1
        keys: list[str] = []
        arguments: list[Any] = [lease.attempts, lease.home, lease.log, checkpoint, lease.reached]
        with self.redis.talking() as client:
            pipeline = client.pipeline()
            for index, entry in enumerate(entries):
                pipeline.set(self.keys.staged(index), entry.sealed)
                keys += [self.keys.staged(index), self.keys.state(entry.series)]
                arguments += [entry.series, entry.home]
            self._call(pipeline, _WRITE, lease, keys, arguments)
            strays = pipeline.execute()[-1]
        _raise_refusal(lease, strays)
        lease.serial, lease.checkpoint = lease.attempts, checkpoint
        return [series.decode() for series in strays]

    def requests(self) -> list[tuple[str, str, Request]]:
        """Each wanted series, with its present home."""
        with self.redis.talking() as client:
            wanted = client.eval(_REQUESTS, 2, self.keys.wanted, self.keys.homes)
        return [
            (series.decode(), home.decode(), msgspec.json.decode(request, type=Request))
            for series, home, request in wanted
        ]

    def _call(
        self, pipeline: Any, script: str, lease: Lease, keys: list[str], arguments: list[Any]
    ) -> None:
        keys = [self.keys.partition(lease.home), self.keys.homes, self.keys.wanted, *keys]
        pipeline.eval(_FENCE + script, len(keys), *keys, lease.epoch, lease.serial, *arguments)


def _raise_refusal(lease: Lease, answer: object) -> None:
    if answer == b"forgotten":
        raise Forgotten(lease)
    if isinstance(answer, bytes):
        raise Fenced(lease)
