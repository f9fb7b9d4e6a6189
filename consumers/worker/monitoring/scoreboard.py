"""What the metrics need to remember of each series. It is neither stored nor replayed."""

import time
from collections.abc import Collection

import numpy as np

from stream_lf.engine.state import STALE_STEPS
from stream_lf.series.samples import SECOND

from ..learning.learner import Result

_LINE = np.dtype(
    [
        ("partition", "i8"),
        ("heard", "f8"),  # by the worker's clock
        ("step", "f8"),  # in seconds; 0 until it is known
        ("grace", "f8"),  # for how many seconds longer it may keep silent
        ("target", "i8"),  # the time of the forecast that waits for its value
        ("forecast", "f8"),
        ("naive", "f8"),
    ]
)


class _Lines(dict[str, int]):
    def __missing__(self, name: str) -> int:
        self[name] = line = len(self)
        return line


class Scoreboard:
    def __init__(self) -> None:
        self._lines = _Lines()
        self._table = np.zeros(1024, _LINE)

    def record(self, result: Result) -> tuple[float, float]:
        """Returns the absolute errors, the model's and the last value's, that have come to light.

        One forecast of each series waits at a time, so a backlog is scored by samples of it.
        """
        lines = np.array([self._lines[slot.name] for slot in result.slots])
        if (short := len(self._lines) - len(self._table)) > 0:
            self._table = np.append(self._table, np.zeros(short + len(self._table), _LINE))
        table, issues = self._table, result.forecasts.issues
        table["heard"][lines] = time.monotonic()
        table["partition"][lines] = [batch.partition.number for batch in result.batches]

        issuers = lines[result.issuers]
        arrived = table["target"][issuers] == issues["time"]
        waited, actual = table[issuers[arrived]], issues["value"][arrived]
        errors = np.abs([waited["forecast"] - actual, waited["naive"] - actual])
        model, naive = errors[:, np.isfinite(errors).all(axis=0)].sum(axis=1)

        quiet = np.maximum(issues["quiet_until"] - issues["issued"], 0)
        table["grace"][issuers] = np.where(issues["quiet_until"] != 0, quiet, 0) / SECOND

        is_last = np.diff(issuers, append=-1) != 0
        free = is_last & (table["target"][issuers] <= issues["time"])
        issues, issuers = issues[free], issuers[free]
        points = result.forecasts.points[issues["first"]]
        table["target"][issuers], table["forecast"][issuers] = points["time"], points["forecast"]
        table["naive"][issuers] = issues["value"]
        table["step"][issuers] = (points["time"] - issues["time"]) / points["horizon"] / SECOND
        return float(model), float(naive)

    def keep_partitions(self, partitions: Collection[int]) -> None:
        gone = ~np.isin(self._table["partition"], list(partitions))
        self._table[gone] = 0

    def stale(self) -> int:
        table = self._table
        silence = time.monotonic() - table["heard"] - table["grace"]
        return int(np.count_nonzero((table["step"] > 0) & (silence > STALE_STEPS * table["step"])))
