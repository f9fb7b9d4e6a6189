"""Made-up load, and shorthands for feeding it to the engine."""

import numpy as np

from stream_lf.engine.batch import learn
from stream_lf.engine.settings import Settings
from stream_lf.engine.state import SeriesState
from stream_lf.series.flags import flag_names
from stream_lf.series.samples import DAY, HOUR, NAIVE, Samples
from stream_lf.series.stamps import format_stamps, parse_stamp

MONDAY = parse_stamp("2024-01-01T00:00Z")[0]


def load(count, step=HOUR, seed=0, noise=1.0):
    """About 100, with a daily wave and lower weekends."""
    days = np.arange(count) * step / DAY
    shape = (
        100 + 20 * np.sin(2 * np.pi * days) + 6 * np.sin(4 * np.pi * days) - 10 * (days % 7 >= 5)
    )
    return shape + noise * np.random.default_rng(seed).normal(size=count)


def samples(values, step=HOUR, start=MONDAY, times=None, offset=0, **inputs):
    times = start + np.arange(len(values)) * step if times is None else np.asarray(times)
    columns = {name: np.asarray(column, float) for name, column in inputs.items()}
    offsets = np.full(len(values), offset, np.int32)
    return Samples(times.astype(np.int64), offsets, np.asarray(values, float), columns)


def stamped(stamps, values=None):
    times, offsets = np.array([parse_stamp(stamp) for stamp in stamps]).T
    values = 100.0 + np.arange(len(times)) % 7 if values is None else np.asarray(values, float)
    return Samples(times, offsets.astype(np.int32), values)


def run(rows, **settings):
    state = SeriesState(Settings.parse(**settings), "meter")
    return state, learn(state, rows, explain=True)


def flagged(forecasts, name):
    """The rows that have the flag."""
    return [row for row, bits in enumerate(forecasts.row_flags) if name in flag_names(int(bits))]


def target_stamps(forecasts):
    return format_stamps(forecasts.points["time"], forecasts.points["offset"])


def next_step_errors(forecasts, values):
    """By the row that was forecast, for gapless rows and one horizon."""
    errors = np.full(len(values) + 1, np.nan)
    rows = forecasts.issues["row"] + 1
    errors[rows] = np.abs(forecasts.points["forecast"] - np.append(values, np.nan)[rows])
    return errors[:-1]


def write_csv(path, rows, naive=False):
    offsets = np.full(len(rows), NAIVE, np.int32) if naive else rows.offsets
    columns = [rows.values, *rows.inputs.values()]
    cells = [["" if np.isnan(x) else repr(x) for x in column.tolist()] for column in columns]
    lines = [",".join(row) for row in zip(format_stamps(rows.times, offsets), *cells, strict=True)]
    path.write_text("\n".join([",".join(["timestamp", "value", *rows.inputs]), *lines]) + "\n")
    return str(path)
