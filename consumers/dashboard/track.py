"""One series' recent messages, in a flat array, and how well they forecast."""

import math
from array import array
from bisect import bisect_left
from itertools import pairwise
from statistics import median_low

import msgspec

from stream_lf.series import flags

from .errors import DECAY, Contest, RunningError
from .hindsight import DAY, Hindsight
from .message import (
    Horizon,
    Message,
    decode_ahead,
    flag_bits,
    instant,
    last_horizons,
    or_nan,
    wall_clock,
)

MAX_POINTS = 5000
MIN_POINTS = 8

# A row is a message: the step that it closed, and its first forecast. Times are in milliseconds.
# Each member adds its forecast and its weight.
TIME, OFFSET, VALUE, FLAGS, TARGET, FORECAST, LOWER, UPPER, MEMBERS = range(9)

NOT_LOAD = flags.SPIKE | flags.STUCK | flags.GLITCH
"""Values that the meter made up, and by which no forecast is judged."""


class Track:
    def __init__(self, first: Message) -> None:
        self.name, self.model, self.horizon = first.series, first.model, first.horizon
        self.contest, self.hindsight = Contest(first.members), Hindsight()
        self.summary, self.unit, self.quiet_until = first.summary, first.unit, first.quiet_until
        self.width = MEMBERS + 2 * len(first.members)
        self.rows = array("d")
        self.error = RunningError()
        self.issued_text, self.target_text, self.ahead = "", "", b""
        self.issued = self.step = self.pace = -math.inf
        """The pace is the usual time between messages, which may be many steps."""
        self.heard = self.usual_silence = self.judged = self.covered = 0.0
        self.outside = self._dates_its_values = False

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
            and message.members.keys() == set(self.contest.names)
        )

    def add(self, message: Message, heard: float) -> None:
        (issued, offset), (target, _) = instant(message.issued), instant(message.timestamp)
        if issued == self.issued:
            return
        time = self._closed_step(message, issued, offset, target)
        value, bits = or_nan(message.value), flag_bits(message.flags) if message.flags else 0
        if self.rows and self.latest(TARGET) < time - self.step / 2 and not bits & flags.GAP:
            self._aim_at(time)
        self._judge(time, value, bits)
        if self.rows:
            self.usual_silence += 0.2 * (heard - self.heard - self.usual_silence)
        self.rows.fromlist([time, offset, value, bits, *self._forecast_columns(message)])
        self.hindsight.add(message, time, self.step)
        self.summary, self.unit = message.summary, message.unit
        self.quiet_until = message.quiet_until
        self.issued_text, self.target_text = message.issued, message.timestamp
        self.issued, self.heard, self.ahead = issued, heard, bytes(message.ahead)

    def _forecast_columns(self, point: Horizon) -> list[float]:
        columns = [instant(point.timestamp)[0], point.forecast, point.lower, point.upper]
        for name in self.contest.names:
            member = point.members.get(name)
            columns += (member.forecast, member.weight) if member else (None, None)
        return list(map(or_nan, columns))

    def _aim_at(self, time: float) -> None:
        """Messages come less often than steps, so the last is judged by a further horizon."""
        for point in last_horizons(self.ahead, time + self.step / 2):
            if instant(point.timestamp)[0] > time - self.step / 2:
                self.rows[TARGET - self.width :] = array("d", self._forecast_columns(point))

    def _closed_step(self, message: Message, issued: int, offset: int, target: int) -> float:
        """The time of the message's value. This also finds the step and the pace."""
        time = instant(message.value_time)[0] if message.value_time else issued
        lead = _whole_days(max((target - time) / self.horizon, 1000))
        if message.value_time or message.summary or message.unit or message.quiet_until:
            self._dates_its_values = True
        if not self.rows:
            self.step = self.pace = lead
            return time
        if not target - self.latest(TARGET) == self.step == self.pace:
            # Earlier targets may have been moved by `_aim_at`, which values' times never are.
            column, now = (TIME, time) if self._dates_its_values else (TARGET, target)
            times = [*self.rows[-8 * self.width :][column :: self.width], now]
            pauses = [max(b - a, 1000) for a, b in pairwise(times)]
            self.step, self.pace = _whole_days(min(pauses)), _whole_days(median_low(pauses))
            # `--issue-every` issues as a period begins. A finer sample closes a step as it ends.
            if self.step > 1.5 * lead and wall_clock(time, offset) % self.step < lead:
                self._dates_its_values = True
        if self._dates_its_values:
            self.step, self.pace = lead, max(self.pace, lead)
            return max(time, self.latest(TIME) + 1)
        # A worker of the first release gives only `issued`: jittered, or finer than the step.
        time = round(target - self.horizon * self.step)
        regular = self.step < 28 * DAY and self.latest(TIME) < time <= issued + self.step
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
        self.judged = DECAY * self.judged + 1
        self.covered = DECAY * self.covered + (not self.outside)
        naive = abs(value - made[VALUE])
        self.error.add(abs(value - made[FORECAST]), naive)
        if self.contest.names:
            self.contest.add(value, [made[FORECAST], *made[MEMBERS::2]], naive)

    @property
    def coverage(self) -> float | None:
        return self.covered / self.judged if self.judged else None

    @property
    def is_past_limit(self) -> bool:
        if not self.summary or int(self.latest(FLAGS)) & NOT_LOAD:
            return False
        value = self.latest(VALUE)
        return value > or_nan(self.summary.limit) or value < or_nan(self.summary.lower_limit)

    def trim(self, room: int) -> None:
        """Forgets the oldest rows and the farthest horizons, to fit in `room` bytes."""
        if len(self.ahead) > room // 2:
            points = decode_ahead(self.ahead)
            self.ahead = msgspec.json.encode(points[: room // 2 // 160])
        each = 8 * self.width + self.hindsight.bytes_a_message
        most = max(MIN_POINTS, min((room - len(self.ahead)) // each, MAX_POINTS))
        if len(self.rows) > most * self.width:
            # A tenth at once, or every message would move the whole array.
            self.rows = self.rows[-(most - most // 10) * self.width :]
            self.hindsight.trim(len(self))


def _whole_days(length: float) -> float:
    """Days differ in length where clocks change."""
    return round(length / DAY) * DAY if length > 0.95 * DAY else length
