"""All that is known of one series, in one buffer."""

from typing import Any

import numpy as np

from stream_lf.engine.blocks import Buffer, address_of
from stream_lf.engine.plan import Plan, new_plan, plan_for, why_too_large
from stream_lf.engine.records import CORE, HANDLE
from stream_lf.engine.settings import Settings
from stream_lf.engine.stored import codec
from stream_lf.engine.stored.contents import contents_of
from stream_lf.engine.stored.migration import migrate, read_blocks
from stream_lf.errors import StateError
from stream_lf.models.base import RefitModel
from stream_lf.series.durations import parse_duration
from stream_lf.series.flags import NAMES
from stream_lf.series.samples import Samples

STALE_STEPS = 3


class SeriesState:
    __slots__ = ("_handle", "buffer", "handle", "name", "plan")

    def __init__(self, settings: Settings, name: str = "") -> None:
        self._set_up(name, new_plan(settings))

    def _set_up(self, name: str, plan: Plan, content: Buffer | None = None) -> "SeriesState":
        self.name = name
        # The loop finds the series through this, wherever its buffer moves.
        self._handle = np.zeros(1, HANDLE)
        self.handle = address_of(self._handle)
        self._lay_out(plan, content)
        return self

    def _lay_out(self, plan: Plan, content: Buffer | None = None) -> None:
        self.plan, self.buffer = plan, plan.new_buffer(content)
        self._handle[0] = address_of(self.buffer), plan.address

    @classmethod
    def from_bytes(cls, data: bytes | memoryview, name: str = "") -> "SeriesState":
        return cls.__new__(cls)._set_up(name, *codec.decode(data, name))

    def to_bytes(self) -> bytes:
        return codec.encode(self.plan, self.buffer)

    def copy(self) -> "SeriesState":
        return SeriesState.__new__(SeriesState)._set_up(self.name, self.plan, self.buffer)

    def __deepcopy__(self, memo: object) -> "SeriesState":
        return self.copy()

    def __reduce__(self) -> tuple[Any, ...]:
        # The handle is an address, which must not travel to another process.
        return SeriesState.from_bytes, (self.to_bytes(), self.name)

    @property
    def _core(self) -> Any:
        return np.ndarray((), CORE, self.buffer)

    @property
    def _clock(self) -> Any:
        return self._core["feed"]["clock"]

    def retune(self, settings: Settings) -> None:
        """Takes settings that show no `differences` from its own, such as another limit."""
        if settings != self.settings:
            shape = self.plan.shape
            plan = plan_for(settings, shape.step, self.plan.too_large, shape.weights)
            if plan.summarises == self.plan.summarises:
                self.plan = plan
                self._handle[0] = address_of(self.buffer), plan.address
            else:
                self._lay_out(plan, migrate(read_blocks(contents_of(self.plan), self.buffer), plan))

    @property
    def why_too_large(self) -> str | None:
        """Why the series gets no forecasts, if it is for its size."""
        if not self.plan.too_large:
            return None
        return why_too_large(self.settings, self.plan.shape.step) or "its state was too large"

    @property
    def flags(self) -> int:
        """Those of its latest forecast."""
        return int(self._core["latest"]["flags"])

    @property
    def settings(self) -> Settings:
        return self.plan.settings

    @property
    def nbytes(self) -> int:
        return self.plan.size

    @property
    def step(self) -> int | None:
        return self.plan.shape.step if self._core["step_known"] else None

    @property
    def last_time(self) -> int | None:
        """The stamp of the latest sample that was believed."""
        clock = self._clock
        return int(clock["stamp"]) if clock["samples"] else None

    @property
    def last_offset(self) -> int:
        return int(self._clock["offset"])

    def is_stale(self, now: int) -> bool:
        """Whether the series has missed several samples, at the pace at which they come."""
        clock = self._clock
        pace = max(clock["cadence"], clock["slowest"]) if clock["fine"] else clock["step"]
        silence = now - clock["stamp"] - self._core["latest"]["grace"]
        if self.settings.readings == "on-change":
            return bool(clock["samples"] and now - clock["stamp"] > self.settings.hold_limit)
        return bool(clock["samples"] and silence > STALE_STEPS * pace)

    @property
    def counts(self) -> dict[str, int]:
        """Samples used, forecasts issued, refits, and how many rows had each flag."""
        ledger = self._core["ledger"]
        totals = ("samples", "forecasts", "refits", "failed_refits")
        counts = {name.replace("_", "-"): int(ledger[name]) for name in totals}
        return counts | dict(zip(NAMES, ledger["flags"].tolist(), strict=False))

    def due_refits(self) -> list[int]:
        """The positions of the models that wait for a fit."""
        due = self.plan.core_blocks(self.buffer)["schedules"]["due"]
        return [int(model) for model in np.flatnonzero(due)]

    def adopt_refit(self, index: int, result: bytes | None) -> bool:
        """Takes a fit in, or counts its failure. Either way the next one is scheduled."""
        model, shape, core = self.refit_model(index), self.plan.shape, self._core
        try:
            if result is not None:
                model.adopt(shape, self.plan.model_blocks(self.buffer, index), result)
        except ValueError:
            result = None
        core["ledger"]["refits" if result is not None else "failed_refits"] += 1
        # A young series changes quickly, so it is fitted whenever it has grown by half.
        growth = max(1, int(core["history"]["seen"]) // 2) * shape.step
        wait = min(parse_duration(model.every) or growth, growth)
        now = int(core["latest"]["stamp"]) - shape.step // 2
        self.plan.core_blocks(self.buffer)["schedules"][index] = False, now, now + wait
        return result is not None

    def refit_model(self, index: int) -> RefitModel:
        models = self.plan.models
        if 0 <= index < len(models) and isinstance(model := models[index], RefitModel):
            return model
        raise StateError(f"series {self.name!r} has no refit model at position {index}")

    def change_step(self, step: int, cadence: int) -> tuple[Samples, bytes]:
        """Starts again on another grid. Returns the samples to learn anew, and then the ledger."""
        old, opening = self.plan.core_blocks(self.buffer), self._core["opening"]
        self._lay_out(new_plan(self.settings, step, self.plan.shape.weights))
        new, clock = self.plan.core_blocks(self.buffer), self._clock
        clock["fine"], clock["cadence"] = cadence > 0, cadence
        new["outlooks"]["epoch"] = old["outlooks"]["epoch"]
        for i, (first, end) in enumerate(old["outlooks"][["first", "end"]].tolist()):
            kept = old[f"points {i}"][first:end][: len(new[f"points {i}"])]
            new[f"points {i}"][: len(kept)] = kept
            new["outlooks"]["end"][i] = len(kept)
        ledger = old["core"].tobytes()[: CORE["ledger"].itemsize]
        self.restore_ledger(ledger)
        times, offsets, values = (
            opening[name][: int(opening["count"])] for name in ("times", "offsets", "values")
        )
        return Samples(times, offsets.astype(np.int32), values), ledger

    def restore_ledger(self, ledger: bytes) -> None:
        self.buffer[: len(ledger)] = np.frombuffer(ledger, np.uint8)
