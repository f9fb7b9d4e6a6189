"""A series on a regular grid, and how forecasts of it are scored."""

import numpy as np
import pandas as pd

WARM_UP_DAYS = 56
INTERVAL_WARM_UP_DAYS = WARM_UP_DAYS + 28
LEVEL = 0.9


def to_instants(stamps):
    """UTC where the stamps have offsets, else their own clock."""
    return pd.to_datetime(stamps, utc=True, format="ISO8601").dt.tz_localize(None)


def read_table(path):
    """By instant, with `value` (NaN in gaps), `local`, `holiday` and maybe `temperature`."""
    table = pd.read_csv(path, dtype={"timestamp": str})
    instants = to_instants(table.timestamp)
    table["shift"] = to_instants(table.timestamp.str[:19]) - instants
    table = table.groupby(instants).head(1).set_index(instants.drop_duplicates()).sort_index()
    table = table.asfreq(table.index.diff().value_counts().idxmax())
    table["local"] = table.index + table["shift"].ffill()
    if "temperature" in table:
        table["temperature"] = table.temperature.ffill().bfill()
    marks = table.get("holiday", pd.Series(0.0, table.index))
    table["holiday"] = marks.groupby(table.local.dt.date).transform("median").fillna(0).round()
    return table


def steps_in_day(table):
    return pd.Timedelta(days=1) // (table.index[1] - table.index[0])


def is_scored(table, horizon, warm_up_days=WARM_UP_DAYS):
    """A target counts after the warm-up, if it and the value at its origin were both observed."""
    late = np.arange(len(table)) >= warm_up_days * steps_in_day(table)
    return late & table.value.notna() & table.value.shift(horizon).notna()


def mean_error(table, forecast, horizon):
    errors = (forecast - table.value).abs()[is_scored(table, horizon)]
    return errors.mean(skipna=False)


def judge_interval(table, lower, upper, horizon):
    """Coverage, and the mean interval (Winkler) score: the width plus a penalty for each miss."""
    scored = is_scored(table, horizon, INTERVAL_WARM_UP_DAYS)
    outside = (table.value - table.value.clip(lower, upper)).abs()[scored]
    score = (upper - lower)[scored] + 2 / (1 - LEVEL) * outside
    return (outside == 0).mean(), score.mean(skipna=False)
