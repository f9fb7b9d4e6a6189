"""A worker's view of Redis. Every read and write of a state is fenced by its partition's epoch."""

import secrets
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from enum import Enum
from importlib.resources import files
from typing import Any, NamedTuple

import msgspec

from .connection import RedisConnection
from .shards import DRAW, Shards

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
_WEATHER = """
if refusal then
  return refusal
end
redis.call('ZREMRANGEBYSCORE', KEYS[4], ARGV[3], '+inf')
return redis.call('ZRANGE', KEYS[4], 0, -1)
"""
_DRAW = "if refusal then return refusal end" + DRAW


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
    topic: str = ""
    """The id of the topic whose offsets these are, if Kafka tells it."""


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
        self.redis, self.keys = redis, redis.keys(group)
        self.topic, self.max_series = topic, max_series
        self.partition_count = 2**31
        self._shards = Shards(redis, self.keys) if redis.clustered else None

    def home(self, partition: int) -> str:
        return f"{self.topic}:{partition}"

    def claim(
        self, partition: int, log: int, first: int, topic_id: str = ""
    ) -> tuple[Lease, Lease | None]:
        """Raises the epoch. Returns the new lease, and the last owner's if there was one."""
        home = self.home(partition)
        with self._talking() as client:
            epoch, topic, *before = client.eval(_CLAIM, 4, *self._keys(home), log, first, topic_id)
        if not before:
            return Lease(home, epoch, log, first, first, topic=topic_id), None
        old_epoch, serial, log, checkpoint, reached = before
        previous = Lease(home, old_epoch, log, checkpoint, reached, serial)
        topic = topic.decode(errors="replace")
        return Lease(home, epoch, log, checkpoint, reached, topic=topic), previous

    def check(self, leases: Sequence[Lease]) -> None:
        """It runs all the time, so the script is sent only for a lease that looks wrong."""
        with self._talking() as client:
            pipeline = client.pipeline(transaction=False)
            for lease in leases:
                pipeline.hmget(self.keys.partition(lease.home), "epoch", "serial")
            answers = pipeline.execute(raise_on_error=False)
        for lease, answer in zip(leases, answers, strict=True):
            if answer != [b"%d" % lease.epoch, b"%d" % lease.serial]:
                self._ask("return refusal", lease, [], [])

    def load(
        self, lease: Lease, requests: Mapping[str, Request | None]
    ) -> dict[str, bytes | Refusal | None]:
        """Each series' sealed state: NEW for a new series, None if its key has gone."""
        keys = [self.keys.entry(series) for series in requests]
        arguments: list[Any] = [lease.home, self.topic + ":", self.partition_count, self.max_series]
        for series, request in requests.items():
            arguments += [series, msgspec.json.encode(request) if request else ""]
        with self._talking() as client:
            pipeline = client.pipeline()
            self._call(pipeline, _ENTER, lease, keys, arguments)
            answers, entries = pipeline.mget(keys).execute()
        _raise_refusal(lease, answers)
        found = list(zip(requests, answers, entries, strict=True))
        states = {series: entry for series, answer, entry in found if answer == b"here"}
        if self._shards:
            states = self._shards.fetch(states)
        return {
            series: states[series] if answer == b"here" else Refusal(answer)
            for series, answer, _ in found
        }

    def write(
        self,
        lease: Lease,
        entries: Sequence[Entry],
        checkpoint: int,
        weather: tuple[bytes, int] = (b"", 0),
    ) -> list[str]:
        """Stores states, the checkpoint, and a note of weather that is needed up to an offset.
        Returns the series that live elsewhere by now."""
        if self._shards and entries:
            number = self._ask(_DRAW, lease, [self.keys.tickets], [])
            ticket = self._shards.put(number, {entry.series: entry.sealed for entry in entries})
            entries = [entry._replace(sealed=ticket) for entry in entries]
        lease.attempts += 1
        keys: list[str] = []
        arguments: list[Any] = [lease.attempts, lease.home, lease.log, checkpoint, lease.reached]
        arguments += [lease.topic, *weather]
        with self._talking() as client:
            pipeline = client.pipeline()
            for index, entry in enumerate(entries):
                pipeline.set(self.keys.staged(index), entry.sealed)
                keys += [self.keys.staged(index), self.keys.entry(entry.series)]
                arguments += [entry.series, entry.home]
            self._call(pipeline, _WRITE, lease, keys, arguments)
            strays = pipeline.execute()[-1]
        _raise_refusal(lease, strays)
        lease.serial, lease.checkpoint = lease.attempts, checkpoint
        return [series.decode() for series in strays]

    def weather(self, lease: Lease, committed: int) -> list[bytes]:
        """The notes of weather. Those for records that were never committed are deleted."""
        return list(self._ask(_WEATHER, lease, [], [committed]))

    def requests(self) -> list[tuple[str, str, Request]]:
        """Each wanted series, with its present home."""
        with self._talking() as client:
            if not client.exists(self.keys.wanted):
                return []
            wanted = client.eval(_REQUESTS, 2, self.keys.wanted, self.keys.homes)
        return [
            (series.decode(), home.decode(), msgspec.json.decode(request, type=Request))
            for series, home, request in wanted
        ]

    def _talking(self) -> AbstractContextManager[Any]:
        return self.redis.talking(self.keys.homes)

    def _keys(self, home: str) -> list[str]:
        keys = self.keys
        return [keys.partition(home), keys.homes, keys.wanted, keys.weather(home)]

    def _ask(self, script: str, lease: Lease, keys: list[str], arguments: list[Any]) -> Any:
        with self._talking() as client:
            answer = self._call(client, script, lease, keys, arguments)
        _raise_refusal(lease, answer)
        return answer

    def _call(
        self, client: Any, script: str, lease: Lease, keys: list[str], arguments: list[Any]
    ) -> Any:
        keys = [*self._keys(lease.home), *keys]
        return client.eval(_FENCE + script, len(keys), *keys, lease.epoch, lease.serial, *arguments)


def _raise_refusal(lease: Lease, answer: object) -> None:
    if answer == b"forgotten":
        raise Forgotten(lease)
    if isinstance(answer, bytes):
        raise Fenced(lease)
