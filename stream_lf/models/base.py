"""What the engine asks of a model.

A model is a frozen set of options. Its state lives in `blocks`, which the engine lays out in each
series' buffer, and its arithmetic in `kernel`, which sees them and the series through the frame.
"""

import math
from dataclasses import Field, dataclass, field, fields
from typing import Any, ClassVar, TypeVar

from numpy.typing import NDArray

from stream_lf.errors import SettingError
from stream_lf.kernels.jit import Stage
from stream_lf.kernels.memory import Layout
from stream_lf.series.durations import parse_duration
from stream_lf.series.frame import Shape

T = TypeVar("T")
Blocks = dict[str, NDArray[Any]]
Labels = dict[str, dict[int, tuple[str, ...]]]
"""By block and axis, a name for each position."""


def option(
    default: T,
    low: float = -math.inf,
    high: float = math.inf,
    *,
    choices: tuple[str, ...] = (),
    duration: bool = False,
) -> T:
    """A field that users can set as `key=value`. Its type is that of its default."""
    rule = {"low": low, "high": high, "choices": choices, "duration": duration}
    return field(default=default, metadata=rule)


@dataclass(frozen=True)
class Model:
    name: ClassVar[str]
    kernel: ClassVar[Stage]
    helper: ClassVar[Stage | None] = None
    """A second kernel, compiled on its own, which the first calls at `frame.helper`."""
    layout: ClassVar[Layout] = Layout()
    parts: ClassVar[tuple[str, ...]] = ()
    """The names of the members that the model mixes inside, if it does."""

    def __post_init__(self) -> None:
        for declared in fields(self):
            if declared.metadata:
                value = _checked(self.name, declared, getattr(self, declared.name))
                object.__setattr__(self, declared.name, value)

    def blocks(self, shape: Shape) -> Blocks:
        """The first value of each block in `layout`."""
        return {}

    def labels(self, shape: Shape) -> Labels:
        """For axes whose positions may move in a later release, as those of features do."""
        return {}

    def history(self, shape: Shape) -> int:
        """How many steps back `past` must reach. More than MAX_HISTORY is not granted."""
        return 0


@dataclass(frozen=True)
class RefitModel(Model):
    """A model that is also fitted in batch, every so often in the data's own time."""

    every: str = option("7d", duration=True)
    on_drift: bool = option(True)

    def first_fit(self, shape: Shape) -> int:
        """How many real values the first fit needs."""
        raise NotImplementedError

    def fit(self, shape: Shape, blocks: Blocks) -> bytes:
        """Fits to a snapshot of the blocks, without changing them, maybe in another process."""
        raise NotImplementedError

    def adopt(self, shape: Shape, blocks: Blocks, result: bytes) -> None:
        """Writes a fit into the live blocks, or raises ValueError before changing any."""
        raise NotImplementedError


def _checked(model: str, declared: Field[Any], given: Any) -> Any:
    """The option's value in its own type. `given` may be its text."""
    rule = declared.metadata
    kind: Any = type(declared.default)
    text = str(given).strip().lower()
    if kind is bool:
        if text in ("true", "yes", "1", "false", "no", "0"):
            return text in ("true", "yes", "1")
        allowed = "true or false"
    elif kind is str:
        if text in rule["choices"] or (rule["duration"] and parse_duration(text)):
            return text
        kinds = [*rule["choices"], *["a duration such as 7d"] * rule["duration"]]
        allowed = "one of " + ", ".join(kinds) if len(kinds) > 1 else kinds[0]
    else:
        try:
            if rule["low"] <= kind(text) <= rule["high"] and math.isfinite(kind(text)):
                return kind(text)
        except (ValueError, OverflowError):
            pass
        number = "a whole number" if kind is int else "a number"
        allowed = f"{number} from {rule['low']:.10g} to {rule['high']:.10g}"
    raise SettingError.refusing(f"{model}'s {declared.name}", given, allowed)
