"""Forecasts electric load, and other meter signals, as they stream."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from stream_lf.errors import InputError, SettingError, StateError, StreamLfError

if TYPE_CHECKING:
    from stream_lf.backtesting.run import backtest
    from stream_lf.engine.forecaster import Fleet, Forecast, Forecaster, Summary

__all__ = [
    "Fleet",
    "Forecast",
    "Forecaster",
    "InputError",
    "SettingError",
    "StateError",
    "StreamLfError",
    "Summary",
    "backtest",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `--help` does not wait for Numba.
    if name not in __all__:
        raise AttributeError(f"module 'stream_lf' has no attribute {name!r}")
    module = "backtesting.run" if name == "backtest" else "engine.forecaster"
    return getattr(import_module(f"stream_lf.{module}"), name)
