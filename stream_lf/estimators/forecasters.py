"""The APC, Wiener and neo-fuzzy predictors as published, as river forecasters.

They work on plain lags, and reach further steps by feeding on their own forecasts. They ignore
river's `x`. A value that is None or NaN is a gap, which the last value bridges.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np
from river.time_series.base import Forecaster

from stream_lf.errors import InputError, SettingError
from stream_lf.estimators.columns import Columns, check_horizon, number
from stream_lf.estimators.regressors import DEVIATIONS
from stream_lf.models import apc, neo_fuzzy, wiener
from stream_lf.models.direct import MEMORY
from stream_lf.series.samples import Floats

MOST_SERIES = 200


def _shift_in(window: Floats, newest: Any) -> None:
    window[1:] = window[:-1]
    window[0] = newest


class APCForecaster(Forecaster):
    """A Gaussian network that interpolates the latest lag vectors, anew at every step.

    Parameters
    ----------
    lags
        The length of a lag vector.
    centres
        How many of the latest vectors are centres.
    xi
        The squared width, as a share of the greatest squared distance between centres.
    centred
        Whether to subtract the running mean, to which forecasts far from every centre shrink.

    Examples
    --------
    >>> model = APCForecaster()
    >>> for value in [3, 8, 5, 1] * 10:
    ...     model.learn_one(value)
    >>> [round(value, 2) for value in model.forecast(horizon=4)]
    [3.0, 8.0, 5.0, 1.0]
    """

    def __init__(
        self, lags: int = 11, centres: int = 8, xi: float = 1.0, centred: bool = True
    ) -> None:
        valid = apc.Apc(lags=lags, centres=centres, xi=xi)
        self.lags, self.centres, self.xi = valid.lags, valid.centres, valid.xi
        self.centred = centred
        self._window = np.zeros(self.lags + self.centres)
        self._count, self._mean = 0, 0.0

    def learn_one(self, y: float | None, x: dict[Any, Any] | None = None) -> None:
        value = number("y", y)
        if math.isnan(value):
            if not self._count:
                return
            value = self._window[0]
        _shift_in(self._window, value)
        self._count += 1
        if self.centred:
            self._mean += (value - self._mean) / min(self._count, MEMORY)

    def forecast(self, horizon: int, xs: list[dict[Any, Any]] | None = None) -> list[float]:
        check_horizon(horizon)
        if self._count < len(self._window):
            return [float(self._window[0])] * horizon
        ahead = np.empty(horizon)
        apc.next_values(self._window - self._mean, self.lags, self.xi, ahead)
        return [float(self._mean + value) for value in ahead]


class WienerForecaster(Forecaster):
    """The linear predictor that solves the Wiener-Hopf equations, streaming or in batch.

    Parameters
    ----------
    lags
        How many past values are weighted.
    forgetting
        The share of the correlation sums that each sample keeps.
    ridge
        Added to the diagonal of the correlation matrix, as a share of it.

    Examples
    --------
    >>> import math
    >>> model = WienerForecaster(lags=2)
    >>> for t in range(24):
    ...     model.learn_one(math.cos(t * math.pi / 3))
    >>> [round(value, 3) for value in model.forecast(horizon=3)]
    [1.0, 0.5, -0.5]
    >>> model.weights.round(3)
    array([ 1., -1.])
    """

    def __init__(self, lags: int = 11, forgetting: float = 0.999, ridge: float = 1e-9) -> None:
        valid = wiener.Wiener(lags=lags, forgetting=forgetting, ridge=ridge)
        self.lags, self.forgetting, self.ridge = valid.lags, valid.forgetting, valid.ridge
        self._window, self._count = np.zeros(self.lags), 0
        self._sums = wiener.empty_filter(self.lags)
        self._sums[0] = 1.0  # the last value, until there is something to solve

    @property
    def weights(self) -> Floats:
        """The weight of each lag, the newest first."""
        return self._sums[: self.lags].copy()

    def fit(self, values: Iterable[float], estimate: str = "autocorrelation") -> Self:
        """Starts afresh from the batch solution for a whole series. Streaming may go on from it.

        `estimate` is autocorrelation, which gives a Toeplitz matrix, or covariance.
        """
        if estimate not in wiener.ESTIMATES:
            raise SettingError.refusing("estimate", estimate, " or ".join(wiener.ESTIMATES))
        series = np.array([number("a value", value) for value in values])
        if len(series) <= self.lags or np.isnan(series).any():
            raise InputError(f"a fit needs more than {self.lags} values, with no gaps")
        self._sums[:], self._count = 0.0, 0
        for value in series:
            self._accumulate(value)
        self._sums[: self.lags] = wiener.batch_weights(series, self.lags, estimate)
        return self

    def learn_one(self, y: float | None, x: dict[Any, Any] | None = None) -> None:
        value = number("y", y)
        if math.isnan(value):
            _shift_in(self._window, self._window[0])
            return
        self._accumulate(value)
        if self._count > 3 * self.lags:
            wiener.solve(self._sums, self.lags, self.ridge * self._sums[2 * self.lags])

    def _accumulate(self, value: float) -> None:
        if self._count >= self.lags:
            wiener.accumulate(self._sums, self._window, value, 1.0, self.forgetting)
        _shift_in(self._window, value)
        self._count += 1

    def forecast(self, horizon: int, xs: list[dict[Any, Any]] | None = None) -> list[float]:
        check_horizon(horizon)
        window, weights, ahead = self._window.copy(), self.weights, []
        for _ in range(horizon):
            ahead.append(float(weights @ window))
            _shift_in(window, ahead[-1])
        return ahead


class NeoFuzzyForecaster(Forecaster):
    """Forecasts one series, or several jointly, from piecewise-linear functions of all their lags.

    Given dictionaries of values, it forecasts dictionaries. Each series has its own scale.

    Parameters
    ----------
    lags
        How many past values of each series are inputs.
    memberships
        The number of triangular memberships of each input.
    alpha
        From 0, Kaczmarz's projection, to 1, stochastic approximation.

    Examples
    --------
    The echo repeats the source one step later, so only a joint model can foresee it.

    >>> import random
    >>> draw, model, before = random.Random(0), NeoFuzzyForecaster(lags=1, alpha=0.5), 50
    >>> for source in [draw.uniform(0, 100) for _ in range(2000)] + [80]:
    ...     model.learn_one({"source": source, "echo": before})
    ...     before = source
    >>> round(model.forecast(horizon=1)[0]["echo"])
    80
    """

    def __init__(self, lags: int = 3, memberships: int = 7, alpha: float = 0.5) -> None:
        valid = neo_fuzzy.NeoFuzzy(lags=lags, memberships=memberships, alpha=alpha)
        self.lags, self.memberships, self.alpha = valid.lags, valid.memberships, valid.alpha
        self._series = Columns(MOST_SERIES)
        self._window = np.zeros((self.lags, 0))
        self._neurons = np.zeros((0, len(neo_fuzzy.empty_neuron(0, self.memberships))))

    def learn_one(
        self, y: float | Mapping[Any, float | None] | None, x: dict[Any, Any] | None = None
    ) -> None:
        values = self._series.learn(y if isinstance(y, Mapping) else {None: y})
        if new := len(values) - len(self._neurons):
            self._window = np.pad(self._window, [(0, 0), (0, new)], constant_values=np.nan)
            weights = new * self.lags * self.memberships
            self._neurons = np.pad(self._neurons, [(0, new), (0, weights)])
        inputs = self._inputs(self._window)
        # Changes are learnt, so that cells not yet visited stand for the last value, not for 0.
        for neuron, change in zip(self._neurons, values - self._window[0], strict=True):
            if not math.isnan(change):
                error = change - neo_fuzzy.infer(neuron, self.memberships, inputs)
                neo_fuzzy.adapt(neuron, self.memberships, inputs, error, self.alpha)
        _shift_in(self._window, np.where(np.isnan(values), self._window[0], values))

    def forecast(self, horizon: int, xs: list[dict[Any, Any]] | None = None) -> list[Any]:
        check_horizon(horizon)
        window, names, ahead = self._window.copy(), list(self._series.places), []
        for _ in range(horizon):
            inputs = self._inputs(window)
            changes = [
                neo_fuzzy.infer(neuron, self.memberships, inputs) for neuron in self._neurons
            ]
            _shift_in(window, window[0] + changes)
            ahead.append(dict(zip(names, np.nan_to_num(window[0]).tolist(), strict=True)))
        return [step.get(None, 0.0) for step in ahead] if names in ([], [None]) else ahead

    def _inputs(self, window: Floats) -> Floats:
        return (0.5 + self._series.standardise(window) / (2 * DEVIATIONS)).T.flatten()
