"""From river's dictionaries to the kernels' arrays."""

import math
from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np

from stream_lf.errors import InputError, SettingError
from stream_lf.series.samples import LARGEST_VALUE, Floats

MOST_STEPS = 100_000


def number(name: object, value: Any) -> float:
    """The value as a float; NaN if it is None, or too large to be a measurement."""
    try:
        result = math.nan if value is None else float(value)
    except (TypeError, ValueError):
        raise InputError(f"{name!r} is {value!r:.80}, but must be a number") from None
    except OverflowError:
        return math.nan
    return result if abs(result) <= LARGEST_VALUE else math.nan


def check_horizon(horizon: int, most: int = MOST_STEPS) -> None:
    if not isinstance(horizon, Integral) or not 1 <= horizon <= most:
        raise SettingError.refusing("horizon", horizon, f"a whole number from 1 to {most}")


class Columns:
    """Gives each name a place, when it is first learnt, and keeps its mean and variance."""

    def __init__(self, most: int) -> None:
        self.most = most
        self.places: dict[Any, int] = {}
        self.counts, self.means, self.squares = np.zeros((3, 0))

    def __len__(self) -> int:
        return len(self.places)

    def read(self, given: Mapping[Any, Any]) -> Floats:
        """The known columns' values, with NaN for the absent."""
        return np.array([number(name, given.get(name)) for name in self.places], np.float64)

    def learn(self, given: Mapping[Any, Any]) -> Floats:
        """As `read`, after adding any new names at the end. Bad input changes nothing."""
        row = self.read(given)
        if new := sorted(given.keys() - self.places.keys(), key=repr):
            if len(self) + len(new) > self.most:
                raise InputError(f"{len(self) + len(new)} names exceed the limit of {self.most}")
            row = np.append(row, [number(name, given[name]) for name in new])
            self.places |= {name: len(self) + k for k, name in enumerate(new)}
            self.counts, self.means, self.squares = np.pad(
                [self.counts, self.means, self.squares], [(0, 0), (0, len(new))]
            )
        present = ~np.isnan(row)
        self.counts += present
        departure = np.where(present, row - self.means, 0.0)
        shift = departure / np.maximum(self.counts, 1)
        self.means += shift
        self.squares += departure * (departure - shift)
        return row

    @property
    def deviations(self) -> Floats:
        return np.sqrt(self.squares / np.maximum(self.counts, 1))

    def standardise(self, row: Floats) -> Floats:
        """A column that has never varied is 0."""
        deviations = self.deviations
        return (row - self.means) / np.where(deviations > 0, deviations, np.inf)
