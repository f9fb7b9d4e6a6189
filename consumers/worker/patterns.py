"""Settings by series name: the `[[pattern]]` tables of the settings file."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Any

from stream_lf.engine.settings import Settings
from stream_lf.errors import SettingError

from ..messages.limits import MAX_PUBLISHED_BYTES

MAX_PATTERNS = 1000
# Near the least that a horizon, and each of its quantiles, takes in a message.
_POINT_BYTES, _QUANTILE_BYTES = 128, 22


@dataclass(frozen=True)
class Rule:
    match: str
    settings: Settings
    station: str | None = None
    """Whose weather the series takes from the shared topic; None for everyone's."""


class Patterns:
    """The first rule that matches a name applies. The last one matches every name."""

    def __init__(self, common: Mapping[str, Any], tables: Mapping[str, Mapping[str, Any]]) -> None:
        if len(tables) > MAX_PATTERNS:
            raise SettingError(f"there are {len(tables)} patterns; the limit is {MAX_PATTERNS}")
        default = Rule("*", _settings(common))
        self.rules = [*(_rule(match, {**common, **own}) for match, own in tables.items()), default]

    def rule(self, series: str) -> Rule:
        return next(rule for rule in self.rules if fnmatchcase(series, rule.match))

    @property
    def all_settings(self) -> list[Settings]:
        return list(dict.fromkeys(rule.settings for rule in self.rules))

    @property
    def input_names(self) -> list[str]:
        names = [name for settings in self.all_settings for name in settings.input_names]
        return list(dict.fromkeys(["temperature", "holiday", *names]))

    @property
    def digest(self) -> str:
        described = [(rule.match, rule.settings.binding()) for rule in self.rules]
        return hashlib.sha256(json.dumps(described, sort_keys=True).encode()).hexdigest()


def _settings(given: Mapping[str, Any]) -> Settings:
    settings = Settings.parse(**given)
    size = _POINT_BYTES + _QUANTILE_BYTES * len(settings.quantiles)
    return replace(settings, most_horizons=MAX_PUBLISHED_BYTES // size)


def _rule(match: str, given: dict[str, Any]) -> Rule:
    station = given.pop("station", None)
    try:
        return Rule(match, _settings(given), station)
    except SettingError as error:
        raise SettingError(f"in the pattern {match!r}: {error}") from None
