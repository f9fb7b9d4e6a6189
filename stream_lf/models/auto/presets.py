"""The two presets, which are one kernel over states of different sizes."""

import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from stream_lf.kernels.simd import LANES
from stream_lf.models.auto import layout
from stream_lf.models.auto.features import FULL_WIDTH, INPUT_WIDTH, LEAN_WIDTH
from stream_lf.models.auto.learner import HOURLY_PRIOR, HOURLY_WIDTH, LINEAR_PRIOR
from stream_lf.models.auto.least_squares import first_covariances
from stream_lf.models.auto.network import NETWORK, first_parameters
from stream_lf.models.auto.profiles import CELLS_IN_SLOT
from stream_lf.models.auto.similar_days import first_notes
from stream_lf.models.auto.step import step
from stream_lf.models.auto.weather import RESPONSE_PRIOR, RESPONSE_WIDTH
from stream_lf.models.base import Blocks, Model
from stream_lf.models.mixture import STANDING
from stream_lf.models.pending import empty_places, lay_rings
from stream_lf.series.frame import Shape

_MOST_SLOTS = 288
_MOST_LEARNERS = 6
_FARTHEST_LIKE_DAY = 64

K = {0: 5e-4, 1: 2.0, 2: 150.0, 3: 1.0, 4: 0.01, 5: 2.0, 6: 0.005}


@dataclass(frozen=True)
class _Budget:
    width: int
    days: int
    hours: int
    hour_groups: int
    response_groups: int
    cycles: int
    networks: tuple[tuple[Any, ...], ...] = ()
    replay_rows: int = 0


def bands(horizons: tuple[int, ...]) -> list[range]:
    """Positions in `horizons` for each learner. The first and the last horizon have their own."""
    count = len(horizons)
    if count <= _MOST_LEARNERS:
        return [range(j, j + 1) for j in range(count)]
    # Neighbouring horizons are more alike the farther they are, so the bands widen.
    inner = _MOST_LEARNERS - 2
    edges = [0, 1]
    for k in range(1, inner + 1):
        edges.append(max(edges[-1] + 1, round((count - 1) ** (k / inner))))
    edges.append(count)
    return [range(first, end) for first, end in zip(edges, edges[1:], strict=False)]


def _whole_vectors(count: int) -> int:
    return -(-count // LANES) * LANES


@dataclass(frozen=True)
class _Preset(Model):
    kernel = step
    budget: ClassVar[_Budget]

    def history(self, shape: Shape) -> int:
        return self.budget.cycles * shape.cycle + shape.horizons[-1] // shape.cycle * shape.cycle + 3

    def blocks(self, shape: Shape) -> Blocks:
        sizes = self._sizes(shape)
        return {
            "sizes": sizes,
            **self._series_blocks(shape, sizes[0]),
            **self._horizon_blocks(shape),
            **self._learner_blocks(shape, sizes[0]),
        }

    def _sizes(self, shape: Shape) -> NDArray[Any]:
        budget, sizes = self.budget, np.zeros(1, layout.SIZES)
        steps = shape.season if shape.week == 1 else shape.day
        slots = sizes["slots"] = min(steps, _MOST_SLOTS)
        sizes["steps_in_slot"] = steps / slots
        sizes["memory"] = min(max(4 * shape.week, 60), 50_000)
        sizes["own_width"] = budget.width
        sizes["width"] = budget.width + _whole_vectors(INPUT_WIDTH * (len(shape.inputs) - 1))
        sizes["members"] = len(self.parts)
        hours = sizes["hours"] = min(budget.hours, shape.day)
        sizes["hour_groups"] = min(budget.hour_groups, hours)
        sizes["response_groups"] = min(budget.response_groups, slots)
        if shape.week > 1 and steps == slots:
            reach = min(math.ceil(shape.horizons[-1] / shape.day), _FARTHEST_LIKE_DAY)
            sizes["days"], sizes["day_row"] = budget.days, budget.days + reach + 2
        sizes["networks"], sizes["replay_rows"] = len(budget.networks), budget.replay_rows
        for k, v in K.items():
            sizes["k"][0, k] = v
        return sizes

    def _series_blocks(self, shape: Shape, sizes: Any) -> Blocks:
        slots, full = sizes["slots"], self.budget.width > LEAN_WIDTH
        return {
            "series": np.zeros(1, layout.SERIES),
            "cells": np.zeros(slots * CELLS_IN_SLOT, layout.CELL),
            "slots": np.zeros(slots, layout.SLOT),
            "errors": np.zeros((shape.cycle if full else shape.season) + 3, np.float32),
            "year": np.zeros(layout.YEAR_DAYS * full, np.float32),
            "thermometer": np.zeros(1, layout.THERMOMETER),
            "gauges": np.zeros(len(shape.inputs) - 1, layout.GAUGE),
            "response weights": np.zeros((slots, RESPONSE_WIDTH), np.float32),
            "response covariances": first_covariances(
                sizes["response_groups"], RESPONSE_WIDTH, RESPONSE_PRIOR
            ),
            "day table": np.zeros(slots * sizes["day_row"] + LANES, np.float32),
            "day notes": first_notes(sizes["day_row"]),
        }

    def _horizon_blocks(self, shape: Shape) -> Blocks:
        horizons, rings = np.zeros(len(shape.horizons), layout.HORIZON), lay_rings(shape)
        for index, band in enumerate(bands(shape.horizons)):
            horizons["learner"][band] = index
        return {
            "horizons": horizons,
            "horizon rings": rings,
            "issued": empty_places(rings, layout.ISSUED),
            "standings": np.zeros((len(rings), len(self.parts)), STANDING),
        }

    def _learner_blocks(self, shape: Shape, sizes: Any) -> Blocks:
        spans, width = bands(shape.horizons), sizes["width"]
        count = len(spans)
        learners = np.zeros(count, layout.LEARNER)
        learners["first"], learners["count"] = zip(*((b.start, len(b)) for b in spans), strict=True)
        rings = lay_rings(replace(shape, horizons=tuple(shape.horizons[b[-1]] for b in spans)))
        lessons = empty_places(rings, layout.LESSON)
        networks, parameters = self._networks(count, width)
        return {
            "learners": learners,
            "lesson rings": rings,
            "lessons": lessons,
            "lesson rows": np.zeros((len(lessons), width), np.int16),
            "linear weights": np.zeros((count, width), np.float32),
            "linear covariances": first_covariances(count, width, K[4]),
            "hourly weights": np.zeros((count, sizes["hours"], HOURLY_WIDTH), np.float32),
            "hourly covariances": first_covariances(
                count * sizes["hour_groups"], HOURLY_WIDTH, K[6]
            ),
            "networks": networks,
            "parameters": parameters,
            "replay rows": np.zeros((count, sizes["replay_rows"], width), np.int8),
            "replay targets": np.zeros((count, sizes["replay_rows"]), np.float32),
        }

    def _networks(self, learners: int, width: int) -> tuple[NDArray[Any], NDArray[Any]]:
        designs = self.budget.networks
        networks = np.zeros(learners * len(designs), NETWORK)
        parameters, start = [np.zeros(0, np.float32)], 0
        for n, (first, second, *training) in enumerate(designs * learners):
            copies = first_parameters(width, first, second, seed=n % len(designs))
            networks[n] = start, copies.shape[1], first, second, *training, 0, 0.0
            parameters.append(copies.ravel())
            start += copies.size
        return networks, np.concatenate(parameters)


@dataclass(frozen=True)
class Auto(_Preset):
    """The most accurate model: profiles, similar days, weather, regressions and two networks."""

    name = "auto"
    parts = layout.MEMBERS
    budget = _Budget(
        width=FULL_WIDTH,
        days=64,
        hours=24,
        hour_groups=12,
        response_groups=12,
        cycles=2,
        networks=((32, 0, 16, 2e-3, 0.3, 0.02), (64, 32, 32, 2e-3, 0.3, 0.02)),
        replay_rows=2048,
    )


@dataclass(frozen=True)
class Lean(_Preset):
    """For fleets: no network, half the features, and a tenth of the state."""

    name = "lean"
    parts = layout.MEMBERS[: layout.NETWORK]
    budget = _Budget(width=LEAN_WIDTH, days=16, hours=24, hour_groups=1, response_groups=1, cycles=1)
