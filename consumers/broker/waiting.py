"""Both libraries have calls that can wait for ever when a broker goes, whatever their timeout."""

import threading
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


def bounded(call: Callable[[], T], seconds: float) -> T:
    """Raises TimeoutError, and leaves the call behind."""
    results: list[T] = []
    failures: list[Exception] = []

    def attempt() -> None:
        try:
            results.append(call())
        except Exception as error:
            failures.append(error)

    thread = threading.Thread(target=attempt, daemon=True)
    thread.start()
    thread.join(seconds)
    if not results:
        raise failures[0] if failures else TimeoutError("no answer in time")
    return results[0]
