"""Any stream-lf model, with the whole engine around it, as a river forecaster."""

from calendar import monthrange
from datetime import UTC, datetime, timedelta
from typing import Any

from river.time_series import base

from stream_lf.engine.forecaster import Forecaster
from stream_lf.errors import SettingError
from stream_lf.estimators.columns import check_horizon
from stream_lf.series.durations import MONTH, parse_duration
from stream_lf.series.stamps import parse_stamp, to_datetime

START = datetime(2001, 1, 1)  # a Monday


class StreamForecaster(base.Forecaster):
    """Runs a stream-lf model behind river's `learn_one(y, x)` and `forecast(horizon, xs)`.

    `x` may hold a `timestamp`, `temperature`, `holiday` and the named inputs; other keys are
    ignored. A sample with no timestamp comes one step after the last.

    Parameters
    ----------
    model
        As for `--model`, such as "auto" or "apc:lags=11". A tuple of them is mixed.
    horizon
        The most steps that `forecast` will be asked for. Each one costs time.
    step
        The time between samples.
    inputs
        Keys of `x` that count once observed.
    known_ahead
        Keys of `x` whose coming values `forecast` may take from `xs`.
    timezone
        The local time zone, such as "Europe/Berlin".
    country
        Whose holidays count, such as "NL".

    Examples
    --------
    >>> model = StreamForecaster("wiener", horizon=3, step="1h")
    >>> for hour in range(24 * 21 + 7):
    ...     model.learn_one(100 if 8 <= hour % 24 < 18 else 20)
    >>> [round(value, -1) for value in model.forecast(horizon=3)]
    [20.0, 100.0, 100.0]
    """

    def __init__(
        self,
        model: str | tuple[str, ...] = "auto",
        horizon: int = 24,
        step: str = "1h",
        inputs: tuple[str, ...] | None = None,
        known_ahead: tuple[str, ...] | None = None,
        timezone: str | None = None,
        country: str | None = None,
    ) -> None:
        check_horizon(horizon)
        self.model, self.horizon, self.step = model, horizon, step
        # River cannot clone an empty tuple.
        self.inputs, self.known_ahead = inputs or None, known_ahead or None
        self.timezone, self.country = timezone, country
        if not (length := parse_duration(str(step))):
            raise SettingError.refusing("step", step, "a duration such as 15min")
        self._length = length
        self._last: datetime | None = None
        self._engine = Forecaster(
            model,
            f"1..{horizon}",
            step=step,
            inputs=inputs or (),
            known_ahead=known_ahead or (),
            timezone=timezone,
            country=country,
        )

    def learn_one(self, y: float | None, x: dict[Any, Any] | None = None) -> None:
        x = x or {}
        if "timestamp" in x:
            now = to_datetime(*parse_stamp(x["timestamp"]))
        elif self._last is None:
            now = START if self.timezone is None else START.replace(tzinfo=UTC)
        else:
            now = self._after(self._last, 1)
        names = ("temperature", "holiday", *(self.inputs or ()), *(self.known_ahead or ()))
        self._engine.learn_one(now, y, **{name: x[name] for name in names if name in x})
        self._last = now

    def forecast(self, horizon: int, xs: list[dict[Any, Any]] | None = None) -> list[float]:
        """Zeros before the first sample, as river's own forecasters give."""
        check_horizon(horizon, self.horizon)
        engine, coming = self._engine, (xs or [])[:horizon]
        known = ("holiday", *(self.known_ahead or ()))
        names = [name for name in known if any(name in x for x in coming)]
        if names and self._last is not None:
            engine = Forecaster.from_bytes(engine.to_bytes())  # forecasting must change nothing
            times = [self._after(self._last, steps + 1) for steps in range(len(coming))]
            columns = {name: [x.get(name) for x in coming] for name in names}
            engine.learn_many(times, [None] * len(coming), **columns)
        return [point.forecast for point in engine.forecast(horizon)] or [0.0] * horizon

    def _after(self, moment: datetime, steps: int) -> datetime:
        if self._length % MONTH:
            return moment + timedelta(microseconds=steps * self._length)
        year, month = divmod(
            12 * moment.year + moment.month - 1 + steps * self._length // MONTH, 12
        )
        return moment.replace(year, month + 1, min(moment.day, monthrange(year, month + 1)[1]))

    # The engine's state holds addresses, so copies go through its stored form.
    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_engine": self._engine.to_bytes()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _engine=Forecaster.from_bytes(state["_engine"]))
