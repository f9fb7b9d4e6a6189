"""Compiles kernels into the cache from a second process, to shorten the first start."""

import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

_CACHED_SECONDS = 2.0
"""Kernels that are in the cache load sooner than this, and then no process is started."""


@contextmanager
def compiling_aside(models: Sequence[str]) -> Iterator[None]:
    """It is only a head start: the caller compiles whatever it does not find in the cache."""
    started: list[subprocess.Popen[bytes]] = []

    def start() -> None:
        command = [sys.executable, "-P", "-m", __name__, *models]
        started.append(subprocess.Popen(command, stderr=subprocess.DEVNULL))

    timer = threading.Timer(_CACHED_SECONDS, start)
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()
        for process in started:
            process.kill()
            process.wait()


def _compile(models: Sequence[str]) -> list[int]:
    from stream_lf.models.catalogue import parse_model
    from stream_lf.models.interval import Interval
    from stream_lf.models.mixture import Mixture

    kernels = (Interval.kernel, *(parse_model(name).kernel for name in models), Mixture.kernel)
    return [kernel.address for kernel in kernels]


if __name__ == "__main__":
    _compile(sys.argv[1:])
