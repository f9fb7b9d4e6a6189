"""The TOML settings file."""

import difflib
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any

from stream_lf.errors import SettingError


def read_config(path: str, known: Collection[str]) -> dict[str, Any]:
    """The file's settings, by key. One file serves every command, so `known` spans them all."""
    try:
        table = tomllib.loads(Path(path).read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise SettingError(f"cannot read the settings file {path}: {error}") from None
    config = {key.lower().replace("-", "_"): value for key, value in table.items()}
    for key in config:
        if key not in known:
            near = difflib.get_close_matches(key, known, n=1)
            hint = f"; did you mean {near[0]!r}?" if near else ""
            raise SettingError(f"{path}: there is no setting {key!r}{hint}")
    return config
