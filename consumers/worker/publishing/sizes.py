"""How large a message the output topics take."""

from collections.abc import Mapping

from ...broker.interface import BATCH_BYTES
from ...messages.limits import MAX_PUBLISHED_BYTES

# A batch's own header, and a key.
_OVERHEAD = 1200
_LEAST = 2000
# Quicker for long forecasts, where the topic is known to take it.
_LARGE_BATCH = 900_000


class Sizes:
    """By the topics' settings where they can be read, and else by what Kafka refuses."""

    def __init__(self) -> None:
        self._stated: Mapping[str, int] = {}
        self._guess = self._guess_for_forecasts = MAX_PUBLISHED_BYTES

    def state(self, limits: Mapping[str, int]) -> None:
        """Takes `max.message.bytes` of those among forecast, reject and alert that tell it."""
        if limits != self._stated:
            self._stated = limits
            self._guess = self._guess_for_forecasts = MAX_PUBLISHED_BYTES

    def refused(self, largest_forecast: int) -> None:
        """Rejects and batches shrink first, since that loses no forecast."""
        if self._guess > _LEAST:
            self._guess = max(_LEAST, min(self._guess, self.reject) // 8)
        elif largest_forecast > _LEAST:
            self._guess_for_forecasts = largest_forecast * 9 // 10

    def _limit(self, kind: str) -> int:
        return max(_LEAST // 4, self._stated.get(kind, 2**31) - _OVERHEAD)

    @property
    def forecast(self) -> int:
        return min(self._guess_for_forecasts, self._limit("forecast"))

    @property
    def reject(self) -> int:
        return min(self._guess, self._limit("reject"))

    @property
    def batch(self) -> int:
        wanted = _LARGE_BATCH if "forecast" in self._stated else BATCH_BYTES
        return min(wanted, self._guess, *map(self._limit, self._stated))
