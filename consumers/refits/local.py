"""Fits in a child process, one at a time. A child that hangs or dies is replaced."""

import os
import subprocess
import sys
import time
from collections.abc import Collection
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress

import msgspec

from stream_lf.engine.state import SeriesState

from .interface import Fit, Job
from .pipes import read_frame, write_frame


class LocalFitter:
    reads_redis = False

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._child: subprocess.Popen[bytes] | None = None
        self._thread = ThreadPoolExecutor(1)
        self._running: tuple[Job, Future[bytes], float] | None = None

    def room(self) -> int:
        return 0 if self._running else 1

    def submit(self, job: Job, state: SeriesState) -> None:
        self.submit_bytes(job, state.to_bytes())

    def submit_bytes(self, job: Job, state: bytes) -> None:
        if self._child is None or self._child.poll() is not None:
            self._end_child()
            self._child = subprocess.Popen(
                # -P keeps the current folder off the module path.
                [sys.executable, "-P", "-m", f"{__package__}.child"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
                # Ctrl-C is for the parent, which then ends the child.
                process_group=0,
            )
        frame = msgspec.msgpack.encode((state, job.model))
        answer = self._thread.submit(_exchange, self._child, frame)
        self._running = job, answer, time.monotonic() + self._timeout

    def collect(self, homes: Collection[str] = ()) -> list[Fit]:
        if not self._running:
            return []
        job, answer, deadline = self._running
        if not answer.done() and time.monotonic() < deadline:
            return []
        self._running = None
        if answer.done() and answer.result():
            result, failure = msgspec.msgpack.decode(answer.result())
            return [Fit(job, result, failure)]
        failure = "its process died" if answer.done() else f"it took over {self._timeout:g} s"
        self._end_child()
        return [Fit(job, None, failure)]

    def close(self) -> None:
        self._end_child()
        self._thread.shutdown()

    def _end_child(self) -> None:
        if child := self._child:
            self._child = None
            child.kill()
            # Leaving the block closes its pipes and waits for it.
            with suppress(OSError), child:
                pass


def _exchange(child: "subprocess.Popen[bytes]", frame: bytes) -> bytes:
    assert child.stdin and child.stdout
    try:
        write_frame(child.stdin, frame)
        return read_frame(child.stdout)
    except (OSError, ValueError):
        return b""
