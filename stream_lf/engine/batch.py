"""Feeding a batch of rows to the loop, and the forecasts that come out."""

import ctypes
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream_lf.engine import records
from stream_lf.engine.blocks import address_of
from stream_lf.engine.loop import LOOP
from stream_lf.engine.refitting import refit_in_line
from stream_lf.engine.settings import Settings
from stream_lf.engine.state import SeriesState
from stream_lf.series.frame import INPUT, PART, TARGET
from stream_lf.series.readings.harvest import HARVEST
from stream_lf.series.samples import HOUR, Floats, Samples


@dataclass(frozen=True)
class Forecasts:
    issues: NDArray[Any]
    """An ISSUE for each row that moved its series forward. It owns `count` points from `first`."""
    points: NDArray[Any]
    """A FORECAST_POINT for each issue and horizon."""
    summaries: NDArray[Any]
    """A SUMMARY for each issue, which counts if that is `summarised`. Empty if none can be."""
    outcomes: NDArray[Any]
    """An OUTCOME for each value that a row gave to a step, or changed."""
    quantiles: Floats
    members: Floats
    """By point and member; no columns unless they were asked for."""
    weights: Floats
    member_names: tuple[str, ...]
    row_flags: NDArray[np.int32]
    """For every row, also those that gave no forecast."""

    def without_members(self) -> "Forecasts":
        none = np.empty((len(self.points), 0))
        return replace(self, members=none, weights=none, member_names=())


_COLUMNS = (
    "issues",
    "points",
    "summaries",
    "outcomes",
    "quantiles",
    "members",
    "weights",
    "row_flags",
)


def join(parts: Sequence[Forecasts]) -> Forecasts:
    """The forecasts of consecutive batches, as if from one."""
    if len(parts) == 1:
        return parts[0]
    columns: dict[str, Any] = {
        name: np.concatenate([getattr(part, name) for part in parts]) for name in _COLUMNS
    }
    sizes = np.array([(len(part.row_flags), len(part.points)) for part in parts])
    starts = sizes.cumsum(axis=0) - sizes
    columns["outcomes"]["row"] += np.repeat(starts[:, 0], [len(part.outcomes) for part in parts])
    before = np.repeat(starts, [len(part.issues) for part in parts], axis=0)
    columns["issues"]["row"] += before[:, 0]
    columns["issues"]["first"] += before[:, 1]
    return replace(parts[0], **columns)


def learn(
    states: Sequence[SeriesState] | SeriesState,
    samples: Samples,
    *,
    explain: bool = False,
    refit_inline: bool = True,
    resume: bool = False,
) -> Forecasts:
    """Feeds each row to its state: one for all, or one for each row, with equal settings.

    With `resume`, rows that the state has passed are expected, and count only if they differ.
    """
    mode = records.RESUME if resume else records.LEARN
    return _Call(states, samples, mode, explain, refit_inline).run()


def reissue(state: SeriesState, *, explain: bool = False) -> Forecasts:
    """The forecasts from the latest value, with any weather and refit that has come since."""
    nothing = Samples(np.zeros(1, np.int64), np.zeros(1, np.int32), np.full(1, np.nan))
    return _Call(state.copy(), nothing, records.REISSUE, explain, False).run()


def warm_up(settings: Settings) -> None:
    """Compiles, or loads, all that these settings need."""
    learn(SeriesState(settings), Samples(np.arange(2) * HOUR, np.zeros(2, np.int32), np.ones(2)))


@cache
def _loop() -> Callable[[int], None]:
    """ctypes releases the GIL for the call."""
    return ctypes.CFUNCTYPE(None, ctypes.c_int64)(LOOP.address)


class _Call:
    """The memory of one call to the loop, and the answers to its requests."""

    def __init__(
        self,
        states: Sequence[SeriesState] | SeriesState,
        samples: Samples,
        mode: int,
        explain: bool,
        refit_inline: bool,
    ) -> None:
        rows = len(samples)
        if isinstance(states, SeriesState):
            self.handles = np.full(rows, states.handle, np.int64)
            states = [states]
        else:
            self.handles = np.array([state.handle for state in states], np.int64)
        lengths = {len(self.handles), len(samples.offsets), len(samples.values)}
        if lengths.union(map(len, samples.inputs.values())) != {rows}:
            raise ValueError("the batch's columns differ in length")
        self.states, self.samples, self.explain = states, samples, explain
        self.settings = settings = states[0].settings if states else Settings.parse(model="last")
        self.member_names = settings.member_names
        self.issues = np.zeros(rows, records.ISSUE)
        self.outcomes = np.empty(rows * HARVEST["values"].shape[0], records.OUTCOME)
        may_summarise = isinstance(settings.horizon, str) or settings.summarises(settings.horizon)
        self.summaries = np.zeros(rows * may_summarise, records.SUMMARY)
        self.points = np.empty(0, records.FORECAST_POINT)
        self.quantiles = np.empty((0, len(settings.quantiles)))
        self.members = np.empty((0, len(self.member_names) * explain), PART)
        self.record = np.zeros(1, records.CALL)
        self.call = call = self.record[0]
        call["mode"], call["explain"], call["refit_inline"] = mode, explain, refit_inline
        call["issues"], call["outcomes"] = address_of(self.issues), address_of(self.outcomes)
        call["summaries"] = address_of(self.summaries)
        if rows:
            self._make_room(states[0])

    def run(self) -> Forecasts:
        samples, call = self.samples, self.call
        row_flags = np.zeros(len(samples), np.int32)
        rows, inputs = np.empty(len(samples), records.ROW), self._inputs()
        rows["time"], rows["offset"], rows["value"] = samples.times, samples.offsets, samples.values
        call["rows"], call["inputs"] = len(rows), address_of(inputs) if len(inputs) else 0
        call["handles"], call["samples"] = address_of(self.handles), address_of(rows)
        call["row_flags"] = address_of(row_flags)
        while call["row"] < len(samples):
            _loop()(address_of(self.record))
            if call["stop"] == records.NEED_ROOM:
                self._make_room(self._state_at(call["row"]))
            elif call["stop"] == records.NEW_STEP:
                self._change_step(self._state_at(call["row"]))
            elif call["stop"] == records.REFIT:
                refit_in_line(self._state_at(call["row"] - 1))
        used = call["point_count"]
        return Forecasts(
            issues=self.issues[: call["issue_count"]],
            points=self.points[:used],
            summaries=self.summaries[: call["issue_count"]],
            outcomes=self.outcomes[: call["outcome_count"]].copy(),
            quantiles=self.quantiles[:used],
            members=self.members["forecast"][:used],
            weights=self.members["weight"][:used],
            member_names=self.member_names if self.explain else (),
            row_flags=row_flags,
        )

    def _state_at(self, row: int) -> SeriesState:
        return self.states[row if len(self.states) > 1 else 0]

    def _inputs(self) -> Floats:
        given, names = self.samples.inputs, (*self.settings.input_names, "holiday")
        inputs = np.full((len(self.samples) if given else 0, len(names)), np.nan)
        for column, name in enumerate(names):
            if name in given:
                inputs[:, column] = given[name]
        return inputs

    def _make_room(self, state: SeriesState) -> None:
        """Sizes the frame and the output for the rest of the batch, at this series' width."""
        call, frame, settings = self.call, self.call["frame"], self.settings
        width = max(int(call["width"]), len(state.plan.shape.horizons))
        frame["part_count"], frame["bound_count"] = (
            len(self.member_names),
            2 + len(settings.quantiles),
        )
        self.scratch = {
            "targets": np.zeros(width, TARGET),
            "inputs": np.zeros((width + 1) * len(settings.input_names), INPUT),
            "parts": np.zeros(width * len(self.member_names), PART),
            "bounds": np.zeros(width * frame["bound_count"]),
        }
        for name, array in self.scratch.items():
            frame[name] = address_of(array)
        used = int(call["point_count"])
        room = used + (len(self.samples) - int(call["row"])) * width
        call["width"], call["point_room"] = width, room
        for name in ("points", "quantiles", "members"):
            old = getattr(self, name)
            new = np.empty((room, *old.shape[1:]), old.dtype)
            if used:
                new[:used] = old[:used]
            setattr(self, name, new)
            call[name] = address_of(new)

    def _change_step(self, state: SeriesState) -> None:
        opening, ledger = state.change_step(
            int(self.call["new_step"]), int(self.call["new_cadence"])
        )
        _Call(state, opening, records.REPLAY, False, False).run()
        state.restore_ledger(ledger)
