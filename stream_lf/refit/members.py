"""The BMLP, RVM and SVM as stream models. SciPy is loaded only by the process that fits them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from stream_lf.models.base import Blocks, RefitModel, option
from stream_lf.refit import predictor
from stream_lf.refit.bands import band_horizons
from stream_lf.refit.result import decode, encode
from stream_lf.refit.terms import YEAR, chaos_capacity, seasonal_terms
from stream_lf.series.durations import parse_duration
from stream_lf.series.frame import MAX_HISTORY, Shape
from stream_lf.series.samples import Floats

if TYPE_CHECKING:
    from numpy.random import Generator

    from stream_lf.refit.learners import Units
    from stream_lf.refit.probes import Table

AUTOMATIC_WINDOW = (512, 9_000)
"""In steps. Between these, it is three years."""

WINDOW_LIMITS = (64, 200_000)


@dataclass(frozen=True)
class _Member(RefitModel):
    kernel = predictor.step
    layout = predictor.LAYOUT
    gaussian: ClassVar[bool] = True

    window: str = option("auto", choices=("auto",), duration=True)
    rows: int = option(1000, 100, 5000)
    bands: int = option(6, 1, 48)
    inputs: str = option("seasonal", choices=("seasonal", "chaos"))
    seed: int = option(0, 0, 2**31 - 1)

    def _capacity(self, inputs: int) -> tuple[int, int]:
        """The most units of a fit, and the length of what it leaves for a warm start."""
        raise NotImplementedError

    def _learn(self, table: "Table", memory: Floats | None, random: "Generator") -> "Units":
        raise NotImplementedError

    def _window_steps(self, shape: Shape) -> int:
        length = parse_duration(self.window)
        if length is None:
            least, most = AUTOMATIC_WINDOW
            return min(max(3 * YEAR // shape.step, least), most)
        # The step may be known only once the stream runs, when it is too late to refuse.
        least, most = WINDOW_LIMITS
        return min(max(round(length / shape.step), least), most)

    def blocks(self, shape: Shape) -> Blocks:
        # The oldest targets of the window need an origin, and that needs its past.
        size = self._window_steps(shape) + 2 * min(shape.horizons[-1], MAX_HISTORY)
        inputs = chaos_capacity(shape) if self.inputs == "chaos" else len(seasonal_terms(shape))
        band_of = band_horizons(shape.horizons, self.bands)
        units, memory = self._capacity(inputs)
        return predictor.first_blocks(shape, size, band_of, inputs, units, memory, self.gaussian)

    def first_fit(self, shape: Shape) -> int:
        enough = min(max(3 * shape.season, 48), 500) if shape.day > 1 else 30
        return enough + 2 * shape.horizons[0]

    def fit(self, shape: Shape, blocks: Blocks) -> bytes:
        from stream_lf.refit.fitting import Refit

        refit = Refit(shape, blocks, self._learn, self.rows, self.seed, self.inputs == "chaos")
        return encode(self.name, refit.run())

    def adopt(self, shape: Shape, blocks: Blocks, result: bytes) -> None:
        for name, array in decode(self.name, shape, blocks, result).items():
            blocks[name][...] = array


@dataclass(frozen=True)
class Bmlp(_Member):
    """A committee of Bayesian networks of 1 to `hidden` units."""

    name = "bmlp"
    gaussian = False

    rows: int = option(2000, 100, 10_000)
    hidden: int = option(4, 1, 10)

    def _capacity(self, inputs: int) -> tuple[int, int]:
        longest = inputs + 4 + self.hidden * (inputs + 2) + 1
        return self.hidden * (self.hidden + 1) // 2, self.hidden * longest

    def _learn(self, table: "Table", memory: Floats | None, random: "Generator") -> "Units":
        from stream_lf.refit.learners import networks

        return networks(table, memory, random, self.hidden)


@dataclass(frozen=True)
class Rvm(_Member):
    """A relevance vector machine of at most `vectors` Gaussian kernels."""

    name = "rvm"

    vectors: int = option(80, 1, 500)

    def _capacity(self, inputs: int) -> tuple[int, int]:
        return self.vectors, inputs + 1

    def _learn(self, table: "Table", memory: Floats | None, random: "Generator") -> "Units":
        from stream_lf.refit.learners import relevance_machine

        return relevance_machine(table, memory, random, self.vectors)


@dataclass(frozen=True)
class Svm(_Member):
    """An L2 support vector machine. Any of its rows may become a support vector."""

    name = "svm"

    rows: int = option(600, 100, 5000)

    def _capacity(self, inputs: int) -> tuple[int, int]:
        return self.rows, inputs + 2

    def _learn(self, table: "Table", memory: Floats | None, random: "Generator") -> "Units":
        from stream_lf.refit.learners import support_machine

        return support_machine(table, memory, random)
