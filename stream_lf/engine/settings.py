"""The settings that shape a forecaster, checked once, at start-up."""

import math
from dataclasses import dataclass, replace
from typing import Any

from stream_lf.engine import values
from stream_lf.engine.values import MAX_HORIZON, MAX_HORIZONS
from stream_lf.errors import SettingError
from stream_lf.models.base import Model
from stream_lf.models.catalogue import spell
from stream_lf.series.calendar import holiday_table, zone_table
from stream_lf.series.durations import format_duration, parse_duration
from stream_lf.series.frame import Shape
from stream_lf.series.samples import DAY

MAX_INPUTS = 16
READINGS = ("average", "on-change", "energy")
POINTS = ("median", "mean")
HOLD_LIMIT = 31 * DAY

_PASSING = ("hold_limit", "limit", "lower_limit", "unit", "issue_every", "alert_chance")
"""Nothing that a series has learnt rests on these, so they may change under a stored state."""


@dataclass(frozen=True)
class Settings:
    models: tuple[Model, ...]
    horizon: tuple[int, ...] | str
    """Steps, or a duration that stands for every step up to it."""
    step: int | None
    timezone: str | None
    country: str | None
    level: float
    quantiles: tuple[float, ...]
    floor: float | None
    cumulative: bool
    inputs: tuple[str, ...]
    known_ahead: tuple[str, ...]
    readings: str | None
    """None is `average`, with a warning if the feed looks otherwise."""
    hold_limit: int
    ceiling: float | None
    point: str
    limit: float | None
    lower_limit: float | None
    unit: str | None
    issue_every: int | None
    alert_chance: float
    most_horizons: int = MAX_HORIZONS
    """Not the user's: as many as whatever carries the forecasts has room for."""
    always_summarise: bool = False
    """Nor is this. A lone next step has a summary only if a limit or its reader asks for one."""

    @classmethod
    def parse(
        cls,
        *,
        model: Any = "auto",
        horizon: Any = 1,
        step: Any = None,
        timezone: Any = None,
        country: Any = None,
        level: Any = 0.9,
        quantiles: Any = (),
        floor: Any = None,
        cumulative: Any = False,
        inputs: Any = (),
        known_ahead: Any = (),
        readings: Any = None,
        hold_limit: Any = None,
        ceiling: Any = None,
        point: Any = "median",
        limit: Any = None,
        lower_limit: Any = None,
        unit: Any = None,
        issue_every: Any = None,
        alert_chance: Any = 0.5,
    ) -> "Settings":
        """From flags' text or Python values. Raises SettingError."""
        timezone = None if timezone is None else str(timezone)
        country = None if country is None else str(country).upper()
        if timezone is not None:
            zone_table(timezone)
        if country is not None:
            holiday_table(country)
        if cumulative not in (True, False):
            raise SettingError.refusing("cumulative", cumulative, "true or false")
        settings = cls(
            models=values.read_models(model),
            horizon=values.read_horizon(horizon),
            step=values.read_step(step),
            timezone=timezone,
            country=country,
            level=values.read_share("level", level),
            quantiles=values.read_quantiles(quantiles),
            floor=None if floor is None else values.read_number("floor", floor),
            cumulative=bool(cumulative),
            inputs=values.read_names("input", inputs, without=("temperature", "holiday")),
            known_ahead=values.read_names("known-ahead", known_ahead, without=("holiday",)),
            readings=None
            if readings is None
            else values.read_choice("readings", readings, READINGS),
            hold_limit=HOLD_LIMIT
            if hold_limit is None
            else values.read_length("hold-limit", hold_limit),
            ceiling=None if ceiling is None else values.read_number("ceiling", ceiling),
            point=values.read_choice("point", point, POINTS),
            limit=None if limit is None else values.read_number("limit", limit),
            lower_limit=None
            if lower_limit is None
            else values.read_number("lower-limit", lower_limit),
            unit=None if unit is None else values.read_unit(unit),
            issue_every=None
            if issue_every is None
            else values.read_length("issue-every", issue_every),
            alert_chance=values.read_share("alert-chance", alert_chance),
        )
        settings._check_pairs()
        if len(settings.input_names) > MAX_INPUTS:
            raise SettingError.refusing(
                "input", settings.input_names, f"at most {MAX_INPUTS} names"
            )
        if settings.step:
            settings.check_step(settings.step)
        return settings

    def _check_pairs(self) -> None:
        for name, low, high in (
            ("ceiling", self.floor, self.ceiling),
            ("limit", self.lower_limit, self.limit),
        ):
            if low is not None and high is not None and high <= low:
                other = "floor" if name == "ceiling" else "lower-limit"
                raise SettingError.refusing(name, high, f"above the {other} of {low:g}")
        if self.cumulative and self.readings == "energy":
            allowed = "left out with cumulative: a register's readings are totals, not amounts"
            raise SettingError.refusing("readings", self.readings, allowed)
        if self.hold_limit != HOLD_LIMIT and self.readings != "on-change":
            allowed = "left out, unless readings is on-change"
            raise SettingError.refusing("hold-limit", format_duration(self.hold_limit), allowed)
        spaced = not isinstance(self.horizon, str) and self.horizon[-1] != len(self.horizon)
        if spaced and (self.limit, self.lower_limit) != (None, None):
            allowed = "every step up to the last for a limit, as 1..48 or 24h"
            raise SettingError.refusing(
                "horizon", values.spell_runs(tuple(map(int, self.horizon))), allowed
            )

    @property
    def label(self) -> str:
        return "+".join(model.name for model in self.models)

    @property
    def input_names(self) -> tuple[str, ...]:
        """Temperature always has a place, so that a feed may begin to send it at any time."""
        return ("temperature", *sorted({*self.inputs, *self.known_ahead} - {"temperature"}))

    @property
    def member_names(self) -> tuple[str, ...]:
        """What is mixed: the models if there are several, else the one model's own parts."""
        if len(self.models) == 1:
            return self.models[0].parts
        return tuple(spell(model, defaults=False) for model in self.models)

    def summarises(self, horizons: tuple[int, ...]) -> bool:
        wanted = self.always_summarise or (self.limit, self.lower_limit) != (None, None)
        return horizons[-1] == len(horizons) and (len(horizons) > 1 or wanted)

    def shape(self, step: int) -> Shape:
        horizons = self.horizon
        if isinstance(horizons, str):
            # A stream cannot be refused for its step, so past the limits it is served in part.
            last = min(max(1, self._steps_ahead(step)), MAX_HORIZON)
            horizons = tuple(range(last, 0, -math.ceil(last / MAX_HORIZONS)))[::-1]
        return Shape(step, horizons, self.input_names, self.known_ahead)

    def check_step(self, step: int) -> None:
        if isinstance(self.horizon, str) and not 1 <= self._steps_ahead(step) <= MAX_HORIZONS:
            allowed = f"from 1 to {MAX_HORIZONS} steps of {format_duration(step)}"
            raise SettingError.refusing("horizon", self.horizon, allowed)

    def _steps_ahead(self, step: int) -> int:
        return (parse_duration(str(self.horizon)) or 0) // step

    def as_dict(self) -> dict[str, Any]:
        """Plain values that `parse` takes back."""
        return {
            "model": [spell(model) for model in self.models],
            "horizon": self.horizon
            if isinstance(self.horizon, str)
            else values.spell_runs(self.horizon),
            "step": None if self.step is None else format_duration(self.step),
            "timezone": self.timezone,
            "country": self.country,
            "level": self.level,
            "quantiles": list(self.quantiles),
            "floor": self.floor,
            "cumulative": self.cumulative,
            "inputs": list(self.inputs),
            "known_ahead": list(self.known_ahead),
            "readings": self.readings,
            "hold_limit": None
            if self.hold_limit == HOLD_LIMIT
            else format_duration(self.hold_limit),
            "ceiling": self.ceiling,
            "point": self.point,
            "limit": self.limit,
            "lower_limit": self.lower_limit,
            "unit": self.unit,
            "issue_every": self.issue_every and format_duration(self.issue_every),
            "alert_chance": self.alert_chance,
        }

    def binding(self) -> dict[str, Any]:
        """Those that a state is bound to."""
        plain = replace(self, readings=self.readings or READINGS[0]).as_dict()
        return {key: value for key, value in plain.items() if key not in _PASSING}

    def differences(self, other: "Settings") -> list[str]:
        """Each binding setting that differs, as "name: ours, not theirs"."""
        ours, theirs = self.binding(), other.binding()
        return [
            f"{key}: {ours[key]}, not {theirs[key]}" for key in ours if ours[key] != theirs[key]
        ]
