"""A group's stored states, as an operator sees them. All of it is safe while workers run."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from stream_lf.engine.state import SeriesState
from stream_lf.errors import StateError

from .connection import RedisConnection
from .envelope import NEW, NO_LOG, Envelope, seal, unseal
from .keys import Keys

_AT_ONCE = 16

# Raising the epoch makes the partition's worker drop what it has in memory, and recover.
# KEYS: homes, wanted, the state. ARGV: the partitions' key prefix, the series, its new state or ''.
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
        self._redis, self._keys = redis, Keys(group)

    def homes(self) -> dict[str, str]:
        """Each series' home, in order of name."""
        with self._redis.talking() as client:
            pairs = sorted(client.hscan_iter(self._keys.homes, count=1000))
        return {series.decode(): home.decode() for series, home in pairs}

    def stored(self, homes: dict[str, str]) -> Iterator[Stored]:
        pairs = iter(homes.items())
        while some := list(islice(pairs, _AT_ONCE)):
            with self._redis.talking() as client:
                states = client.mget([self._keys.state(series) for series, _ in some])
            for (series, home), sealed in zip(some, states, strict=True):
                yield Stored(series, home, sealed)

    def readable_states(self) -> Iterator[tuple[str, SeriesState]]:
        for stored in self.stored(self.homes()):
            with suppress(StateError):
                if state := stored.open():
                    yield stored.series, state

    def put(self, series: str, state: bytes) -> bool:
        """Returns whether it replaced a state."""
        self.mark_checked(None)
        return self._replace(series, seal(series, Envelope(NO_LOG, 0, state)))

    def remove(self, series: str) -> bool:
        return self._replace(series, b"")

    def _replace(self, series: str, sealed: bytes) -> bool:
        keys = self._keys.homes, self._keys.wanted, self._keys.state(series)
        with self._redis.talking() as client:
            return bool(client.eval(_REPLACE, 3, *keys, self._keys.partition(""), series, sealed))

    def checked(self) -> str | None:
        with self._redis.talking() as client:
            digest = client.get(self._keys.settings)
        return None if digest is None else str(digest.decode(errors="replace"))

    def mark_checked(self, digest: str | None) -> None:
        with self._redis.talking() as client:
            if digest is None:
                client.delete(self._keys.settings)
            else:
                client.set(self._keys.settings, digest)
