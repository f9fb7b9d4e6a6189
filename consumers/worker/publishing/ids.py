"""Transactional ids, and when one is sure to begin no more transactions.

A marker written by hand ends whichever transaction its producer has open in that partition, and it
may arrive late. So it is written only for an id that is retired. An id is retired by an abort, by
the end of its session, at the wish of its worker's own mender, and by lying idle.
"""

import re
import secrets
import threading
import time

IDLE_SECONDS = 20.0
"""An id that has lain idle for so long after a transaction is never used again."""


def _prefix(group: str) -> str:
    return f"stream-lf-{group}-"


def id_pattern(group: str) -> re.Pattern[str]:
    """Matches the transactional ids of this group's workers."""
    return re.compile(re.escape(_prefix(group)) + "[0-9a-f]+")


class TransactionIds:
    """One worker's. Its lock is held throughout each transaction."""

    def __init__(self, group: str) -> None:
        self._worker = _prefix(group) + secrets.token_hex(8)
        self._count = 0
        self._current: str | None = None
        self._used: float | None = None
        self.lock = threading.Lock()
        self.retire_when_idle = False

    def new(self) -> str:
        self._count += 1
        self._current, self._used = f"{self._worker}{self._count:x}", None
        return self._current

    def note_use(self) -> None:
        self._used = time.monotonic()

    def owns(self, name: str) -> bool:
        return name.startswith(self._worker)

    def usable(self, name: str) -> bool:
        idle = self._used is not None and time.monotonic() - self._used > IDLE_SECONDS
        return name == self._current and not (idle and self.retire_when_idle)

    def retire(self, name: str) -> None:
        """Waits for any transaction that is under way."""
        with self.lock:
            if name == self._current:
                self._current = None
