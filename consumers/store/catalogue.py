"""A group's stored states, as an operator sees them. All of it is safe while workers run."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, suppress
from itertools import islice
from typing import Any, NamedTuple

from stream_lf.engine.state import SeriesState
from stream_lf.errors import StateError

from .connection import RedisConnection
from .envelope import NEW, NO_LOG, Envelope, seal, unseal
from .shards import DRAW, Shards

_AT_ONCE = 16

# Raising the epoch makes the partition's worker drop what it has in memory, and recover.
# KEYS: homes, wanted, the entry. ARGV: the partitions' key prefix, the series, its new entry or ''.
_REPLACE = """
local home = redis.call('HGET', KEYS[1], ARGV[2])
if home and redis.call('EXISTS', ARGV[1] .. home) == 1 then
  redis.call('HINCRBY', ARGV[1] .. home, 'epoch', 1)
end
redis.call('HDEL', KEYS[2], ARGV[2])
if ARGV[3] == '' then
  redis.call('DEL', KEYS[3])
  return redis.call('HDEL', KEYS[1], ARGV[2])
end
redis.call('SET', KEYS[3], ARGV[3])
return 1 - redis.call('HSETNX', KEYS[1], ARGV[2], '')
"""


class Stored(NamedTuple):
    series: str
    home: str
    sealed: bytes | None

    def open(self) -> SeriesState | None:
        """None for a series that has not reached its first checkpoint."""
        if self.sealed == NEW:
            return None
        return SeriesState.from_bytes(unseal(self.series, self.sealed or b"").state, self.series)


class Catalogue:
    def __init__(self, redis: RedisConnection, group: str) -> None:
        self._redis, self._keys = redis, redis.keys(group)
        self._shards = Shards(redis, self._keys) if redis.clustered else None
        if self._shards:
            self._shards.adopt_plain_keys()

    def homes(self) -> dict[str, str]:
        """Each series' home, in order of name."""
        with self._talking() as client:
            pairs = sorted(client.hscan_iter(self._keys.homes, count=1000))
        return {series.decode(): home.decode() for series, home in pairs}

    def stored(self, homes: dict[str, str]) -> Iterator[Stored]:
        pairs = iter(homes.items())
        while some := dict(islice(pairs, _AT_ONCE)):
            with self._talking() as client:
                states = dict(zip(some, client.mget(map(self._keys.entry, some)), strict=True))
            if self._shards:
                states = self._shards.fetch(states)
            yield from (Stored(series, home, states[series]) for series, home in some.items())

    def readable_states(self) -> Iterator[tuple[str, SeriesState]]:
        for stored in self.stored(self.homes()):
            with suppress(StateError):
                if state := stored.open():
                    yield stored.series, state

    def sealed(self, series: str) -> bytes | None:
        return next(self.stored({series: ""})).sealed

    def put(self, series: str, state: bytes) -> bool:
        """Returns whether it replaced a state."""
        self.mark_checked(None)
        return self._replace(series, seal(series, Envelope(NO_LOG, 0, state)))

    def remove(self, series: str) -> bool:
        return self._replace(series, b"")

    def copy_to(self, other: "Catalogue") -> int:
        """The states with their places in the log, and the checkpoints. Returns how many series.

        Checkpoints go first: a state that a worker writes meanwhile is then only further on.
        """
        homes = self.homes()
        for home in set(homes.values()):
            with self._talking() as client:
                pipeline = client.pipeline().hgetall(self._keys.partition(home))
                pipeline.zrange(self._keys.weather(home), 0, -1, withscores=True)
                fields, notes = pipeline.execute()
            with other._talking() as client:
                client.delete(other._keys.partition(home), other._keys.weather(home))
                if fields:
                    client.hset(other._keys.partition(home), mapping=fields)
                if notes:
                    client.zadd(other._keys.weather(home), dict(notes))
        for series, home, sealed in self.stored(homes):
            other._replace(series, bytes(sealed or b""))
            with other._talking() as client:
                client.hset(other._keys.homes, series, home)
        return len(homes)

    def _replace(self, series: str, sealed: bytes) -> bool:
        if not self._shards:
            return self._record(series, sealed)
        # The first time fences the worker, which could otherwise draw a later ticket.
        replaced = self._record(series, sealed and NEW)
        with self._talking() as client:
            number = client.eval(DRAW, 1, self._keys.tickets)
        ticket = self._shards.put(number, {series: sealed or NEW})
        self._record(series, sealed if sealed in (b"", NEW) else ticket)
        return replaced

    def _record(self, series: str, entry: bytes) -> bool:
        keys = self._keys.homes, self._keys.wanted, self._keys.entry(series)
        with self._talking() as client:
            return bool(client.eval(_REPLACE, 3, *keys, self._keys.partition(""), series, entry))

    def _talking(self) -> AbstractContextManager[Any]:
        return self._redis.talking(self._keys.homes)

    def checked(self) -> str | None:
        with self._talking() as client:
            digest = client.get(self._keys.settings)
        return None if digest is None else str(digest.decode(errors="replace"))

    def mark_checked(self, digest: str | None) -> None:
        with self._talking() as client:
            if digest is None:
                client.delete(self._keys.settings)
            else:
                client.set(self._keys.settings, digest)
