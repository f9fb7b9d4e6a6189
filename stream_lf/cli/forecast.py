"""Learn a history, and print the forecasts from its last value as CSV."""

import argparse
import io
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from stream_lf.cli.file_options import FILE_OPTIONS, add_file_argument
from stream_lf.cli.history import read_history
from stream_lf.cli.model_options import MODEL_OPTIONS, WEATHER, given_settings
from stream_lf.cli.options import Option
from stream_lf.cli.outputs import SUMMARIES, check_targets, with_summaries
from stream_lf.cli.terminal import progress_bar, say_warming_up, warn_of_patterns
from stream_lf.errors import InputError, StateError

if TYPE_CHECKING:
    from stream_lf.engine.settings import Settings
    from stream_lf.engine.state import SeriesState

OPTIONS = (
    *MODEL_OPTIONS,
    *FILE_OPTIONS,
    WEATHER,
    SUMMARIES,
    Option("state", "continue from this file if it exists, and update it", metavar="F"),
)

add_arguments = add_file_argument


def run(arguments: argparse.Namespace) -> None:
    import numpy as np

    from stream_lf.backtesting.feed import arrival_order, join_columns
    from stream_lf.backtesting.replay import learn_in_parts, news_for, on_its_clock
    from stream_lf.backtesting.rows import RowWriter
    from stream_lf.backtesting.windows import windows_of
    from stream_lf.engine.batch import reissue
    from stream_lf.engine.state import SeriesState
    from stream_lf.files.states import read_states, write_states

    check_targets(arguments, "summaries", taken=arguments.state)
    saved = dict(read_states(arguments.state)) if _exists(arguments.state) else {}
    settings = with_summaries(_settings(arguments, saved), arguments)
    history, weather = read_history(arguments)
    warn_of_patterns(arguments.config, history.series)
    history, settings = join_columns(history, settings)
    if saved and not saved.keys() & history.series.keys():
        print(f"{arguments.state} has none of these series, so they start anew", file=sys.stderr)

    output, summaries, any_forecast = io.BytesIO(), io.BytesIO(), False
    writer, summary_writer = RowWriter(output, settings), RowWriter(summaries, settings)
    with progress_bar("Learning", sum(map(len, history.series.values()))) as advance:
        for name, samples in history.series.items():
            state = (
                _resume(saved[name], name, settings, given_settings(arguments))
                if name in saved
                else SeriesState(settings, name)
            )
            rows = arrival_order(samples, settings, weather, name)
            rows = on_its_clock(state, rows)
            rows = news_for(state, rows)
            for part in learn_in_parts(state, rows, explain=False, resume=True):
                advance(len(part.row_flags) * len(samples) / max(len(rows), 1))
            forecasts = reissue(state)
            unknown = np.full(len(forecasts.points), np.nan)
            writer.write(name, forecasts, unknown)
            if arguments.summaries:
                summary_writer.write_summaries(name, windows_of(forecasts, unknown), actuals=False)
            any_forecast |= len(forecasts.issues) > 0
            if not len(forecasts.issues):
                say_warming_up(name)
            if arguments.state:
                saved[name] = state.to_bytes()
    if not (any_forecast or arguments.state):
        raise InputError("a forecast needs two samples, or one and --step")
    if arguments.summaries:
        Path(arguments.summaries).write_bytes(summaries.getvalue())
    if arguments.state:
        write_states(arguments.state, saved.items())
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


def _resume(
    data: bytes, name: str, settings: "Settings", given: dict[str, object]
) -> "SeriesState":
    """A series keeps its own limit, unit and the like, unless a flag gives another."""
    from stream_lf.engine.settings import Settings
    from stream_lf.engine.state import SeriesState

    state = SeriesState.from_bytes(data, name)
    if differences := state.settings.differences(settings):
        raise StateError(
            f"series {name!r} was saved with other settings ({'; '.join(differences)}). "
            "Leave those flags out, or name a new --state file"
        )
    own, bound = state.settings.as_dict(), settings.binding()
    kept = {key: value for key, value in own.items() if key not in bound and key not in given}
    changed = Settings.parse(**settings.as_dict() | kept)
    state.retune(replace(changed, always_summarise=settings.always_summarise))
    return state
