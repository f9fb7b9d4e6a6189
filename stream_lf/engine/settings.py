"""The settings that shape a forecaster, checked once, at start-up."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from stream_lf.errors import SettingError
from stream_lf.models.base import Model
from stream_lf.models.catalogue import parse_model, spell
from stream_lf.series.calendar import holiday_table, zone_table
from stream_lf.series.durations import MONTH, format_duration, parse_duration
from stream_lf.series.frame import Shape
from stream_lf.series.samples import SECOND

MAX_HORIZONS = 10_080  # a week of minutes
MAX_HORIZON = 604_800  # a week of seconds
MAX_INPUTS = 16
MAX_MODELS = 16
MAX_QUANTILES = 99

_HORIZON_FORMS = (
    f"steps from 1 to {MAX_HORIZON}, as 1,48 or 1..48 and at most {MAX_HORIZONS} of them, "
    "or a duration such as 24h"
)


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
            models=_models(model),
            horizon=_horizon(horizon),
            step=_step(step),
            timezone=timezone,
            country=country,
            level=_share("level", level),
            quantiles=_quantiles(quantiles),
            floor=None if floor is None else _number("floor", floor),
            cumulative=bool(cumulative),
            inputs=_names("input", inputs, without=("temperature", "holiday")),
            known_ahead=_names("known-ahead", known_ahead, without=("holiday",)),
        )
        if len(settings.input_names) > MAX_INPUTS:
            raise SettingError.refusing(
                "input", settings.input_names, f"at most {MAX_INPUTS} names"
            )
        if settings.step:
            settings.check_step(settings.step)
        return settings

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
            "horizon": self.horizon if isinstance(self.horizon, str) else _runs(self.horizon),
            "step": None if self.step is None else format_duration(self.step),
            "timezone": self.timezone,
            "country": self.country,
            "level": self.level,
            "quantiles": list(self.quantiles),
            "floor": self.floor,
            "cumulative": self.cumulative,
            "inputs": list(self.inputs),
            "known_ahead": list(self.known_ahead),
        }

    def differences(self, other: "Settings") -> list[str]:
        """Each setting that differs, as "name: ours, not theirs"."""
        ours, theirs = self.as_dict(), other.as_dict()
        return [
            f"{key}: {ours[key]}, not {theirs[key]}" for key in ours if ours[key] != theirs[key]
        ]


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _models(given: Any) -> tuple[Model, ...]:
    models = [
        item if isinstance(item, Model) else parse_model(str(item)) for item in _listed(given)
    ]
    if not 1 <= len(models) <= MAX_MODELS or len(set(models)) < len(models):
        raise SettingError.refusing("model", given, f"from 1 to {MAX_MODELS} different models")
    return tuple(models)


def _duration(given: Any) -> int | None:
    if isinstance(given, timedelta):
        return given // timedelta(microseconds=1)
    return parse_duration(str(given))


def _horizon(given: Any) -> tuple[int, ...] | str:
    length = _duration(given)
    if length and length >= SECOND:
        return format_duration(length // SECOND * SECOND)
    steps: set[int] = set()
    for part in ",".join(str(item) for item in _listed(given)).split(","):
        match = re.fullmatch(r"\s*(\d{1,9})(?:\s*\.\.\s*(\d{1,9}))?\s*", part)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
        steps.update(range(first, min(last, first + MAX_HORIZONS) + 1))
        if not 1 <= first <= last <= MAX_HORIZON or len(steps) > MAX_HORIZONS:
            raise SettingError.refusing("horizon", given, _HORIZON_FORMS)
    return tuple(sorted(steps))


def _runs(steps: tuple[int, ...]) -> str:
    present = set(steps)
    firsts = [step for step in steps if step - 1 not in present]
    lasts = [step for step in steps if step + 1 not in present]
    return ",".join(str(a) if a == b else f"{a}..{b}" for a, b in zip(firsts, lasts, strict=True))


def _step(given: Any) -> int | None:
    if given is None:
        return None
    step = _duration(given)
    if step is None or step % SECOND or not SECOND <= step <= 3 * MONTH:
        raise SettingError.refusing("step", given, "whole seconds from 1s to 3mo, such as 15min")
    return step


def _number(setting: str, given: Any, allowed: str = "a finite number") -> float:
    try:
        if math.isfinite(float(given)):
            return float(given)
    except (TypeError, ValueError):
        pass
    raise SettingError.refusing(setting, given, allowed)


def _share(setting: str, given: Any) -> float:
    allowed = "above 0 and below 1"
    if not 0 < _number(setting, given, allowed) < 1:
        raise SettingError.refusing(setting, given, allowed)
    return float(given)


def _quantiles(given: Any) -> tuple[float, ...]:
    items = given.split(",") if isinstance(given, str) else _listed(given)
    if len(items) > MAX_QUANTILES:
        raise SettingError.refusing("quantiles", given, f"at most {MAX_QUANTILES} numbers")
    return tuple(sorted({_share("quantiles", item) for item in items}))


def _names(setting: str, given: Any, without: tuple[str, ...]) -> tuple[str, ...]:
    """Sorted, less the names that need no saying. Those two are known in any letter case."""
    names = set()
    for name in _listed(given):
        if not isinstance(name, str) or not name.strip():
            raise SettingError.refusing(setting, name, "the name of a column or field")
        names.add(name.lower() if name.lower() in ("temperature", "holiday") else name)
    return tuple(sorted(names.difference(without)))
