"""The thesis's Victoria protocol: hourly load 1 to 6 hours ahead, in the first week of September.

Each horizon and weekday has its own model, trained on that weekday in July and August, and in July
to September a year earlier. Measured temperatures stand in for forecasts. The thesis tested 2003
and also had prices; this runs on another year without them, so the figures are not like for like.
"""

import argparse
import time
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from stream_lf.refit import RVM, SVM, BayesianMLP

HORIZONS = range(1, 7)
EARLIER_DAYS = np.r_[24:30, 168:174]


class LeastSquares:
    def fit(self, x, y):
        self.weights = np.linalg.lstsq(x, y)[0]
        return self

    def predict(self, x):
        return x @ self.weights


# The model, and the thesis's MAPE at each horizon.
MODELS = {
    "least squares": (LeastSquares, "0.56 0.84 1.09 1.23 1.35 1.77"),
    "bmlp": (BayesianMLP, "0.49 0.72 0.82 0.94 0.99 1.07"),
    "svm": (SVM, "0.88 0.84 1.01 1.20 1.56 1.20"),
    "rvm": (RVM, "0.60 1.23 0.99 1.40 1.11 1.18"),
}


def read_hours(path):
    """Pairs of half-hours averaged, with the local date and hour."""
    return (
        pl.read_csv(path)
        .group_by(pl.int_range(pl.len()).alias("pair") // 2, maintain_order=True)
        .agg(
            pl.col("value", "temperature").mean(),
            date=pl.col("timestamp").first().str.slice(0, 10).str.to_date(),
            hour=pl.col("timestamp").first().str.slice(11, 2).cast(int),
        )
    )


def inputs(hours, targets, horizon):
    load, temperature = hours["value"].to_numpy(), hours["temperature"].to_numpy()
    back = targets[:, None]
    return np.column_stack(
        [
            load[back - np.r_[horizon:7, EARLIER_DAYS]],
            temperature[back - np.r_[0:7, EARLIER_DAYS]],
            np.eye(24)[hours["hour"].to_numpy()[targets]],
        ]
    )


def mape(kind, hours, year, horizon):
    day, load, errors = hours["date"], hours["value"].to_numpy(), []
    window = day.is_between(date(year, 7, 1), date(year, 8, 31))
    window |= day.is_between(date(year - 1, 7, 1), date(year - 1, 9, 30))
    for tested in (date(year, 9, 1) + timedelta(days) for days in range(7)):
        train = np.flatnonzero((window & (day.dt.weekday() == tested.isoweekday())).to_numpy())
        test = np.flatnonzero((day == tested).to_numpy())
        model = kind().fit(inputs(hours, train, horizon), load[train])
        errors.append(np.abs(model.predict(inputs(hours, test, horizon)) / load[test] - 1))
    return 100 * np.concatenate(errors).mean()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, help="half-hours: timestamp, value, temperature")
    parser.add_argument("--year", type=int, default=2014)
    arguments = parser.parse_args()
    hours = read_hours(arguments.file)
    print(
        f"MAPE 1 to 6 hours ahead, 1-7 September {arguments.year} (the thesis: 2003, with prices)"
    )
    for name, (kind, thesis) in MODELS.items():
        started = time.process_time()
        scores = [mape(kind, hours, arguments.year, horizon) for horizon in HORIZONS]
        seconds = (time.process_time() - started) / (7 * len(HORIZONS))
        row = " ".join(f"{score:.2f}" for score in scores)
        print(f"{name:14}{row}   thesis {thesis}   {seconds:.2f} s a fit", flush=True)


if __name__ == "__main__":
    main()
