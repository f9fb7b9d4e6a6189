"""One refit of a stream model: from its window to a linear part and units for each band."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream_lf.models.base import Blocks
from stream_lf.refit import window
from stream_lf.refit.learners import Units
from stream_lf.refit.linear_algebra import one_thread
from stream_lf.refit.probes import Table
from stream_lf.refit.result import FITTED
from stream_lf.refit.scaling import Scaling
from stream_lf.refit.terms import YEAR, Term, as_table, chaos_terms, seasonal_terms
from stream_lf.refit.trend import robust_ridge
from stream_lf.series.frame import Shape
from stream_lf.series.samples import Floats, Ints

Learner = Callable[[Table, Floats | None, np.random.Generator], Units]

LEAST_ROWS = 16
LEAST_ROWS_FOR_UNITS = 100
MOST_LINEAR_ROWS = 12_000
WARM_REFITS = 8
"""Then the inputs and the size are chosen anew. So they are whenever the rows have doubled."""

CHAOS_SAMPLES = (100, 3000)

IDLE = 0.02
"""A meter is idle while its mean step is below this share of the window's."""

OUTLIER = 5.0
"""The units see no residual beyond this many mean absolute ones."""


@dataclass(frozen=True)
class Refit:
    shape: Shape
    blocks: Blocks
    learner: Learner
    rows: int
    seed: int
    chaos: bool

    @property
    def steps(self) -> int:
        return int(self.blocks["cursor"]["steps"][0])

    @property
    def oldest(self) -> int:
        return max(0, self.steps - len(self.blocks["slots"]))

    def run(self) -> Blocks:
        """The fitted blocks. A band with too few rows keeps its fit only while the terms stay."""
        fitted = {name: self.blocks[name].copy() for name in FITTED}
        with one_thread():
            if self._search_is_due():
                terms = fitted["terms"] = as_table(self._choose_terms(), len(fitted["terms"]))
                terms["usual"] = self._usual_values()[terms["column"]]
                fitted["bands"]["fits"] = 0
            for band in range(len(fitted["bands"])):
                self._fit_band(band, fitted)
        return fitted

    def _search_is_due(self) -> bool:
        first = self.blocks["bands"][0]
        doubled = self.steps - self.oldest >= 2 * first["searched_steps"]
        return bool(doubled or not 0 < first["fits"] <= WARM_REFITS)

    def _usual_values(self) -> Floats:
        columns = self.blocks["values"][: self.steps].T
        known = [column[np.isfinite(column)] for column in columns]
        return np.array([np.median(column) if len(column) else 0 for column in known])

    def _choose_terms(self) -> list[Term]:
        if not self.chaos:
            return seasonal_terms(self.shape)
        from stream_lf.chaos import select_inputs

        least, most = CHAOS_SAMPLES
        ticks = np.arange(max(self.oldest, self.steps - most), self.steps)
        if len(ticks) < least:
            return chaos_terms(self.shape, range(4), {})
        load, *inputs = self.blocks["values"][ticks % len(self.blocks["slots"])].T
        drivers = {str(i): one for i, one in enumerate(inputs, 1) if np.isfinite(one).all()}
        chosen = select_inputs(load, drivers, longest=len(ticks) // 4)
        by_column = {int(column): lags for column, lags in chosen.drivers.items()}
        return chaos_terms(self.shape, chosen.lags, by_column)

    def _draw_pairs(self, band: int, random: np.random.Generator) -> tuple[Ints, Ints]:
        """Origins and horizons between real values. A target comes once, or errors would repeat."""
        slots = self.blocks["slots"]
        horizons = np.array(self.shape.horizons)[self.blocks["band_of"] == band]
        ends = np.arange(self.oldest, self.steps)
        drawn = random.choice(horizons, len(ends))
        origins = ends - drawn
        real = slots["observed"][ends % len(slots)] & slots["observed"][origins % len(slots)]
        # While a meter is idle its mean step dwindles, and any change would seem enormous.
        scales = slots["scale"][origins % len(slots)]
        real &= scales >= IDLE * slots["scale"][ends % len(slots)].mean()
        # The oldest rows lack their seasonal inputs, so they go if they can be spared.
        margin = min(self.shape.cycle + horizons[-1], len(ends) // 5)
        usable = np.flatnonzero(real & (origins >= self.oldest + margin))
        if len(usable) > MOST_LINEAR_ROWS:
            usable = np.sort(random.choice(usable, MOST_LINEAR_ROWS, replace=False))
        return origins[usable], drawn[usable]

    def _make_rows(
        self, band: int, terms: NDArray[Any], origins: Ints, horizons: Ints
    ) -> tuple[Floats, Floats]:
        """The inputs, and the changes that followed them, in units of the mean step."""
        slots, values = self.blocks["slots"], self.blocks["values"]
        starts, ends = origins % len(slots), (origins + horizons) % len(slots)
        x = np.empty((len(origins), len(terms)))
        window.fill_rows(x, terms, slots, values.ravel(), self.oldest, origins, horizons)

        # The window knows an input at the target, but a forecast may not.
        foreseen = self.blocks["foreseen"][self.blocks["band_of"] == band].mean(axis=0) > 0.5
        foreseen |= [name in self.shape.known_ahead for name in self.shape.inputs]
        ahead = np.isin(terms["kind"], (window.AHEAD, window.RISE))
        x[:, ahead & ~np.append(False, foreseen)[terms["column"]]] = np.nan
        if (origins[-1] - origins[0]) * self.shape.step < 0.9 * YEAR:
            x[:, terms["kind"] == window.YEAR_WAVE] = np.nan
        return x, (values[ends, 0] - values[starts, 0]) / slots["scale"][starts]

    def _fit_band(self, band: int, fitted: Blocks) -> None:
        random = np.random.default_rng([self.seed, self.steps, band])
        origins, horizons = self._draw_pairs(band, random)
        if len(origins) < LEAST_ROWS:
            return
        record, columns = fitted["bands"][band], fitted["columns"][band]
        x, y = self._make_rows(band, fitted["terms"], origins, horizons)
        columns["low"], columns["high"], x = _tamed(x)
        (record["least"],), (record["most"],), y = _tamed(y[:, None])
        scaling = Scaling.of(x)
        x, y = scaling.apply(x), y[:, 0]
        columns["centre"], columns["gain"] = scaling.centre, scaling.gain

        weights = np.exp((origins - origins[-1]) / len(self.blocks["slots"]))
        columns["slope"], record["offset"] = robust_ridge(x, y, weights)
        residuals = y - x @ columns["slope"] - record["offset"]
        if record["fits"] == 0:
            record["searched_steps"] = self.steps - self.oldest
            fitted["memory"][band] = 0
        record["fits"] += 1
        record["units"], fitted["units"][band] = 0, 0
        if len(y) >= LEAST_ROWS_FOR_UNITS and residuals.std() > 1e-9:
            self._fit_units(band, fitted, Table(x, residuals, scaling.indicators), weights, random)

    def _fit_units(
        self, band: int, fitted: Blocks, left: Table, weights: Floats, random: np.random.Generator
    ) -> None:
        """Learns what the linear part has left, from a sample of the rows."""
        limit = OUTLIER * np.abs(left.y).mean()
        residuals = np.clip(left.y, -limit, limit)
        mean, deviation = residuals.mean(), residuals.std()
        y = (residuals - mean) / deviation
        # Far ahead, neighbouring rows share most of their error, yet each would count as evidence.
        likeness = max(float(y[1:] @ y[:-1]) / len(y), 0)
        worth = int(4 * len(y) * (1 - likeness) / (1 + likeness))
        size = min(self.rows, len(y), max(worth, LEAST_ROWS_FOR_UNITS))
        rows = np.sort(random.choice(len(y), size, replace=False, p=weights / weights.sum()))

        record, memory = fitted["bands"][band], fitted["memory"][band]
        table = Table(left.x[rows], y[rows], left.indicators)
        found = self.learner(table, memory if memory.any() else None, random)
        fitted["columns"]["scale"][band], memory[:] = found.scales, found.memory
        record["offset"] += mean + deviation * found.offset
        record["units"] = len(found.units)
        fitted["units"][band, : len(found.units)] = found.units
        fitted["units"][band, :, -1] *= deviation


def _tamed(x: Floats) -> tuple[Floats, Floats, Floats]:
    """Limits a little beyond nearly all of each column, and x within them, gaps at the mean."""
    known = np.isfinite(x)
    sample = np.sort(np.where(known, x, np.inf).T, axis=1)
    counts, columns = known.sum(axis=0), np.arange(x.shape[1])
    low = np.where(counts, sample[columns, counts // 500], 0)
    high = np.where(counts, sample[columns, counts - 1 - counts // 500], 0)
    low, high = low - (high - low) / 4, high + (high - low) / 4
    within = np.where(known, np.clip(x, low, high), 0)
    return low, high, np.where(known, within, within.sum(axis=0) / np.maximum(counts, 1))
