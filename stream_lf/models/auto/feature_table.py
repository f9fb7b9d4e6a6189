"""The features that the learners see, each named once. Their positions follow from this table.

The most useful come first: the hourly weights see 32, `lean` 48 and `auto` 96. A pair names one
feature for the next step and another for the farther ones. To add a feature, put its name in the
place of one that earns little, or add sixteen, and set it in features.py. Stored weights follow
their features by name.
"""

from stream_lf.kernels.memory import Positions

HOURLY_WIDTH, LEAN_WIDTH = 32, 48

# fmt: off
_TABLE: tuple[str | tuple[str, str], ...] = (
    "bias",
    "usual_change",
    # Each profile's change up to the target, beyond the usual one.
    "slot_change", "kind_change", "weekday_change",
    # The distance from the profiles.
    "kind_anomaly", "slot_anomaly", "hours_anomaly",
    "surprise_0", "surprise_1",
    # What followed a cycle ago, and on similar days: by level, by shape and by latest steps.
    "cycle_change", "level_like_change", "shape_like_change", "steps_like_change",
    "first_workday", "sunday",
    "response_change", "residual", "cooling", "heating",
    ("warming", "slow_cooling"),
    ("residual_change", "slow_heating"),
    ("surprise_2", "day_residual"),
    ("shape_like_step", "week_residual"),
    ("quick_step", "weekday_anomaly"),
    ("slot_step", "day_anomaly"),
    ("last_slot_step", "cycle_height"),
    ("last_usual_step", "level_like_height"),
    ("error_0", "surprise_mean"),
    # Holidays are sized by what a day off does at this hour.
    ("error_1", "off_holiday"),
    ("error_season_next", "off_holiday_now"),
    ("slot_error", "off_holiday_eve"),
    ("season_change", "off_holiday_last_week"),
    ("weekday_step", "off_holiday_yesterday"),
    ("last_weekday_step", "off_holiday_weekend"),
    ("last_quick_step", "off_year_end"),
    ("surprise_3", "quick_cooling"),
    ("error_season", "quick_heating"),
    # A quick rise of temperature shows sunshine.
    ("error_mean", "sunshine"),
    ("odd_warming", "sunshine_now"),
    "recent_low", "recent_high", "recent_median",
    "echoed_change", "scaled_change", "last_workday", "saturday", "from_day_mean",

    ("error_cycle_next", "weekday_last_year"),
    ("day_error_mean", "date_last_year"),
    ("surprise_4", "today_last_year"),
    ("surprise_5", "christmas"),
    ("surprise_mean", "year_end"),
    ("weekday_anomaly", "heat_wave"),
    ("day_anomaly", "cold_spell"),
    ("two_seasons_change", "temperature_now"),
    # By how much other days began above today, and their last step exceeded today's.
    ("level_like_height", "shape_like_height"),
    ("shape_like_height", "steps_like_height"),
    ("steps_like_height", "value_like_change"),
    ("level_like_step", "two_seasons_change"),
    ("steps_like_step", "two_cycles_change"),
    ("season_height", "two_cycles_height"),
    ("cycle_height", "month_trend"),
    ("two_cycles_change", "week_trend"),
    ("quick_cooling", "warming"),
    ("quick_heating", "horizon"),
    ("smooth_warming", "season_change"),
    ("value_like_change", "season_height"),
    "last_step",
    ("step_before", "holiday_last_week"),
    ("minute_sin", "holiday_eve"),
    ("minute_cos", "day_off_now"),
    # These tell the networks which situation they are in.
    "day_sin", "day_cos", "half_day_sin", "half_day_cos", "third_day_sin", "third_day_cos",
    "year_sin", "year_cos",
    "busy", "busy_today", "slot_roughness", "like_scatter", "size", "idle", "from_low", "from_high",
    "holiday", "holiday_now", "temperature", "slow_temperature",
    "usual_level", "value_like_height", "from_hours_mean", "from_week_mean",
)
# fmt: on

FULL_WIDTH = len(_TABLE)
_PAIRS = [(entry, entry) if isinstance(entry, str) else entry for entry in _TABLE]

NEXT, FAR = (Positions(*names) for names in zip(*_PAIRS, strict=True))
BOTH = NEXT
"""For a name that is no pair's, and so has the same place in each."""

INPUT = Positions("change", "level", "level_now", "last_change")
"""After those, for each input but temperature."""

SUPPLY = Positions("change", "residual", "day_residual", "distance")
"""And last, if the sun or the wind is known, for the output that goes with them."""


def labels(
    own_width: int, inputs: tuple[str, ...], has_supply: bool, width: int
) -> tuple[str, ...]:
    names = [near if near == far else f"{near}/{far}" for near, far in _PAIRS[:own_width]]
    names += [f"input {given}: {name}" for given in inputs[1:] for name in INPUT.names]
    names += [f"supply: {name}" for name in SUPPLY.names if has_supply]
    return (*names, *(f"spare {place}" for place in range(len(names), width)))
