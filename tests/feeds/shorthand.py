"""Feeds as seconds and values, and what the engine makes of them."""

import numpy as np

from stream_lf.backtesting.scores import match_actuals
from stream_lf.engine.batch import reissue
from stream_lf.series.samples import HOUR, SECOND
from tests.generate import MONDAY, samples


def at(seconds, values, **inputs):
    return samples(values, times=MONDAY + np.round(np.asarray(seconds) * SECOND), **inputs)


def step_values(forecasts, count, step=HOUR):
    """What each of the first steps came to in the end."""
    return match_actuals(MONDAY + np.arange(count) * step, forecasts.outcomes, step)


def errors(forecasts, truth, horizon=1, step=HOUR):
    """By the step that was forecast."""
    points = forecasts.points[forecasts.points["horizon"] == horizon]
    slots, missed = (points["time"] - MONDAY) // step, np.full(len(truth), np.nan)
    kept = slots < len(truth)
    missed[slots[kept]] = np.abs(points["forecast"][kept] - truth[slots[kept]])
    return missed


def curve(state):
    return reissue(state).points["forecast"]


def wave(count, level=500.0, noise=0.02, seed=0, per_day=24):
    shape = 0.3 * np.sin(2 * np.pi * np.arange(count) / per_day)
    return level * (1 + shape + noise * np.random.default_rng(seed).normal(size=count))
