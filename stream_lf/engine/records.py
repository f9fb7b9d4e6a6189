"""The records that the engine's loop works on."""

from stream_lf.kernels.memory import Layout, record
from stream_lf.series.alerts import ALERTS
from stream_lf.series.calendar import MARKED_DAYS
from stream_lf.series.frame import FRAME
from stream_lf.series.gauge import GAUGE
from stream_lf.series.habits.diary import DIARY
from stream_lf.series.habits.nights import NIGHTS
from stream_lf.series.habits.saturation import SATURATION
from stream_lf.series.history import HISTORY
from stream_lf.series.opening import OPENING
from stream_lf.series.outlook import OUTLOOK
from stream_lf.series.quality import QUALITY
from stream_lf.series.readings.gathering import FEED, RULES
from stream_lf.series.readings.harvest import HARVEST
from stream_lf.series.readings.signs import SIGNS
from stream_lf.series.thermometer import THERMOMETER

# Stored with each series.

LATEST = record(
    slot="i8",
    stamp="i8",
    value="f8",  # as the user counts it
    flags="i8",
    grace="i8",  # for how long the series may keep silent, beyond a few steps
)

LATE = record(
    feed=FEED,  # late samples that follow on from one another are gathered like any others
    rough_slot="i8",  # they began in the middle of this one
    conserves="?",  # a register's: what they add to one step, they take from the next
)

LEDGER = record(
    samples="i8",
    forecasts="i8",
    refits="i8",
    failed_refits="i8",
    flags=("i8", 32),
    marks=("u2", MARKED_DAYS),
    last_ahead="i8",  # the stamp of the latest forecast of inputs
    naive="?",
    thermometer=THERMOMETER,
    pending="i8",  # flags of rows that gave no forecast, to show on the next one
)
"""What a series keeps when it starts over on another step."""

CORE = record(
    ledger=LEDGER,
    step_known="?",
    opening=OPENING,
    feed=FEED,
    late=LATE,
    signs=SIGNS,
    gauge=GAUGE,
    quality=QUALITY,
    diary=DIARY,
    nights=NIGHTS,
    saturation=SATURATION,
    history=HISTORY,
    latest=LATEST,
    alerts=ALERTS,
)

SCHEDULE = record(due="?", last="i8", next="i8")

own = Layout(core=CORE, history="f8", marks="u2", outlooks=OUTLOOK, schedules=SCHEDULE)
FIRST_POINTS_BLOCK = len(own.declared)
"""A block of points for each input follows the named ones."""

# Shared by all series with the same settings and step.

STAGE = record(kernel="i8", helper="i8", blocks="i8", refits="?", on_drift="?", first_fit="i8")

PLAN = record(
    rules=RULES,
    step_is_set="?",
    undeclared="?",  # the user has not said what a reading means
    too_large="?",
    floor="f8",
    ceiling="f8",
    issue_every="i8",
    gives_mean="?",
    summarises="?",
    alert_chance="f8",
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
    intake="i8",
    stage_count="i8",
    stages="i8",  # the models, any mixture, the interval, and then any mean and summary
    blocks="i8",
    history="i8",  # where those blocks lie in the buffer
    marks="i8",
    template="i8",
    stages_start="i8",  # where the stages' blocks lie in the buffer
    means_start="i8",  # and those of the stages that count as the user does
    size="i8",
)

HANDLE = record(buffer="i8", plan="i8")

# One call's input and output.

ROW = record(time="i8", offset="i8", value="f8")

ISSUE = record(
    row="i8",
    issued="i8",
    time="i8",  # of the step that the sample closed
    value="f8",  # NaN for a register's held reading
    last="f8",  # the naive forecast: that value, or else its estimate
    quiet_until="i8",  # silence is normal until then; 0 if a sample is due with each step
    first="i8",
    offset="i4",
    count="i4",
    flags="i4",
    refit_due="?",
    raised="u1",  # alerts, a bit for each kind
    cleared="u1",
    summarised="?",
)

SUMMARY = record(
    **{
        f"{figure}{part}": "f8"
        for figure in ("total", "peak", "trough")
        for part in ("", "_lower", "_upper")
    },
    chance="f8",  # NaN without a limit
    peak_time="i8",
    trough_time="i8",
    limit_time="i8",  # NO_TIME unless the limit is likely to be passed
    peak_offset="i4",
    trough_offset="i4",
    limit_offset="i4",
)
SUMMARY_NUMBERS = tuple(name for name in SUMMARY.names or () if SUMMARY[name].kind == "f")
NO_TIME = -(2**63)

OUTCOME = record(row="i8", time="i8", span="i8", value="f8")
"""The value of that many steps up to a time. A later one for the same step replaces it."""

FORECAST_POINT = record(
    time="i8", offset="i4", horizon="i4", forecast="f8", lower="f8", upper="f8", seasonal="f8"
)

LEARN, RESUME, REPLAY, REISSUE = range(4)
"""RESUME is for a whole export, whose rows up to the latest stamp are old and not late."""
DONE, NEED_ROOM, NEW_STEP, REFIT = range(4)

CALL = record(
    frame=FRAME,
    harvest=HARVEST,
    rows="i8",
    handles="i8",  # of each row's series
    samples="i8",
    inputs="i8",  # for each row, the plan's inputs and then whether it is a holiday; or 0
    row_flags="i8",
    flags="i8",  # of this row's stamp and inputs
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
    summaries="i8",
    outcomes="i8",
    outcome_count="i8",
    points="i8",
    point_count="i8",
    point_room="i8",
    quantiles="i8",
    members="i8",
)
