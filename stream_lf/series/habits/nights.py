"""Hours of the day at which a series is never reported, as an inverter is not at night."""

from stream_lf.kernels.inner import inner
from stream_lf.kernels.memory import Record, record
from stream_lf.series.samples import HOUR

NIGHTS = record(
    presence=("f4", 24),  # from -1 for an hour that is never reported to 1; 0 until it has come
    sleeps="?",  # the series fades out before those hours, so its value in them is zero
)

NEVER = -0.8


@inner
def note_presence(nights: Record, moment: Record, reported: bool, step: int) -> None:
    hour, rate = moment.second // 3600, 0.35 * min(1.0, step / HOUR)
    nights.presence[hour] += rate * (2 * reported - 1 - nights.presence[hour])


@inner
def is_night(
    nights: Record, quality: Record, now: Record, hours: float, dusk: float, dawn: float
) -> bool:
    """Whether a silence of that many `hours` from `now` on, between those values, is a sleep."""
    if hours < 3:
        return False
    first, unseen = now.second // 3600 + 1, 0
    for hour in range(first, first + min(int(hours), 24)):
        unseen += nights.presence[hour % 24] <= 0
    if unseen < 2:
        return False
    if hours > 24:
        return bool(nights.sleeps)
    size = max(quality.high, -quality.low)
    edge = min(abs(dusk), abs(dawn))
    nights.sleeps = edge <= 0.3 * size and max(abs(dusk), abs(dawn)) <= 0.7 * size
    return bool(nights.sleeps)


@inner
def presence_at(nights: Record, moment: Record) -> float:
    return float(nights.presence[moment.second // 3600])


@inner
def coming_silence(nights: Record, now: Record) -> int:
    """For how long from now on the series may keep silent, if its silent hours are near."""
    hour, hours = now.second // 3600, 0
    while hours < 24 and (hours < 2 or nights.presence[(hour + hours + 1) % 24] < -0.3):
        hours += 1
    return (hours + 2) * HOUR if hours > 2 else 0
