"""The records in the state of `auto` and `lean`, and their blocks."""

import numpy as np

from stream_lf.kernels.memory import Layout, Shared, record
from stream_lf.models.pending import RING

MEMBERS = ("last", "profile", "similar-days", "weather", "linear", "hourly", "network", "deep")
LAST, PROFILE, SIMILAR_DAYS, WEATHER, LINEAR, HOURLY, NETWORK = range(7)

RECENT = 6  # steps for which the latest changes are kept
YEAR_DAYS = 368

SIZES = record(
    slots="i8",  # of the day; of the year if a step is a week or more
    steps_in_slot="f8",
    memory="f8",  # of the scales, in steps
    width="i8",  # of a row of features
    own_width="i8",  # without those of the other inputs
    cycles="i8",  # of history
    members="i8",
    hours="i8",  # sets of hourly weights in a learner
    day_parts="i8",  # that have their own mixing weights
    response_groups="i8",  # covariances, which neighbouring slots may share
    days="i8",  # searched for similar ones; 0 if there is no search
    day_row="i8",
    far_searches="i8",  # how many of the searches also serve horizons past the first
    networks="i8",
    replay_rows="i8",
)

THERMOMETER = record(
    count="f8",
    mean="f8",  # over a day, as read
    hot_steps="f8",  # too hot for Celsius
    offset="f8",
    factor="f8",
    now=("f8", 4),  # in Celsius: as read, then smoothed over hours, a day and three days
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
    thermometer=THERMOMETER,
    response="f8",
    residual="f8",
    residual_change="f8",
    residual_means=("f8", 2),
    residual_unit="f8",
)

CELL = np.dtype([("level", "f4"), ("step", "f4"), ("count", "u2")])  # packed, for lean's sake
SLOT = record(quick_step="f4", roughness="f4", error="f4", warming="f4")

GAUGE = record(count="f8", mean="f8", spread="f8", value="f8", change="f8", change_unit="f8")

HORIZON = record(
    learner="i8",
    count="f8",
    unit="f8",  # the mean size of the base forecast's error
    lately="f8",  # the same, over a day
    warming_unit="f8",
    before=("f8", 4),  # the smoothed temperatures at the previous step's target
    ahead=("f8", 4),
)

ISSUED = record(tick="i8", base="f8", unit="f8", mixed="f4", offers=("f4", len(MEMBERS)))

STANDING = record(regret="f4", energy="f4")

# On other days: the change up to the target, and by how much they began above today.
_THEN = record(change="f8", height="f8")
# Also by how much their last step exceeded today's, and how far their changes scatter.
_LIKE = record(change="f8", height="f8", step="f8", scatter="f8")

VIEW = record(
    slot="i8",
    kind="i8",
    weekday="i8",
    level="f8",  # the profile at the target
    changes=("f8", 3),  # of each profile, from now to the target
    steps=("f8", 3),  # the usual last step into the target
    day_off="f8",  # what a day off takes from the load at that time of day
    shift="f8",  # the base forecast, less the value
    fading="f8",
    unit="f8",
    response="f8",  # the change that goes with the weather
    then=(_THEN, 4),  # a season ago, a cycle ago, and two of each
    like=(_LIKE, 4),  # for each search of similar days
)

LEARNER = record(
    first="i8",  # its band of horizons
    count="i8",
    rows="i8",  # learnt so far
    kept="i8",  # offered to the replay memory
    error_unit="f8",
)

LESSON = record(tick="i8", base="f8", unit="f8")

NETWORK_STATE = record(
    start="i8",  # of its three copies: the weights, their averages, their mean squared gradients
    size="i8",  # of one copy
    first="i8",
    second="i8",
    batch="i8",
    latest="i8",
    steps="i8",
    error_unit="f8",
)

SEARCH = record(
    shares=("f8", 4),  # of each distance in a day's cost
    softness="f8",  # added to every cost, so that no single day takes all the weight
    sharp="?",  # weights fall with the eighth power of the cost, not the fourth
    age="f8",  # the cost grows by this share for each day of age,
    season="f8",  # and by up to this for another time of year
)

own = Layout(
    sizes=Shared(SIZES),
    series=SERIES,
    cells=CELL,
    slots=SLOT,
    errors="f4",
    year="f4",
    gauges=GAUGE,
    response_weights="f4",
    response_covariances="f4",
    day_table="f4",
    day_notes="f4",
    searches=Shared(SEARCH),
    views=VIEW,
    horizons=HORIZON,
    horizon_rings=Shared(RING),
    issued=ISSUED,
    standings=STANDING,
    learners=LEARNER,
    lesson_rings=Shared(RING),
    lessons=LESSON,
    lesson_rows="i2",
    linear_weights="f4",
    linear_covariances="f4",
    hourly_weights="f4",
    hourly_covariances="f4",
    networks=NETWORK_STATE,
    parameters="f4",
    replay_rows="i1",
    replay_targets="f4",
)
