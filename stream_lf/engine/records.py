"""The records that the engine's loop works on."""

from stream_lf.kernels.memory import Layout, record
from stream_lf.series.calendar import CALENDAR, MARKED_DAYS
from stream_lf.series.clock import CLOCK_STATE
from stream_lf.series.frame import FRAME
from stream_lf.series.history import HISTORY
from stream_lf.series.opening import OPENING
from stream_lf.series.outlook import OUTLOOK
from stream_lf.series.quality import QUALITY
from stream_lf.series.register import REGISTER

# Stored with each series.

LATEST = record(
    slot="i8",
    stamp="i8",
    value="f8",
    span="i8",  # the steps that a register's value stands for
    flags="i8",
)

LEDGER = record(
    samples="i8",
    forecasts="i8",
    refits="i8",
    failed_refits="i8",
    flags=("i8", 32),
    marks=("i4", MARKED_DAYS),
    last_ahead="i8",  # the stamp of the latest forecast of inputs
    naive="?",
    pending="i8",  # flags of rows that gave no forecast, to show on the next one
)
"""What a series keeps when it starts over on another step."""

CORE = record(
    ledger=LEDGER,
    step_known="?",
    opening=OPENING,
    clock=CLOCK_STATE,
    register=REGISTER,
    quality=QUALITY,
    history=HISTORY,
    latest=LATEST,
)

SCHEDULE = record(due="?", last="i8", next="i8")

own = Layout(core=CORE, history="f8", outlooks=OUTLOOK, schedules=SCHEDULE)
FIRST_POINTS_BLOCK = len(own.declared)
"""A block of points for each input follows the named ones."""

# Shared by all series with the same settings and step.

STAGE = record(kernel="i8", blocks="i8", refits="?", on_drift="?", first_fit="i8")

PLAN = record(
    calendar=CALENDAR,
    step_is_set="?",
    cumulative="?",
    floor="f8",
    day="i8",
    week="i8",
    season="i8",
    cycle="i8",
    longest_fill="i8",
    horizons="i8",
    horizon_count="i8",
    input_count="i8",
    known_ahead="i8",  # a bit for each input
    model_count="i8",
    stages="i8",  # the models, then the mixture if there are several, then the interval
    blocks="i8",
    history="i8",  # where that block lies in the buffer
    template="i8",
    stages_start="i8",  # where the stages' blocks lie in the buffer
    size="i8",
)

HANDLE = record(buffer="i8", plan="i8")

# One call's input and output.

ISSUE = record(
    row="i8",
    issued="i8",
    time="i8",  # of the step that the sample closed
    value="f8",  # NaN for a register's held reading
    last="f8",  # the naive forecast: that value, or else its estimate
    span="i8",
    first="i8",
    offset="i4",
    count="i4",
    flags="i4",
    refit_due="?",
)

FORECAST_POINT = record(
    time="i8", offset="i4", horizon="i4", forecast="f8", lower="f8", upper="f8", seasonal="f8"
)

LEARN, REPLAY, REISSUE = range(3)
DONE, NEED_ROOM, NEW_STEP, REFIT = range(4)

CALL = record(
    frame=FRAME,
    mode="i8",
    explain="?",
    refit_inline="?",
    row="i8",  # where to go on, and why the loop stopped there
    stop="i8",
    new_step="i8",
    new_cadence="i8",
    width="i8",  # how many horizons the frame has room for
    issues="i8",
    issue_count="i8",
    points="i8",
    point_count="i8",
    point_room="i8",
    quantiles="i8",
    members="i8",
)
