"""The clock: which stamps to believe, and which step of the grid each belongs to."""

from stream_lf.kernels.inner import inner
from stream_lf.kernels.memory import Record, record
from stream_lf.series.calendar import instants_of, month_of, month_start, wall_time
from stream_lf.series.durations import MONTH
from stream_lf.series.flags import CLOCK, JITTER, LATE, PARTIAL, REPEAT
from stream_lf.series.opening import OPENING_SIZE
from stream_lf.series.samples import DAY, HOUR, NAIVE, SECOND

SLOT = record(index="i8", stamp="i8", total="f8", last="f8", count="i8", flags="i8")
"""One step of the grid, with the samples that fell into it."""

CLOCK_STATE = record(
    step="i8",
    samples="i8",
    stamp="i8",  # the latest that was believed
    offset="i8",
    origin="i8",  # the time of slot 0; on the wall clock if `on_wall`
    on_wall="?",  # days and months follow the local clock, so that a day may have 23 hours
    slot="i8",  # the latest that was closed
    slot_stamp="i8",
    residual="i8",  # how far the latest stamps lay from the grid, and how many in a row
    residual_run="i8",
    fine="?",  # samples come faster than the step, and are averaged
    pace_run="i8",
    cadence="i8",
    open=SLOT,
    closed=(SLOT, 2),
    closed_count="i8",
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
def place(clock: Record, calendar: Record, time: int, offset: int, value: float) -> int:
    """Puts a vetted sample on the grid, and lists in `closed` the slots that this completes."""
    gap = time - clock.stamp
    clock.stamp, clock.offset, clock.closed_count = time, offset, 0
    clock.samples += 1
    if clock.samples == 1:
        _start(clock, time, offset)
    elif gap > 0:
        _follow_pace(clock, gap)
    on_grid = wall_time(time, offset) if clock.on_wall else time
    lead = clock.cadence // 2 if clock.fine else clock.step // 2
    slot = (on_grid - clock.origin + lead) // clock.step
    flags = CLOCK if gap < 0 and clock.samples > 1 else 0
    if flags:
        clock.open.count = 0
    elif slot <= clock.slot:
        return REPEAT
    start = slot_time(clock, calendar, slot)
    if not clock.fine:
        residual = time - start
        if 4 * abs(residual) > clock.step and 5 * (time - clock.slot_stamp) < 3 * clock.step:
            return REPEAT | JITTER  # an extra sample between two that are on time
        flags |= _follow_phase(clock, residual)
    if clock.open.count and slot != clock.open.index:
        _close(clock)
    held = clock.open
    if held.count == 0:
        held.index, held.total, held.flags = slot, 0.0, 0
    held.stamp, held.last = time, value
    held.total += value
    held.count += 1
    held.flags |= flags
    if not clock.fine or time + 3 * clock.cadence // 2 > start + clock.step:
        _close(clock)
    return 0


@inner
def _start(clock: Record, time: int, offset: int) -> None:
    wall = wall_time(time, offset)
    clock.on_wall = clock.step >= DAY and (wall % DAY == 0 or time % DAY != 0)
    clock.origin = ((wall if clock.on_wall else time) + SECOND // 2) // SECOND * SECOND
    if clock.fine and clock.step % MONTH == 0:
        clock.origin = month_start(month_of(clock.origin // DAY)) * DAY
    elif clock.fine:
        clock.origin -= (wall + SECOND // 2) // SECOND * SECOND % min(clock.step, DAY)
    clock.slot, clock.slot_stamp = -1, time - clock.step


@inner
def _follow_pace(clock: Record, gap: int) -> None:
    """Turns averaging on or off when the feed changes its pace for good."""
    if clock.fine:
        clock.cadence += (min(gap, 2 * clock.cadence) - clock.cadence) // 16
    other_pace = 4 * gap >= 3 * clock.step if clock.fine else is_finer(gap, clock.step)
    clock.pace_run = clock.pace_run + 1 if other_pace else 0
    # Within the opening the pace is inferred, and the two rules must not undo each other.
    if clock.pace_run >= 8 and clock.samples > OPENING_SIZE:
        clock.fine, clock.cadence, clock.pace_run = not clock.fine, gap, 0


@inner
def is_finer(gap: int, step: int) -> bool:
    return 20 * gap <= 11 * step


@inner
def _follow_phase(clock: Record, residual: int) -> int:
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


@inner
def _close(clock: Record) -> None:
    held, closed = clock.open, clock.closed[clock.closed_count]
    partial = clock.fine and 5 * held.count * clock.cadence < 4 * clock.step
    closed.index, closed.stamp, closed.flags = held.index, held.stamp, held.flags
    closed.total, closed.last, closed.count = held.total, held.last, held.count
    closed.flags |= PARTIAL if partial else 0
    clock.slot, clock.slot_stamp, held.count = held.index, held.stamp, 0
    clock.closed_count += 1
