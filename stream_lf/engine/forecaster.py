"""The engine as Python programs use it: one series."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from stream_lf.engine.asking import Reach, check_summarised, last_step, spell_call
from stream_lf.engine.batch import Forecasts, reissue
from stream_lf.engine.columns import to_samples
from stream_lf.engine.feeding import check_size, feed
from stream_lf.engine.records import NO_TIME, SUMMARY_NUMBERS
from stream_lf.engine.settings import Settings
from stream_lf.engine.state import SeriesState
from stream_lf.engine.telling import warn
from stream_lf.series.flags import flag_names
from stream_lf.series.opening import OPENING_SIZE
from stream_lf.series.samples import NAIVE
from stream_lf.series.stamps import parse_stamp, to_datetime

Stamp = datetime | str | float


class Member(NamedTuple):
    forecast: float | None
    """None while the member sleeps."""
    weight: float


@dataclass(frozen=True)
class Forecast:
    issued: datetime
    timestamp: datetime
    horizon: int
    forecast: float
    lower: float
    upper: float
    quantiles: Mapping[float, float]
    flags: tuple[str, ...]
    members: Mapping[str, Member]


@dataclass(frozen=True)
class Summary:
    """Of all the steps up to the horizon. The bounds are at the forecaster's `level`."""

    issued: datetime
    total: float
    total_lower: float
    total_upper: float
    peak: float
    peak_lower: float
    peak_upper: float
    peak_time: datetime
    trough: float
    trough_lower: float
    trough_upper: float
    trough_time: datetime
    chance: float | None
    """That a limit is passed. None without one."""
    limit_time: datetime | None
    """When that is first likely, if it is."""


class Forecaster:
    """Forecasts one series. Its numbers depend only on its settings and its samples, in order.

    `horizon="24h"` and `horizon="1..24"` are every step up to there, `horizon=24` the 24th alone.

    >>> forecaster = Forecaster(model="last", horizon="1..2")
    >>> forecaster.learn_one("2026-01-05T08:00:00Z", 410.0, temperature=3.5)
    >>> forecaster.learn_one("2026-01-05T08:15:00Z", 412.7, temperature=3.6)
    >>> [(f"{f.timestamp:%H:%M}", f.forecast) for f in forecaster.forecast()]
    [('08:30', 412.7), ('08:45', 412.7)]
    """

    def __init__(
        self,
        model: str | Sequence[str] = "auto",
        horizon: int | str | Iterable[int] | timedelta = 1,
        *,
        step: str | timedelta | None = None,
        timezone: str | None = None,
        country: str | None = None,
        level: float = 0.9,
        quantiles: Iterable[float] = (),
        floor: float | None = None,
        cumulative: bool = False,
        inputs: Iterable[str] = (),
        known_ahead: Iterable[str] = (),
        readings: str | None = None,
        hold_limit: str | timedelta | None = None,
        ceiling: float | None = None,
        point: str = "median",
        limit: float | None = None,
        lower_limit: float | None = None,
        unit: str | None = None,
        issue_every: str | timedelta | None = None,
        alert_chance: float = 0.5,
    ) -> None:
        settings = Settings.parse(
            model=model,
            horizon=horizon,
            step=step,
            timezone=timezone,
            country=country,
            level=level,
            quantiles=quantiles,
            floor=floor,
            cumulative=cumulative,
            inputs=inputs,
            known_ahead=known_ahead,
            readings=readings,
            hold_limit=hold_limit,
            ceiling=ceiling,
            point=point,
            limit=limit,
            lower_limit=lower_limit,
            unit=unit,
            issue_every=issue_every,
            alert_chance=alert_chance,
        )
        self._state = SeriesState(settings)

    def learn_one(
        self, timestamp: Stamp, value: float | None = None, **inputs: float | None
    ) -> None:
        """Takes a sample. With inputs and no value, dated ahead, it is a forecast of the inputs."""
        self.learn_many([timestamp], [value], **{name: [one] for name, one in inputs.items()})

    def learn_many(
        self, timestamps: Iterable[Stamp], values: Iterable[float | None], **inputs: Iterable[Any]
    ) -> None:
        """As `learn_one` for each row in turn, only far quicker. Unsorted rows are sorted."""
        samples = to_samples(self._state.settings, timestamps, values, inputs)
        feed([self._state], np.zeros(len(samples), np.int64), samples)
        if self._state.plan.too_large and self.counts["samples"] >= OPENING_SIZE:
            check_size(self._state)

    def forecast(self, horizon: Reach = None) -> list[Forecast]:
        """One for each horizon, or for those up to `horizon`: steps, or a duration such as "6h".

        Empty until the step is known.
        """
        state, result = self._state, self._latest(explain=True)
        if not len(result.issues):
            return []
        last = last_step(state, horizon)
        issue = result.issues[0]
        return [
            Forecast(
                issued=to_datetime(issue["issued"], issue["offset"]),
                timestamp=to_datetime(point["time"], point["offset"]),
                horizon=int(point["horizon"]),
                forecast=float(point["forecast"]),
                lower=float(point["lower"]),
                upper=float(point["upper"]),
                quantiles=dict(zip(state.settings.quantiles, quantiles, strict=True)),
                flags=flag_names(int(issue["flags"])),
                members={
                    name: Member(None if math.isnan(forecast) else forecast, weight)
                    for name, forecast, weight in zip(
                        result.member_names, members, weights, strict=True
                    )
                },
            )
            for point, quantiles, members, weights in zip(
                result.points,
                result.quantiles.tolist(),
                result.members.tolist(),
                result.weights.tolist(),
                strict=True,
            )
            if point["horizon"] <= last
        ]

    def summary(self) -> Summary | None:
        """The coming total, peak and trough. None until the step is known."""
        result = self._latest()
        if not len(result.issues):
            return None
        check_summarised(self._state.settings, result)
        issue, found = result.issues[0], result.summaries[0]
        fields: dict[str, Any] = {name: float(found[name]) for name in SUMMARY_NUMBERS}
        for name in ("peak", "trough", "limit"):
            time, offset = found[f"{name}_time"], found[f"{name}_offset"]
            fields[f"{name}_time"] = None if time == NO_TIME else to_datetime(time, offset)
        fields["chance"] = None if math.isnan(fields["chance"]) else fields["chance"]
        return Summary(issued=to_datetime(issue["issued"], issue["offset"]), **fields)

    def _latest(self, explain: bool = False) -> Forecasts:
        if reason := self._state.why_too_large:
            warn(f"there is no forecast: {reason}")
        return reissue(self._state, explain=explain)

    @property
    def counts(self) -> dict[str, int]:
        """Samples, forecasts and refits so far, and how many rows had each flag."""
        return self._state.counts

    def is_stale(self, now: Stamp) -> bool:
        """Whether, by `now`, the series has missed more than three samples."""
        time, offset = parse_stamp(now)
        if offset == NAIVE and (zone := self._state.settings.timezone):
            time, _ = parse_stamp(to_datetime(time, offset).replace(tzinfo=ZoneInfo(zone)))
        return self._state.is_stale(time)

    def to_bytes(self) -> bytes:
        """The whole state with its settings, in a versioned form with a checksum."""
        return self._state.to_bytes()

    @classmethod
    def from_bytes(cls, data: bytes, name: str = "") -> "Forecaster":
        """Continues exactly where `to_bytes` left off. `name` is for the error, if it cannot."""
        return cls._around(SeriesState.from_bytes(data, name))

    def __repr__(self) -> str:
        samples = self.counts["samples"]
        return f"<Forecaster after {samples:,} samples: {spell_call(self._state.settings)}>"

    @classmethod
    def _around(cls, state: SeriesState) -> "Forecaster":
        forecaster = cls.__new__(cls)
        forecaster._state = state
        return forecaster
