"""Hours of the day at which a series is never reported, as an inverter is not at night."""

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Record, record
from stream_lf.series.samples import HOUR

NIGHTS = record(
    presence=("f4", 24),  # from -1 for an hour that is never reported to 1; 0 until it has come
    sleeps="i1",  # up to 3: how surely the series fades out before those hours, and is zero in them
)

NEVER = -0.8


@inner
def note_presence(nights: Record, moment: Record, reported: bool, step: int) -> None:
    hour, share = moment.second // 3600, min(1.0, step / HOUR)
    presence = nights.presence[hour]
    # An hour that has been reported is given up slowly, since samples also get lost by chance.
    rate = 0.6 if reported else 0.05 if presence > 0 else 0.35
    nights.presence[hour] = presence + share * rate * (2 * reported - 1 - presence)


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
    fades = edge <= 0.3 * size and max(abs(dusk), abs(dawn)) <= 0.7 * size
    nights.sleeps = min(nights.sleeps + 1, 3) if fades else max(nights.sleeps - 1, 0)
    return bool(fades)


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
