"""stream-lf's error as a share of Chronos-2's, by a series' age. Below 1 wins.

FOLDER is as for accuracy.py. Both forecast every step of the coming day from the same origins, with
the temperature known ahead. Chronos-2 needs the `chronos` extra and half a second a forecast, so
keep its forecasts with --peer.
"""

import argparse
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from accuracy_table import INTERVAL_WARM_UP_DAYS, LEVEL, read_table, steps_in_day

from stream_lf.backtesting.feed import arrival_order
from stream_lf.engine.batch import learn
from stream_lf.engine.settings import Settings
from stream_lf.engine.state import SeriesState
from stream_lf.series.samples import Samples

MATURE = 0
AGES = (2, 7, 21, MATURE)  # in days
CONTEXT = 2048  # the most steps that Chronos-2 is shown
BAND = ["lower", "forecast", "upper"]
PART = 1000


def first_step(table, age, origin):
    return 0 if age == MATURE else origin - age * steps_in_day(table) + 1


def draw_origins(table, count):
    """By age. Each origin is observed, as is most of the week before it and the day after."""
    day, seen, random = steps_in_day(table), table.value.notna(), np.random.default_rng(0)
    usable = seen & (seen.rolling(7 * day).mean() > 0.9)
    usable &= seen.rolling(day).mean().shift(-day) > 0.9
    steps = np.flatnonzero(usable)
    steps = steps[steps > INTERVAL_WARM_UP_DAYS * day]
    return {age: random.choice(steps, count * (5 if age == MATURE else 1), False) for age in AGES}


@cache
def chronos():
    from chronos import BaseChronosPipeline

    return BaseChronosPipeline.from_pretrained("amazon/chronos-2")


def ask_chronos(table, age, origin):
    day = steps_in_day(table)
    past = table[max(first_step(table, age, origin), origin + 1 - CONTEXT) : origin + 1]
    ahead = table[origin + 1 : origin + 1 + day]
    inputs = ["temperature"] * ("temperature" in table)
    inputs += ["holiday"] * bool(table.holiday[origin - day : origin + 1 + day].any())
    task = {
        "target": past.value.to_numpy("f"),
        "past_covariates": {name: past[name].to_numpy("f") for name in inputs},
        "future_covariates": {name: ahead[name].to_numpy("f") for name in inputs},
    }
    levels = [round(0.5 + side * LEVEL / 2, 6) for side in (-1, 0, 1)]
    quantiles, _ = chronos().predict_quantiles([task], day, quantile_levels=levels)
    rows = pd.DataFrame(quantiles[0][0].numpy(), columns=BAND)
    return rows.assign(age=age, origin=origin, horizon=np.arange(1, day + 1))


def ask_ours(table, age, origins, model):
    """A row for each origin and horizon, from one run that starts as the first origin's does."""
    day = steps_in_day(table)
    known = ["temperature"] * ("temperature" in table)
    settings = Settings.parse(model=model, horizon=f"1..{day}", known_ahead=known)
    times = table.index.to_numpy("M8[us]").astype(np.int64)
    offsets = (table.local - table.index).dt.total_seconds().to_numpy(np.int32)
    inputs = {name: table[name].to_numpy(float) for name in (*known, "holiday")}
    samples = Samples(times, offsets, table.value.to_numpy(float), inputs)
    samples = samples[first_step(table, age, origins[0]) : origins[-1] + day + 1]
    rows, state = arrival_order(samples, settings), SeriesState(settings)
    for start in range(0, len(rows), PART):
        forecasts = learn(state, rows[start : start + PART])
        for issue in forecasts.issues[np.isin(forecasts.issues["time"], times[origins])]:
            points = pd.DataFrame(forecasts.points[issue["first"] :][: issue["count"]])
            origin = np.searchsorted(times, issue["time"])
            yield points[["horizon", *BAND]].assign(age=age, origin=origin)


def losses(table, rows):
    """By age, the mean absolute error and the mean interval score."""
    actual = table.value.to_numpy()[rows.origin + rows.horizon]
    outside = (rows.lower - actual).clip(0) + (actual - rows.upper).clip(0)
    interval = rows.upper - rows.lower + 2 / (1 - LEVEL) * outside
    both = pd.DataFrame({"error": (rows.forecast - actual).abs(), "interval": interval})
    return both.groupby(rows.age).mean()


def compare(table, theirs, model):
    ours, keys = [], ["age", "origin", "horizon"]
    for age, origins in theirs.groupby("age").origin.unique().items():
        for run in [np.sort(origins)] if age == MATURE else origins[:, None]:
            ours += ask_ours(table, age, run, model)
    ours = theirs[keys].merge(pd.concat(ours).drop_duplicates(keys), "left", keys)
    # Where no forecast was made, the last value stands in and is scored.
    last = pd.Series(table.value.to_numpy()[ours.origin])
    ratios = losses(table, ours.fillna(dict.fromkeys(BAND, last))) / losses(table, theirs)
    return ratios.reindex(AGES).rename(lambda age: f"{age} days" if age else "mature").unstack()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--model", default="auto")
    parser.add_argument("--only", default="", help="a part of the names of the series to score")
    parser.add_argument("--peer", type=Path, help="a CSV file that keeps Chronos-2's forecasts")
    parser.add_argument("--origins", type=int, default=12, help="at each age; five times if mature")
    arguments = parser.parse_args()
    is_kept = arguments.peer and arguments.peer.exists()
    kept = dict(list(pd.read_csv(arguments.peer).groupby("set"))) if is_kept else {}
    scores = {}
    for path in sorted(arguments.folder.glob("*.csv*")):
        if arguments.only not in path.name or "timestamp" not in pd.read_csv(path, nrows=0):
            continue
        name, table = path.name.split(".")[0], read_table(path)
        if name not in kept:
            drawn = draw_origins(table, arguments.origins)
            asked = [ask_chronos(table, age, origin) for age in drawn for origin in drawn[age]]
            kept[name] = pd.concat(asked, ignore_index=True).assign(set=name)
            if arguments.peer:
                pd.concat(kept.values()).to_csv(arguments.peer, index=False, float_format="%.6g")
        scores[name] = compare(table, kept[name], arguments.model)
    if not scores:
        parser.error(f"no series in {arguments.folder}")
    scores = pd.DataFrame(scores).T
    scores.loc["geometric mean"] = np.exp(np.log(scores).mean())
    print(scores.round(3).to_string())


if __name__ == "__main__":
    main()
