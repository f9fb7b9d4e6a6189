"""The Kalman paper's protocol on daily soybean prices, beside the last value.

Samples 1-1400 train the network in one pass, and 1401-2000 validate it, one step ahead. The paper
used CEPEA/ESALQ prices of 1997-2005. Any other years give figures that only resemble its own.
It leaves the inputs open; here they are the last three prices. Every forecast is made before its
target is learnt.
"""

import argparse
from pathlib import Path

import numpy as np
import polars as pl
from numpy.lib.stride_tricks import sliding_window_view
from scipy.optimize import differential_evolution

from stream_lf.estimators import StreamForecaster
from stream_lf.models import radial
from stream_lf.refit import kalman

TRAINING, SAMPLES, LAGS, UNITS = 1400, 2000, 3, 7
BOUNDS = np.array([(170, 300), (170, 300), (0.1, 6)])  # p0, q and r, as in the paper
PAPER = (0.9974, 0.9893)


def r_squared(actual, errors):
    return 1 - np.mean(errors**2) / np.var(actual)


def paper_protocol(prices, seed):
    """Errors from sample LAGS on: with the filter running throughout, and frozen to validate."""
    deviation = prices[:TRAINING].std()
    rows = sliding_window_view((prices - prices[:TRAINING].mean()) / deviation, LAGS + 1).copy()
    training, validation = rows[: TRAINING - LAGS], rows[TRAINING - LAGS :]
    random = np.random.default_rng(seed)
    start = kalman.clustered(random.permutation(training)[:, :-1], UNITS, 1.0)

    def train(variances, examples):
        p0, q, r = variances
        network = start.copy()
        return network, kalman.replay(network, examples, 1, p0 / r, q / r, np.inf)

    best = differential_evolution(
        lambda variances: -r_squared(training[:, -1], train(variances, training)[1]),
        BOUNDS.tolist(),
        strategy="rand1bin",
        init=random.uniform(*BOUNDS.T, (5, 3)),
        maxiter=14,  # after the first generation
        mutation=0.8,
        recombination=0.9,
        tol=0,
        polish=False,
        rng=random,
    ).x
    network, fitted = train(best, training)
    frozen = [row[-1] - radial.output(network, radial.GAUSSIAN, row[:-1]) for row in validation]
    return deviation * train(best, rows)[1], deviation * np.append(fitted, frozen)


def stream_model(prices):
    """The errors of `--model rbf-kalman`, with trading days taken as consecutive."""
    model, errors = StreamForecaster("rbf-kalman", horizon=1, step="1d"), []
    for price in prices:
        errors.append(price - model.forecast(1)[0])
        model.learn_one(price)
    return np.array(errors[LAGS:])


def scores(prices, errors):
    actual, cut = prices[LAGS:], TRAINING - LAGS
    parts = (slice(cut), slice(cut, None))
    return *(r_squared(actual[part], errors[part]) for part in parts), np.abs(errors[cut:]).mean()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds soybean-price.csv.gz: timestamp,value")
    parser.add_argument("--seeds", type=int, default=30, help="the paper made 30 runs")
    arguments = parser.parse_args()
    table = pl.read_csv(arguments.folder / "soybean-price.csv.gz").drop_nulls().head(SAMPLES)
    if len(table) < SAMPLES:
        parser.error(f"the file has {len(table)} prices, but the protocol needs {SAMPLES}")
    prices = table["value"].to_numpy()

    runs = [[scores(prices, e) for e in paper_protocol(prices, s)] for s in range(arguments.seeds)]
    running, frozen = np.median(runs, axis=0)
    results = {
        "last value": scores(prices, np.diff(prices)[LAGS - 1 :]),
        "paper's protocol, still learning": running,
        "paper's protocol, frozen": frozen,
        "rbf-kalman with its defaults": scores(prices, stream_model(prices)),
    }
    print(f"{table['timestamp'][0]} to {table['timestamp'][-1]}; the paper used 1997 to 2005.")
    print(f"The protocol's figures are medians of {arguments.seeds} seeds.\n")
    print(f"{'':34}{'R2 training':>12}{'R2 validation':>15}{'MAE validation':>16}")
    for name, (training, validation, error) in results.items():
        print(f"{name:34}{training:12.4f}{validation:15.4f}{error:16.3f}")
    print(f"{'the paper, on its own years':34}{PAPER[0]:12.4f}{PAPER[1]:15.4f}")


if __name__ == "__main__":
    main()
