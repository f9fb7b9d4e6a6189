"""The thesis's EUNITE protocol: the 31 daily peaks of January 1999, from 31 December 1998.

Each horizon s has its own model, trained on all earlier days. Its 33 + s inputs are the last seven
peaks, the temperatures from six days back to the target, and the target's weekday and month. The
test month's measured temperatures are inputs, which the competition did not allow.
Each seed takes over a minute of CPU.
"""

import argparse
import time
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from stream_lf.refit import RVM, SVM, BayesianMLP

# The model, the thesis's MAPE and our target for the median over seeds.
MODELS = {"bmlp": (BayesianMLP, 1.75, 2.0), "svm": (SVM, 2.07, 2.3), "rvm": (RVM, 2.76, 2.8)}
HORIZONS = range(1, 32)


def problem(days, origin, horizon):
    """Training inputs and targets, and the one row to forecast from."""
    load, temperature = days["value"].to_numpy(), days["temperature"].to_numpy()
    origins = np.append(np.arange(6, origin - horizon + 1), origin)
    targets = days["timestamp"].gather(origins + horizon).dt
    x = np.column_stack(
        [
            load[origins[:, None] + np.arange(-6, 1)],
            temperature[origins[:, None] + np.arange(-6, horizon + 1)],
            np.eye(7)[targets.weekday().to_numpy() - 1],
            np.eye(12)[targets.month().to_numpy() - 1],
        ]
    )
    return x[:-1], load[origins[:-1] + horizon], x[-1:]


def least_squares(x, y, row):
    return (row @ np.linalg.lstsq(x, y)[0])[0]


def errors(forecasts, actual):
    """The MAPE in percent, and the largest error."""
    misses = np.abs(np.array(forecasts) - actual)
    return 100 * np.mean(misses / actual), misses.max()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, help="daily peaks: timestamp, value, temperature")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--origin", type=date.fromisoformat, default=date(1998, 12, 31))
    arguments = parser.parse_args()
    days = pl.read_csv(arguments.file, try_parse_dates=True)
    origin = days["timestamp"].to_list().index(arguments.origin)
    problems = [problem(days, origin, horizon) for horizon in HORIZONS]
    actual = days["value"].to_numpy()[origin + np.array(HORIZONS)]

    mape, largest = errors([least_squares(*each) for each in problems], actual)
    print(f"least squares: MAPE {mape:.2f} (thesis 2.23), largest error {largest:.0f} MW")
    for name, (kind, thesis, target) in MODELS.items():
        started, scores = time.process_time(), []
        for seed in range(arguments.seeds):
            forecasts = [kind(seed=seed).fit(x, y).predict(row)[0] for x, y, row in problems]
            scores.append(errors(forecasts, actual))
        seconds = (time.process_time() - started) / arguments.seeds / len(problems)
        mape, largest = np.median(scores, axis=0)
        print(
            f"{name}: median MAPE {mape:.2f} (thesis {thesis}; target {target}:",
            f"{'met' if mape <= target else 'MISSED'}), by seed",
            *(f"{score[0]:.2f}" for score in scores),
            f"; largest error {largest:.0f} MW; {seconds:.2f} s a fit",
            flush=True,
        )


if __name__ == "__main__":
    main()
