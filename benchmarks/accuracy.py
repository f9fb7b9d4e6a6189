"""stream-lf's error as a share of LightGBM's, river's and the naive forecast's. Below 1 wins.

FOLDER holds NAME.csv or NAME.csv.gz files, at steps of an hour or less, with the columns
timestamp,value[,temperature][,holiday]. Each is scored one step and one day ahead. The peers take
a minute or more for each series, so keep their scores with --peers.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from accuracy_table import (
    WARM_UP_DAYS,
    judge_interval,
    mean_error,
    read_table,
    steps_in_day,
    to_instants,
)

import stream_lf

RATIOS = ["lightgbm", "river", "naive", "interval"]
TARGETS = {
    "auto": "lightgbm 0.90 next and 0.85 a day ahead, none above 1.02; interval 0.84",
    "lean": "lightgbm 0.98 next and 0.92 a day ahead",
}


def peer_scores(tables, path):
    """By series and horizon. What `path` lacks is measured, and added to it."""
    rows = pd.read_csv(path).to_dict("records") if path and path.exists() else []
    for name, table in tables.items():
        for horizon in (1, steps_in_day(table)):
            if not any((row["set"], row["horizon"]) == (name, horizon) for row in rows):
                from accuracy_peers import score_peers

                rows.append({"set": name, "horizon": horizon, **score_peers(table, horizon)})
                print(f"scored the peers on {name}, horizon {horizon}", flush=True)
                if path:
                    pd.DataFrame(rows).to_csv(path, index=False, float_format="%.6g")
    return pd.DataFrame(rows).set_index(["set", "horizon"])


def compare(path, table, peers, model):
    horizons = {"next": 1, "day": steps_in_day(table)}
    known_ahead = ["temperature"] if "temperature" in table else []
    result = stream_lf.backtest(
        path, model=model, horizon=list(horizons.values()), known_ahead=known_ahead
    )
    rows = pd.DataFrame(result.rows().to_dict(as_series=False))
    for ahead, horizon in horizons.items():
        ours = rows[rows.horizon == horizon].drop_duplicates("timestamp")
        ours = ours.set_index(to_instants(ours.timestamp)).reindex(table.index)
        # Where no forecast was made, the last value stands in and is scored.
        forecast, lower, upper = (
            ours[column].fillna(table.value.shift(horizon))
            for column in ("forecast", "lower", "upper")
        )
        error, peer = mean_error(table, forecast, horizon), peers.loc[horizon]
        coverage, interval = judge_interval(table, lower, upper, horizon)
        ratios = {name: error / peer[name] for name in RATIOS[:3]}
        yield ahead, ratios | {"interval": interval / peer.lightgbm_interval, "coverage": coverage}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--model", action="append", help="scored on its own; default: auto, lean")
    parser.add_argument("--only", default="", help="a part of the names of the series to score")
    parser.add_argument("--peers", type=Path, help="a CSV file that keeps the peers' scores")
    arguments = parser.parse_args()
    paths = {
        path.name.split(".")[0]: path
        for path in sorted(arguments.folder.glob("*.csv*"))
        if arguments.only in path.name and "timestamp" in pd.read_csv(path, nrows=0)
    }
    if not paths:
        parser.error(f"no series in {arguments.folder}")
    tables = {name: read_table(path) for name, path in paths.items()}
    for name, table in tables.items():
        day = steps_in_day(table)
        if table.value.iloc[: WARM_UP_DAYS * day].count() < 7 * day:
            parser.error(f"{name} has under a week of values in its first {WARM_UP_DAYS} days")
    peers = peer_scores(tables, arguments.peers)
    for model in arguments.model or TARGETS:
        scores = {
            (ahead, name): row
            for name, path in paths.items()
            for ahead, row in compare(path, tables[name], peers.loc[name], model)
        }
        scores = pd.DataFrame(scores).T.sort_index(ascending=[False, True])
        means = np.exp(np.log(scores[RATIOS]).groupby(level=0, sort=False).mean())
        print(f"\n{model}\n{scores.round(3).to_string()}")
        print(f"\ngeometric means\n{means.round(3).to_string()}")
        if model in TARGETS:
            print(f"targets: at most {TARGETS[model]}; coverage 0.88 to 0.92")


if __name__ == "__main__":
    main()
