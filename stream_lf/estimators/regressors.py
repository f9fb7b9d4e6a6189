"""The RBF networks and the neo-fuzzy neuron, as river regressors."""

import math
from abc import abstractmethod
from typing import Any

import numpy as np
from river import base

from stream_lf.errors import SettingError
from stream_lf.estimators.columns import Columns, number
from stream_lf.models import neo_fuzzy, radial, rbf
from stream_lf.refit import kalman
from stream_lf.series.samples import Floats

MOST_FEATURES = 1000
MOST_KALMAN_STATES = 2000
DEVIATIONS = 3.0
"""The neo-fuzzy memberships cover this many standard deviations on either side of the mean."""


class _Regressor(base.Regressor):
    """Features may come and go. With `scale`, they and the target are standardised as they come."""

    def __init__(self, scale: bool, most_features: int = MOST_FEATURES) -> None:
        self.scale = scale
        self._features, self._target = Columns(most_features), Columns(1)

    @abstractmethod
    def _widen(self, old: int, new: int) -> None: ...

    @abstractmethod
    def _learn(self, row: Floats, target: float) -> None: ...

    @abstractmethod
    def _predict(self, row: Floats) -> float: ...

    def learn_one(self, x: dict[Any, Any], y: Any) -> None:
        target, known = number("y", y), len(self._features)
        if math.isnan(target):
            return
        row = self._features.learn(x)
        if len(row) > known:
            self._widen(known, len(row))
        if self.scale:
            row = self._features.standardise(row)
            target = self._target.standardise(self._target.learn({"y": target}))[0]
        self._learn(row, target)

    def predict_one(self, x: dict[Any, Any]) -> float:
        row = self._features.read(x)
        if not self.scale or not len(self._target):
            return self._predict(row)
        output = self._predict(self._features.standardise(row))
        return float(self._target.means[0] + self._target.deviations[0] * output)


class _RadialRegressor(_Regressor):
    def __init__(self, centres: int, xi: float, kind: int, scale: bool, most: int) -> None:
        super().__init__(scale, most)
        self.centres, self.xi = centres, xi
        self._kind, self._placed = kind, np.zeros(2, np.int64)
        self._network = radial.empty_network(centres, 0)

    @abstractmethod
    def _train(self, row: Floats, target: float) -> None: ...

    def _widen(self, old: int, new: int) -> None:
        self._network = np.insert(self._network, self._new_places(old, new), 0.0)

    def _new_places(self, old: int, new: int) -> Any:
        """Where each centre's further coordinates go."""
        return np.repeat(1 + self.centres + old * np.arange(1, self.centres + 1), new - old)

    def _learn(self, row: Floats, target: float) -> None:
        row = np.where(np.isnan(row), 0.0, row)
        if self._placed[1] < radial.ROWS_PER_CENTRE * self.centres:
            radial.cluster(self._network, self._placed, row, float(self.xi))
        else:
            self._train(row, target)

    def _predict(self, row: Floats) -> float:
        return radial.output(self._network, self._kind, np.where(np.isnan(row), 0.0, row))


class RBFRegressor(_RadialRegressor):
    """A radial basis network whose weights, centres and widths all follow the gradient.

    Its first `5 * centres` samples only place the centres, by k-means.

    Parameters
    ----------
    centres
        The number of radial units.
    basis
        gaussian, multiquadric, inverse-multiquadric or thin-plate.
    xi
        The first squared width, as a share of the greatest squared distance between centres.
    rate
        The learning rate of the weights.
    centre_rate
        The learning rate of the centres and widths.
    scale
        Whether to standardise the features and the target.

    Examples
    --------
    >>> import math
    >>> model = RBFRegressor()
    >>> for t in range(3000):
    ...     angle = t * 2.4 % 6
    ...     model.learn_one({"angle": angle}, 500 + 100 * math.sin(angle))
    >>> 585 < model.predict_one({"angle": math.pi / 2}) < 615
    True
    """

    def __init__(
        self,
        centres: int = 16,
        basis: str = "gaussian",
        xi: float = 0.1,
        rate: float = 0.1,
        centre_rate: float = 1.0,
        scale: bool = True,
    ) -> None:
        valid = rbf.Rbf(centres=centres, basis=basis, xi=xi, rate=rate, centre_rate=centre_rate)
        super().__init__(valid.centres, xi, radial.KERNELS.index(valid.basis), scale, MOST_FEATURES)
        self.basis, self.rate, self.centre_rate = basis, rate, centre_rate
        self._rule = rbf.gradient_rule(valid.basis, rate, centre_rate)

    def _train(self, row: Floats, target: float) -> None:
        rbf.descend(self._network, self._rule, row, target)


class KalmanRBFRegressor(_RadialRegressor):
    """A Gaussian network whose weights and centres are the state of an extended Kalman filter.

    Parameters
    ----------
    centres
        The number of Gaussian units. The first `5 * centres` samples only place them.
    xi
        Their squared width, as a share of the greatest squared distance between centres.
    p0
        The state's first variance, over that of the measurement.
    q
        The variance that the state gains at each sample, likewise. More forgets faster.
    scale
        Whether to standardise the features and the target.

    Examples
    --------
    >>> import math
    >>> model = KalmanRBFRegressor()
    >>> for t in range(500):
    ...     angle = t * 2.4 % 6
    ...     model.learn_one({"angle": angle}, 500 + 100 * math.sin(angle))
    >>> round(model.predict_one({"angle": math.pi / 2}), -1)
    600.0
    """

    def __init__(
        self,
        centres: int = 7,
        xi: float = 0.5,
        p0: float = 100.0,
        q: float = 0.01,
        scale: bool = True,
    ) -> None:
        centres = kalman.RbfKalman(centres=centres, xi=xi).centres
        for name, variance in (("p0", p0), ("q", q)):
            if not 0 < variance <= 1e6:
                raise SettingError.refusing(name, variance, "above 0 and at most 1e6")
        super().__init__(centres, xi, radial.GAUSSIAN, scale, MOST_KALMAN_STATES // centres)
        self.p0, self.q = p0, q
        self._covariance = p0 * np.eye(1 + centres)

    def _widen(self, old: int, new: int) -> None:
        super()._widen(old, new)
        for axis in (0, 1):
            self._covariance = np.insert(self._covariance, self._new_places(old, new), 0.0, axis)
        self._covariance += np.diag(self.p0 * (self._covariance.diagonal() == 0))
        self._covariance = np.ascontiguousarray(self._covariance)

    def _train(self, row: Floats, target: float) -> None:
        covariance = self._covariance.reshape(-1)
        kalman.correct(self._network, covariance, row, target, float(self.p0), self.q, np.inf)


class NeoFuzzyRegressor(_Regressor):
    """A sum of one piecewise-linear function for each feature.

    Parameters
    ----------
    memberships
        The number of triangular memberships of each feature.
    alpha
        From 0, Kaczmarz's projection, which tracks fastest, to 1, stochastic approximation,
        which filters noise best.
    scale
        Whether to standardise the features and the target. If not, features must lie in [0, 1].

    Examples
    --------
    >>> model = NeoFuzzyRegressor(memberships=3, alpha=0.0, scale=False)
    >>> for t in range(300):
    ...     x = t * 0.37 % 1
    ...     model.learn_one({"x": x}, abs(x - 0.5))
    >>> round(model.predict_one({"x": 0.9}), 3)
    0.4
    """

    def __init__(self, memberships: int = 7, alpha: float = 0.8, scale: bool = True) -> None:
        super().__init__(scale)
        valid = neo_fuzzy.NeoFuzzy(memberships=memberships, alpha=alpha)
        self.memberships, self.alpha = valid.memberships, valid.alpha
        self._neuron = neo_fuzzy.empty_neuron(0, self.memberships)

    def _widen(self, old: int, new: int) -> None:
        self._neuron = np.pad(self._neuron, (0, (new - old) * self.memberships))

    def _learn(self, row: Floats, target: float) -> None:
        error = target - self._predict(row)
        neo_fuzzy.adapt(self._neuron, self.memberships, self._unit(row), error, self.alpha)

    def _predict(self, row: Floats) -> float:
        return neo_fuzzy.infer(self._neuron, self.memberships, self._unit(row))

    def _unit(self, row: Floats) -> Floats:
        return 0.5 + row / (2 * DEVIATIONS) if self.scale else row
