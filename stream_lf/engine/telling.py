"""What a command prints on standard error, a Python caller gets as warnings."""

import inspect
import logging
import re
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from stream_lf.engine.settings import Settings
from stream_lf.errors import StreamLfError

_MOST_SHOWN = 10
_FILE_FLAGS = ("time", "value", "series", "sum", "weather", "time_format", "decimal")
_ARGUMENTS = {*inspect.signature(Settings.parse).parameters, *_FILE_FLAGS}
_WORDS = "on-change|energy|average|mean|irradiance|wind_speed|[0-9]+(?:min|h|d)"
# Quoted text is the user's own, so it is matched only to be left alone.
_FLAG = re.compile(rf"(?<!\w)'[^']*'|(?<![\w-])--([a-z-]+)(?: ({_WORDS})\b)?")


def in_python_words(text: str) -> str:
    """`--readings energy` becomes `readings="energy"`."""

    def argument(match: re.Match[str]) -> str:
        name = "inputs" if match[1] == "input" else (match[1] or "").replace("-", "_")
        if name not in _ARGUMENTS:
            return match[0]
        value = "True" if name == "cumulative" else f'"{match[2]}"' if match[2] else ""
        return f"{name}={value}"

    return _FLAG.sub(argument, text)


@contextmanager
def python_errors() -> Iterator[None]:
    """Errors that name flags come out naming arguments."""
    try:
        yield
    except StreamLfError as error:
        error.args = (in_python_words(str(error)),)
        raise


def warn(*texts: str) -> None:
    """From the line that called into the package. A fleet's thousand warnings are cut short."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("stream_lf."):
        level, frame = level + 1, frame.f_back
    for text in texts[:_MOST_SHOWN]:
        warnings.warn(in_python_words(text), stacklevel=level)
    if len(texts) > _MOST_SHOWN:
        warnings.warn(f"and {len(texts) - _MOST_SHOWN:,} more warnings", stacklevel=level)


def warnings_among(notes: Sequence[str]) -> list[str]:
    """Of the reader's notes. Indented lines are examples for the line above."""
    joined = "\n".join(notes).replace("\n  ", "; ").split("\n")
    return [line.removeprefix("warning: ") for line in joined if line.startswith("warning: ")]


@contextmanager
def logged() -> Iterator[list[str]]:
    """Collects the warnings that the package logs in this thread."""
    collector, logger = _Collector(), logging.getLogger("stream_lf")
    logger.addHandler(collector)
    try:
        yield collector.texts
    finally:
        logger.removeHandler(collector)


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.texts: list[str] = []
        self._thread = threading.get_ident()

    def emit(self, record: logging.LogRecord) -> None:
        if threading.get_ident() == self._thread:
            self.texts.append(record.getMessage())
