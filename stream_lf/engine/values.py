"""Single settings, read from a flag's text or a Python value."""

import math
import re
from collections.abc import Iterable
from datetime import timedelta
from typing import Any

from stream_lf.errors import SettingError
from stream_lf.models.base import Model
from stream_lf.models.catalogue import parse_model
from stream_lf.series.durations import MONTH, format_duration, parse_duration
from stream_lf.series.samples import DAY, SECOND

MAX_HORIZONS = 10_080  # a week of minutes
MAX_HORIZON = 604_800  # a week of seconds
MAX_MODELS = 16
MAX_QUANTILES = 99
MAX_UNIT = 32

_KNOWN_NAMES = ("temperature", "holiday")
_HORIZON_FORMS = (
    f"steps from 1 to {MAX_HORIZON}, as 1,48 or 1..48 and at most {MAX_HORIZONS} of them, "
    "or a duration such as 24h"
)


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def read_models(given: Any) -> tuple[Model, ...]:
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


def read_horizon(given: Any) -> tuple[int, ...] | str:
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


def spell_runs(steps: tuple[int, ...]) -> str:
    present = set(steps)
    firsts = [step for step in steps if step - 1 not in present]
    lasts = [step for step in steps if step + 1 not in present]
    return ",".join(str(a) if a == b else f"{a}..{b}" for a, b in zip(firsts, lasts, strict=True))


def read_step(given: Any) -> int | None:
    if given is None:
        return None
    step = _duration(given)
    if step is None or step % SECOND or not SECOND <= step <= 3 * MONTH:
        raise SettingError.refusing("step", given, "whole seconds from 1s to 3mo, such as 15min")
    return step


def read_length(setting: str, given: Any) -> int:
    found = _duration(given)
    if found is None or found % SECOND or not SECOND <= found <= 3660 * DAY:
        raise SettingError.refusing(setting, given, "a duration in whole seconds, such as 6h")
    return found


def read_choice(setting: str, given: Any, choices: tuple[str, ...]) -> str:
    text = str(given).strip().lower().replace("_", "-")
    if text not in choices:
        raise SettingError.refusing(setting, given, "one of " + ", ".join(choices))
    return text


def read_unit(given: Any) -> str:
    if not (isinstance(given, str) and 0 < len(given.strip()) <= MAX_UNIT and given.isprintable()):
        raise SettingError.refusing("unit", given, f"text such as kW, of at most {MAX_UNIT} signs")
    return given.strip()


def read_number(setting: str, given: Any, allowed: str = "a finite number") -> float:
    try:
        if math.isfinite(float(given)):
            return float(given)
    except (TypeError, ValueError):
        pass
    raise SettingError.refusing(setting, given, allowed)


def read_share(setting: str, given: Any) -> float:
    allowed = "above 0 and below 1"
    if not 0 < read_number(setting, given, allowed) < 1:
        raise SettingError.refusing(setting, given, allowed)
    return float(given)


def read_quantiles(given: Any) -> tuple[float, ...]:
    items = given.split(",") if isinstance(given, str) else _listed(given)
    if len(items) > MAX_QUANTILES:
        raise SettingError.refusing("quantiles", given, f"at most {MAX_QUANTILES} numbers")
    return tuple(sorted({read_share("quantiles", item) for item in items}))


def read_names(setting: str, given: Any, without: tuple[str, ...]) -> tuple[str, ...]:
    """Sorted, less the names that need no saying. Those are known in any letter case."""
    names = set()
    for name in _listed(given):
        if not isinstance(name, str) or not name.strip():
            raise SettingError.refusing(setting, name, "the name of a column or field")
        names.add(name.lower() if name.lower() in _KNOWN_NAMES else name)
    return tuple(sorted(names.difference(without)))
