"""The frame: all that a model sees of its series at one step, and where it writes its forecasts."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stream_lf.kernels.jit import Stage, inner, inner_view
from stream_lf.kernels.memory import Array, Record, array_at, record
from stream_lf.series.samples import DAY, WEEK

MAX_HISTORY = 20_480
"""The most steps that `past` reaches back: two weeks of minutes."""

NEWEST_WEIGHTS = "load-1"

_MAX_SEASON = 8_640
_MAX_WEEK = 2_016
_YEAR = 365.2425 * DAY

WORKDAY, SATURDAY, SUNDAY = range(3)

MOMENT = record(
    time="i8",  # microseconds from 1970, in UTC if the series has offsets or a zone
    day="i8",  # the local date, in days from 1970
    day_phase="f8",  # the local time of day, in [0, 1)
    year_phase="f8",
    day_sin="f4",
    day_cos="f4",
    offset="i4",
    second="i4",  # of the local day
    weekday="i4",  # Monday is 0
    kind="i4",  # a WORKDAY, or one of the series' own days off: a SATURDAY or a SUNDAY
    counts_as="i4",  # the weekday, or for a holiday that of the series' SUNDAY
    month="i4",  # January is 0
    weekend="?",  # its weekday is a day off, holiday or not
    first_workday="?",  # of the series' own week
    last_workday="?",
    holiday="?",
    holiday_yesterday="?",
    holiday_tomorrow="?",
    holiday_last_week="?",
)

TARGET = record(
    at=MOMENT,
    horizon="i8",
    seasonal="f8",  # the latest value at the same point of the season
    forecast="f8",  # for the model to fill in; NaN means that it sleeps
    # What a model may know of the spread. The interval takes it in.
    pretrained="f8",  # a median that needed no learning
    below="f8",  # how far the 5% and 95% quantiles lie from that; NaN if they are not known
    above="f8",
    trust="f8",  # the share of that median in the forecast
    certain="?",
    fresh="?",  # for a model's own use: it is forecast anew at this step
    mean="f8",  # from the stage of that name
)

INPUT = record(
    value="f8",  # NaN only while the input has never been seen
    following="f4",  # the next value that is known, if that comes soon; else this one
    known="?",  # false where the value is extrapolated
)

PART = record(forecast="f8", weight="f8")

FIGURE = record(value="f8", lower="f8", upper="f8")
FRAME_SUMMARY = record(
    figures=(FIGURE, 3),  # the peak, the trough and the total
    chance="f8",  # NaN without a limit
    peak_at="i8",  # positions among the targets
    trough_at="i8",
    limit_at="i8",  # -1 unless it is likely
)

REVISION = record(
    at=MOMENT,
    back="i8",  # `past(frame, back)` is the new value
    old="f8",
    was_observed="?",
    observed="?",
)

FRAME = record(
    now=MOMENT,
    revision=REVISION,
    summary=FRAME_SUMMARY,
    advance="?",  # a step has been added to the history: learn from it, once
    observed="?",  # that step holds a real value, not an estimate for a gap or for dirt
    issue="?",  # write the forecasts; doing so twice must change nothing
    explain="?",  # also write the parts' forecasts and weights
    revise="?",  # instead of either: `revision` tells of a past step that has a new value
    drift="?",  # the level has lately changed for good
    tick="i8",  # steps added before this one; a long gap skips whole weeks without counting them
    seen="i8",  # real values so far, this one included
    value="f8",  # the same as past(frame, 0)
    reading="f8",  # the step's value as the user counts it, believed or not; NaN in a gap
    level="f8",  # the running mean of the values
    scale="f8",  # the running mean size of a change in one step; always above zero
    days_off="i8",  # a bit for each weekday that is one
    factor="f8",  # from the models' numbers to the user's: 1 until the feed changes its scale
    day="i8",  # as in Shape
    week="i8",
    season="i8",
    cycle="i8",
    # For the stages after the interval, which see the forecasts as the user counts them.
    floor="f8",
    ceiling="f8",
    stuck_for="i8",
    target_count="i8",
    input_count="i8",
    part_count="i8",
    bound_count="i8",
    # The rest is for the functions below, and for `block`.
    base="i8",
    blocks="i8",
    helper="i8",
    history="i8",
    marks="i8",
    history_size="i8",
    head="i8",
    targets="i8",
    inputs="i8",
    parts="i8",
    bounds="i8",
)


@dataclass(frozen=True)
class Shape:
    """What decides the size of a model's state."""

    step: int
    """In microseconds; for months, their mean length."""
    horizons: tuple[int, ...] = (1,)
    """In steps, rising."""
    inputs: tuple[str, ...] = ("temperature",)
    """Temperature always comes first, whether the series has it or not."""
    known_ahead: tuple[str, ...] = ()
    weights: str = NEWEST_WEIGHTS
    """The name of the pretrained ones that the series runs with."""

    @property
    def day(self) -> int:
        """Steps in a day, at least 1."""
        return max(1, round(DAY / self.step))

    @property
    def week(self) -> int:
        return max(1, round(WEEK / self.step))

    @property
    def season(self) -> int:
        """Steps in the shortest cycle: a day, a week or a year. 1 if it is too long to keep."""
        if self.day > 1:
            return self.day if self.day <= _MAX_SEASON else 1
        return self.week if self.week > 1 else max(1, round(_YEAR / self.step))

    @property
    def cycle(self) -> int:
        """Steps in the longest cycle that every series keeps: a week, or else the season."""
        return self.week if 1 < self.week <= _MAX_WEEK else self.season


def stage(function: Callable[[Record], None]) -> Stage:
    """Marks the kernel that the engine calls with the frame at each step."""
    return Stage(function, FRAME, allocates=True)


def frugal_stage(function: Callable[[Record], None]) -> Stage:
    """The same for one that makes no arrays. It compiles and runs a little faster."""
    return Stage(function, FRAME, allocates=False)


@inner
def past(frame: Record, steps: int) -> float:
    """The cleaned value that many steps ago, or the oldest one that is kept."""
    at = frame.head - min(steps, frame.tick, frame.history_size - 1)
    if at < 0:
        at += frame.history_size
    value: float = array_at(frame.history, frame.history_size, np.float64)[at]
    return value


@inner_view
def targets(frame: Record) -> Array:
    """One TARGET for each horizon."""
    return array_at(frame.targets, frame.target_count, TARGET)


@inner_view
def inputs_now(frame: Record) -> Array:
    """One INPUT for each input, at this step."""
    return array_at(frame.inputs, frame.input_count, INPUT)


@inner_view
def inputs_ahead(frame: Record, target: int) -> Array:
    """One INPUT for each input, at the time of `targets(frame)[target]`."""
    start = frame.inputs + (target + 1) * frame.input_count * _INPUT_SIZE
    return array_at(start, frame.input_count, INPUT)


@inner_view
def parts(frame: Record, target: int) -> Array:
    """One PART for each thing that is mixed into that target's forecast."""
    return array_at(frame.parts + target * frame.part_count * _PART_SIZE, frame.part_count, PART)


@inner_view
def bounds(frame: Record, target: int) -> Array:
    """That target's lower bound, its upper bound, then its quantiles."""
    return array_at(frame.bounds + target * frame.bound_count * 8, frame.bound_count, np.float64)


_INPUT_SIZE = INPUT.itemsize
_PART_SIZE = PART.itemsize
