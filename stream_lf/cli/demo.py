"""Stream bundled data, or your own file, through the engine to the live page."""

import argparse
import os
import sys
import threading
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from stream_lf.cli.dashboard import HOST, PORT, TOKEN, announce
from stream_lf.cli.file_options import FILE_OPTIONS, add_file_argument
from stream_lf.cli.history import read_history
from stream_lf.cli.model_options import MODEL_OPTIONS, WEATHER, given_settings
from stream_lf.cli.options import Option
from stream_lf.errors import InputError, SettingError

if TYPE_CHECKING:
    from stream_lf.consumers.demo.stream import Programme
    from stream_lf.engine.settings import Settings

LINE_UP = ("auto", "apc", "rbf", "neo-fuzzy", "bmlp", "rvm")
HORIZON = "1..24"
BUNDLED_HORIZON = "24h"
"""The bundled data's steps are known, and a day suits them."""
MOST_SERIES = 50
WARM_UP_SAMPLES = 3000

_HELP = {
    "model": f"a model, as for backtest (default: {', '.join(LINE_UP)}, mixed)",
    "horizon": f"as for backtest (default: {BUNDLED_HORIZON}; for a file, {HORIZON})",
}
OPTIONS = (
    HOST,
    replace(PORT, default=None, help=f"the page's port (default: {PORT.default}, or a free one)"),
    TOKEN,
    Option("no-browser", "do not open the page in a browser", kind=bool),
    Option("speed", "N times real time (default: one step a second)", kind=float, metavar="N"),
    *(replace(option, help=_HELP.get(option.name, option.help)) for option in MODEL_OPTIONS),
    *FILE_OPTIONS,
    WEATHER,
)

add_arguments = partial(add_file_argument, required=False)


def run(arguments: argparse.Namespace) -> None:
    from stream_lf.consumers.dashboard.server import listen, serve
    from stream_lf.consumers.demo.stream import DemoSource

    if arguments.speed is not None and not 1 <= arguments.speed <= 1e8:
        raise SettingError.refusing("speed", arguments.speed, "from 1 to 100000000")
    # What the user gave is checked before the page opens; the rest loads behind it.
    settings = _settings(arguments) if given_settings(arguments) or arguments.files else None
    if settings and arguments.files:
        programme = _own_file(arguments, settings)
        source = DemoSource(lambda: programme, "A demo on your own data", arguments.speed)
    else:
        about = "A demo on real recordings and simulated meters"
        source = DemoSource(partial(_bundled, arguments), about, arguments.speed)

    def on_ready(address: str) -> None:
        announce(address)
        if not arguments.no_browser:
            threading.Thread(target=_open_browser, args=(address,), daemon=True).start()

    ports = (PORT.default, 0) if arguments.port is None else (arguments.port,)
    with listen(arguments.host, ports, arguments.token) as listener:
        serve(source, listener, arguments.token, on_ready)


def _settings(arguments: argparse.Namespace) -> "Settings":
    from stream_lf.engine.settings import Settings

    horizon = HORIZON if arguments.files else BUNDLED_HORIZON
    return Settings.parse(**{"model": LINE_UP, "horizon": horizon} | given_settings(arguments))


def _bundled(arguments: argparse.Namespace) -> "Programme":
    from stream_lf.consumers.demo.bundled import bundled_recordings

    return _settings(arguments), bundled_recordings()


def _own_file(arguments: argparse.Namespace, settings: "Settings") -> "Programme":
    import numpy as np

    from stream_lf.backtesting.feed import arrival_order, join_columns
    from stream_lf.consumers.demo.playback import Recording

    history, weather = read_history(arguments)
    history, settings = join_columns(history, settings)
    recordings: list[Recording] = []
    for name, samples in history.series.items():
        if len(recordings) == MOST_SERIES:
            print(f"The demo streams the first {MOST_SERIES} series.", file=sys.stderr)
            break
        times = samples.times[np.isfinite(samples.values)]
        if len(times) >= 4:
            opens_at = int(times[min(len(times) // 2, WARM_UP_SAMPLES)])
            rows = arrival_order(samples, settings, weather, name)
            recordings.append(Recording(name, rows, opens_at))
    if not recordings:
        raise InputError("there is nothing to stream: no series has four values")
    return settings, recordings


def _open_browser(address: str) -> None:
    import webbrowser

    # Without a screen, a text browser would take over the terminal.
    if sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & os.environ.keys():
        webbrowser.open(address)
