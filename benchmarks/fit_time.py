"""CPU time of a whole automatic fit of 650 rows by 80 inputs, and of a warm refit, on one core.

The rows are generated: 56 correlated numbers and 24 hour indicators, as in the thesis's studies.
The refit has a window that has moved on by 24 rows. If scikit-learn is installed, its SVR is timed
beside them, tuned the usual way: by five-fold cross-validation on a grid.
"""

import argparse
import time
from importlib.util import find_spec

import numpy as np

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


def grid_searched_svr():
    from sklearn.model_selection import GridSearchCV
    from sklearn.svm import SVR

    return GridSearchCV(SVR(), {"C": np.logspace(-1, 3, 5), "gamma": np.logspace(-4, 0, 5)})


def main():
    argparse.ArgumentParser(description=__doc__).parse_args()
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
    if find_spec("sklearn"):
        peer = grid_searched_svr()
        fit = timed_fit(peer, x[:ROWS], y[:ROWS])
        print(f"{'grid-searched SVR':20} fit {fit:5.2f} s; RMSE {error(peer):.3f}")


if __name__ == "__main__":
    main()
