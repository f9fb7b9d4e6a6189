"""What a Python caller asks for, checked, with a word where other libraries differ."""

import inspect
from collections.abc import Mapping
from datetime import timedelta
from numbers import Real
from typing import Any

from stream_lf.engine.batch import Forecasts
from stream_lf.engine.settings import Settings
from stream_lf.engine.state import SeriesState
from stream_lf.engine.values import read_length
from stream_lf.errors import SettingError
from stream_lf.series.durations import format_duration

Reach = int | str | timedelta | None

_IN_NIXTLA = {
    "h": 'horizon="1..24" for h=24; horizon=24 is the 24th step alone',
    "freq": "step=, or leave it to be inferred",
    "id_col": "series=",
    "time_col": "time=",
    "target_col": "value=",
    "X_df": "weather=, and name its columns in known_ahead=",
}


def settings_of(given: Mapping[str, Any]) -> Settings:
    known = inspect.signature(Settings.parse).parameters
    for name in given:
        if name not in known:
            cure = _IN_NIXTLA.get(name) or "one of " + ", ".join(known)
            raise TypeError(f"there is no setting {name!r}: use {cure}")
    return Settings.parse(**given)


def spell_call(settings: Settings) -> str:
    """For a `repr`: the model, the horizon, and whatever else is not the default."""
    usual = Settings.parse(model="last").as_dict()
    horizon = settings.as_dict()["horizon"]
    alone = f" (step {horizon} alone)" if horizon.isdecimal() and horizon != "1" else ""
    others = [
        f"{name}={value!r}"
        for name, value in settings.as_dict().items()
        if value != usual[name] and name not in ("model", "horizon")
    ]
    return ", ".join([f"model={settings.label!r}", f"horizon={horizon!r}{alone}", *others])


def last_step(state: SeriesState, reach: Reach) -> float:
    """The furthest horizon that lies within `reach`, which is in steps or a duration."""
    shape = state.plan.shape
    first, last = shape.horizons[0], shape.horizons[-1]
    if reach is None:
        return last
    if isinstance(reach, Real):
        steps, span = float(reach), f"from {first} to {last}"
    else:
        steps = read_length("horizon", reach) // shape.step
        span = f"from {format_duration(first * shape.step)} to {format_duration(last * shape.step)}"
    if not first <= steps <= last:
        owner = f"series {state.name!r}" if state.name else "the forecaster"
        allowed = (
            f"{span}, the horizons that {owner} was made with. There, horizon=24 is step 24 alone, "
            'and "1..24" or "24h" every step up to it'
        )
        raise SettingError.refusing("horizon", reach, allowed)
    return steps


def check_summarised(settings: Settings, forecasts: Forecasts) -> None:
    if not forecasts.issues["summarised"].all():
        allowed = 'every step up to the last for a summary, as "1..48" or "24h"'
        raise SettingError.refusing("horizon", settings.as_dict()["horizon"], allowed)
