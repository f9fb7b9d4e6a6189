"""Forecasters by name, which learn, forecast and are stored together."""

from collections.abc import Iterable, Iterator, MutableMapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import polars as pl

from stream_lf.backtesting.feed import join_columns
from stream_lf.engine.asking import Reach, check_summarised, last_step, settings_of, spell_call
from stream_lf.engine.batch import Forecasts, join, learn, reissue, warm_up
from stream_lf.engine.columns import to_samples
from stream_lf.engine.feeding import feed
from stream_lf.engine.forecaster import Forecaster, Stamp
from stream_lf.engine.settings import Settings
from stream_lf.engine.state import SeriesState
from stream_lf.engine.telling import python_errors, warn
from stream_lf.errors import InputError, SettingError, StateError
from stream_lf.files import ReadOptions
from stream_lf.files.common.table import listed
from stream_lf.files.states import read_states, write_states
from stream_lf.frames.learning import learn_history
from stream_lf.frames.reading import read_source
from stream_lf.frames.rows import latest_rows, latest_summaries
from stream_lf.frames.style import Style
from stream_lf.series.flags import NO_WEATHER

Kind = Literal["pandas", "polars"] | None


class Fleet(MutableMapping[str, Forecaster]):
    """A `Forecaster` for each series, by name, made when the name first comes.

    Its settings are those of `Forecaster`: `horizon="24h"` is every step of a day, and
    `horizon=24` the 24th step alone.

    >>> fleet = Fleet(model="last", step="1h")
    >>> fleet.learn_many(["north", "south"], ["2026-01-05T08:00"] * 2, [3.5, 7.0])
    >>> fleet.forecast().select("series", "forecast").rows()
    [('north', 3.5), ('south', 7.0)]
    """

    def __init__(self, **settings: Any) -> None:
        self._settings = settings_of(settings)
        self._states: dict[str, SeriesState] = {}
        self._style = Style()

    def learn(
        self,
        frame: Any,
        *,
        time: str | None = None,
        value: str | list[str] | None = None,
        series: str | None = None,
        weather: Any = None,
    ) -> None:
        """Takes a pandas or polars frame, in any order. It may overlap what was learnt before.

        Columns that are not named are inferred. Rows with no value, dated ahead, are future
        inputs; so are those of `weather`, a second frame.
        """
        values = (value,) if isinstance(value, str) else tuple(value or ())
        named = ReadOptions(time=time, values=values, series=series)
        with python_errors():
            history, outside, style = read_source(frame, weather, self._settings, named)
        history, settings = join_columns(history, self._settings)
        if not self._states and not settings.timezone and style.zone_name:
            settings = replace(settings, timezone=Settings.parse(timezone=style.zone_name).timezone)
        for name, state in self._states.items() if settings != self._settings else ():
            _check_alike(name, state, settings)
        if self._states and self._states.keys().isdisjoint(history.series):
            warn(
                f"the fleet has none of the frame's series, {listed([*history.series], 3)}, so "
                "they start anew; if they are misread, name the columns with series= and value="
            )
        self._settings, self._style = settings, style
        warm_up(settings)
        self._add(history.series)
        with python_errors():
            learn_history(self._states, history, outside)
        self._warn_of_size(history.series)

    def learn_many(
        self,
        series: Iterable[str],
        timestamps: Iterable[Stamp],
        values: Iterable[float | None],
        **inputs: Iterable[Any],
    ) -> None:
        """Takes columns, with rows of any series as they arrive, in one pass of compiled code."""
        names, samples = list(series), to_samples(self._settings, timestamps, values, inputs)
        if len(names) != len(samples):
            raise InputError(f"there are {len(samples)} timestamps, but {len(names)} series names")
        places = {name: place for place, name in enumerate(dict.fromkeys(names))}
        self._add(places)
        states = [self._states[name] for name in places]
        feed(states, np.array([places[name] for name in names], np.int64), samples)
        self._warn_of_size(places)

    def forecast(self, horizon: Reach = None, *, kind: Kind = None) -> Any:
        """A row for each series and horizon, up to `horizon`: steps, or a duration such as "6h".

        The frame is of the `kind` that was last learnt, or else polars.
        """
        names, latest = self._latest()
        rows = latest_rows(names, latest, self._settings)
        lasts = [last_step(self._states[name], horizon) for name in names]
        reach = pl.Series(np.repeat(lasts, latest.issues["count"]), dtype=pl.Int64)
        return self._styled(rows.filter(rows["horizon"] <= reach), kind)

    def summaries(self, *, kind: Kind = None) -> Any:
        """A row for each series, with the fields of a `Summary`."""
        names, latest = self._latest()
        check_summarised(self._settings, latest)
        return self._styled(latest_summaries(names, latest), kind)

    def save(self, path: str | Path) -> None:
        """Writes the file that `--state` uses. An older one stays until the new one is whole."""
        write_states(path, ((str(name), state.to_bytes()) for name, state in self._states.items()))

    @classmethod
    def load(cls, path: str | Path, **settings: Any) -> "Fleet":
        """Settings come from the file. Those given must agree with it, but for such as `limit`."""
        states = {name: SeriesState.from_bytes(data, name) for name, data in read_states(path)}
        first = next(iter(states.values()), None)
        fleet = cls(**(first.settings.as_dict() if first else {}) | settings)
        changed: dict[Settings, Settings] = {}
        for name, state in states.items():
            _check_alike(name, state, fleet._settings)
            if state.settings not in changed:
                changed[state.settings] = Settings.parse(**state.settings.as_dict() | settings)
            state.retune(changed[state.settings])
        fleet._states = states
        return fleet

    def _add(self, names: Iterable[str]) -> None:
        for name in names:
            if name not in self._states:
                self._states[name] = SeriesState(self._settings, name)

    def _warn_of_size(self, names: Iterable[str]) -> None:
        large = [name for name in names if self._states[name].plan.too_large]
        warn(*[_why_none(name, self._states[name]) for name in large])

    def _latest(self) -> tuple[list[str], Forecasts]:
        """The series that have a forecast, and an issue for each. The caller hears of the rest."""
        found = {name: reissue(state) for name, state in self._states.items()}
        ready = {name: own for name, own in found.items() if len(own.issues)}
        warn(*[_why_none(name, self._states[name]) for name in found if name not in ready])
        if blind := [str(name) for name, own in ready.items() if own.issues["flags"] & NO_WEATHER]:
            warn(
                f"{listed(blind, 3)}: what is known ahead stops short of the horizon, so the rest "
                "is guessed. Add rows with inputs and no value, dated ahead, or give weather="
            )
        nothing = to_samples(self._settings, (), (), {})
        return list(ready), join([*ready.values()] or [learn(SeriesState(self._settings), nothing)])

    def _styled(self, rows: pl.DataFrame, kind: Kind) -> Any:
        style = self._style
        if kind not in ("pandas", "polars", None):
            raise SettingError.refusing("kind", kind, '"pandas" or "polars"')
        if kind and style.pandas != (kind == "pandas"):
            style = replace(style, pandas=not style.pandas, zone=style.zone_name)
        return style.apply(rows, self._settings.timezone)

    def __getitem__(self, name: str) -> Forecaster:
        return Forecaster._around(self._states[name])

    def __setitem__(self, name: str, forecaster: Forecaster) -> None:
        _check_alike(name, forecaster._state, self._settings)
        self._states[name] = forecaster._state

    def __delitem__(self, name: str) -> None:
        del self._states[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._states)

    def __len__(self) -> int:
        return len(self._states)

    def __repr__(self) -> str:
        return f"<Fleet of {len(self):,} series: {spell_call(self._settings)}>"


def _check_alike(name: str, state: SeriesState, settings: Settings) -> None:
    if differences := state.settings.differences(settings):
        raise StateError(f"series {name!r} has other settings: {'; '.join(differences)}")


def _why_none(name: str, state: SeriesState) -> str:
    reason = state.why_too_large or "it needs two samples, or one and step="
    return f"series {name!r} has no forecast: {reason}"
