"""The peers of accuracy.py. Wherever a peer has a choice, it gets the best one in hindsight."""

from itertools import product

import lightgbm
import numpy as np
import pandas as pd
from accuracy_table import LEVEL, WARM_UP_DAYS, judge_interval, mean_error, steps_in_day
from river import linear_model, optim, preprocessing, time_series

REFIT_DAYS = 28
BOOSTING = {"learning_rate": 0.1, "num_leaves": 31, "max_bin": 63, "num_threads": 1, "verbose": -1}
ROUNDS = 150


def lightgbm_inputs(table, horizon):
    """For each target: the load as known at its origin, its calendar, and its weather."""
    day, load, clock = steps_in_day(table), table.value.ffill(), table.local.dt
    origin, change = load.shift(horizon), load.diff(horizon)
    columns = [origin]
    columns += [origin.shift(lag) - origin for lag in (1, 2, 3, 4, 6)]
    columns += [origin.rolling(span).mean() - origin for span in (day // 4, day, 7 * day)]
    for days in (1, 2, 7, 14):
        columns += [load.shift(days * day) - origin, change.shift(days * day)]
    last_week = range(day, 8 * day, day)
    columns.append(sum(change.shift(lag) for lag in last_week) / 7)
    columns.append(sum(load.shift(lag) for lag in last_week) / 7 - origin)
    columns += [60 * clock.hour + clock.minute, clock.day_of_week, clock.day_of_year]
    columns += [table.holiday.shift(lag) for lag in (0, day, 7 * day)]
    if "temperature" in table:
        air = table.temperature
        for felt in (air, air.ewm(span=day / 4).mean(), air.rolling(day).mean()):
            columns += [felt, felt.diff(horizon), felt.diff(day)]
    return np.column_stack(columns).astype(float), origin


def lightgbm_forecast(table, horizon, objective):
    """Of the change from the origin, refitted on all that was known at each refit."""
    inputs, origin = lightgbm_inputs(table, horizon)
    wanted, day = (table.value - origin).to_numpy(), steps_in_day(table)
    changes = np.full(len(table), np.nan)
    for first in range(WARM_UP_DAYS * day, len(table), REFIT_DAYS * day):
        usable = np.isfinite(wanted) & (np.arange(len(table)) <= first - horizon)
        data = lightgbm.Dataset(inputs[usable], wanted[usable])
        booster = lightgbm.train(BOOSTING | {"objective": objective}, data, ROUNDS)
        end = first + REFIT_DAYS * day
        changes[first:end] = booster.predict(inputs[first:end], num_threads=1)
    return origin + changes


def error_band_score(table, forecast, horizon):
    """Of a band from the last four weeks' errors, taken together or by hour of day."""
    errors, day = table.value - forecast, steps_in_day(table)

    def together(share):
        return errors.shift(horizon).rolling(REFIT_DAYS * day, 1).quantile(share)

    def by_hour(share):
        hours = errors.shift(day).groupby(table.local.dt.hour)
        return hours.transform(lambda e: e.rolling(REFIT_DAYS * day // 24, 1).quantile(share))

    scores = []
    for quantile in (together, by_hour):
        tails = ((1 - LEVEL) / 2, (1 + LEVEL) / 2)
        lower, upper = (forecast + quantile(share).ffill().fillna(0) for share in tails)
        scores.append(judge_interval(table, lower, upper, horizon)[1])
    return min(scores)


def river_forecasters(day):
    orders = (
        {"p": 6, "d": 0, "q": 0, "sp": 7},
        {"p": 3, "d": 1, "q": 0, "sp": 7},
        {"p": 3, "d": 1, "q": 1, "sp": 2, "sd": 1, "sq": 1},
    )
    forecasters = [time_series.HoltWinters(0.9, 0.001, 0.3, seasonality=7 * day)]
    for order, rate in product(orders, (0.01, 0.001)):
        line = linear_model.LinearRegression(optim.SGD(rate), intercept_lr=rate)
        regressor = preprocessing.StandardScaler() | line
        forecasters.append(time_series.SNARIMAX(m=day, regressor=regressor, **order))
    return forecasters


def river_forecast(table, forecaster):
    """One step ahead, on values standardised by the warm-up."""
    load, warm_up = table.value.ffill().bfill().to_numpy(), WARM_UP_DAYS * steps_in_day(table)
    centre, unit = load[:warm_up].mean(), load[:warm_up].std() or 1.0
    forecasts = []
    for value in ((load - centre) / unit).tolist():
        forecasts.append(forecaster.forecast(1)[0] if len(forecasts) >= warm_up else np.nan)
        forecaster.learn_one(value)
    return centre + unit * pd.Series(forecasts, table.index)


def score_peers(table, horizon):
    day, load = steps_in_day(table), table.value.ffill()

    def error(forecast):
        return mean_error(table, forecast, horizon)

    boosted = min((lightgbm_forecast(table, horizon, loss) for loss in ("l2", "l1")), key=error)
    online = river_forecasters(day) if horizon == 1 else []
    return {
        "naive": min(error(load.shift(lag)) for lag in (horizon, day, 7 * day)),
        "lightgbm": error(boosted),
        "lightgbm_interval": error_band_score(table, boosted, horizon),
        "river": pd.Series(
            [error(river_forecast(table, one)) for one in online], dtype=float
        ).min(),
    }
