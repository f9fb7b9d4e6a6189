"""What can be wrong with a sample or a forecast. Each flag is one bit, and has a stored count."""

from functools import cache

# The order is part of the stored format: add new names at the end.
NAMES = (
    "warming-up",
    "fallback",
    "gap",
    "jitter",
    "partial",
    "spike",
    "stuck",
    "drift",
    "glitch",
    "reset",
    "bad-input",
    "no-weather",
    "repeat",
    "late",
    "clock",
    "no-zone",
    "invalid",
    "empty",
    "corrected",
    "rescaled",
    "asleep",
    "unreported",
    "shutdown",
    "merged",
    "looks-on-change",
    "looks-energy",
    "looks-register",
    "too-large",
)
(
    WARMING_UP,
    FALLBACK,
    GAP,
    JITTER,
    PARTIAL,
    SPIKE,
    STUCK,
    DRIFT,
    GLITCH,
    RESET,
    BAD_INPUT,
    NO_WEATHER,
    REPEAT,
    LATE,
    CLOCK,
    NO_ZONE,
    INVALID,
    EMPTY,
    CORRECTED,
    RESCALED,
    ASLEEP,
    UNREPORTED,
    SHUTDOWN,
    MERGED,
    LOOKS_ON_CHANGE,
    LOOKS_ENERGY,
    LOOKS_REGISTER,
    TOO_LARGE,
) = (1 << bit for bit in range(len(NAMES)))


@cache
def flag_names(bits: int) -> tuple[str, ...]:
    return tuple(name for bit, name in enumerate(NAMES) if bits >> bit & 1)
