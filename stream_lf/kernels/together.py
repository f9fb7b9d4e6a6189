"""Compiling several kernels at once, on as many cores. Other processes put them in the cache."""

import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from stream_lf.kernels.jit import Stage

_MOST_PROCESSES = 4
_LONGEST_WAIT = 300
_lock = threading.Lock()


def compile_together(stages: Sequence[Stage]) -> None:
    """It is only a head start: whatever a process fails to leave is compiled when it is needed."""
    with _lock:
        missing = [stage for stage in dict.fromkeys(stages) if stage.awaits_caching]
        own = [stage for stage in missing if stage.function.__module__.startswith("stream_lf.")]
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        others = min(len(own), cores or 1, _MOST_PROCESSES) - 1
        if others > 0 and sys.executable and not getattr(sys, "frozen", False):
            with suppress(OSError, subprocess.TimeoutExpired):
                _share_out(own, others)


def _share_out(stages: Sequence[Stage], others: int) -> None:
    names = [f"{stage.function.__module__}:{stage.function.__name__}" for stage in stages]
    processes: list[subprocess.Popen[bytes]] = []
    with tempfile.TemporaryDirectory(prefix="stream-lf-") as folder:
        try:
            for _ in range(others):
                command = [sys.executable, "-P", "-m", __name__, folder, *names]
                quiet = subprocess.DEVNULL
                processes.append(subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet))
            for position, stage in enumerate(stages):
                if _claims(folder, position):
                    _ = stage.address
            for process in processes:
                process.wait(_LONGEST_WAIT)
        finally:
            for process in processes:
                process.kill()
                process.wait()


def _claims(folder: str, position: int) -> bool:
    try:
        Path(folder, str(position)).mkdir()
    except FileExistsError:
        return False
    return True


def _help(folder: str, names: Sequence[str]) -> None:
    for position, name in enumerate(names):
        if _claims(folder, position):
            module, _, function = name.partition(":")
            for found in vars(import_module(module)).values():
                if isinstance(found, Stage) and found.function.__name__ == function:
                    _ = found.address


if __name__ == "__main__":
    _help(sys.argv[1], sys.argv[2:])
    os._exit(0)  # tearing down the compiler's objects would take seconds
