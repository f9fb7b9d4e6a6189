"""The two presets, which are one kernel over states of different sizes."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from stream_lf.kernels.simd import LANES
from stream_lf.models.auto import layout
from stream_lf.models.auto.features import FULL_WIDTH, LEAN_WIDTH
from stream_lf.models.auto.inputs import INPUT_WIDTH
from stream_lf.models.auto.learner import HOURLY_PRIOR, HOURLY_WIDTH, LINEAR_PRIOR
from stream_lf.models.auto.least_squares import first_covariances
from stream_lf.models.auto.network import Design, first_parameters
from stream_lf.models.auto.profiles import CELLS_IN_SLOT
from stream_lf.models.auto.similar_days import SEARCHES, first_notes
from stream_lf.models.auto.step import step
from stream_lf.models.auto.weather import RESPONSE_PRIOR, RESPONSE_WIDTH
from stream_lf.models.base import Blocks, Model
from stream_lf.models.pending import empty_places, lay_rings
from stream_lf.series.frame import Shape

_MOST_SLOTS = 288
_MOST_LEARNERS = 5
_FARTHEST_LIKE_DAY = 64


@dataclass(frozen=True)
class _Budget:
    """What a preset spends its state on. `layout.SIZES` explains the fields of the same names."""

    width: int
    days: int
    searches: int  # of similar days
    far_searches: int
    hours: int
    day_parts: int
    response_groups: int
    cycles: int
    longest_ring: int  # of forecasts that wait for their outcome
    networks: tuple[Design, ...] = ()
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
    return [range(first, end) for first, end in pairwise(edges)]


def _whole_vectors(count: int) -> int:
    return -(-count // LANES) * LANES


@dataclass(frozen=True)
class _Preset(Model):
    kernel = step
    layout = layout.own
    budget: ClassVar[_Budget]

    def history(self, shape: Shape) -> int:
        return (self.budget.cycles + shape.horizons[-1] // shape.cycle) * shape.cycle + 3

    def blocks(self, shape: Shape) -> Blocks:
        sizes = self._sizes(shape)
        return {
            "sizes": sizes,
            **self._series_blocks(shape, sizes[0]),
            **self._horizon_blocks(shape, sizes[0]),
            **self._learner_blocks(shape, sizes[0]),
        }

    def _sizes(self, shape: Shape) -> NDArray[Any]:
        budget, sizes = self.budget, np.zeros(1, layout.SIZES)
        steps = shape.season if shape.week == 1 else shape.day
        slots = sizes["slots"] = min(steps, _MOST_SLOTS)
        sizes["steps_in_slot"] = steps / slots
        sizes["memory"] = min(max(4 * shape.week, 60), 50_000)
        sizes["own_width"], sizes["cycles"] = budget.width, budget.cycles
        sizes["width"] = budget.width + _whole_vectors(INPUT_WIDTH * (len(shape.inputs) - 1))
        sizes["members"] = len(self.parts)
        hours = sizes["hours"] = min(budget.hours, shape.day)
        sizes["day_parts"] = min(budget.day_parts, hours)
        sizes["response_groups"] = min(budget.response_groups, slots)
        sizes["far_searches"] = budget.far_searches
        useful = budget.far_searches or shape.horizons[0] == 1
        if useful and shape.week > 1 and steps == slots:
            reach = min(math.ceil(shape.horizons[-1] / shape.day), _FARTHEST_LIKE_DAY)
            sizes["days"], sizes["day_row"] = budget.days, budget.days + _whole_vectors(reach + 2)
        sizes["networks"], sizes["replay_rows"] = len(budget.networks), budget.replay_rows
        return sizes

    def _series_blocks(self, shape: Shape, sizes: Any) -> Blocks:
        slots, full = sizes["slots"], self.budget.width > LEAN_WIDTH
        searches = np.array(SEARCHES[: self.budget.searches], layout.SEARCH)
        return {
            "series": np.zeros(1, layout.SERIES),
            "cells": np.zeros(slots * CELLS_IN_SLOT, layout.CELL),
            "slots": np.zeros(slots, layout.SLOT),
            "errors": np.zeros((shape.cycle if full else shape.season) + 3, np.float32),
            "year": np.zeros(layout.YEAR_DAYS * full, np.float32),
            "gauges": np.zeros(len(shape.inputs) - 1, layout.GAUGE),
            "response_weights": np.zeros((slots, RESPONSE_WIDTH), np.float32),
            "response_covariances": first_covariances(
                sizes["response_groups"], RESPONSE_WIDTH, RESPONSE_PRIOR
            ),
            "day_table": np.zeros(slots * sizes["day_row"] + LANES, np.float32),
            "day_notes": first_notes(searches, sizes["day_row"]),
            "searches": searches,
            "views": np.zeros(1, layout.VIEW),
        }

    def _horizon_blocks(self, shape: Shape, sizes: Any) -> Blocks:
        horizons = np.zeros(len(shape.horizons), layout.HORIZON)
        rings = lay_rings(shape, self.budget.longest_ring)
        for index, band in enumerate(bands(shape.horizons)):
            horizons["learner"][band] = index
        return {
            "horizons": horizons,
            "horizon_rings": rings,
            "issued": empty_places(rings, layout.ISSUED),
            "standings": np.zeros(
                (len(rings), 1 + sizes["day_parts"], len(self.parts)), layout.STANDING
            ),
        }

    def _learner_blocks(self, shape: Shape, sizes: Any) -> Blocks:
        spans, width = bands(shape.horizons), sizes["width"]
        count = len(spans)
        learners = np.zeros(count, layout.LEARNER)
        learners["first"], learners["count"] = zip(*((b.start, len(b)) for b in spans), strict=True)
        rings = lay_rings(
            replace(shape, horizons=tuple(shape.horizons[b[-1]] for b in spans)),
            self.budget.longest_ring,
        )
        lessons = empty_places(rings, layout.LESSON)
        networks, parameters = self._networks(count, width)
        return {
            "learners": learners,
            "lesson_rings": rings,
            "lessons": lessons,
            "lesson_rows": np.zeros((len(lessons), width), np.int16),
            "linear_weights": np.zeros((count, width), np.float32),
            "linear_covariances": first_covariances(count, width, LINEAR_PRIOR),
            "hourly_weights": np.zeros((count, sizes["hours"], HOURLY_WIDTH), np.float32),
            "hourly_covariances": first_covariances(count, HOURLY_WIDTH, HOURLY_PRIOR),
            "networks": networks,
            "parameters": parameters,
            "replay_rows": np.zeros((count, sizes["replay_rows"], width), np.int8),
            "replay_targets": np.zeros((count, sizes["replay_rows"]), np.float32),
        }

    def _networks(self, learners: int, width: int) -> tuple[NDArray[Any], NDArray[Any]]:
        designs = self.budget.networks
        networks = np.zeros(learners * len(designs), layout.NETWORK_STATE)
        parameters, start = [np.zeros(0, np.float32)], 0
        for n, design in enumerate(designs * learners):
            copies = first_parameters(width, design, seed=n % len(designs))
            networks[n] = start, copies.shape[1], *design, 0, 0.0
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
        days=400,
        searches=4,
        far_searches=3,
        hours=24,
        day_parts=12,
        response_groups=12,
        cycles=2,
        longest_ring=48,
        networks=(
            Design(first=32, second=0, batch=16, latest=3),
            Design(first=32, second=32, batch=32, latest=0),
        ),
        replay_rows=2100,
    )


@dataclass(frozen=True)
class Lean(_Preset):
    """For fleets: no network, half the features, and a tenth of the state."""

    name = "lean"
    parts = layout.MEMBERS[: layout.NETWORK]
    budget = _Budget(
        width=LEAN_WIDTH,
        days=16,
        searches=3,
        far_searches=0,
        hours=12,
        day_parts=4,
        response_groups=1,
        cycles=1,
        longest_ring=24,
    )
