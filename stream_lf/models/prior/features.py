"""What the network is told. A name's place in its table is its place in the network's input.

The network attends over sixteen past days, one in each lane of a vector. A day's *origin* is this
time of day on that day, and its *target* the target's time of day that came next. Values count from
the latest one, in the `unit` by which days differ, or, where a name says `fine`, in that of a step.
"""

from stream_lf.kernels.memory import Positions, record

LAGS = (*range(1, 15), 21, 28)
"""How many days back each lane's origin lies."""

ROW = 32
"""The days that a row of a table must hold."""

MOST_SLOTS, SHARED_SLOTS = 288, 96
"""A day has a slot for each step. Steps under five minutes share those of a quarter of an hour."""

RECENT = 9
"""How many of the latest values the network sees one by one."""

# fmt: off
NOW = Positions(
    "bias",
    *(f"fine_change_{k}" for k in range(1, 7)),
    "mean_1h", "mean_3h", "mean_8h", "mean_day", "mean_days", "mean_last_3_days",
    "day_low", "day_high", "days_low", "days_high", "zero", "time_at_low",
    "step_size", "age", "under_a_day", "slots", "steps_in_slot", "swing",
    "day_sin", "day_cos", "half_day_sin", "half_day_cos", "saturday", "sunday", "holiday",
    # How today departs from the days that it resembles.
    "anomaly", "fine_surprise_1", "fine_surprise_2", "fine_surprise_3",
    "anomaly_1h", "anomaly_3h", "anomaly_8h", "anomaly_day", "busy", "busy_today",
    # How far apart values are at several distances, and the same for day-on-day differences.
    "apart_step", "apart_1h", "apart_3h", "apart_8h",
    "drift_step", "drift_1h", "drift_3h", "drift_8h", "drift", "drift_of_means", "drift_tails",
    "skew", "like_kind", "like_other_kind", "like_last_week",
    "has_weather", "temperature", "slow_temperature",
    "warmth_slope", "slow_warmth_slope", "warmth_fit", "slow_warmth_fit",
)

DAY = Positions(
    "height", "fine_shape_1", "fine_shape_2", "fine_shape_3",
    "height_1h", "height_3h", "height_8h", "height_day",
    "distance_3h", "distance_day", "shape_distance", "swing", "next_swing",
    "next_rise", "next_height", "next_drift", "next_low", "next_high",
    "same_kind", "day_off", "lag", "yesterday", "whole_weeks", "known",
    "warmer", "slowly_warmer",
)

TARGET = Positions(
    "bias", "horizon", "share_of_day", "next_step", "days_on", "hours_on",
    "day_sin", "day_cos", "half_day_sin", "half_day_cos", "on_the_hour",
    "saturday", "sunday", "first_workday", "last_workday", "holiday", "after_holiday",
    "before_holiday", "tomorrow", "alike_days", "same_weekdays",
    "usual", "usual_change", "scatter", "change_scatter", "rough", "persistence", "usual_from_zero",
    "temperature", "slow_temperature", "warming", "warmer_than_usual",
)

THEN = Positions(
    "value", "change", "from_usual", "distance", "rank", "around_1h", "around_3h",
    "fine_step_in", "fine_step_out", "path", "same_kind", "same_weekday", "day_off",
    "warmer", "slowly_warmer",
)

# What each head of attention averages over the days. The forecast is a weighted sum of these
# averages and of `OWN_OFFERS`, so it is made of changes that were seen, whatever their size.
OFFERS = Positions(
    "one", "value", "around_1h", "around_3h", "height", "height_1h", "height_3h", "height_day",
    "scaled", "warmer", "slowly_warmer", "warmer_at_origin", "distance",
)

OWN_OFFERS = Positions(
    "change_1", "change_2", "change_3", "change_4", "change_6", "change_8",
    "mean_1h", "mean_3h", "mean_8h", "mean_day", "mean_days",
    "day_low", "day_high", "days_low", "days_high", "usual",
)
# fmt: on

PAST = record(
    table="i8",  # the address of float32 values: a row for each slot of the day, by days ago
    row="i8",
    slots="i8",
    slot="i8",  # the latest; each later one still starts with yesterday, in its second place
    steps_in_slot="f8",
    known="i8",  # how many slots have a value, back from the latest
    latest="f8",  # the latest value, as the table counts it
    zero="f8",  # a value of zero, likewise
    size="f8",  # any measure of the series, so that single precision will do
    recent=("f8", RECENT),  # the latest values, less the very latest
    kinds=("f4", ROW),  # by days ago: 0 for a workday, 1 for a Saturday, 2 for a Sunday
    weekdays=("f4", ROW),  # a holiday has that of the Sunday
    has_weather="?",
    temperatures=("f4", 2),  # now, in Celsius: smoothed over an hour or two, and over a day
)
"""What is known of a series at an origin. Saturday and Sunday stand for its own days off."""

TEMPERATURE_SCALE = 2.0
"""The table of past temperatures has half degrees in one byte, by hour, smoothing and days ago."""

SURVEY = record(
    unit="f8",  # 0 if the series has never moved
    inverse="f4",  # from the window's numbers to units
    fine="f4",  # and to the units of a step
    hour="i8",  # in slots
    hours="i8",  # rows in the table of temperatures
    zero="f4",
    weights=("f4", len(LAGS)),  # of the days, by their age and likeness
    growth=("f4", len(LAGS)),  # by what share the last day's values exceed each day's
    heights=("f4", 4 * len(LAGS)),  # the days' OFFERS of that name
    warmer=("f4", len(LAGS)),
    own=("f4", OWN_OFFERS.length),
)
"""What is worked out once for all targets of an origin."""
