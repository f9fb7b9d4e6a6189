"""The two presets, which are one kernel over states of different sizes."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from stream_lf.kernels.least_squares import first_covariances
from stream_lf.kernels.simd import LANES
from stream_lf.models.auto import feature_table, layout
from stream_lf.models.auto.feature_table import FULL_WIDTH, HOURLY_WIDTH, INPUT, LEAN_WIDTH, SUPPLY
from stream_lf.models.auto.holding import lay_knots
from stream_lf.models.auto.learner import HOURLY_PRIOR, LINEAR_PRIOR
from stream_lf.models.auto.network import first_parameters
from stream_lf.models.auto.pretrained import consult
from stream_lf.models.auto.profiles import CELLS_IN_SLOT
from stream_lf.models.auto.similar_days import NOTES, SEARCHES, ageing
from stream_lf.models.auto.step import step
from stream_lf.models.auto.supply import DRIVERS, SUPPLY_PRIOR
from stream_lf.models.auto.weather import LAG_DAYS, RESPONSE_PRIOR, RESPONSE_WIDTH
from stream_lf.models.base import Blocks, Labels, Model
from stream_lf.models.pending import THINNEST, empty_places, is_curve, lay_rings
from stream_lf.models.prior.features import ROW
from stream_lf.models.prior.weights import WEIGHTS, load_weights
from stream_lf.series.frame import Shape
from stream_lf.series.samples import DAY, MINUTE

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
    least_gains: tuple[float, float]  # with few horizons, and with many, where it adds less to each
    least_shift: float
    networks: int = 0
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


def _lay_bands(shape: Shape) -> NDArray[Any]:
    """The networks of a curve's inner bands train half as often, which costs them little."""
    inner = range(1, len(shape.horizons) - 1) if is_curve(shape) else ()
    spans = bands(shape.horizons)
    return np.array([(b.start, len(b), 8 if b.start in inner else 4) for b in spans], layout.BAND)


def _whole_vectors(count: int) -> int:
    return -(-count // LANES) * LANES


def _drivers(shape: Shape) -> NDArray[Any]:
    names = [name.lower() for name in shape.inputs]
    found = [(names.index(name), kind) for kind, name in enumerate(DRIVERS) if name in names]
    return np.array(found, layout.DRIVER)


def _member_names(count: int) -> tuple[str, ...]:
    return (*(name.replace("_", "-") for name in layout.MEMBER.names[:count]), "pretrained")


@dataclass(frozen=True)
class _Preset(Model):
    kernel = step
    helper = consult
    layout = layout.own
    budget: ClassVar[_Budget]

    def history(self, shape: Shape) -> int:
        return (self.budget.cycles + shape.horizons[-1] // shape.cycle) * shape.cycle + 3

    def blocks(self, shape: Shape) -> Blocks:
        sizes = self._sizes(shape)
        return {
            "sizes": sizes,
            **self._series_blocks(shape, sizes[0]),
            **self._weather_blocks(shape, sizes[0]),
            **self._pretrained_blocks(shape),
            **self._horizon_blocks(shape, sizes[0]),
            **self._learner_blocks(shape, sizes[0]),
        }

    def labels(self, shape: Shape) -> Labels:
        has_supply = len(_drivers(shape)) > 0
        names = feature_table.labels(
            self.budget.width, shape.inputs, has_supply, self._width(shape)
        )
        hourly = names[:HOURLY_WIDTH]
        return {
            "lesson_rows": {1: names},
            "linear_weights": {1: names},
            "linear_covariances": {1: names, 2: names},
            "hourly_weights": {2: hourly},
            "hourly_covariances": {1: hourly, 2: hourly},
            "layers": {3: names},
            "paths": {3: names},
            "replay_rows": {2: names},
        }

    def _width(self, shape: Shape) -> int:
        others = INPUT.length * (len(shape.inputs) - 1) + SUPPLY.length * (len(_drivers(shape)) > 0)
        return self.budget.width + _whole_vectors(others)

    def _sizes(self, shape: Shape) -> NDArray[Any]:
        budget, sizes = self.budget, np.zeros(1, layout.SIZES)
        steps = shape.season if shape.week == 1 else shape.day
        slots = sizes["slots"] = min(steps, _MOST_SLOTS)
        sizes["steps_in_slot"] = steps / slots
        sizes["memory"] = min(max(4 * shape.week, 60), 50_000)
        sizes["own_width"], sizes["cycles"] = budget.width, budget.cycles
        sizes["width"] = self._width(shape)
        sizes["members"] = len(self.parts) - 1
        sizes["lag_rates"] = [1 / max(1, days * shape.day) for days in LAG_DAYS]
        many = len(shape.horizons) > _MOST_LEARNERS
        sizes["least_gain"], sizes["least_shift"] = budget.least_gains[many], budget.least_shift
        hours = sizes["hours"] = min(budget.hours, shape.day)
        sizes["day_parts"] = min(budget.day_parts, hours)
        sizes["response_groups"] = min(budget.response_groups, slots)
        sizes["far_searches"] = budget.far_searches
        useful = budget.far_searches or shape.horizons[0] == 1
        if useful and shape.week > 1 and steps == slots:
            reach = min(math.ceil(shape.horizons[-1] / shape.day), _FARTHEST_LIKE_DAY)
            sizes["days"], sizes["day_row"] = budget.days, budget.days + _whole_vectors(reach + 2)
        sizes["networks"], sizes["replay_rows"] = budget.networks, budget.replay_rows
        return sizes

    def _series_blocks(self, shape: Shape, sizes: Any) -> Blocks:
        slots, full = sizes["slots"], self.budget.width > LEAN_WIDTH
        searches = np.array(SEARCHES[: self.budget.searches], layout.SEARCH)
        plans = np.zeros(slots, layout.SLOT_PLAN)
        for field in ("hour", "day_part", "response_group"):
            plans[field] = np.arange(slots) * sizes[field + "s"] // slots
        return {
            "slot_plans": plans,
            "series": np.zeros(1, layout.SERIES),
            "cells": np.zeros(slots * CELLS_IN_SLOT, layout.CELL),
            "slots": np.zeros(slots, layout.SLOT),
            "errors": np.zeros((shape.cycle if full else shape.season) + 3, np.float32),
            "year": np.zeros(layout.YEAR_DAYS * full, np.float32),
            "gauges": np.zeros(len(shape.inputs) - 1, layout.GAUGE),
            "day_table": np.zeros(slots * sizes["day_row"] + LANES, np.float32),
            "day_notes": np.zeros((NOTES, sizes["day_row"]), np.float32),
            "searches": searches,
            "ageing": ageing(searches, sizes["day_row"]),
        }

    def _weather_blocks(self, shape: Shape, sizes: Any) -> Blocks:
        drivers, groups = _drivers(shape), sizes["response_groups"]
        return {
            "response_weights": np.zeros((sizes["slots"], RESPONSE_WIDTH), np.float32),
            "response_covariances": first_covariances(groups, RESPONSE_WIDTH, RESPONSE_PRIOR),
            "drivers": drivers,
            "sources": np.zeros(len(drivers), layout.SOURCE),
            "trails": np.zeros((1 + len(shape.horizons), len(drivers)), layout.TRAIL),
            "supply_weights": np.zeros(LANES * len(drivers), np.float32),
            "supply_covariance": first_covariances(1, LANES * len(drivers), SUPPLY_PRIOR),
        }

    def _pretrained_blocks(self, shape: Shape) -> Blocks:
        serves = MINUTE <= shape.step <= DAY
        return {
            "weights": load_weights(shape.weights) if serves else np.zeros(0, WEIGHTS),
            "calendar": np.zeros((2, ROW), np.int8),
            "warmth": np.zeros((min(24, shape.day) * serves, 2, ROW), np.int8),
            "leads": np.zeros(len(bands(shape.horizons)), layout.LEAD),
        }

    def _horizon_blocks(self, shape: Shape, sizes: Any) -> Blocks:
        horizons = np.array(shape.horizons)
        rings = lay_rings(shape, self.budget.longest_ring, THINNEST)
        reaches = np.zeros(len(horizons), layout.REACH)
        for index, band in enumerate(bands(shape.horizons)):
            reaches["learner"][band] = index
        periods = np.array([shape.season, shape.cycle, 2 * shape.season, 2 * shape.cycle])
        reaches["days"], reaches["backs"] = horizons / shape.day, -horizons[:, None] % periods
        reaches["knot_spacing"], reaches["knot_period"] = lay_knots(shape)
        merits = len(rings), 1 + sizes["day_parts"], 2, layout.MEMBER.length
        return {
            "reaches": reaches,
            "horizons": np.zeros(len(horizons), layout.HORIZON),
            "horizon_rings": rings,
            "issued": empty_places(rings, layout.ISSUED),
            "merits": np.zeros(merits, np.float32),
            "held": np.zeros(len(horizons) * is_curve(shape), layout.HELD),
        }

    def _learner_blocks(self, shape: Shape, sizes: Any) -> Blocks:
        spans, width = bands(shape.horizons), sizes["width"]
        count = len(spans)
        rings = lay_rings(
            replace(shape, horizons=tuple(shape.horizons[b[-1]] for b in spans)),
            self.budget.longest_ring,
        )
        lessons = empty_places(rings, layout.LESSON)
        return {
            "bands": _lay_bands(shape),
            "learners": np.zeros(count, layout.LEARNER),
            "lesson_rings": rings,
            "lessons": lessons,
            "lesson_rows": np.zeros((len(lessons), width), np.int16),
            "linear_weights": np.zeros((count, width), np.float32),
            "linear_covariances": first_covariances(count, width, LINEAR_PRIOR),
            "hourly_weights": np.zeros((count, sizes["hours"], HOURLY_WIDTH), np.float32),
            "hourly_covariances": first_covariances(count, HOURLY_WIDTH, HOURLY_PRIOR),
            "networks": np.zeros(count * sizes["networks"], layout.PROGRESS),
            **first_parameters(count, sizes["networks"], width),
            "replay_rows": np.zeros((count, sizes["replay_rows"], width), np.int8),
            "replay_targets": np.zeros((count, sizes["replay_rows"]), np.float32),
        }


@dataclass(frozen=True)
class Auto(_Preset):
    """The most accurate model: profiles, similar days, weather, regressions and two networks."""

    name = "auto"
    parts = _member_names(layout.MEMBER.length)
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
        least_gains=(0.03, -1.0),
        least_shift=2.5,
        networks=2,
        replay_rows=1900,
    )


@dataclass(frozen=True)
class Lean(_Preset):
    """For fleets: no network, half the features, and a tenth of the state."""

    name = "lean"
    parts = _member_names(layout.MEMBER.network)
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
        least_gains=(0.25, 0.05),
        least_shift=3.2,
    )
