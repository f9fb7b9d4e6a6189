"""One series on its way through the engine, from a recording."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from stream_lf.engine.batch import Forecasts, learn
from stream_lf.engine.settings import Settings
from stream_lf.engine.state import SeriesState
from stream_lf.series.samples import DAY, Samples

from ..messages.forecasts import encode_forecasts
from .refits import fit_quickly

SHOWN_PAST = 400
"""How many of the warm-up's forecasts go to the page."""

_LONGEST_SILENCE = 90
"""In steps, or in strides if those are longer."""


@dataclass(frozen=True)
class Recording:
    name: str
    rows: Samples
    """In their order of arrival."""
    opens_at: int
    """What comes before this time is learnt at once, and the rest is streamed."""
    rating: Mapping[str, Any] = field(default_factory=dict)
    """Its `unit`, `limit` and `lower_limit`, for which the user's own settings come first."""


class Playback:
    def __init__(self, recording: Recording, settings: Settings) -> None:
        self.recording, self._settings = recording, _rated(settings, recording.rating)
        rows = recording.rows
        # A row of future weather is due with the sample before it.
        self._due = np.maximum.accumulate(
            np.where(np.isnan(rows.values), rows.times.min(), rows.times)
        )
        self._begin()

    def _begin(self) -> None:
        self.state = SeriesState(self._settings, self.recording.name)
        self._sent, self._now = 0, self.recording.opens_at

    def wake(self) -> None:
        """Learns the past that is not shown, and fits the refit models on it."""
        past = np.flatnonzero(np.isfinite(self.recording.rows.values) & (self._due <= self._now))
        if len(past):
            self._sent = int(past[max(len(past) - SHOWN_PAST, len(past) // 2)])
            learn(self.state, self.recording.rows[: self._sent], refit_inline=False)
            fit_quickly(self.state)

    def advance(self, length: int) -> list[bytes]:
        """The messages of the next stretch of the data's time. At its end, it begins again."""
        if self._sent == len(self._due):
            self._begin()
        self._now += length
        start, self._sent = self._sent, int(np.searchsorted(self._due, self._now, "right"))
        rows = self.recording.rows[start : self._sent]
        forecasts = learn(self.state, rows, explain=True, refit_inline=False)
        if not len(forecasts.issues):
            return []
        shown = _worth_showing(forecasts, self.state.step or DAY)
        names = [self.recording.name] * len(shown.issues)
        return encode_forecasts(shown, names, self._settings, explain=True)

    def skip_silence(self, stride: int) -> None:
        """Nobody wants to watch a gap of months go by."""
        if self._sent < len(self._due):
            longest = _LONGEST_SILENCE * max(stride, self.state.step or 0)
            self._now = max(self._now, int(self._due[self._sent]) - longest)


def _rated(settings: Settings, rating: Mapping[str, Any]) -> Settings:
    horizon = settings.horizon
    has_every_step = isinstance(horizon, str) or horizon[-1] == len(horizon)
    if has_every_step and (settings.limit, settings.lower_limit) == (None, None):
        settings = replace(
            settings, limit=rating.get("limit"), lower_limit=rating.get("lower_limit")
        )
    return replace(settings, unit=settings.unit or rating.get("unit"))


def _worth_showing(forecasts: Forecasts, step: int) -> Forecasts:
    """The points that the page keeps, since the others would be most of the work.

    Of an earlier message, those are its first and last, and the ones for the next message's time
    and for a day ahead.
    """
    issues = forecasts.issues[-SHOWN_PAST:].copy()
    first, end = issues["first"], issues["first"] + issues["count"]
    points = forecasts.points[first[0] : end[-1]]
    leads = points["horizon"].astype(np.int64) * step
    pauses = np.repeat(np.diff(issues["time"], append=0), issues["count"])
    kept = (leads == DAY // step * step) | (leads == pauses)
    starts = first - first[0]
    kept[starts] = kept[end - first[0] - 1] = kept[starts[-1] :] = True
    chosen = first[0] + np.flatnonzero(kept)
    issues["count"] = np.add.reduceat(kept.astype(np.int32), starts)
    issues["first"] = issues["count"].cumsum() - issues["count"]
    columns = ("points", "quantiles", "members", "weights")
    thinned = {key: getattr(forecasts, key)[chosen] for key in columns}
    return replace(forecasts, issues=issues, summaries=forecasts.summaries[-SHOWN_PAST:], **thinned)
