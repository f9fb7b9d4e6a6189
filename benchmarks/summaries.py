"""How good a day's total, peak and chance of passing a limit are, and what they cost.

FOLDER is as for accuracy.py. Each series' limit is its 95th percentile. Every forecast from day 85
on is scored, if the day before it and the day after it are complete. The peak and the chance are
measured against "as on the last day", so below 1 wins.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd
from accuracy_table import INTERVAL_WARM_UP_DAYS, read_table, steps_in_day, to_instants

import stream_lf
from stream_lf.engine.batch import learn, warm_up
from stream_lf.engine.settings import Settings
from stream_lf.engine.state import SeriesState
from stream_lf.files import ReadOptions, read

EVERY_SERIES = {"total": (0.97, 1.03), "total held": (0.87, 0.93), "peak held": (0.87, 0.93)}
IN_THE_MEAN = {"peak": 0.55, "brier": 0.45, "time": 1.15, "state": 1.15}
TIMED_DAYS = 120
BATCH = 200


def accuracy(path, model, weather):
    table = read_table(path)
    day, limit = steps_in_day(table), table.value.quantile(0.95)
    known_ahead = ["temperature"] if weather and "temperature" in table else []
    result = stream_lf.backtest(
        path, model=model, horizon="24h", limit=limit, known_ahead=known_ahead
    )
    said = result.to_pandas("summaries")
    said.index = to_instants(said.issued)
    (forecasts,) = (series.forecasts for series in result.series.values())
    for name, reduction in (("curve_sum", np.add), ("curve_top", np.maximum)):
        said[name] = reduction.reduceat(forecasts.points["forecast"], forecasts.issues["first"])

    days = table.value.rolling(day)
    came = {"sum": days.sum().shift(-day), "top": days.max().shift(-day), "before": days.max()}
    rows = pd.DataFrame(came)[INTERVAL_WARM_UP_DAYS * day :].dropna().join(said, how="inner")
    passed, naive_error = rows.top > limit, (rows.before - rows.top).abs().mean()
    return {
        "total": rows.total.sum() / rows["sum"].sum(),
        "total held": rows["sum"].between(rows.total_lower, rows.total_upper).mean(),
        "peak held": rows.top.between(rows.peak_lower, rows.peak_upper).mean(),
        "peak": (rows.peak - rows.top).abs().mean() / naive_error,
        "brier": ((rows.chance - passed) ** 2).mean() / ((rows.before > limit) != passed).mean(),
        "medians' sum": rows.curve_sum.sum() / rows["sum"].sum(),
        "medians' top": (rows.curve_top - rows.top).abs().mean() / naive_error,
    }


class Unsummarised(Settings):
    def summarises(self, horizons):
        return False


def cost(path, model):
    """The engine with summaries, over it without. They take turns, so noise falls on both."""
    (samples,) = read(path, ReadOptions()).series.values()
    samples = samples[samples.times < samples.times[0] + TIMED_DAYS * 86_400 * 10**6]
    given = {"model": model, "horizon": "24h", "limit": np.nanquantile(samples.values, 0.95)}
    warm_up(Settings.parse(**given))
    states = [SeriesState(kind.parse(**given)) for kind in (Settings, Unsummarised)]
    spent = [0.0, 0.0]
    for first in range(0, len(samples), BATCH):
        for which, state in enumerate(states):
            began = time.thread_time()
            learn(state, samples[first : first + BATCH])
            spent[which] += time.thread_time() - began
    sizes = [len(state.to_bytes()) for state in states]
    return {"time": spent[0] / spent[1], "state": sizes[0] / sizes[1]}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--model", default="auto")
    parser.add_argument("--no-weather", action="store_true", help="do not know it ahead")
    arguments = parser.parse_args()
    paths = [path for path in arguments.folder.glob("*.csv*") if path.stem != "peers"]
    found = pd.DataFrame(
        {
            path.name.partition(".")[0]: accuracy(path, arguments.model, not arguments.no_weather)
            | cost(path, arguments.model)
            for path in sorted(paths)
        }
    ).T
    means = np.exp(np.log(found).mean())
    print(pd.concat([found, means.to_frame("geometric mean").T]).round(3).to_string(), "\n")
    for name, (low, high) in EVERY_SERIES.items():
        misses = ", ".join(found.index[~found[name].between(low, high)])
        print(f"{name} from {low} to {high}: {f'MISSED on {misses}' if misses else 'met'}")
    for name, most in IN_THE_MEAN.items():
        print(f"{name} at most {most}: {'met' if means[name] <= most else 'MISSED'}")


if __name__ == "__main__":
    main()
