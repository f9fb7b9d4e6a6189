"""States in a Redis Cluster. They keep their keys, and so spread over all its shards.

No script reaches both a state and its partition's epoch there. So a write first draws a ticket, a
rising number, under the fence; then stores the states, each behind that ticket unless a later one
is there; and then records the ticket, with the checkpoint, under the fence again. A state with an
earlier ticket than the recorded one shows that its shard has lost a write in a failover.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from .address import Node
from .connection import RedisConnection, StoreError
from .envelope import NEW
from .keys import Keys

# KEYS: the last one is `tickets`. The clock keeps them rising even after Redis has been emptied.
DRAW = """
local time = redis.call('TIME')
local last = tonumber(redis.pcall('GET', KEYS[#KEYS])) or 0
local ticket = math.max(last + 1, time[1] * 1000000 + time[2])
redis.call('SET', KEYS[#KEYS], string.format('%.0f', ticket))
return ticket
"""
# KEYS: the state. ARGV: the ticket, and the state behind it. `new` stays only to refuse others.
_PUT = """
local held = redis.call('GETRANGE', KEYS[1], 0, #ARGV[1] - 1)
if string.match(held, '^#%d+$') and held > ARGV[1] then
  return 0
end
redis.call('SET', KEYS[1], ARGV[2])
if #ARGV[2] == #ARGV[1] + 3 then
  redis.call('EXPIRE', KEYS[1], 3600)
end
return 1
"""
# In one script, since another worker may be at it too.
_RESTORE = "return redis.call('EXISTS', KEYS[1]) == 1 or redis.call('RESTORE', KEYS[1], 0, ARGV[1])"
_TICKET_SIZE = 18


class Outdated(bytes):
    """A whole state, but from before its partition's checkpoint."""


class Shards:
    def __init__(self, redis: RedisConnection, keys: Keys) -> None:
        self._redis, self._keys = redis, keys

    def put(self, number: int, states: Mapping[str, bytes]) -> bytes:
        """Returns the ticket as it is to be recorded."""
        ticket = b"#%017d" % number
        for keys in self._by_node(states):
            with self._redis.talking(next(iter(keys))) as client:
                pipeline = client.pipeline(transaction=False)
                for key, series in keys.items():
                    pipeline.eval(_PUT, 1, key, ticket, ticket + states[series])
                if not all(pipeline.execute()):
                    raise StoreError(f"Redis at {self._redis.address}: a later write came first")
        return ticket

    def fetch(self, tickets: Mapping[str, bytes | None]) -> dict[str, bytes | None]:
        """Each series' sealed state, given what is recorded for it."""
        found = {}
        for keys in self._by_node(tickets):
            with self._redis.talking(next(iter(keys))) as client:
                pipeline = client.pipeline(transaction=False)
                for key in keys:
                    pipeline.get(key)
                for series, stored in zip(keys.values(), pipeline.execute(), strict=True):
                    found[series] = _judge(stored, tickets[series])
        return found

    def adopt_plain_keys(self) -> None:
        """Takes over what one Redis stored for the group, once its keys are in the cluster."""
        plain = Keys(self._keys.group)
        with self._redis.talking(plain.homes) as client:
            homes = {home.decode() for home in client.hvals(plain.homes)}
        for home in homes:
            self._move(plain.partition(home), self._keys.partition(home))
            self._move(plain.weather(home), self._keys.weather(home))
        if homes:
            self._move(plain.homes, self._keys.homes)

    def _move(self, source: str, target: str) -> None:
        with self._redis.talking(source) as client:
            dump = client.dump(source)
        if dump is not None:
            with self._redis.talking(target) as client:
                client.eval(_RESTORE, 1, target, dump)
            with self._redis.talking(source) as client:
                client.delete(source)

    def _by_node(self, names: Iterable[str]) -> Iterable[dict[str, str]]:
        groups: dict[Node, dict[str, str]] = defaultdict(dict)
        for series in names:
            key = self._keys.state(series)
            groups[self._redis.node(key)][key] = series
        return groups.values()


def _judge(stored: bytes | None, recorded: bytes | None) -> bytes | None:
    if stored is None:
        return NEW if recorded == NEW else None
    ticket = stored[:_TICKET_SIZE] if stored.startswith(b"#") else b""
    sealed = stored[len(ticket) :]
    return (
        Outdated(sealed) if recorded not in (None, NEW) and ticket < (recorded or b"") else sealed
    )
