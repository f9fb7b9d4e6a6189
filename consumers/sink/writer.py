"""One write at a time in a thread, so that the database works while the next batch is read."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor


class Writer:
    """A write begins only if the one before has succeeded. Its error comes out of a later call."""

    def __init__(self) -> None:
        self.stored = 0
        self._thread = ThreadPoolExecutor(1)
        self._pending: Future[int] | None = None

    def begin(self, write: Callable[[], int]) -> None:
        """`write` returns the number of records that it has stored."""
        self.wait()
        self._pending = self._thread.submit(write)

    def wait(self) -> None:
        pending, self._pending = self._pending, None
        if pending:
            self.stored += pending.result()

    def check(self) -> None:
        if self._pending and self._pending.done():
            self.wait()
