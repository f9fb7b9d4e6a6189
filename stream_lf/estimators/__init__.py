"""The papers' models, and any stream-lf model, as river estimators."""

from stream_lf.estimators.adapter import StreamForecaster
from stream_lf.estimators.forecasters import APCForecaster, NeoFuzzyForecaster, WienerForecaster
from stream_lf.estimators.regressors import KalmanRBFRegressor, NeoFuzzyRegressor, RBFRegressor

__all__ = [
    "APCForecaster",
    "KalmanRBFRegressor",
    "NeoFuzzyForecaster",
    "NeoFuzzyRegressor",
    "RBFRegressor",
    "StreamForecaster",
    "WienerForecaster",
]
