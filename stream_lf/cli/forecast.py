"""Learn a history, and print the forecasts from its last value as CSV."""

import argparse
import io
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from stream_lf.cli.file_options import FILE_OPTIONS, add_file_argument
from stream_lf.cli.history import read_history
from stream_lf.cli.model_options import MODEL_OPTIONS, WEATHER, given_settings
from stream_lf.cli.options import Option
from stream_lf.cli.terminal import progress_bar, say_warming_up
from stream_lf.errors import InputError, StateError

if TYPE_CHECKING:
    from stream_lf.engine.settings import Settings
    from stream_lf.engine.state import SeriesState

OPTIONS = (
    *MODEL_OPTIONS,
    *FILE_OPTIONS,
    WEATHER,
    Option("state", "continue from this file if it exists, and update it", metavar="F"),
)

add_arguments = add_file_argument


def run(arguments: argparse.Namespace) -> None:
    import numpy as np

    from stream_lf.backtesting.feed import arrival_order, join_columns
    from stream_lf.backtesting.replay import learn_in_parts, news_for, on_its_clock
    from stream_lf.backtesting.rows import RowWriter
    from stream_lf.engine.batch import reissue
    from stream_lf.engine.state import SeriesState
    from stream_lf.files.states import read_states, write_states

    saved = dict(read_states(arguments.state)) if _exists(arguments.state) else {}
    settings = _settings(arguments, saved)
    history, weather = read_history(arguments)
    history, settings = join_columns(history, settings)
    if saved and not saved.keys() & history.series.keys():
        print(f"{arguments.state} has none of these series, so they start anew", file=sys.stderr)

    output, any_forecast = io.BytesIO(), False
    writer = RowWriter(output, settings)
    with progress_bar("Learning", sum(map(len, history.series.values()))) as advance:
        for name, samples in history.series.items():
            state = (
                _resume(saved[name], name, settings)
                if name in saved
                else SeriesState(settings, name)
            )
            rows = arrival_order(samples, settings, weather, name)
            rows = on_its_clock(state, rows)
            rows = news_for(state, rows)
            for part in learn_in_parts(state, rows, explain=False, resume=True):
                advance(len(part.row_flags) * len(samples) / max(len(rows), 1))
            forecasts = reissue(state)
            writer.write(name, forecasts, np.full(len(forecasts.points), np.nan))
            any_forecast |= len(forecasts.issues) > 0
            if not len(forecasts.issues):
                say_warming_up(name)
            if arguments.state:
                saved[name] = state.to_bytes()
    if arguments.state:
        write_states(arguments.state, saved.items())
    elif not any_forecast:
        raise InputError("a forecast needs two samples, or one and --step")
    sys.stdout.write(output.getvalue().decode())


def _exists(path: str | None) -> bool:
    return bool(path and Path(path).exists() and Path(path).stat().st_size)


def _settings(arguments: argparse.Namespace, saved: dict[str, bytes]) -> "Settings":
    """A setting that is not given is taken from the saved state, for the reader too."""
    from stream_lf.engine.settings import Settings
    from stream_lf.engine.state import SeriesState

    if not saved:
        return Settings.parse(**given_settings(arguments))
    name, data = next(iter(saved.items()))
    stored = SeriesState.from_bytes(data, name).settings.as_dict()
    settings = Settings.parse(**stored | given_settings(arguments))
    arguments.timezone, arguments.cumulative = settings.timezone, settings.cumulative
    arguments.readings = settings.readings
    arguments.input, arguments.known_ahead = settings.inputs, settings.known_ahead
    return settings


def _resume(data: bytes, name: str, settings: "Settings") -> "SeriesState":
    from stream_lf.engine.state import SeriesState

    state = SeriesState.from_bytes(data, name)
    if differences := state.settings.differences(settings):
        raise StateError(
            f"series {name!r} was saved with other settings ({'; '.join(differences)}). "
            "Leave those flags out, or name a new --state file"
        )
    state.retune(settings)
    return state
