"""The `stream-lf` command.

A command is a module with a docstring, `OPTIONS` and `run(arguments)`, and `add_arguments(parser)`
if it has positional ones. It imports the engine inside `run`, so that `--help` stays quick.
"""

import argparse
import importlib
import os
import re
import sys
from collections.abc import Sequence
from types import ModuleType

from stream_lf.cli.config import read_config
from stream_lf.cli.options import resolve_all
from stream_lf.cli.terminal import allow_any_text, show_messages
from stream_lf.errors import StreamLfError

COMMANDS = (
    "demo",
    "backtest",
    "forecast",
    "convert",
    "analyze",
    "run",
    "check",
    "replay",
    "mqtt",
    "sink",
    "refit",
    "dashboard",
    "state",
)
CONFIG_TABLES = ("pattern", "fields")


def main(argv: Sequence[str] | None = None) -> int:
    allow_any_text()
    words = list(sys.argv[1:] if argv is None else argv)
    arguments = build_parser().parse_args(_attach_negative_values(words))
    commands = _commands()
    command = commands[arguments.command]
    try:
        path = arguments.config or os.environ.get("STREAM_LF_CONFIG")
        known = {option.key for module in commands.values() for option in module.OPTIONS}
        arguments.config = read_config(path, known.union(CONFIG_TABLES)) if path else {}
        arguments.words = words
        resolve_all(command.OPTIONS, arguments, arguments.config)
        show_messages()
        status = command.run(arguments) or 0
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader, `head` say, has all it wants. Python would complain again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (StreamLfError, OSError) as error:
        print(f"stream-lf: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return status


def _commands() -> dict[str, ModuleType]:
    return {name: importlib.import_module(f"stream_lf.cli.{name}") for name in COMMANDS}


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="stream-lf",
        description="Forecasts electric load, and other meter signals, as they stream.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version and exit")
    choices = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, module in _commands().items():
        summary = (module.__doc__ or "").partition("\n")[0]
        sub = choices.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if hasattr(module, "add_arguments"):
            module.add_arguments(sub)
        for option in module.OPTIONS:
            option.add_to(sub)
        sub.add_argument("--config", metavar="F.toml", help="a settings file; flags win over it")
    return parser


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print("stream-lf", version("stream-lf"))
        parser.exit()


def _attach_negative_values(words: list[str]) -> list[str]:
    """argparse would take the value in `--step -15min` for a flag, and hide the real fault."""
    joined: list[str] = []
    for word in words:
        if joined and re.match(r"-\.?\d", word) and re.fullmatch(r"--[\w-]+", joined[-1]):
            joined[-1] += "=" + word
        else:
            joined.append(word)
    return joined
