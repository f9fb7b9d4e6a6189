"""Progress and warnings, on standard error."""

import io
import logging
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from fnmatch import fnmatchcase
from typing import Any

from stream_lf.text import printable

_LONG_FILE = 20_000


def show_messages() -> None:
    """Prints the package's log, unless the command sets up logging of its own."""
    logging.getLogger("stream_lf.compile").setLevel(logging.INFO)
    if logging.lastResort:
        logging.lastResort.setLevel(logging.INFO)


def allow_any_text() -> None:
    """Whatever the locale: a file or a pipe gets UTF-8, and a terminal escapes what it lacks."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        encoding = sys.stdout.encoding if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")


def say_warming_up(series: str) -> None:
    print(f"{printable(series)}: warming up, with no forecast yet", file=sys.stderr)


def warn_of_patterns(config: Mapping[str, Any], series: Iterable[str]) -> None:
    """A settings file that is shared with the worker may promise more than a file's run keeps."""
    tables = config["pattern"] if isinstance(config.get("pattern"), list) else []
    matches = [str(table.get("match")) for table in tables if isinstance(table, dict)]
    if name := next((n for n in series if any(fnmatchcase(n, m) for m in matches)), None):
        print(
            f"warning: {name!r} matches a [[pattern]], but patterns apply only to the worker; "
            "give its settings as flags",
            file=sys.stderr,
        )


@contextmanager
def progress_bar(title: str, rows: int) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with each number of rows done."""
    if rows < _LONG_FILE or not sys.stderr.isatty():
        yield lambda done: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
        task = progress.add_task(title, total=rows)
        yield lambda done: progress.advance(task, done)
