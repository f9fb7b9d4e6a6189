"""Options, declared once, and taken from a flag, then a variable, then the settings file."""

import argparse
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from stream_lf.errors import SettingError

_TRUTH = {"1": True, "true": True, "yes": True, "on": True}
_TRUTH |= {"0": False, "false": False, "no": False, "off": False}


@dataclass(frozen=True)
class Option:
    """`--known-ahead` is also `STREAM_LF_KNOWN_AHEAD`, and `known_ahead` in the settings file."""

    name: str
    help: str
    default: Any = None
    kind: Callable[[str], Any] = str
    metavar: str | None = None
    repeated: bool = False
    choices: tuple[str, ...] = ()

    @property
    def key(self) -> str:
        return self.name.replace("-", "_")

    @property
    def variable(self) -> str:
        return "STREAM_LF_" + self.key.upper()

    def add_to(self, parser: argparse.ArgumentParser) -> None:
        flag = "--" + self.name
        if self.kind is bool:
            parser.add_argument(flag, action="store_const", const=True, help=self.help)
            return
        default = f" (default: {self.default})" if self.default is not None else ""
        parser.add_argument(
            flag,
            action="append" if self.repeated else "store",
            metavar=self.metavar or "|".join(self.choices) or None,
            help=self.help + default,
        )

    def resolve(self, flag: Any, config: Mapping[str, Any]) -> Any:
        if flag is not None:
            return self.convert(flag, "--" + self.name)
        if text := os.environ.get(self.variable):
            # Commas belong to model options, so several values are set apart by semicolons.
            return self.convert(text.split(";") if self.repeated else text, self.variable)
        if self.key in config:
            return self.convert(config[self.key], f"{self.key} in the settings file")
        if self.repeated:
            return [] if self.default is None else [self.default]
        return False if self.kind is bool else self.default

    def convert(self, given: Any, source: str) -> Any:
        items = given if isinstance(given, list) else [given]
        if self.repeated:
            return [self._convert_text(str(item).strip(), source) for item in items]
        return self._convert_text(",".join(str(item) for item in items).strip(), source)

    def _convert_text(self, text: str, source: str) -> Any:
        if self.kind is bool:
            if text.lower() not in _TRUTH:
                raise SettingError.refusing(source, text, "true or false")
            return _TRUTH[text.lower()]
        if self.choices and text not in self.choices:
            raise SettingError.refusing(source, text, "one of " + ", ".join(self.choices))
        try:
            return self.kind(text)
        except SettingError:
            raise
        except ValueError:
            allowed = "a whole number" if self.kind is int else "a number"
            raise SettingError.refusing(source, text, allowed) from None


def resolve_all(
    options: Sequence[Option], arguments: argparse.Namespace, config: Mapping[str, Any]
) -> None:
    for option in options:
        setattr(arguments, option.key, option.resolve(getattr(arguments, option.key), config))
