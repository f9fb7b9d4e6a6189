"""The records in the state of `auto` and `lean`, and their blocks."""

import numpy as np

from stream_lf.kernels.memory import Layout, Positions, Shared, record
from stream_lf.models.pending import RING
from stream_lf.models.prior.weights import WEIGHTS

MEMBER = Positions(
    "last", "profile", "similar_days", "weather", "linear", "hourly", "network", "deep"
)
"""Those that are mixed by their standings, which have room for eight."""

LIKE = Positions("level", "shape", "steps", "value")
"""What the searches for similar days go by."""

THEN = Positions("season", "cycle", "two_seasons", "two_cycles")
BY_SLOT, BY_KIND, BY_WEEKDAY = range(3)

MIXTURES = 5  # of the pretrained member and the rest, from none of it to all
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
    least_gain="f4",  # of the error, which the pretrained member must save to stay awake
    least_shift="f4",  # in usual anomalies: the change of level that wakes it
    lag_rates=("f8", 4),  # of the smoothed temperatures
)

SLOT_PLAN = record(hour="i2", day_part="i2", response_group="i2")
BAND = record(first="i8", count="i8", training_period="i8")  # a learner's horizons
REACH = record(
    learner="i8",
    days="f8",
    knot_spacing="i8",
    knot_period="i8",
    backs=("i8", THEN.length),  # how long ago the target's time last was, for each period
)
DRIVER = record(column="i8", kind="i8")

SUPPLY = record(
    count="f8",
    now="f8",
    day_residual="f8",
    unit="f8",
    error="f8",  # lately, and that of the response to the calendar and the temperature
    response_error="f8",
    in_the_dark="f8",  # the mean size of the series
    dark_count="f8",
)
SOURCE = record(count="f8", size="f8", brightest=("f4", 24))
TRAIL = record(value="f8", before="f8", smoothed="f8")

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
    days_off="i8",
    error_at="i8",
    error_means=("f8", 2),
    per_distance=("f8", 4),  # the inverse of the mean distances of other days from today
    day_anomaly="f8",
    day_count="f8",
    # The weather's part.
    thermometer=THERMOMETER,
    response="f8",
    residual="f8",
    residual_change="f8",
    residual_means=("f8", 2),
    residual_unit="f8",
    supply=SUPPLY,
    # For the pretrained member.
    noted="i4",  # steps in its calendar, and in its table of temperatures
    warmth_noted="i4",
    hour="i4",
    alarm="i4",  # steps for which an upset is still fresh
    unobserved="i4",  # steps in a row
    revised="i4",
    calm_anomaly="f8",  # as `anomaly_unit`, but an upset hardly moves it
    calm_count="f8",
    # For a curve that is held.
    first_held="i8",  # the place of the first horizon
    held_until="i8",  # the last tick at which it will do
)

CELL = np.dtype([("level", "f4"), ("step", "f4"), ("count", "u1")])  # packed, for lean's sake
SLOT = record(quick_step="f4", roughness="f4", error="f4", warming="f4")

GAUGE = record(count="f8", mean="f8", spread="f8", value="f8", change="f8", change_unit="f8")

HORIZON = record(
    count="f8",
    unit="f8",  # the mean size of the base forecast's error
    lately="f8",  # the same, over a day
    warming_unit="f8",
    before=("f8", 4),  # the smoothed temperatures at the previous step's target
    ahead=("f8", 4),
)

ISSUED = record(
    tick="i8", base="f8", unit="f8", offers=("f4", MEMBER.length), mixed="f4", pretrained="f4"
)
"""The offers count from `base`, in `unit`."""

HELD = record(
    time="i8",
    premise="f8",  # a digest of the inputs and the kind of day that it was made for
    forecast="f8",
    made="i8",  # the tick at which it was last fresh,
    change="f8",  # and by how much it then moved
    **dict.fromkeys(("pretrained", "below", "above", "trust"), "f4"),
    offers=("f4", MEMBER.length),
    weights=("f4", MEMBER.length),
    certain="?",
    is_knot="?",
)
"""As a TARGET, but `pretrained` and the offers count from the forecast."""

LEAD = record(
    awake_for="i8",  # steps; below zero, those that it has slept
    share="f4",
    count="f4",
    latest=("f4", MIXTURES),  # each mixture's error: at this step, and its means
    days=("f4", MIXTURES),
    weeks=("f4", MIXTURES),
)

# On other days: the change up to the target, and by how much they began above today.
_THEN = record(change="f8", height="f8")
# Also by how much their last step exceeded today's.
_LIKE = record(change="f8", height="f8", step="f8")

VIEW = record(
    slot="i8",
    kind="i8",
    weekday="i8",
    level="f8",  # the profile at the target
    changes=("f8", 3),  # of each profile, from now to the target
    steps=("f8", 3),  # the usual last step into the target
    shift="f8",  # the base forecast, less the value
    fading="f8",
    unit="f8",
    response="f8",  # the change that goes with the weather
    supply="f8",
    off="?",  # the sun is down, and with it the series
    days_ahead="f8",
    temperatures=("f8", 4),
    then=(_THEN, THEN.length),
    like=(_LIKE, LIKE.length),
    scatter="f8",  # of the changes on the days that are like today by level
    recalled="i8",  # which kind of target the searches' weights are for
    echo="f8",
    growth="f8",
    # The inverse units: of this horizon's error and warming, a surprise, an anomaly, a swing.
    **dict.fromkeys(("per_unit", "per_warming", "per_step", "per_anomaly", "per_swing"), "f8"),
    unkept=(ISSUED, 17),  # for forecasts that no ring keeps
)

LEARNER = record(
    rows="i8",  # learnt so far
    kept="i8",  # offered to the replay memory
    error_unit="f8",
)

LESSON = record(tick="i8", base="f8", unit="f8")

PROGRESS = record(steps="i8", error_unit="f8")  # of a network

SEARCH = record(
    shares=("f8", 4),  # of each distance in a day's cost
    softness="f8",  # added to every cost, so that no single day takes all the weight
    sharp="?",  # weights fall with the eighth power of the cost, not the fourth
    age="f8",  # the cost grows by this share for each day of age,
    season="f8",  # and by up to this for another time of year
)

own = Layout(
    sizes=Shared(SIZES),
    slot_plans=Shared(SLOT_PLAN),
    series=SERIES,
    cells=CELL,
    slots=SLOT,
    errors="f4",
    year="f4",
    gauges=GAUGE,
    # The weather.
    response_weights="f4",
    response_covariances="f4",
    drivers=Shared(DRIVER),
    sources=SOURCE,
    trails=TRAIL,  # for now, and then for each horizon
    supply_weights="f4",
    supply_covariance="f4",
    # Similar days.
    day_table="f4",
    day_notes="f4",
    searches=Shared(SEARCH),
    ageing=Shared("f4"),
    # The pretrained member.
    weights=Shared(WEIGHTS),  # none at a step that it is not made for
    calendar="i1",
    warmth="i1",
    leads=LEAD,
    # Each horizon.
    reaches=Shared(REACH),
    horizons=HORIZON,
    horizon_rings=Shared(RING),
    issued=ISSUED,
    merits="f4",
    held=HELD,  # a ring by target; empty unless the horizons are a long curve
    # Each learner.
    bands=Shared(BAND),
    learners=LEARNER,
    lesson_rings=Shared(RING),
    lessons=LESSON,
    lesson_rows="i2",
    linear_weights="f4",
    linear_covariances="f4",
    hourly_weights="f4",
    hourly_covariances="f4",
    networks=PROGRESS,
    layers="f4",
    paths="f4",
    tops="f4",
    replay_rows="i1",
    replay_targets="f4",
)
