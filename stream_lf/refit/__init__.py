"""Regressors that choose their own inputs and complexity, with no validation set."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from stream_lf.refit.bmlp import BayesianMLP
    from stream_lf.refit.rvm import RVM
    from stream_lf.refit.svm import SVM

__all__ = ["RVM", "SVM", "BayesianMLP"]

_MODULES = {"BayesianMLP": "bmlp", "RVM": "rvm", "SVM": "svm"}


def __getattr__(name: str) -> Any:
    # The regressors need SciPy, which a stream that only forecasts should not have to load.
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
