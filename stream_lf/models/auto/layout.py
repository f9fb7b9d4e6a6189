"""The records in the state of `auto` and `lean`, and the order of their blocks."""

from stream_lf.kernels.memory import record

MEMBERS = ("last", "profile", "similar-days", "weather", "linear", "hourly", "network", "deep")
LAST, PROFILE, SIMILAR_DAYS, WEATHER, LINEAR, HOURLY, NETWORK = range(7)

RECENT = 8  # steps for which the latest changes are kept
YEAR_DAYS = 368

SIZES = record(
    slots="i8",  # of the day; of the year if a step is a week or more
    steps_in_slot="f8",
    memory="f8",  # of the scales, in steps
    width="i8",  # of a row of features
    own_width="i8",  # without those of the other inputs
    members="i8",
    hours="i8",  # sets of hourly weights in a learner
    hour_groups="i8",  # covariances that they share
    response_groups="i8",
    days="i8",  # searched for similar ones; 0 if there is no search
    day_row="i8",
    networks="i8",
    replay_rows="i8",
    k=("f8", 32),
)

SERIES = record(
    origin="f8",  # the first value; single-precision tables count from it
    value="f8",
    day="i8",
    slot="i8",
    kind="i8",
    weekday="i8",
    # Units, which are running mean sizes.
    step_unit="f8",  # of a surprise in one step
    anomaly_unit="f8",  # of the distance from the profile
    swing_unit="f8",  # of the distance from the weekly mean
    size="f8",  # of the value
    # What the profiles expected of this step, by slot, by kind of day and by weekday.
    expected=("f8", 3),
    expected_step=("f8", 4),  # and, last, by slot with a short memory
    surprises=("f8", RECENT),  # the latest changes, less the expected ones
    surprise_mean="f8",
    anomaly_means=("f8", 2),  # over hours, and over a day
    means=("f8", 4),  # over a quarter of a day, a day, a week and a month
    busy=("f8", 2),  # the size of the surprises, lately and over a day
    low="f8",
    high="f8",
    echo="f8",  # how the surprises have lately gone with the expected steps
    step_power=("f8", 2),
    error_means=("f8", 2),
    day_anomaly="f8",
    day_count="f8",
    # The weather's part.
    response="f8",
    residual="f8",
    residual_change="f8",
    residual_means=("f8", 2),
    residual_unit="f8",
)

CELL = record(level="f4", step="f4", count="f4")
SLOT = record(quick_step="f4", roughness="f4", error="f4", warming="f4")

THERMOMETER = record(
    count="f8",
    mean="f8",  # over a day, as read
    hot_steps="f8",  # too hot for Celsius
    offset="f8",
    factor="f8",
    now=("f8", 4),  # in Celsius: as read, then smoothed over hours, a day and three days
)

GAUGE = record(count="f8", mean="f8", spread="f8", value="f8", change="f8", change_unit="f8")

HORIZON = record(
    learner="i8",
    count="f8",
    unit="f8",  # the mean size of the base forecast's error
    lately="f8",
    error="f8",
    warming_unit="f8",
    before=("f8", 4),  # the smoothed temperatures at the previous step's target
    ahead=("f8", 4),
)

ISSUED = record(tick="i8", base="f8", unit="f8", mixed="f4", offers=("f4", len(MEMBERS)))

LEARNER = record(
    first="i8",  # its band of horizons
    count="i8",
    rows="i8",  # learnt so far
    kept="i8",  # offered to the replay memory
    error_unit="f8",
)

LESSON = record(tick="i8", base="f8", unit="f8")

(
    SIZES_BLOCK,
    SERIES_BLOCK,
    CELL_BLOCK,
    SLOT_BLOCK,
    ERROR_BLOCK,
    YEAR_BLOCK,
    THERMOMETER_BLOCK,
    GAUGE_BLOCK,
    RESPONSE_WEIGHT_BLOCK,
    RESPONSE_COVARIANCE_BLOCK,
    DAY_TABLE_BLOCK,
    DAY_NOTE_BLOCK,
    HORIZON_BLOCK,
    HORIZON_RING_BLOCK,
    ISSUED_BLOCK,
    STANDING_BLOCK,
    LEARNER_BLOCK,
    LESSON_RING_BLOCK,
    LESSON_BLOCK,
    LESSON_ROW_BLOCK,
    LINEAR_WEIGHT_BLOCK,
    LINEAR_COVARIANCE_BLOCK,
    HOURLY_WEIGHT_BLOCK,
    HOURLY_COVARIANCE_BLOCK,
    NETWORK_BLOCK,
    PARAMETER_BLOCK,
    REPLAY_ROW_BLOCK,
    REPLAY_TARGET_BLOCK,
) = range(28)
