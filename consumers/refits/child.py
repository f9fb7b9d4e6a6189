"""The process that fits. It reads jobs from standard input, and answers on standard output."""

import os
import queue
import sys
import threading
from typing import BinaryIO

import msgspec

from .pipes import read_frame, write_frame


def _receive(source: BinaryIO, jobs: "queue.Queue[bytes]") -> None:
    while frame := read_frame(source):
        jobs.put(frame)
    # The parent has gone, however it went. A fit under way is of no use to anyone.
    os._exit(0)


def main() -> None:
    os.nice(10)
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    jobs: queue.Queue[bytes] = queue.Queue()
    threading.Thread(target=_receive, args=(sys.stdin.buffer, jobs), daemon=True).start()
    from stream_lf.engine.refitting import run_refit

    while True:
        state, model = msgspec.msgpack.decode(jobs.get(), type=tuple[bytes, int])
        try:
            answer: tuple[bytes | None, str] = run_refit(state, model), ""
        except Exception as error:
            answer = None, f"{type(error).__name__}: {error}"
        write_frame(answers, msgspec.msgpack.encode(answer))


if __name__ == "__main__":
    main()
