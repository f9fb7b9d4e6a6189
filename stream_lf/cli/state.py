"""List, export, import, copy or reset the states that a group of workers keeps in Redis."""

import argparse
import csv
import sys
from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING

from stream_lf.cli import live_options as live
from stream_lf.errors import SettingError, StateError
from stream_lf.text import printable

if TYPE_CHECKING:
    from stream_lf.consumers.store.catalogue import Catalogue

OPTIONS = (live.REDIS, live.GROUP)

_ACTIONS = {
    "list": "print a line of CSV for each series",
    "export": "write states to a file, which `forecast --state` also reads",
    "import": "store the states in a file from `state export` or `forecast --state`",
    "copy": "copy the group, with its places in the log, to another Redis or database",
    "reset": "forget states, so that their series start anew",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    for name, meaning in _ACTIONS.items():
        # With no defaults of its own, an action leaves alone the flags given before it.
        action = actions.add_parser(
            name,
            help=meaning,
            description=meaning,
            argument_default=argparse.SUPPRESS,
            allow_abbrev=False,
        )
        if name in ("export", "import"):
            action.add_argument("file", metavar="FILE")
        if name == "copy":
            action.add_argument("target", metavar="URL", help="as for --redis")
        else:
            action.add_argument("names", nargs="*", default=[], metavar="SERIES", help="only these")
        if name == "import":
            action.add_argument("--as", dest="rename", metavar="NAME", help="rename the one series")
            action.add_argument("--replace", action="store_true", help="write over stored states")
        if name == "reset":
            action.add_argument("--all", action="store_true", help="every series of the group")
        for option in OPTIONS:
            option.add_to(action)
        action.add_argument("--config", metavar="F.toml", help="a settings file")


def run(arguments: argparse.Namespace) -> None:
    from stream_lf.consumers.store.catalogue import Catalogue
    from stream_lf.consumers.store.connection import RedisConnection

    catalogue = Catalogue(RedisConnection(arguments.redis), arguments.group)
    action = {"list": _list, "export": _export, "import": _import, "copy": _copy, "reset": _reset}
    action[arguments.action](catalogue, arguments)


def _chosen(present: Collection[str], names: list[str], place: str) -> list[str]:
    for name in names:
        if name not in present:
            raise StateError(f"there is no series {name!r} in {place}")
    return names or list(present)


def _homes(catalogue: "Catalogue", arguments: argparse.Namespace) -> dict[str, str]:
    homes = catalogue.homes()
    names = _chosen(homes, arguments.names, f"the group {arguments.group!r}")
    return {name: homes[name] for name in names}


def _list(catalogue: "Catalogue", arguments: argparse.Namespace) -> None:
    from stream_lf.files.write import safe_text
    from stream_lf.series.durations import format_duration
    from stream_lf.series.stamps import format_stamp

    homes = _homes(catalogue, arguments)
    columns = ("series", "status", "partition", "model", "step", "last_sample", "samples", "bytes")
    writer = csv.DictWriter(sys.stdout, columns, lineterminator="\n")
    writer.writeheader()
    for stored in catalogue.stored(homes):
        name = printable(stored.series) if sys.stdout.isatty() else stored.series
        row: dict[str, object] = {"series": safe_text(name), "partition": safe_text(stored.home)}
        try:
            state = stored.open()
            row["status"] = "ok" if state else "new"
        except StateError:
            state, row["status"] = None, "damaged"
        if state:
            last = state.last_time
            row |= {
                "model": state.settings.label,
                "step": state.step and format_duration(state.step),
                "last_sample": None if last is None else format_stamp(last, state.last_offset),
                "samples": state.counts["samples"],
                "bytes": state.nbytes,
            }
        writer.writerow(row)
    if not homes:
        print(f"the group {arguments.group!r} has no stored series", file=sys.stderr)


def _export(catalogue: "Catalogue", arguments: argparse.Namespace) -> None:
    from stream_lf.files.states import write_states

    homes, written = _homes(catalogue, arguments), []

    def states() -> Iterator[tuple[str, bytes]]:
        for stored in catalogue.stored(homes):
            try:
                if not (state := stored.open()):
                    raise StateError(f"{stored.series!r} has not reached a checkpoint yet")
            except StateError as error:
                print(f"left out: {error}", file=sys.stderr)
                continue
            written.append(stored.series)
            yield stored.series, state.to_bytes()
        if not written:
            raise StateError(f"the group {arguments.group!r} has no state to export")

    write_states(arguments.file, states())
    print(f"exported {len(written)} series to {arguments.file}", file=sys.stderr)


def _import(catalogue: "Catalogue", arguments: argparse.Namespace) -> None:
    """Reads the file twice, so that nothing is stored unless all of it is sound."""
    from stream_lf.consumers.messages.limits import MAX_NAME
    from stream_lf.engine.state import SeriesState
    from stream_lf.files.states import read_states

    present = [
        SeriesState.from_bytes(data, name).name for name, data in read_states(arguments.file)
    ]
    names = {name: name for name in _chosen(set(present), arguments.names, arguments.file)}
    if hasattr(arguments, "rename"):
        if len(names) != 1:
            raise SettingError(f"--as renames one series, not {len(names)}: name it after the file")
        names = dict.fromkeys(names, arguments.rename)
    taken = {} if hasattr(arguments, "replace") else catalogue.homes()
    for name in names.values():
        if not 0 < len(name) <= MAX_NAME or name != name.encode(errors="replace").decode():
            raise SettingError.refusing("a series' name", name, f"1 to {MAX_NAME} characters")
        if name in taken:
            raise StateError(f"the group already has a series {name!r}; --replace writes over it")
    for name, data in read_states(arguments.file):
        if name in names:
            catalogue.put(names[name], data)
    print(f"imported {len(names)} series into the group {arguments.group!r}", file=sys.stderr)


def _copy(catalogue: "Catalogue", arguments: argparse.Namespace) -> None:
    from stream_lf.consumers.store.catalogue import Catalogue
    from stream_lf.consumers.store.connection import RedisConnection

    redis = RedisConnection(arguments.target)
    target = Catalogue(redis, arguments.group)
    if target.homes():
        raise StateError(
            f"Redis at {redis.address} already has series of the group {arguments.group!r}; "
            "`state reset --all` forgets them"
        )
    print(f"copied {catalogue.copy_to(target)} series to {redis.address}", file=sys.stderr)


def _reset(catalogue: "Catalogue", arguments: argparse.Namespace) -> None:
    if bool(arguments.names) == hasattr(arguments, "all"):
        raise SettingError("name the series to reset, or give --all")
    count = sum(catalogue.remove(name) for name in _homes(catalogue, arguments))
    print(f"reset {count} series of the group {arguments.group!r}", file=sys.stderr)
