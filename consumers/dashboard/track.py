"""One series' recent messages, in a flat array, and how well they forecast."""

import math
from array import array
from bisect import bisect_left
from itertools import pairwise

import msgspec

from stream_lf.series import flags

from .message import Message, decode_ahead, flag_bits, instant, or_nan

MAX_POINTS = 5000
MIN_POINTS = 8
RECENT = 96
"""The memory of the running errors, in forecasts."""

# A row is a message: the step that it closed, and its first forecast. Times are in milliseconds.
# Each member adds its forecast and its weight.
TIME, OFFSET, VALUE, FLAGS, TARGET, FORECAST, LOWER, UPPER, MEMBERS = range(9)

NOT_LOAD = flags.SPIKE | flags.STUCK | flags.GLITCH
"""Values that the meter made up, and by which no forecast is judged."""

_DAY = 86_400_000
_DECAY = 1 - 1 / RECENT


class RunningError:
    """A forecast's recent absolute error, and the naive forecast's at the same moments."""

    __slots__ = ("count", "naive", "own")

    def __init__(self) -> None:
        self.count = self.own = self.naive = 0.0

    def add(self, own: float, naive: float) -> None:
        if own + naive < math.inf:
            self.count = _DECAY * self.count + 1
            self.own = _DECAY * self.own + own
            self.naive = _DECAY * self.naive + naive

    @property
    def mean(self) -> float | None:
        return self.own / self.count if self.count else None

    @property
    def ratio(self) -> float | None:
        return self.own / self.naive if self.naive else None


class Track:
    def __init__(self, first: Message) -> None:
        self.name, self.model, self.horizon = first.series, first.model, first.horizon
        self.member_errors = {name: RunningError() for name in first.members}
        self.width = MEMBERS + 2 * len(first.members)
        self.rows = array("d")
        self.error = RunningError()
        self.issued_text, self.target_text, self.ahead = "", "", b""
        self.issued = self.step = -math.inf
        self.heard = self.usual_silence = self.judged = self.covered = 0.0
        self.outside = False

    def __len__(self) -> int:
        return len(self.rows) // self.width

    def row(self, index: int) -> "array[float]":
        start = index % len(self) * self.width
        return self.rows[start : start + self.width]

    def latest(self, column: int) -> float:
        return self.rows[column - self.width]

    def first_aiming_at(self, time: float) -> int:
        """The first row whose forecast is for this time, give or take half a step, or later."""
        targets = range(TARGET, len(self.rows), self.width)
        return bisect_left(targets, time - self.step / 2, key=self.rows.__getitem__)

    def is_continued_by(self, message: Message) -> bool:
        """False if the series has begun again, from an earlier time or with other settings."""
        issued, target = instant(message.issued)[0], instant(message.timestamp)[0]
        return (
            (issued == self.issued or (issued > self.issued and target > self.latest(TARGET)))
            and (message.model, message.horizon) == (self.model, self.horizon)
            and message.members.keys() == self.member_errors.keys()
        )

    def add(self, message: Message, heard: float) -> None:
        (issued, offset), (target, _) = instant(message.issued), instant(message.timestamp)
        if issued == self.issued:
            return
        time = self._closed_step(issued, target)
        value, bits = or_nan(message.value), flag_bits(message.flags) if message.flags else 0
        self._judge(time, value, bits)
        if self.rows:
            self.usual_silence += 0.2 * (heard - self.heard - self.usual_silence)
        row = [time, offset, value, bits, target]
        row += or_nan(message.forecast), or_nan(message.lower), or_nan(message.upper)
        for name in self.member_errors:
            member = message.members[name]
            row += or_nan(member.forecast), or_nan(member.weight)
        self.rows.fromlist(row)
        self.issued_text, self.target_text = message.issued, message.timestamp
        self.issued, self.heard, self.ahead = issued, heard, bytes(message.ahead)

    def _closed_step(self, issued: int, target: int) -> float:
        """The time of the message's value. `issued` may be jittered, or finer than the step."""
        if not self.rows:
            self.step = max((target - issued) / self.horizon, 1000)
            return issued
        if target - self.latest(TARGET) != self.step:
            targets = [*self.rows[-8 * self.width :][TARGET :: self.width], target]
            step = max(min(b - a for a, b in pairwise(targets)), 1000)
            self.step = round(step / _DAY) * _DAY if step > 0.95 * _DAY else step
        time = target - self.horizon * self.step
        regular = self.step < 28 * _DAY and self.latest(TIME) < time <= issued + self.step
        return time if regular else max(issued, self.latest(TIME) + 1)

    def _judge(self, time: float, value: float, bits: int) -> None:
        self.outside = False
        if not self.rows or math.isnan(value):
            return
        made = self.rows[-self.width :]
        if made[TARGET] != time:
            made = self.row(min(self.first_aiming_at(time), len(self) - 1))
        if abs(made[TARGET] - time) > self.step / 2:
            return
        self.outside = value < made[LOWER] or value > made[UPPER]
        if (bits | int(made[FLAGS])) & NOT_LOAD:
            return
        self.judged = _DECAY * self.judged + 1
        self.covered = _DECAY * self.covered + (not self.outside)
        naive = abs(value - made[VALUE])
        self.error.add(abs(value - made[FORECAST]), naive)
        for error, forecast in zip(self.member_errors.values(), made[MEMBERS::2], strict=True):
            error.add(abs(value - forecast), naive)

    @property
    def coverage(self) -> float | None:
        return self.covered / self.judged if self.judged else None

    def trim(self, room: int) -> None:
        """Forgets the oldest rows and the farthest horizons, to fit in `room` bytes."""
        if len(self.ahead) > room // 2:
            points = decode_ahead(self.ahead)
            self.ahead = msgspec.json.encode(points[: room // 2 // 160])
        most = max(MIN_POINTS, min((room - len(self.ahead)) // (8 * self.width), MAX_POINTS))
        if len(self.rows) > most * self.width:
            # A tenth at once, or every message would move the whole array.
            self.rows = self.rows[-(most - most // 10) * self.width :]
