"""What `--redis` says: one server, the nodes of a cluster, or the sentinels that know a server."""

import re
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import unquote

import redis
from redis.backoff import NoBackoff
from redis.connection import parse_url
from redis.retry import Retry

from stream_lf.errors import SettingError

TIMEOUT_SECONDS = 3.0

Node = tuple[str, int]

_URL = re.compile(
    r"(?P<scheme>rediss?)(?P<kind>\+sentinel|\+cluster|)://(?P<login>[^/?#]*@|)"
    r"(?P<hosts>[^/?#@]*)(?P<path>[^?#]*)(?P<query>.*)"
)
_SENTINEL_PORT = 26379


@dataclass(frozen=True)
class RedisAddress:
    nodes: tuple[Node, ...]
    service: str | None
    """The name by which sentinels know the primary. `nodes` are then the sentinels."""
    settings: dict[str, Any] = field(repr=False)

    @classmethod
    def parse(cls, url: str) -> "RedisAddress":
        try:
            address = cls._read(url)
            pool = address.client(address.nodes[0]).connection_pool
            pool.connection_class(**pool.connection_kwargs)
        except (ValueError, TypeError, redis.RedisError):
            # The library's own message may quote the password.
            raise SettingError(
                "--redis must be a URL such as redis://HOST:6379/0, rediss://:PASSWORD@HOST:6379 "
                "or redis+sentinel://HOST:26379,HOST:26379/NAME, with signs in the password "
                "percent-encoded"
            ) from None
        return address

    @classmethod
    def _read(cls, url: str) -> "RedisAddress":
        if not (parts := _URL.fullmatch(url)):
            settings = _settings(url)
            return cls(((settings["path"], 0),), None, settings)
        if "@" in parts["path"] + parts["query"] and not parts["login"]:
            raise ValueError("a sign in the password has ended the host")
        service, path, port = None, parts["path"], 6379
        if parts["kind"] == "+sentinel":
            name, _, database = path.strip("/").partition("/")
            if not name:
                raise ValueError("the service has no name")
            service, path, port = unquote(name), f"/{database}", _SENTINEL_PORT
        each = [
            _settings(f"{parts['scheme']}://{parts['login']}{host}{path}{parts['query']}")
            for host in parts["hosts"].split(",")
        ]
        nodes = tuple((one.get("host", "localhost"), one.get("port", port)) for one in each)
        return cls(nodes, service, each[0])

    def __str__(self) -> str:
        nodes = ",".join(f"{host}:{port}" if port else host for host, port in self.nodes)
        return f"{nodes}/{self.service}" if self.service else nodes

    def client(self, node: Node, sentinel: bool = False) -> Any:
        settings = dict(self.settings)
        own = {key: settings.pop(f"sentinel_{key}", None) for key in ("username", "password")}
        if sentinel:
            settings |= own | {"db": 0}
        if "path" not in settings:
            settings["host"], settings["port"] = node
        usual: dict[str, Any] = {
            "socket_timeout": TIMEOUT_SECONDS,
            "socket_connect_timeout": TIMEOUT_SECONDS,
            # No retries: only the caller knows whether a command may run twice.
            "retry": Retry(NoBackoff(), 0),
            "protocol": 2,
            "socket_read_size": 1 << 20,  # states are large
        }
        return redis.Redis.from_pool(redis.ConnectionPool(**usual | settings))


def _settings(url: str) -> dict[str, Any]:
    return dict(parse_url(url))  # type: ignore[no-untyped-call]
