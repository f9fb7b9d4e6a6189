"""`stream-lf refit`: takes jobs from the workers' streams, one at a time."""

import logging
import secrets
import time
from contextlib import closing, suppress

from redis import ResponseError

from stream_lf.errors import StateError

from ..stopping import Stop
from ..store.catalogue import Catalogue
from ..store.connection import RedisConnection, StoreError
from ..store.envelope import unseal
from ..store.keys import REFIT_GROUPS, Keys
from .interface import Fit, Job
from .local import LocalFitter
from .stream import READERS, finish, read_job

log = logging.getLogger(__name__)


class Refitter:
    def __init__(self, url: str, group: str | None, timeout: float, stop: Stop) -> None:
        self._redis = RedisConnection(url)
        self._group, self._stop = group, stop
        self._fitter = LocalFitter(timeout)
        self._name = secrets.token_hex(8)

    def run(self) -> None:
        log.info("waiting for jobs from Redis at %s", self._redis.address)
        down = False
        with closing(self._fitter):
            while not self._stop.asked:
                try:
                    with self._redis.talking(REFIT_GROUPS) as client:
                        groups = [name.decode() for name in client.smembers(REFIT_GROUPS)]
                    chosen = [group for group in groups if self._group in (None, group)]
                    served = [self._serve(self._redis.keys(group)) for group in chosen]
                    down = False
                except StoreError as error:
                    if not down:
                        log.error("%s; trying again", error)
                    down, served = True, []
                if not any(served):
                    self._stop.wait(0.25)
        log.info("stopped")

    def _serve(self, keys: Keys) -> bool:
        with self._redis.talking(keys.refits) as client:
            try:
                found = client.xreadgroup(READERS, self._name, {keys.refits: ">"}, count=1)
            except ResponseError as error:
                if "NOGROUP" in str(error):
                    return False
                raise
        if not found:
            return False
        entry, fields = found[0][1][0]
        job, began = read_job(fields), time.monotonic()
        fit = self._fit(keys, entry, job)
        with self._redis.talking(keys.refits) as client:
            finish(client, keys, entry, fit)
        if fit.result is None:
            log.warning("a fit for %r failed: %s", job.series, fit.failure)
        else:
            log.info("fitted %r in %.1f s", job.series, time.monotonic() - began)
        return True

    def _fit(self, keys: Keys, entry: bytes, job: Job) -> Fit:
        try:
            state = unseal(
                job.series, Catalogue(self._redis, keys.group).sealed(job.series) or b""
            ).state
        except StateError as error:
            return Fit(job, None, str(error))
        self._fitter.submit_bytes(job, bytes(state))
        shown = time.monotonic()
        while not (fits := self._fitter.collect()):
            if self._stop.asked:
                return Fit(job, None, "its refitter was stopped")
            if time.monotonic() - shown > 1.0:
                shown = time.monotonic()
                with suppress(StoreError), self._redis.talking(keys.refits) as client:
                    client.xclaim(keys.refits, READERS, self._name, 0, [entry], justid=True)
            time.sleep(0.02)
        return fits[0]
