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
        playbacks: list[Playback] = []
        streamed, due = 0, time.monotonic() + TICK_SECONDS
        with closing(Refits()) as refits:
            while not stop.is_set():
                # Series join one by one, so that the first need not wait for the others.
                if len(playbacks) < len(recordings):
                    playbacks.append(Playback(recordings[len(playbacks)], settings))
                    playbacks[-1].wake()
                    fleet.add(playbacks[-1].advance(streamed))
                    self._report(playbacks, len(recordings))
                else:
                    refits.attend([playback.state for playback in playbacks])
                    stop.wait(_GLANCE_SECONDS)
                if time.monotonic() >= due:
                    due, stride = max(due + TICK_SECONDS, time.monotonic()), self._stride(playbacks)
                    streamed += stride
                    for playback in playbacks:
                        playback.skip_silence(stride)
                        fleet.add(playback.advance(stride))

    def _report(self, playbacks: Sequence["Playback"], total: int) -> None:
        if len(playbacks) < total:
            progress = f"Learning each series' first weeks: {len(playbacks)} of {total}."
            self._status = FeedStatus("starting", progress)
        else:
            pace = f"{self._stride(playbacks) / SECOND / TICK_SECONDS:,.0f} times real time"
            self._status = FeedStatus("live", f"{self._about}, at {pace}.")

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
