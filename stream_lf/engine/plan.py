"""A plan: the layout and constants that all series with the same settings and step share."""

import hashlib
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream_lf.engine.records import CORE, PLAN, SCHEDULE, STAGE
from stream_lf.engine.settings import Settings
from stream_lf.models.base import Blocks, Model, RefitModel
from stream_lf.models.interval import Interval
from stream_lf.models.mixture import Mixture
from stream_lf.series.calendar import holiday_table, zone_table
from stream_lf.series.frame import MAX_HISTORY
from stream_lf.series.outlook import OUTLOOK, POINT
from stream_lf.series.samples import HOUR

Buffer = NDArray[np.uint8]

MIN_INPUT_POINTS, MAX_INPUT_POINTS = 384, 16_384
"""How many future values of each input a series keeps: enough for its horizon, within these."""

_ALIGNMENT = 64
_STEP_UNTIL_KNOWN = HOUR


class Plan:
    def __init__(self, settings: Settings, step: int) -> None:
        self.settings = settings
        self.shape = settings.shape(step)
        tail = (1 - settings.level) / 2
        mixture = [Mixture(members=len(settings.models))] if len(settings.models) > 1 else []
        interval = Interval(levels=(tail, 1 - tail, *settings.quantiles))
        self.stages: list[Model] = [*settings.models, *mixture, interval]
        groups = [self._core_blocks(), *(stage.blocks(self.shape) for stage in self.stages)]

        self._places: list[dict[str, tuple[int, np.dtype[Any], tuple[int, ...]]]] = []
        self._starts: list[int] = []
        self.size = 0
        for blocks in groups:
            self._starts.append(self.size)
            self._places.append({})
            for name, array in blocks.items():
                self._places[-1][name] = self.size, array.dtype, array.shape
                self.size += -(-array.nbytes // _ALIGNMENT) * _ALIGNMENT
        self.template = np.zeros(self.size, np.uint8)
        for group, blocks in enumerate(groups):
            for name, view in self._views(self.template, group).items():
                view[...] = blocks[name]

    def _core_blocks(self) -> Blocks:
        shape = self.shape
        reach = max(shape.cycle + 1, *(stage.history(shape) for stage in self.stages))
        core = np.zeros(1, CORE)
        core["clock"]["step"] = shape.step
        core["step_known"] = self.settings.step is not None
        outlooks = np.zeros(len(shape.inputs), OUTLOOK)
        outlooks["profile"] = np.nan
        room = min(max(MIN_INPUT_POINTS, shape.horizons[-1] * 5 // 4 + 64), MAX_INPUT_POINTS)
        return {
            "core": core,
            "history": np.zeros(min(reach, MAX_HISTORY) + 1),
            "outlooks": outlooks,
            "schedules": np.zeros(len(self.settings.models), SCHEDULE),
            **{f"points {i}": np.zeros(room, POINT) for i in range(len(shape.inputs))},
        }

    def new_buffer(self, content: Buffer | None = None) -> Buffer:
        """An aligned copy of `content`, or of the first state."""
        memory = np.empty(self.size + _ALIGNMENT, np.uint8)
        start = -address_of(memory) % _ALIGNMENT
        buffer = memory[start : start + self.size]
        buffer[:] = self.template if content is None else content
        return buffer

    def core_blocks(self, buffer: Buffer) -> Blocks:
        return self._views(buffer, 0)

    def model_blocks(self, buffer: Buffer, model: int) -> Blocks:
        return self._views(buffer, model + 1)

    def _views(self, buffer: Buffer, group: int) -> Blocks:
        return {
            name: np.ndarray(shape, dtype, buffer, offset)
            for name, (offset, dtype, shape) in self._places[group].items()
        }

    @cached_property
    def fingerprint(self) -> str:
        """Changes with any field of any block, so that a state is never read by the wrong map."""
        layout = [
            (name, offset, dtype.descr, tuple(map(int, shape)))
            for places in self._places
            for name, (offset, dtype, shape) in places.items()
        ]
        return hashlib.sha256(repr(layout).encode()).hexdigest()[:16]

    @cached_property
    def address(self) -> int:
        """Of the PLAN record for the loop. Asking for it compiles the models."""
        settings, shape = self.settings, self.shape
        horizons = np.array(shape.horizons, np.int64)
        tables = [
            np.array([(offset, np.prod(size)) for offset, _, size in places.values()], np.int64)
            for places in self._places
        ]
        stages = np.zeros(len(self.stages), STAGE)
        for row, model, table in zip(stages, self.stages, tables[1:], strict=True):
            row["kernel"], row["blocks"] = model.kernel.address, address_of(table)
            if isinstance(model, RefitModel):
                row["refits"], row["on_drift"] = True, model.on_drift
                row["first_fit"] = model.first_fit(shape)
        zone = zone_table(settings.timezone) if settings.timezone else np.zeros(0)
        holidays = holiday_table(settings.country) if settings.country else np.zeros(0)
        plan = np.zeros(1, PLAN)
        for name, value in {
            "calendar": (address_of(zone), len(zone), address_of(holidays), len(holidays)),
            "step_is_set": settings.step is not None,
            "cumulative": settings.cumulative,
            "floor": -np.inf if settings.floor is None else settings.floor,
            "day": shape.day,
            "week": shape.week,
            "season": shape.season,
            "cycle": shape.cycle,
            "longest_fill": max(shape.cycle, shape.horizons[-1], 32),
            "horizons": address_of(horizons),
            "horizon_count": len(horizons),
            "input_count": len(shape.inputs),
            "known_ahead": sum(1 << shape.inputs.index(name) for name in shape.known_ahead),
            "model_count": len(settings.models),
            "stages": address_of(stages),
            "blocks": address_of(tables[0]),
            "template": address_of(self.template),
            "stages_start": self._starts[1],
            "size": self.size,
        }.items():
            plan[name] = value
        # Appended, since two threads may get here at once and each address must stay good.
        self.__dict__.setdefault("_pointed_to", []).append((plan, horizons, tables, stages))
        return address_of(plan)


@lru_cache(maxsize=128)
def _plan(settings: Settings, step: int) -> Plan:
    return Plan(settings, step)


def plan_for(settings: Settings, step: int | None = None) -> Plan:
    return _plan(settings, step or settings.step or _STEP_UNTIL_KNOWN)


def address_of(array: NDArray[Any]) -> int:
    return int(array.ctypes.data)
