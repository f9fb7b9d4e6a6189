"""The connection to Redis, wherever its primaries are by now. No message shows its password."""

import time
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import redis
from redis.crc import REDIS_CLUSTER_HASH_SLOTS, key_slot

from stream_lf.errors import StreamLfError

from .address import Node, RedisAddress
from .keys import Keys


class StoreError(StreamLfError):
    """Redis cannot be reached, or has refused a command. A write may still have happened."""


class RedisConnection:
    """After any error it connects anew, and asks again who the primaries are. So a failover is
    followed alike behind one address, under Sentinel and in a cluster."""

    def __init__(self, url: str) -> None:
        self._given = RedisAddress.parse(url)
        self.address = str(self._given)
        self.clustered = False
        self._to_ask = list(self._given.nodes)
        self._clients: dict[Node, Any] = {}
        # The last hash slot of each range, and its primary. Empty until they are looked up.
        self._ranges: list[tuple[int, Node]] = []
        self._retry_at, self.failure = 0.0, ""
        with self.talking() as client:
            client.ping()

    def keys(self, group: str) -> Keys:
        return Keys(group, self.clustered)

    @property
    def worth_trying(self) -> bool:
        """False for a while after a failure, so that a silent Redis does not hold up the stream."""
        return time.monotonic() >= self._retry_at

    @contextmanager
    def talking(self, key: str = "") -> Iterator[Any]:
        """With the server that holds this key."""
        with self._translating():
            yield self._client(self._node(key))

    def node(self, key: str) -> Node:
        with self._translating():
            return self._node(key)

    def reports(self) -> list[dict[str, Any]]:
        """The INFO of each primary."""
        with self._translating():
            self._node("")
            return [self._client(node).info() for node in {node for _, node in self._ranges}]

    @contextmanager
    def _translating(self) -> Iterator[None]:
        began = time.monotonic()
        try:
            yield
        except redis.RedisError as error:
            for client in self._clients.values():
                client.close()
            self._clients, self._ranges = {}, []
            now = time.monotonic()
            self._retry_at = now + max(0.5, now - began)
            # A pipeline's error begins by quoting the command, states and all.
            cause = str(error).rpartition("of pipeline caused error: ")[2].rstrip(".")
            self.failure = f"Redis at {self.address}: {cause:.300}"
            raise StoreError(self.failure) from error

    def _client(self, node: Node) -> Any:
        if node not in self._clients:
            self._clients[node] = self._given.client(node)
        return self._clients[node]

    def _node(self, key: str) -> Node:
        self._ranges = self._ranges or self._look_up()
        at = bisect_left(self._ranges, (key_slot(key.encode()),)) if self.clustered else 0
        return self._ranges[min(at, len(self._ranges) - 1)][1]

    def _look_up(self) -> list[tuple[int, Node]]:
        ask = self._ask_sentinel if self._given.service else self._ask_server
        for _ in self._to_ask[1:]:
            with suppress(redis.RedisError):
                return ask(self._to_ask[0])
            self._to_ask.append(self._to_ask.pop(0))
        return ask(self._to_ask[0])

    def _ask_sentinel(self, node: Node) -> list[tuple[int, Node]]:
        with self._given.client(node, sentinel=True) as sentinel:
            found = sentinel.execute_command(
                "SENTINEL", "GET-MASTER-ADDR-BY-NAME", self._given.service
            )
        if not found:
            raise redis.ConnectionError(f"the sentinels know no primary {self._given.service!r}")
        primary = found[0].decode(), int(found[1])
        if _greeting(self._client(primary)).get(b"role") == b"replica":
            raise redis.ConnectionError("the sentinels' primary has become a replica")
        return [(REDIS_CLUSTER_HASH_SLOTS, primary)]

    def _ask_server(self, node: Node) -> list[tuple[int, Node]]:
        client = self._client(node)
        mode = _greeting(client).get(b"mode")
        if mode == b"sentinel":
            raise redis.ConnectionError("it is a sentinel; give redis+sentinel://HOST:PORT/NAME")
        if mode != b"cluster":
            return [(REDIS_CLUSTER_HASH_SLOTS, node)]
        self.clustered = True
        ranges = []
        for _, last, *holders in client.execute_command("CLUSTER", "SLOTS"):
            # A node that does not know its own name gives none.
            nodes = [((host or b"").decode() or node[0], port) for host, port, *_ in holders]
            self._to_ask += [one for one in nodes if one not in self._to_ask]
            ranges.append((last, nodes[0]))
        if not ranges:
            raise redis.ConnectionError("the cluster has no hash slots yet")
        return sorted(ranges)


def _greeting(client: Any) -> dict[bytes, Any]:
    """HELLO needs no rights, unlike INFO and ROLE. A proxy may not know it."""
    try:
        flat = client.execute_command("HELLO", 2)
    except redis.ResponseError:
        return {}
    return dict(zip(flat[::2], flat[1::2], strict=True))
