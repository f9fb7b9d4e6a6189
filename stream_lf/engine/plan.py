"""A plan: the layout and constants that all series with the same settings and step share."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from stream_lf.engine.blocks import Buffer, Group, address_of, aligned
from stream_lf.engine.intake import INTAKE
from stream_lf.engine.loop import LOOP
from stream_lf.engine.records import CORE, PLAN, SCHEDULE, STAGE, own
from stream_lf.engine.settings import Settings
from stream_lf.errors import SettingError
from stream_lf.kernels.jit import Stage
from stream_lf.kernels.together import compile_together
from stream_lf.models.base import Blocks, Model, RefitModel
from stream_lf.models.interval import Interval
from stream_lf.models.mixture import Mixture
from stream_lf.models.naive import Last
from stream_lf.models.summary.figures import Figures
from stream_lf.models.summary.mean import Mean
from stream_lf.series.calendar import holiday_table, weekend, zone_table
from stream_lf.series.durations import format_duration
from stream_lf.series.frame import MAX_HISTORY, NEWEST_WEIGHTS
from stream_lf.series.habits.days_off import start_week
from stream_lf.series.outlook import OUTLOOK, POINT
from stream_lf.series.samples import HOUR

MIN_INPUT_POINTS, MAX_INPUT_POINTS = 384, 16_384
"""How many future values of each input a series keeps: enough for its horizon, within these."""

MAX_STATE_BYTES = 64 << 20

_STEP_UNTIL_KNOWN = HOUR


class Plan:
    def __init__(self, settings: Settings, step: int, too_large: bool, weights: str) -> None:
        """A plan that is `too_large` only follows the clock, in case the step proves another."""
        self.settings, self.too_large = settings, too_large
        self.models = (Last(),) if too_large else settings.models
        self.shape = replace(settings.shape(step), weights=weights)
        if too_large:
            self.shape = replace(self.shape, horizons=(1,))
        tail = (1 - settings.level) / 2
        mixture = [Mixture(members=len(self.models))] if len(self.models) > 1 else []
        interval = Interval(levels=(tail, 1 - tail, *settings.quantiles))
        self.stages: list[Model] = [*self.models, *mixture, interval]
        self.summarises = settings.summarises(self.shape.horizons) and not too_large
        self._in_model_scale = len(self.stages)
        if self.summarises or settings.point == "mean":
            self.stages.append(Mean())
        if self.summarises:
            likely = min(0.5, settings.alert_chance)
            self.stages.append(
                Figures(settings.level, settings.limit, settings.lower_limit, likely)
            )
        self.groups = [Group("core", own, self._core_blocks(), {}, 0)]
        for position, stage in enumerate(self.stages):
            name = f"{stage.name} {position}" if position < len(self.models) else stage.name
            blocks, labels = stage.blocks(self.shape), stage.labels(self.shape)
            self.groups.append(Group(name, stage.layout, blocks, labels, self.groups[-1].end))
        self.size = self.groups[-1].end
        self.template = aligned(self.size)
        for group in self.groups:
            group.fill(self.template)

    def _core_blocks(self) -> Blocks:
        shape = self.shape
        reach = max(shape.cycle + 1, *(stage.history(shape) for stage in self.stages))
        core = np.zeros(1, CORE)
        core["feed"]["clock"]["step"], core["gauge"]["factor"] = shape.step, 1.0
        core["step_known"] = self.settings.step is not None
        start_week(core["diary"]["week"], weekend(self.settings.country))
        outlooks = np.zeros(len(shape.inputs), OUTLOOK)
        outlooks["profile"] = np.nan
        room = min(max(MIN_INPUT_POINTS, shape.horizons[-1] * 5 // 4 + 64), MAX_INPUT_POINTS)
        return {
            "core": core,
            "history": np.zeros(min(reach, MAX_HISTORY) + 1),
            "marks": np.zeros(min(reach, MAX_HISTORY) + 1, np.uint16),
            "outlooks": outlooks,
            "schedules": np.zeros(len(self.models), SCHEDULE),
            **{f"points {i}": np.zeros(room, POINT) for i in range(len(shape.inputs))},
        }

    def new_buffer(self, content: Buffer | None = None) -> Buffer:
        """An aligned copy of `content`, or of the first state."""
        buffer = aligned(self.size)
        buffer[:] = self.template if content is None else content
        return buffer

    def core_blocks(self, buffer: Buffer) -> Blocks:
        return self.groups[0].views(buffer)

    def model_blocks(self, buffer: Buffer, model: int) -> Blocks:
        return self.groups[model + 1].views(buffer)

    @cached_property
    def address(self) -> int:
        """Of the PLAN record for the loop. Asking for it compiles the models."""
        settings, shape = self.settings, self.shape
        compile_together(kernels_of(self.stages))
        horizons = np.array(shape.horizons, np.int64)
        tables = [group.table for group in self.groups]
        stages = np.zeros(len(self.stages), STAGE)
        for row, model, table in zip(stages, self.stages, tables[1:], strict=True):
            row["kernel"], row["blocks"] = model.kernel.address, address_of(table)
            row["helper"] = model.helper.address if model.helper else 0
            if isinstance(model, RefitModel):
                row["refits"], row["on_drift"] = True, model.on_drift
                row["first_fit"] = model.first_fit(shape)
        zone = zone_table(settings.timezone) if settings.timezone else np.zeros(0)
        holidays = holiday_table(settings.country) if settings.country else np.zeros(0)
        plan = np.zeros(1, PLAN)
        for name, value in {
            "rules": (
                (address_of(zone), len(zone), address_of(holidays), len(holidays)),
                settings.readings == "on-change",
                settings.readings == "energy",
                settings.cumulative,
                settings.hold_limit,
            ),
            "step_is_set": settings.step is not None,
            "undeclared": settings.readings is None and not settings.cumulative,
            "too_large": self.too_large,
            "ceiling": np.inf if settings.ceiling is None else settings.ceiling,
            "issue_every": settings.issue_every or 0,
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
            "model_count": len(self.models),
            "gives_mean": settings.point == "mean",
            "summarises": self.summarises,
            "alert_chance": settings.alert_chance,
            "means_start": self.groups[self._in_model_scale].end,
            "intake": INTAKE.address,
            "stage_count": len(stages),
            "stages": address_of(stages),
            "blocks": address_of(tables[0]),
            "history": self.groups[0].places["history"].offset,
            "marks": self.groups[0].places["marks"].offset,
            "template": address_of(self.template),
            "stages_start": self.groups[0].end,
            "size": self.size,
        }.items():
            plan[name] = value
        # Appended, since two threads may get here at once and each address must stay good.
        self.__dict__.setdefault("_pointed_to", []).append((plan, horizons, stages))
        return address_of(plan)


def kernels_of(stages: Sequence[Model]) -> list[Stage]:
    """All that the loop needs for them, with the slowest to compile first."""
    kernels = [kernel for stage in stages for kernel in (stage.kernel, stage.helper)]
    return [
        kernel for kernel in (*kernels[:1], LOOP, INTAKE, *kernels[1:]) if isinstance(kernel, Stage)
    ]


@lru_cache(maxsize=128)
def plan_for(settings: Settings, step: int, too_large: bool, weights: str) -> Plan:
    return Plan(settings, step, too_large, weights)


@lru_cache(maxsize=128)
def why_too_large(settings: Settings, step: int) -> str | None:
    """What a series with these settings and this step would need, if that is past a limit."""
    count = len(settings.shape(step).horizons)
    if count > settings.most_horizons:
        excess = f"{count:,} horizons, of which a message holds {settings.most_horizons:,}"
    elif (size := Plan(settings, step, False, NEWEST_WEIGHTS).size) > MAX_STATE_BYTES:
        excess = f"a state of {size / 2**20:.0f} MB, and the limit is {MAX_STATE_BYTES >> 20} MB"
    else:
        return None
    return (
        f"at a step of {format_duration(step)} these settings need {excess}: forecast in longer "
        "steps, as with --step 15min, or ask for fewer horizons, models or quantiles"
    )


def new_plan(settings: Settings, step: int | None = None, weights: str = NEWEST_WEIGHTS) -> Plan:
    """Without a step, the first plan of a series. Settings that no feed can save are refused."""
    if step is None:
        step = settings.step or _STEP_UNTIL_KNOWN
        certain = settings.step or not isinstance(settings.horizon, str)
        if certain and (reason := why_too_large(settings, step)):
            raise SettingError(reason)
    return plan_for(settings, step, why_too_large(settings, step) is not None, weights)
