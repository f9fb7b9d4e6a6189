"""CPU time a sample over a whole backtest, beside river's SNARIMAX, and how time and state scale.

FILE holds hourly series, as series,timestamp,value. Our time includes reading it, the interval and
the scores; start-up and compilation are left out. river only learns and forecasts one step.
"""

import argparse
import time
from pathlib import Path

import numpy as np
from river import time_series

import stream_lf
from stream_lf.engine.batch import learn, warm_up
from stream_lf.engine.settings import Settings
from stream_lf.engine.state import SeriesState
from stream_lf.files import ReadOptions, read
from stream_lf.series.samples import MINUTE, Samples

SPEED_UPS = {"auto": 2, "lean": 8, "apc": 8, "rbf": 8, "neo-fuzzy": 8}
STATE_KB = {"auto": 512, "lean": 48}
RIVER_SERIES = 4
YEAR = 17_520
BATCH = 2_000


def least_cpu(repeats, work, *arguments, **keywords):
    """Seconds on all threads. The least of several runs is the one least disturbed."""
    spent = []
    for _ in range(repeats):
        started = time.process_time()
        work(*arguments, **keywords)
        spent.append(time.process_time() - started)
    return min(spent)


def run_snarimax(columns):
    for values in columns:
        model = time_series.SNARIMAX(p=3, d=1, q=1, m=24, sp=2, sd=1, sq=1)
        for count, value in enumerate(values):
            model.learn_one(value)
            if count > 25:  # it cannot difference a shorter past
                model.forecast(1)


def against_river(path, repeats):
    columns = [s.values[np.isfinite(s.values)] for s in read(path, ReadOptions()).series.values()]
    some = [values.tolist() for values in columns[:RIVER_SERIES]]
    for model in SPEED_UPS:
        warm_up(Settings.parse(model=model))
    # They take turns, so that a slow spell of the machine does not fall on one of them alone.
    spent = {name: [] for name in ("river", *SPEED_UPS)}
    for _ in range(repeats):
        spent["river"].append(least_cpu(1, run_snarimax, some))
        for model in SPEED_UPS:
            spent[model].append(least_cpu(1, stream_lf.backtest, path, model=model))
    theirs = np.array(spent["river"]) / sum(map(len, some))
    print(f"{'SNARIMAX':10}{np.median(theirs) * 1e6:6.2f} µs a sample, in the median of {repeats}")
    for model, target in SPEED_UPS.items():
        ours = np.array(spent[model]) / sum(map(len, columns))
        cost, ratio = np.median(ours) * 1e6, np.median(theirs / ours)
        print(f"{model:10}{cost:6.2f} µs, {ratio:4.1f} times as fast (target {target})")


def half_hours(count):
    days = np.arange(count) / 48
    values = 100 + 20 * np.sin(2 * np.pi * days) + np.random.default_rng(0).normal(size=count)
    return Samples(np.arange(count) * 30 * MINUTE, np.zeros(count, np.int32), values)


def new_state(model, horizon):
    return SeriesState(Settings.parse(model=model, horizon=horizon, step="30min"))


def replay(model, horizon, samples, times):
    for _ in range(times):
        state = new_state(model, horizon)
        for first in range(0, len(samples), BATCH):
            learn(state, samples[first : first + BATCH])


def scaling(model, repeats):
    """Each ratio is of two runs of like length, one after the other, and the median of several."""
    year, decade = half_hours(YEAR), half_hours(10 * YEAR)
    runs = [(1, decade, 1), (1, year, 10), ("1..48", year, 1)]
    spent = [[least_cpu(1, replay, model, *run) for run in runs] for _ in range(2 * repeats - 1)]
    long, short, wide = np.transpose(spent)
    short /= 10
    near, far, every = (len(new_state(model, h).to_bytes()) / 1024 for h in (1, 48, "1..48"))
    print(f"\n{model}, half-hourly, engine alone: {short.min() / YEAR * 1e6:.2f} µs a sample")
    print(f"  state at horizon 1 or 48: {near:.1f} or {far:.1f} KB (limit {STATE_KB[model]})")
    print(f"  48 horizons: {np.median(wide / short):.1f} times the time (limit 15)")
    print(f"  48 horizons: {every / near:.1f} times the state (limit 8)")
    print(f"  ten times the history: {np.median(long / short):.1f} times the time (limit 11)")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    against_river(arguments.file, arguments.repeats)
    for model in STATE_KB:
        scaling(model, arguments.repeats)


if __name__ == "__main__":
    main()
