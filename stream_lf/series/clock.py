"""The clock: which stamps to believe, and which step of the grid each belongs to."""

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Record, record
from stream_lf.series.calendar import instants_of, month_of, month_start, wall_time
from stream_lf.series.durations import MONTH
from stream_lf.series.flags import CLOCK, JITTER, LATE, REPEAT
from stream_lf.series.opening import OPENING_SIZE
from stream_lf.series.samples import DAY, HOUR, NAIVE, SECOND

SLOT = record(
    index="i8",
    stamp="i8",  # of its latest sample, whose value is `last`
    last="f8",
    total="f8",
    count="i8",
    flags="i8",
    area="f8",  # values times the time that they cover
    covered="f8",
    missing="f8",  # the time for which samples are missing
    uneven="?",  # its samples cover different times
)
"""One step of the grid, with the samples that fell into it."""

CLOCK_STATE = record(
    step="i8",
    samples="i8",
    stamp="i8",  # the latest that was believed
    offset="i8",
    origin="i8",  # the time of slot 0; on the wall clock if `on_wall`
    on_wall="?",  # days and months follow the local clock, so that a day may have 23 hours
    fine="?",  # samples come faster than the step, or at no steady pace
    slot="i8",  # the latest that was given a value
    residual="i8",  # how far the latest stamps lay from the grid, and how many in a row
    residual_run="i8",
    pace_run="i8",
    cadence="i8",  # the usual time between fine samples
    gap="i8",  # the latest time between samples, and how many in a row were like it
    gap_run="i8",
    slowest="f8",  # the longest that has lately recurred
    erratic="f4",  # from 0 for a steady pace to 1 for none
    patience="i4",  # steps for which none closes early, since one was closed too soon
    open=SLOT,
    doubt="i8",  # the latest stamp that was not believed, and how many in a row followed on
    doubt_run="i8",
    leap_from="i8",  # the latest long silence, which may yet prove to be a wrong stamp
    leap_to="i8",
    leap_trial="i8",
)

FAR = 300 * DAY
"""A stamp this far ahead is a broken clock, unless several more follow on from it."""
_FAR_RUN = 6
_LEAP = 14 * DAY
_RETURN_RUN = 3
_FOR_EVER = 2**62
_PACE_MEMORY = 2 * DAY


@inner
def localise(clock: Record, calendar: Record, wall: int, previous: int) -> int:
    """The instant of a naive stamp. Autumn's repeated hour is told by the order of arrival."""
    first, last = instants_of(calendar, wall, NAIVE)
    again = first < previous or (first == previous and clock.step >= HOUR and not clock.fine)
    return last if again else first


@inner
def vet_stamp(clock: Record, time: int) -> int:
    """0 if the series may move to this stamp, else the flag that says why not."""
    if clock.samples == 0:
        return 0
    ahead = time - clock.stamp
    leap = max(_LEAP, 12 * clock.step)
    is_far = ahead > max(FAR, leap)
    returns = clock.leap_trial > 0 and clock.leap_from < time < clock.leap_to - leap
    if is_far or returns:
        follows_on = 0 < time - clock.doubt <= leap
        clock.doubt, clock.doubt_run = time, clock.doubt_run + 1 if follows_on else 1
        if clock.doubt_run < (_FAR_RUN if is_far else _RETURN_RUN):
            return CLOCK if is_far else LATE
    elif ahead <= 0:
        return REPEAT if ahead == 0 else LATE
    clock.doubt_run = 0
    clock.leap_trial = 0 if returns else max(0, clock.leap_trial - 1)
    if ahead > leap:
        clock.leap_from, clock.leap_to = clock.stamp, time
        clock.leap_trial = _FOR_EVER if is_far else 1
    return 0


@inner
def slot_time(clock: Record, calendar: Record, slot: int) -> int:
    time: int = clock.origin + slot * clock.step
    if clock.step % MONTH == 0:
        day = clock.origin // DAY
        month = month_of(day + 1)  # so that a month's last day stays the last
        shift = month_start(month + slot * (clock.step // MONTH)) - month_start(month)
        time = clock.origin + shift * DAY
    return instants_of(calendar, time, clock.offset)[0] if clock.on_wall else time


@inner
def nearest_slot(clock: Record, time: int) -> int:
    on_grid = wall_time(time, clock.offset) if clock.on_wall else time
    return int((on_grid - clock.origin + clock.step // 2) // clock.step)


@inner
def slot_around(clock: Record, calendar: Record, time: int) -> int:
    """The slot whose step holds that time."""
    slot = nearest_slot(clock, time)
    return slot - (slot_time(clock, calendar, slot) > time)


@inner
def start_grid(clock: Record, time: int, offset: int) -> None:
    wall = wall_time(time, offset)
    clock.on_wall = clock.step >= DAY and (wall % DAY == 0 or time % DAY != 0)
    clock.origin = ((wall if clock.on_wall else time) + SECOND // 2) // SECOND * SECOND
    if clock.fine and clock.step % MONTH == 0:
        clock.origin = month_start(month_of(clock.origin // DAY)) * DAY
    elif clock.fine:
        clock.origin -= (wall + SECOND // 2) // SECOND * SECOND % min(clock.step, DAY)
    clock.slot = -1


@inner
def follow_pace(clock: Record, gap: int, patience: int) -> None:
    """Turns `fine` on after `patience` finer gaps in a row, and off when the pace is the step's."""
    clock.gap_run = clock.gap_run + 1 if 20 * abs(gap - clock.gap) <= gap else 1
    clock.slowest = max(clock.slowest * (1 - min(0.5, gap / _PACE_MEMORY)), min(gap, clock.gap))
    clock.gap = gap
    if clock.fine:
        if clock.gap_run > 2 and gap != clock.cadence:
            clock.cadence += (gap - clock.cadence) // (1 if clock.gap_run == 3 else 8)
        # A sample that is lost leaves a whole number of the usual gaps.
        ratio = gap / clock.cadence
        off = min(1.0, 4 * abs(ratio - max(1, round(ratio)))) if clock.gap_run < 2 else 0.0
        clock.erratic += (off - clock.erratic) / min(clock.samples + 2, 16)
        if off > 0.2 or round(ratio) == 1:
            clock.cadence += (min(gap, 2 * clock.cadence) - clock.cadence) // 16
    other_pace = is_finer(gap, clock.step) != clock.fine
    clock.pace_run = clock.pace_run + 1 if other_pace else 0
    if clock.fine:
        changes = clock.pace_run >= 2 and clock.gap_run >= 2 and 10 * abs(gap - clock.step) < gap
        changes |= clock.pace_run >= 8 and clock.gap_run >= 8
    else:
        changes = clock.pace_run >= patience
    # Within the opening the pace is inferred, and the two rules must not undo each other.
    if changes and clock.samples > OPENING_SIZE:
        clock.fine, clock.cadence, clock.pace_run = not clock.fine, gap, 0


@inner
def is_finer(gap: int, step: int) -> bool:
    return 10 * gap <= 7 * step


@inner
def is_steady(clock: Record) -> bool:
    return bool(clock.erratic < 0.5)


@inner
def is_extra(clock: Record, slot: int, residual: int) -> bool:
    """Whether a sample nearest to that slot lies between two that are on time."""
    early = 4 * residual < -clock.step and 5 * clock.gap < 3 * clock.step
    return bool(slot <= clock.slot or early or (residual < 0 and 4 * clock.gap < clock.step))


@inner
def follow_phase(clock: Record, residual: int) -> int:
    """Moves the grid when stamps keep an exact new phase, or jitter around a round one."""
    clock.residual_run = clock.residual_run + 1 if residual == clock.residual else 1
    clock.residual = residual
    if residual == 0:
        return 0
    unit = min(clock.step, DAY)
    from_round = (clock.origin + unit // 2) % unit - unit // 2
    if clock.residual_run >= 4 and residual % SECOND == 0:
        clock.origin += residual
    elif clock.samples <= 4 and 4 * abs(from_round) <= unit:
        clock.origin -= from_round
    return JITTER if abs(residual) >= min(SECOND, clock.step // 10) else 0
