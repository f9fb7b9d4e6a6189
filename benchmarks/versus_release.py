"""Time and state beside an earlier release, whose Python interpreter is named. They take turns."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

MODELS = ("auto", "lean")
YOUNG_DAYS, MATURE_DAYS = 21, 120


def seconds(work, *arguments, **keywords):
    began = time.process_time()
    work(*arguments, **keywords)
    return time.process_time() - began


def series_of(path):
    table = pd.read_csv(path, dtype={"timestamp": str}).dropna(subset="value")
    times = pd.to_datetime(table["timestamp"].str[:19]).drop_duplicates()
    return times.to_numpy(), table["value"][times.index].to_numpy(float)


def measure(paths):
    """Runs under either release, so it keeps to the public names."""
    from stream_lf import Forecaster, backtest

    found = {}
    for model in MODELS:
        costs = []
        for times, values in [series_of(paths[0]), *map(series_of, paths)]:
            ends = times[0] + np.array([YOUNG_DAYS, MATURE_DAYS], "m8[D]")
            parts = np.split(np.arange(len(times)), np.searchsorted(times, ends))
            forecaster = Forecaster(model, step=pd.Timedelta(np.median(np.diff(times))))
            spent = [seconds(forecaster.learn_many, times[at], values[at]) for at in parts]
            size = len(forecaster.to_bytes()) / 1024
            costs.append((1e6 * spent[0] / len(parts[0]), 1e6 * spent[2] / len(parts[2]), size))
        young, mature, size = np.exp(np.log(costs[1:]).mean(axis=0))  # the first one compiles
        found[f"{model}, young, µs"], found[f"{model}, mature, µs"] = young, mature
        found[f"{model}, state, KB"] = size
    times, values = next(
        pair for pair in map(series_of, paths) if np.diff(pair[0][:2]) == np.timedelta64(15, "m")
    )
    year = pd.DataFrame({"timestamp": times, "value": values})[: 96 * 365]
    for model in MODELS:
        backtest(year[:500], model=model, horizon="24h")
        spent = seconds(backtest, year, model=model, horizon="24h")
        found[f"{model}, backtest of 96 horizons, µs"] = 1e6 * spent / len(year)
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="of the earlier release")
    parser.add_argument("files", type=Path, nargs="+", help="one at least in steps of 15 minutes")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--measure", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    files = [path.resolve() for path in arguments.files]
    if arguments.measure:
        print(json.dumps(measure(files)))
        return
    runs = {arguments.python: [], sys.executable: []}
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(arguments.repeats):
            for python, results in runs.items():
                command = [python, Path(__file__).resolve(), python, *files, "--measure"]
                results.append(json.loads(subprocess.check_output(command, cwd=folder)))
    before, now = (pd.DataFrame(results) for results in runs.values())
    ratios = now / before
    table = {"before": before.median(), "now": now.median(), "ratio": ratios.median()}
    print(pd.DataFrame(table | {"least": ratios.min(), "most": ratios.max()}).round(2).to_string())


if __name__ == "__main__":
    main()
