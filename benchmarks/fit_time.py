"""CPU time of a whole automatic fit of 650 rows by 80 inputs, and of a warm refit, on one core.

The rows are generated: 56 correlated numbers and 24 hour indicators, as in the thesis's studies.
The refit has a window that has moved on by 24 rows. Gaussian process regression, which also learns
a scale for each input, is timed beside them if scikit-learn is installed.
"""

import argparse
import time
import warnings
from importlib.util import find_spec

import numpy as np
from threadpoolctl import threadpool_limits

from stream_lf.refit import RVM, SVM, BayesianMLP

ROWS, SHIFT, TESTED = 650, 24, 2000
FIT_TARGET, REFIT_TARGET = 15, 3
NOISE = 0.2


def generate(rows, random):
    numbers = random.normal(size=(rows, 56))
    numbers[:, 1:] = 0.8 * numbers[:, 1:] + 0.6 * numbers[:, :-1]
    hours = np.arange(rows) % 24
    a, b, c, d = numbers[:, [0, 10, 20, 30]].T
    y = np.sin(1.5 * a) + 0.5 * b * c + 0.7 * d + 0.5 * np.sin(hours * np.pi / 12)
    return np.column_stack([numbers, np.eye(24)[hours]]), y + NOISE * random.normal(size=rows)


def timed_fit(model, x, y):
    started = time.process_time()
    model.fit(x, y)
    return time.process_time() - started


def gaussian_process():
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    warnings.filterwarnings("ignore", module="sklearn")
    kernel = kernels.ConstantKernel() * kernels.RBF(np.full(80, 10.0)) + kernels.WhiteKernel()
    return GaussianProcessRegressor(kernel, normalize_y=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-peer", action="store_true", help="leave out the Gaussian process")
    arguments = parser.parse_args()
    x, y = generate(ROWS + SHIFT + TESTED, np.random.default_rng(0))

    def error(model):
        return np.sqrt(np.mean((model.predict(x[-TESTED:]) - y[-TESTED:]) ** 2))

    print(f"targets: a fit in {FIT_TARGET} s, a warm refit in {REFIT_TARGET} s; noise {NOISE}")
    models = {
        "bmlp": BayesianMLP(warm_start=True),
        "bmlp, max_hidden=10": BayesianMLP(max_hidden=10, warm_start=True),
        "rvm": RVM(warm_start=True),
        "svm": SVM(warm_start=True),
    }
    for name, model in models.items():
        fit = timed_fit(model, x[:ROWS], y[:ROWS])
        refit = timed_fit(model, x[SHIFT : ROWS + SHIFT], y[SHIFT : ROWS + SHIFT])
        verdict = "met" if fit <= FIT_TARGET and refit <= REFIT_TARGET else "MISSED"
        print(
            f"{name:20} fit {fit:5.2f} s, refit {refit:.2f} s: {verdict}; RMSE {error(model):.3f}"
        )
    if not arguments.no_peer and find_spec("sklearn"):
        peer = gaussian_process()
        with threadpool_limits(1):
            fit = timed_fit(peer, x[:ROWS], y[:ROWS])
        print(f"{'Gaussian process':20} fit {fit:5.2f} s; RMSE {error(peer):.3f}")


if __name__ == "__main__":
    main()
