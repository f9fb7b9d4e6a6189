"""Logging for what may happen to thousands of series at once."""

import logging
import time

_BURST = 10
_PERIOD_SECONDS = 60.0


class Notices:
    """Logs the first few events of each kind in a minute. The metrics count them all."""

    def __init__(self, log: logging.Logger) -> None:
        self._log = log
        self._seen: dict[str, tuple[float, int]] = {}

    def info(self, kind: str, text: str) -> None:
        self._say(logging.INFO, kind, text)

    def warning(self, kind: str, text: str) -> None:
        self._say(logging.WARNING, kind, text)

    def error(self, kind: str, text: str) -> None:
        self._say(logging.ERROR, kind, text)

    def _say(self, level: int, kind: str, text: str) -> None:
        now = time.monotonic()
        since, count = self._seen.get(kind, (now, 0))
        if now - since > _PERIOD_SECONDS:
            since, count = now, 0
        self._seen[kind] = since, count + 1
        if count < _BURST:
            ending = " (more like this are not logged for a minute)" if count == _BURST - 1 else ""
            self._log.log(level, "%s%s", text, ending)
