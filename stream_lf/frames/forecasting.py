"""From a frame of histories to a frame of forecasts, in one call."""

from collections.abc import Iterable
from datetime import timedelta
from numbers import Integral
from typing import Any

from stream_lf.engine.telling import warn
from stream_lf.errors import InputError
from stream_lf.frames.fleet import Fleet


def forecast(
    frame: Any,
    horizon: int | str | Iterable[int] | timedelta = 1,
    *,
    time: str | None = None,
    value: str | list[str] | None = None,
    series: str | None = None,
    weather: Any = None,
    **settings: Any,
) -> Any:
    """Learns each series of a pandas or polars frame, and forecasts from its last value.

    `horizon="24h"` and `horizon="1..24"` give every step up to there. `horizon=24` gives the 24th
    alone. The columns are as for `Fleet.learn`, and `settings` are those of `Forecaster`.

    >>> import polars as pl
    >>> history = pl.DataFrame({"ds": ["2026-01-05 08:00", "2026-01-05 09:00"], "y": [3.5, 4.0]})
    >>> rows = forecast(history, horizon="2h", model="last")
    >>> [(f"{time:%H:%M}", value) for time, value in rows.select("timestamp", "forecast").rows()]
    [('10:00', 4.0), ('11:00', 4.0)]
    """
    fleet = Fleet(horizon=horizon, **settings)
    if isinstance(horizon, Integral) and horizon != 1:
        warn(
            f'horizon={horizon} is step {horizon} alone, one row a series. horizon="1..{horizon}" '
            f"gives every step up to it, and horizon=[{horizon}] ends this warning"
        )
    fleet.learn(frame, time=time, value=value, series=series, weather=weather)
    rows = fleet.forecast()
    if not len(rows):
        raise InputError("no series in the frame has a forecast; the warnings say why")
    return rows
