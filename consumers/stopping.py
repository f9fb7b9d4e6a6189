"""Stopping on a signal."""

import signal
import time
from types import FrameType


class Stop:
    """Notes SIGTERM or Ctrl-C, so that a loop can finish its round. A second signal ends at once.

    A plain flag, as a signal handler must take no lock.
    """

    def __init__(self) -> None:
        self.asked = False
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, self._ask)

    def _ask(self, number: int, frame: FrameType | None) -> None:
        self.asked = True
        signal.signal(number, signal.SIG_DFL)

    def wait(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while not self.asked and (left := deadline - time.monotonic()) > 0:
            time.sleep(min(left, 0.1))
