"""The connection to Redis. Its password never appears in a message."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from stream_lf.errors import SettingError, StreamLfError

TIMEOUT_SECONDS = 3.0


class StoreError(StreamLfError):
    """Redis cannot be reached, or has refused a command. A write may still have happened."""


class RedisConnection:
    def __init__(self, url: str) -> None:
        try:
            # No retries: only the caller knows whether a command may run twice.
            self._client: Any = redis.Redis.from_url(
                url,
                socket_timeout=TIMEOUT_SECONDS,
                socket_connect_timeout=TIMEOUT_SECONDS,
                retry=Retry(NoBackoff(), 0),
                protocol=2,
            )
            pool = self._client.connection_pool
            pool.connection_class(**pool.connection_kwargs)
        except (ValueError, TypeError, redis.RedisError):
            # The library's own message may quote the password.
            raise SettingError(
                "--redis must be a URL such as redis://HOST:6379/0 or rediss://:PASSWORD@HOST:6379"
                ", with signs in the password percent-encoded"
            ) from None
        given = pool.connection_kwargs
        self.address = given.get("path") or f"{given.get('host')}:{given.get('port', 6379)}"
        if "@" in url and "@" not in url.partition("://")[2].translate(_ENDS).partition("/")[0]:
            raise SettingError("signs in the password of --redis must be percent-encoded")
        self._retry_at = 0.0
        with self.talking() as client:
            client.ping()

    @property
    def worth_trying(self) -> bool:
        """False for a while after a failure, so that a silent Redis does not hold up the stream."""
        return time.monotonic() >= self._retry_at

    @contextmanager
    def talking(self) -> Iterator[Any]:
        began = time.monotonic()
        try:
            yield self._client
        except redis.RedisError as error:
            now = time.monotonic()
            self._retry_at = now + max(0.5, now - began)
            # A pipeline's error begins by quoting the command, states and all.
            cause = str(error).rpartition("of pipeline caused error: ")[2].rstrip(".")
            raise StoreError(f"Redis at {self.address}: {cause:.300}") from error


_ENDS = str.maketrans("?#", "//")
