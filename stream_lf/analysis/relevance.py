"""Which inputs help to forecast the next step, by the Bayesian MLP's relevance groups."""

from dataclasses import dataclass

import numpy as np

from stream_lf.analysis.stretch import Stretch
from stream_lf.chaos.embedding import spread_rows
from stream_lf.refit import BayesianMLP
from stream_lf.series.durations import format_duration
from stream_lf.series.frame import Shape
from stream_lf.series.samples import DAY, WEEK, Floats

TRAINING_ROWS = 1000
EMBEDDING_LAGS = 5
LEAST_EXPLAINED = 0.02


@dataclass(frozen=True)
class Relevance:
    """`shares` sum to 1, the largest first, and are 0 for inputs that lost to a random probe.

    `explained` is the fit's R^2 on the last fifth of the rows, which it did not see.
    """

    shares: dict[str, float]
    explained: float

    @property
    def meaningful(self) -> bool:
        return self.explained > LEAST_EXPLAINED


def input_relevance(stretch: Stretch, delay: int, dimension: int) -> Relevance:
    values, shape = stretch.values, Shape(stretch.step)
    embedding = range(1, min(dimension, EMBEDDING_LAGS) * delay + 1, delay)
    lags = sorted({1, 2, 3, *embedding, shape.season, shape.cycle})
    lags = [lag for lag in lags if lag <= len(values) // 4]
    candidates = [(_lag_name(lag, stretch.step), np.roll(values, lag)) for lag in lags]
    candidates += [*stretch.inputs.items(), *_calendar(stretch)]

    x = np.column_stack([column for _, column in candidates])[lags[-1] :]
    y = values[lags[-1] :]
    cut = len(y) * 4 // 5
    rows = spread_rows(cut, TRAINING_ROWS)
    model = BayesianMLP(max_hidden=3).fit(x[rows], y[rows])
    shares: dict[str, float] = {}
    for (name, _), share in zip(candidates, model.relevance_.tolist(), strict=True):
        shares[name] = shares.get(name, 0.0) + share
    ranked = dict(sorted(shares.items(), key=lambda item: -item[1]))
    return Relevance(ranked, model.score(x[cut:], y[cut:]))


def _lag_name(lag: int, step: int) -> str:
    return f"lag {lag} ({format_duration(lag * step)})"


def _calendar(stretch: Stretch) -> list[tuple[str, Floats]]:
    days, span = stretch.local_times / DAY, len(stretch.values) * stretch.step
    columns = []
    if stretch.step < DAY and span > 4 * DAY:
        columns += [("time of day", wave(2 * np.pi * days)) for wave in (np.sin, np.cos)]
    if stretch.step <= DAY and span > 3 * WEEK:
        columns.append(("weekend", 1.0 * ((np.floor(days) + 3) % 7 >= 5)))
    return columns
