"""Every series that has been heard of, in bounded memory."""

import math
import threading
import time
from collections import OrderedDict
from collections.abc import Iterable, Sequence

import msgspec

from stream_lf.series import flags
from stream_lf.series.advice import ADVICE

from .message import Message, decode_message, flag_bits, instant
from .rejects import Rejects
from .track import FLAGS, Track

MAX_SERIES = 50_000
HISTORY_BYTES = 200_000_000
STATUSES = ("risk", "stale", "stuck", "suspect", "drift", "outside", "ok")
"""The most urgent first."""

_SUSPECT = flag_bits(tuple(ADVICE))
_STALE_STEPS = 3
_LEAST_SILENCE = 10.0


class Fleet:
    """Threads add messages. Others read, holding `lock`."""

    def __init__(self, history_bytes: int = HISTORY_BYTES, max_series: int = MAX_SERIES) -> None:
        self.lock = threading.Lock()
        self.tracks: OrderedDict[str, Track] = OrderedDict()
        """The one that has been silent longest comes first."""
        self.rejects = Rejects()
        self.messages = self.unreadable = self.forgotten = 0
        self._history_bytes, self._max_series = history_bytes, max_series
        self._planned_series = 0

    def add(self, texts: Iterable[bytes | None], sent: Sequence[int] = ()) -> None:
        """`sent` is for messages from the past: when each was published, in milliseconds."""
        now = time.time()
        with self.lock:
            for index, text in enumerate(texts):
                try:
                    message = decode_message(text or b"")
                except (ValueError, msgspec.DecodeError, RecursionError):
                    self.unreadable += 1
                    continue
                track = self._track_for(message)
                track.add(message, min(sent[index] / 1000, now) if sent else now)
                track.trim(self._history_bytes // self._planned_series)
                self.messages += 1

    def add_rejects(self, texts: Iterable[bytes | None], sent: Sequence[int]) -> None:
        with self.lock:
            for text, moment in zip(texts, sent, strict=True):
                self.rejects.add(text, moment / 1000, self.tracks)

    def _track_for(self, message: Message) -> Track:
        track = self.tracks.get(message.series)
        if track is None or not track.is_continued_by(message):
            track = self.tracks[message.series] = Track(message)
        self.tracks.move_to_end(message.series)
        if len(self.tracks) > self._max_series:
            self.tracks.popitem(last=False)
            self.forgotten += 1
        if len(self.tracks) > self._planned_series:
            # Silent series must give up their room too, so all are trimmed as the fleet grows.
            self._planned_series = math.ceil(1.1 * len(self.tracks))
            for other in self.tracks.values():
                other.trim(self._history_bytes // self._planned_series)
        return track

    def clock(self) -> float:
        """Where the data has got to: the median, which no broken clock can move."""
        times = sorted([track.issued for track in self.tracks.values()])
        return times[len(times) // 2] if times else 0


def status(track: Track, clock: float, now: float) -> str:
    if _is_stale(track, clock, now):
        return "stale"
    if (track.summary and track.summary.limit_time) or track.is_past_limit:
        return "risk"
    raised = int(track.latest(FLAGS))
    if raised & flags.STUCK:
        return "stuck"
    if raised & _SUSPECT:
        return "suspect"
    if raised & flags.DRIFT:
        return "drift"
    return "outside" if track.outside else "ok"


def _is_stale(track: Track, clock: float, now: float) -> bool:
    if (silence := now - track.heard) <= _LEAST_SILENCE:
        return False
    patience = track.pace + (_STALE_STEPS - 1) * track.step
    if track.quiet_until:
        patience += max(instant(track.quiet_until)[0] - track.issued, 0)
    # In a replay, data time runs faster than the wall's, so the others are the measure.
    left_behind = clock - track.issued > patience
    return silence > patience / 1000 or (
        left_behind and silence > _STALE_STEPS * track.usual_silence
    )
