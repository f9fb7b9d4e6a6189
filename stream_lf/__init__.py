"""Forecasts electric load, and other meter signals, as they stream."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from stream_lf.errors import InputError, SettingError, StateError, StreamLfError

if TYPE_CHECKING:
    from stream_lf.backtesting.run import backtest
    from stream_lf.engine.forecaster import Forecast, Forecaster, Summary
    from stream_lf.frames.fleet import Fleet
    from stream_lf.frames.forecasting import forecast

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
    "forecast",
]

_HOMES = {"backtest": "backtesting.run", "Fleet": "frames.fleet", "forecast": "frames.forecasting"}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `--help` does not wait for Numba.
    if name not in __all__:
        raise AttributeError(f"module 'stream_lf' has no attribute {name!r}")
    return getattr(import_module(f"stream_lf.{_HOMES.get(name, 'engine.forecaster')}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
