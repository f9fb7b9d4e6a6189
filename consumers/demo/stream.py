"""The demo as the page's source: warm up, then a few samples each second."""

import time
from collections.abc import Callable, Sequence
from contextlib import closing
from threading import Event
from typing import TYPE_CHECKING

from stream_lf.series.samples import HOUR, SECOND

from ..dashboard.fleet import Fleet
from ..dashboard.source import FeedStatus

if TYPE_CHECKING:
    from stream_lf.engine.settings import Settings

    from .playback import Playback, Recording

Programme = tuple["Settings", Sequence["Recording"]]

TICK_SECONDS = 1.0

_GLANCE_SECONDS = 0.1


class DemoSource:
    """`prepare` runs behind the page, as does the import of the engine: both take a while."""

    def __init__(self, prepare: Callable[[], Programme], about: str, speed: float | None) -> None:
        self._prepare, self._about, self._speed = prepare, about, speed
        self._status = FeedStatus("starting", "Reading the data.")

    def status(self) -> FeedStatus:
        return self._status

    def run(self, fleet: Fleet, stop: Event) -> None:
        from .playback import Playback
        from .refits import Refits

        settings, recordings = self._prepare()
        self._compile(settings)
        self._status = FeedStatus("starting", "Learning each series' first weeks.")
        playbacks = [Playback(recording, settings) for recording in recordings]
        for playback in playbacks:
            fleet.add(playback.advance(0))
        stride = self._stride(playbacks)
        pace = f"{stride / SECOND / TICK_SECONDS:,.0f} times real time"
        self._status = FeedStatus("live", f"{self._about}, at {pace}.")
        with closing(Refits()) as refits:
            due = time.monotonic()
            while not stop.wait(_GLANCE_SECONDS):
                refits.attend([playback.state for playback in playbacks])
                if time.monotonic() >= due:
                    due = max(due + TICK_SECONDS, time.monotonic())
                    for playback in playbacks:
                        playback.skip_silence(stride)
                        fleet.add(playback.advance(stride))

    def _compile(self, settings: "Settings") -> None:
        from stream_lf.engine.batch import warm_up

        self._status = FeedStatus(
            "starting",
            "Preparing the models. The first run compiles them for this machine, which may take a "
            "minute.",
        )
        warm_up(settings)

    def _stride(self, playbacks: Sequence["Playback"]) -> int:
        """How much of the data's time a tick covers: one step, unless a speed is given."""
        if self._speed:
            return round(self._speed * TICK_SECONDS * SECOND)
        return min((one.state.step for one in playbacks if one.state.step), default=HOUR)
