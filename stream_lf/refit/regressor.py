"""What the three regressors share: scikit-learn's manner, input checks and scaling."""

import inspect
from abc import ABC, abstractmethod
from typing import Any, Generic, Literal, Protocol, Self, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from stream_lf.errors import InputError, SettingError
from stream_lf.refit.linear_algebra import one_thread
from stream_lf.refit.probes import Table
from stream_lf.refit.scaling import standardise
from stream_lf.series.samples import Floats

LEAST_ROWS = 5
MOST_INPUTS = 500
ROWS_AT_ONCE = 2048


class Solution(Protocol):
    """A fitted model of the standardised table."""

    @property
    def relevance(self) -> Floats: ...

    def predict(self, x: Floats) -> Floats: ...

    def variance(self, x: Floats) -> Floats: ...


Fitted = TypeVar("Fitted", bound=Solution)


class Regressor(ABC, Generic[Fitted]):
    """After `fit`, `relevance_` has each input's share, and `kept_` marks the inputs in use."""

    _most_rows: int

    def __init__(self, *, probes: bool = True, seed: int = 0, warm_start: bool = False) -> None:
        self.probes = probes
        self.seed = seed
        self.warm_start = warm_start

    @abstractmethod
    def _search(self, table: Table, random: np.random.Generator) -> Fitted: ...

    @abstractmethod
    def _refit(self, table: Table, previous: Fitted) -> Fitted: ...

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit to rows of inputs. Columns of 0 and 1 are taken for indicators."""
        check_count("seed", self.seed, 0, 2**63 - 1)
        x = _numbers("X", X, dimensions=2)
        target = _target(y, len(x))
        if not LEAST_ROWS <= len(x) <= self._most_rows:
            raise InputError(f"X has {len(x)} rows, but needs {LEAST_ROWS} to {self._most_rows}")
        if not 1 <= x.shape[1] <= MOST_INPUTS:
            raise InputError(f"X has {x.shape[1]} columns, but needs 1 to {MOST_INPUTS}")
        warm = self.warm_start and self.__sklearn_is_fitted__()
        if warm:
            self._check_columns(X, x)
        table, scaling, mean, deviation = standardise(x, target)
        with one_thread():
            if warm:
                self._solution: Fitted = self._refit(table, self._solution)
            else:
                self._solution = self._search(table, np.random.default_rng(self.seed))
        self._scaling, self._mean, self._deviation = scaling, mean, deviation
        self._names = _column_names(X)
        self.n_features_in_ = x.shape[1]
        relevance = self._solution.relevance
        self.kept_ = relevance > 0
        self.relevance_ = relevance / max(relevance.sum(), 1e-300)
        return self

    @overload
    def predict(self, X: ArrayLike, return_std: Literal[False] = False) -> Floats: ...

    @overload
    def predict(self, X: ArrayLike, return_std: Literal[True]) -> tuple[Floats, Floats]: ...

    def predict(self, X: ArrayLike, return_std: bool = False) -> Floats | tuple[Floats, Floats]:
        """The predictions and, if asked, their standard deviations, noise included."""
        solution = self._fitted()
        x = _numbers("X", X, dimensions=2)
        self._check_columns(X, x)
        parts = np.array_split(self._scaling.apply(x), len(x) // ROWS_AT_ONCE + 1)
        with one_thread():
            mean = self._mean + self._deviation * np.concatenate([*map(solution.predict, parts)])
            if not return_std:
                return mean
            return mean, self._deviation * np.sqrt(np.concatenate([*map(solution.variance, parts)]))

    def score(self, X: ArrayLike, y: ArrayLike) -> float:
        """The coefficient of determination, R^2."""
        predicted = self.predict(X)
        target = _target(y, len(predicted))
        error, variance = np.mean((target - predicted) ** 2), target.var()
        return float(1 - error / variance) if variance else float(error == 0)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    def set_params(self, **params: Any) -> Self:
        known = self.get_params()
        for name in params.keys() - known.keys():
            raise SettingError.refusing("the parameter", name, "one of " + ", ".join(known))
        vars(self).update(params)
        return self

    def __repr__(self) -> str:
        params = ", ".join(f"{name}={value!r}" for name, value in self.get_params().items())
        return f"{type(self).__name__}({params})"

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_solution")

    def __sklearn_tags__(self) -> Any:
        # Only scikit-learn calls this, so it is there to be imported.
        from sklearn.utils import RegressorTags, Tags, TargetTags  # type: ignore[import-untyped]

        return Tags("regressor", TargetTags(required=True), regressor_tags=RegressorTags())

    def _fitted(self) -> Fitted:
        if not self.__sklearn_is_fitted__():
            raise AttributeError(f"this {type(self).__name__} is not fitted yet: call fit first")
        return self._solution

    def _check_columns(self, given: ArrayLike, x: Floats) -> None:
        if x.shape[1] != self.n_features_in_:
            raise InputError(f"X has {x.shape[1]} columns, but the fit had {self.n_features_in_}")
        names = _column_names(given)
        if names and self._names and names != self._names:
            raise InputError(f"X has the columns {names}, but the fit had {self._names}")


def check_count(name: str, value: object, least: int, most: int) -> None:
    if not isinstance(value, int | np.integer) or not least <= value <= most:
        raise SettingError.refusing(name, value, f"a whole number from {least} to {most}")


def _column_names(given: ArrayLike) -> list[str]:
    return [str(name) for name in getattr(given, "columns", ())]


def _target(given: ArrayLike, rows: int) -> Floats:
    target = _numbers("y", given, dimensions=1)
    if len(target) != rows:
        raise InputError(f"X has {rows} rows, but y has {len(target)}")
    return target


def _numbers(name: str, given: ArrayLike, dimensions: int) -> Floats:
    try:
        array = np.asarray(given, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers only: {error}") from None
    if dimensions == 1 and array.shape[1:] == (1,):
        array = array[:, 0]
    if array.ndim != dimensions:
        raise InputError(f"{name} has the shape {array.shape}, but needs {dimensions} dimensions")
    unusable = np.argwhere(~(np.abs(array) < 1e300))
    if len(unusable):
        place = unusable[0].tolist()
        raise InputError(f"{name}{place} is {array[tuple(place)]}: drop or fill in such rows")
    return array
