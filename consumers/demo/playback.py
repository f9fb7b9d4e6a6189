"""One series on its way through the engine, from a recording."""

from dataclasses import dataclass, replace

import numpy as np

from stream_lf.engine.batch import Forecasts, learn
from stream_lf.engine.settings import Settings
from stream_lf.engine.state import SeriesState
from stream_lf.series.samples import Samples

from ..messages.forecasts import encode_forecasts

SHOWN_PAST = 700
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


class Playback:
    def __init__(self, recording: Recording, settings: Settings) -> None:
        self.recording, self._settings = recording, settings
        rows = recording.rows
        # A row of future weather is due with the sample before it.
        self._due = np.maximum.accumulate(
            np.where(np.isnan(rows.values), rows.times.min(), rows.times)
        )
        self.state = SeriesState(settings, recording.name)
        self._sent, self._now = 0, recording.opens_at

    def advance(self, length: int) -> list[bytes]:
        """The messages of the next stretch of the data's time. At its end, it begins again."""
        if self._sent == len(self._due):
            self.state = SeriesState(self._settings, self.recording.name)
            self._sent, self._now = 0, self.recording.opens_at
        self._now += length
        start, self._sent = self._sent, int(np.searchsorted(self._due, self._now, "right"))
        rows = self.recording.rows[start : self._sent]
        forecasts = learn(self.state, rows, explain=True, refit_inline=False)
        names = [self.recording.name] * len(forecasts.issues)
        return [
            message
            for part in _worth_showing(forecasts)
            for message in encode_forecasts(part, names, self._settings, explain=True)
        ]

    def skip_silence(self, stride: int) -> None:
        """Nobody wants to watch a gap of months go by."""
        if self._sent < len(self._due):
            longest = _LONGEST_SILENCE * max(stride, self.state.step or 0)
            self._now = max(self._now, int(self._due[self._sent]) - longest)


def _worth_showing(forecasts: Forecasts) -> list[Forecasts]:
    """The page keeps only the last message's further horizons, and they are most of the work."""
    if not len(forecasts.issues):
        return []
    earlier, last = forecasts.issues[-SHOWN_PAST:-1].copy(), forecasts.issues[-1:].copy()
    earlier["count"] = 1
    tail = slice(int(last["first"][0]), None)
    last["first"] = 0
    columns = ("points", "quantiles", "members", "weights")
    points = {key: getattr(forecasts, key)[tail] for key in columns}
    latest = replace(forecasts, issues=last, summaries=forecasts.summaries[-1:], **points)
    past = replace(forecasts, issues=earlier, summaries=forecasts.summaries[-SHOWN_PAST:-1])
    return [past, latest] if len(earlier) else [latest]
