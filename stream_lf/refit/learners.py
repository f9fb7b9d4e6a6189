"""The three methods as a stream uses them: fits in, and flat arrays out.

Each takes `memory`, the flat array that its last fit left, or None to start from scratch.
"""

from dataclasses import dataclass

import numpy as np

from stream_lf.refit import committee, relevance_vectors, support_vectors
from stream_lf.refit.network import Network, layers
from stream_lf.refit.probes import Table
from stream_lf.series.samples import Floats


@dataclass(frozen=True)
class Units:
    """A fit in the terms of `predictor.predict`."""

    scales: Floats
    units: Floats
    offset: float
    memory: Floats


def networks(
    table: Table, memory: Floats | None, random: np.random.Generator, hidden: int
) -> Units:
    """The committee as one wide network. Memory has a row for each size, zeros if left out."""
    inputs = table.x.shape[1]
    if memory is None:
        found = committee.search(table, range(1, hidden + 1), True, random)
    else:
        starts = []
        for size, row in enumerate(memory.reshape(hidden, -1), 1):
            noise, precisions, weights = np.split(row, [1, inputs + 4])
            if noise[0] > 0:
                whole = Network(size, weights[: size * (inputs + 2) + 1], precisions, noise[0])
                kept = precisions[:-3] > 0
                starts.append((kept, whole.keeping(kept)))
        found = committee.refit(table, starts)

    rows, offset = [], 0.0
    kept_rows = np.zeros((hidden, inputs + 4 + hidden * (inputs + 2) + 1))
    for member, share in zip(found.members, found.shares, strict=True):
        whole = member.posterior.network.widened(member.kept)
        weights, output, bias = layers(whole.weights, whole.units)
        rows.append(np.column_stack([weights, share * output]))
        offset += share * bias
        row = np.concatenate([[whole.noise_precision], whole.precisions, whole.weights])
        kept_rows[whole.units - 1, : len(row)] = row
    return Units(np.ones(inputs), np.vstack(rows), offset, kept_rows.ravel())


def relevance_machine(
    table: Table, memory: Floats | None, random: np.random.Generator, vectors: int
) -> Units:
    if memory is None:
        found = relevance_vectors.search(table, True, random, vectors)
    else:
        start = relevance_vectors.Tuning(memory[:-1], memory[-1])
        found = relevance_vectors.refit(table, start, vectors)
    scales = found.tuning.scales
    units = _gaussians(found.centres * scales, found.mean[1:])
    return Units(scales, units, found.mean[0], np.append(scales, found.tuning.noise_precision))


def support_machine(table: Table, memory: Floats | None, random: np.random.Generator) -> Units:
    if memory is None:
        found = support_vectors.search(table, True, random)
    else:
        start = support_vectors.Tuning(memory[:-2], memory[-2], memory[-1])
        found = support_vectors.refit(table, start)
    tuning = found.tuning
    units = _gaussians(found.centres * tuning.scales, found.coefficients)
    memory = np.append(tuning.scales, [tuning.cost, tuning.epsilon])
    return Units(tuning.scales, units, found.offset, memory)


def _gaussians(centres: Floats, weights: Floats) -> Floats:
    return np.column_stack([centres, np.zeros(len(weights)), weights])
