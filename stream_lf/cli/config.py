"""The TOML settings file."""

import codecs
import difflib
import re
import tomllib
import unicodedata
from collections.abc import Collection
from typing import Any

from stream_lf.errors import SettingError

_MAX_BYTES = 2**20
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


def read_config(path: str, known: Collection[str]) -> dict[str, Any]:
    """The file's settings, by key. One file serves every command, so `known` spans them all."""
    try:
        with open(path, "rb") as file:
            table = _parse(file.read(_MAX_BYTES + 1))
    except (OSError, ValueError, RecursionError) as error:
        cause = getattr(error, "strerror", None) or error
        raise SettingError(f"cannot read the settings file {path}: {cause}") from None
    config: dict[str, Any] = {}
    for written, value in table.items():
        key = unicodedata.normalize("NFKC", written).strip().lower().replace("-", "_")
        if key not in known:
            near = difflib.get_close_matches(key, known, n=1)
            hint = f"; did you mean {near[0]!r}?" if near else ""
            if isinstance(value, dict) and not near:
                hint = "; settings stand at the top of the file, under no heading"
            raise SettingError(f"{path}: there is no setting {key!r}{hint}")
        if key in config:
            raise SettingError(f"{path}: {key!r} is set twice")
        config[key] = value
    return config


def _parse(data: bytes) -> dict[str, Any]:
    if len(data) > _MAX_BYTES:
        raise ValueError("it is larger than the limit of 1 MiB")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16")
    else:
        text = data.decode("utf-8-sig", errors="surrogateescape")
    text = re.sub(r"\r\n?", "\n", text)
    # Text that is copied from a web page brings its fences and no-break spaces along.
    text = re.sub(r"(?m)^```\w*[ \t]*$", "", text)
    text = re.sub(r"(?m)^[\w\xa0 \t-]*=[\xa0 \t]*", lambda key: key[0].replace("\xa0", " "), text)
    try:
        table = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        line = re.search(r"line (\d+)", str(error))
        written = text.split("\n")[int(line[1]) - 1] if line else ""
        if "\\" in written:
            raise ValueError(f"{error}; write a path with backslashes in single quotes") from None
        if "Invalid value" in str(error):
            raise ValueError(f'{error}; text goes in straight quotes, as step = "15min"') from None
        raise
    # A code page does no harm in comments. In a value, it would be a guess.
    for key, value in table.items():
        if re.search(r"\\udc[89a-f]", repr((key, value))) and _STRAY_BYTE.search(text):
            raise ValueError(f"the setting {key!r} is not UTF-8; save the file as UTF-8")
    return table
