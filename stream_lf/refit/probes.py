"""Probe variables: random columns whose relevance is the least that a real input must show."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stream_lf.series.samples import Floats

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Table:
    """Standardised training rows. Indicators (0/1 columns) are centred but not scaled."""

    x: Floats
    y: Floats
    indicators: Mask

    @property
    def varying(self) -> Mask:
        return np.asarray(self.x.any(axis=0))

    def columns(self, kept: Mask) -> "Table":
        return Table(np.ascontiguousarray(self.x[:, kept]), self.y, self.indicators[kept])


def with_probes(table: Table, random: np.random.Generator) -> Floats:
    """The inputs, then a uniform probe, then an indicator probe if there are indicators."""
    rows = len(table.y)
    probes = [random.uniform(-np.sqrt(3), np.sqrt(3), rows)]
    if table.indicators.any():
        probes.append(random.choice(np.array([-0.5, 0.5]), rows))
    return np.column_stack([table.x, *probes])


def survivors(table: Table, relevance: Floats) -> Mask:
    """The inputs more relevant than the probe of their own type; the best one at the least."""
    count = len(table.indicators)
    inputs = relevance[:count]
    kept: Mask = inputs > np.where(table.indicators, relevance[-1], relevance[count])
    if count:
        kept[inputs.argmax()] = True
    return kept


def spread_out(values: Floats, kept: Mask) -> Floats:
    """One value for each input, from those of the kept ones. The others get 0."""
    full = np.zeros(len(kept))
    full[kept] = values
    return full


def narrowed(kept: Mask, among_kept: Mask) -> Mask:
    result = kept.copy()
    result[kept] = among_kept
    return result
