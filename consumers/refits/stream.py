"""Fits through a Redis stream. A job names a series; the refitter reads its stored state."""

import time
import zlib
from collections.abc import Collection
from typing import Any

import msgspec

from stream_lf.engine.state import SeriesState

from ..store.connection import RedisConnection
from ..store.keys import REFIT_GROUPS, Keys
from .interface import Fit, Job

READERS = "refitters"
# A refitter shows every second that its job is alive. After this long, it is taken for dead.
SILENCE_MS = 10_000
_AT_ONCE = 8

# KEYS: the stream, jobs. ARGV: the readers, the job's key, the job.
_SUBMIT = """
redis.pcall('XGROUP', 'CREATE', KEYS[1], ARGV[1], 0, 'MKSTREAM')
if redis.call('HSETNX', KEYS[2], ARGV[2], '') == 1 then
  redis.call('XADD', KEYS[1], '*', 'job', ARGV[3])
end
"""
# KEYS: the stream, jobs, the home's fits. ARGV: the readers, the entry, the job's key, the fit.
_FINISH = """
if redis.call('XACK', KEYS[1], ARGV[1], ARGV[2]) == 1 then
  redis.call('XDEL', KEYS[1], ARGV[2])
  redis.call('HDEL', KEYS[2], ARGV[3])
  redis.call('HSET', KEYS[3], ARGV[3], ARGV[4])
end
"""


def job_key(job: Job) -> str:
    return f"{job.model}:{job.series}"


def read_job(fields: dict[bytes, bytes]) -> Job:
    return msgspec.json.decode(fields[b"job"], type=Job)


def finish(client: Any, keys: Keys, entry: bytes, fit: Fit) -> None:
    """Only the first outcome of a job counts."""
    body = msgspec.msgpack.encode((fit.result, fit.failure))
    sealed = zlib.crc32(body).to_bytes(4, "little") + body
    places = keys.refits, keys.jobs, keys.fits(fit.job.home)
    client.eval(_FINISH, 3, *places, READERS, entry, job_key(fit.job), sealed)


class StreamFitter:
    reads_redis = True

    def __init__(self, redis: RedisConnection, group: str) -> None:
        self._redis, self._group, self._keys = redis, group, redis.keys(group)
        self._reap_at = 0.0

    def room(self) -> int:
        return _AT_ONCE

    def submit(self, job: Job, state: SeriesState) -> None:
        with self._redis.talking(REFIT_GROUPS) as client:
            client.sadd(REFIT_GROUPS, self._group)
        places = self._keys.refits, self._keys.jobs
        with self._redis.talking(self._keys.refits) as client:
            client.eval(_SUBMIT, 2, *places, READERS, job_key(job), msgspec.json.encode(job))

    def collect(self, homes: Collection[str]) -> list[Fit]:
        """A fit that is collected but never adopted is simply due again."""
        fits = []
        with self._redis.talking(self._keys.refits) as client:
            self._fail_abandoned(client)
            pipeline = client.pipeline(transaction=False)
            for home in homes:
                pipeline.hrandfield(self._keys.fits(home), _AT_ONCE, withvalues=True)
            for home, flat in zip(homes, pipeline.execute(), strict=True):
                if flat:
                    client.hdel(self._keys.fits(home), *flat[::2])
                    pairs = zip(flat[::2], flat[1::2], strict=True)
                    fits += [_read_fit(home, key, sealed) for key, sealed in pairs]
        return fits

    def _fail_abandoned(self, client: Any) -> None:
        if time.monotonic() < self._reap_at:
            return
        self._reap_at = time.monotonic() + 2.0
        if client.exists(self._keys.refits):
            for entry, fields in client.xautoclaim(self._keys.refits, READERS, "", SILENCE_MS)[1]:
                if fields:
                    finish(
                        client, self._keys, entry, Fit(read_job(fields), None, "its refitter died")
                    )

    def close(self) -> None:
        """Jobs outlive the worker; the partition's next owner collects them."""


def _read_fit(home: str, key: bytes, sealed: bytes) -> Fit:
    model, _, series = key.decode().partition(":")
    job = Job(home, series, int(model))
    if zlib.crc32(sealed[4:]).to_bytes(4, "little") != sealed[:4]:
        return Fit(job, None, "its result is damaged")
    return Fit(job, *msgspec.msgpack.decode(sealed[4:]))
