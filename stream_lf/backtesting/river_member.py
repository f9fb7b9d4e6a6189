"""A river regressor as a member of a backtest. The engine calls it back in Python at each step."""

import ctypes
import math
from collections import deque
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from stream_lf.errors import SettingError
from stream_lf.models.base import Model
from stream_lf.series.frame import FRAME, INPUT, TARGET

_LAGS = (1, 2, 3, 4, 6)


def as_model(given: Any) -> Any:
    if isinstance(given, str | Model):
        return given
    if not all(hasattr(given, method) for method in ("learn_one", "predict_one", "clone")):
        raise SettingError.refusing("model", given, "a model's name or a river regressor")
    last_step = list(given.steps.values())[-1] if hasattr(given, "steps") else given
    name = type(last_step).__name__
    return type(name, (RiverMember,), {"name": name, "kernel": _Callback(given)})()


@dataclass(frozen=True)
class RiverMember(Model):
    """Learns the change from the last value, with one clone for each series and horizon."""

    def __hash__(self) -> int:
        return id(self)


@dataclass
class _Learner:
    regressor: Any
    waiting: deque[tuple[int, dict[str, float], float, float]] = field(default_factory=deque)


class _Callback:
    def __init__(self, regressor: Any) -> None:
        self.errors: list[Exception] = []
        self._regressor = regressor
        self._learners: dict[int, list[_Learner]] = {}
        self._function = ctypes.CFUNCTYPE(None, ctypes.c_int64)(self._guarded)
        self.address = ctypes.cast(self._function, ctypes.c_void_p).value

    def _guarded(self, address: int) -> None:
        # An exception cannot cross the compiled loop, so it waits for the backtest's end.
        if not self.errors:
            try:
                self._step(_view(address, 1, FRAME)[0])
            except Exception as error:
                self.errors.append(error)

    def _step(self, frame: Any) -> None:
        targets = _view(frame["targets"], frame["target_count"], TARGET)
        tick, value, scale = int(frame["tick"]), float(frame["value"]), float(frame["scale"])
        if tick == 0:
            self._learners[frame["base"]] = [_Learner(self._regressor.clone()) for _ in targets]
        for index, learner in enumerate(self._learners[frame["base"]]):
            horizon = int(targets[index]["horizon"])
            if learner.waiting and learner.waiting[0][0] == tick:
                _, x, origin, unit = learner.waiting.popleft()
                if frame["observed"]:
                    learner.regressor.learn_one(x, _clipped((value - origin) / unit))
            if frame["issue"]:
                unit = scale * math.sqrt(min(horizon, frame["season"]))
                x = _features(frame, targets[index], index, unit)
                learner.waiting.append((tick + horizon, x, value, unit))
                targets["forecast"][index] = value + unit * (learner.regressor.predict_one(x) or 0)


def _features(frame: Any, target: Any, index: int, unit: float) -> dict[str, float]:
    history = _view(frame["history"], frame["history_size"], np.dtype(float))

    def past(steps: int) -> float:
        return float(history[frame["head"] - min(steps, frame["tick"], len(history) - 1)])

    changes = {f"lag_{lag}": past(lag) - past(0) for lag in _LAGS}
    for name in ("season", "cycle"):
        back = -target["horizon"] % frame[name]
        changes[f"{name}_level"] = past(back) - past(0)
        changes[f"{name}_change"] = past(back) - past(frame[name])
    x = {name: _clipped(change / unit) for name, change in changes.items()}
    angle = 2 * math.pi * target["at"]["day_phase"]
    x |= {"day_sin": math.sin(angle), "day_cos": math.cos(angle)}
    x |= {"weekend": float(target["at"]["weekday"] >= 5), "holiday": float(target["at"]["holiday"])}
    count = frame["input_count"]
    ahead = _view(frame["inputs"], (index + 2) * count, INPUT)["value"][-count:].tolist()
    return x | {f"input_{i}": value for i, value in enumerate(ahead) if math.isfinite(value)}


def _clipped(change: float) -> float:
    return min(max(change, -20.0), 20.0)


def _view(address: int, count: int, dtype: np.dtype[Any]) -> Any:
    memory = (ctypes.c_char * (int(count) * dtype.itemsize)).from_address(int(address))
    return np.frombuffer(memoryview(memory), dtype)


def raise_any_error(models: list[Any]) -> None:
    for model in models:
        if isinstance(model, RiverMember):
            for error in getattr(model.kernel, "errors", ()):
                raise error
