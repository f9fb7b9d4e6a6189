"""The APC predictor: a Gaussian network that interpolates a sliding window of its own past.

As published, its centres are the latest lag vectors. That suits quick oscillations, but a day of
load does not fit in such a window. So a second window takes its centres from the same time on
past days, and by default the one with the smaller recent errors answers.
"""

import math
from dataclasses import dataclass

import numpy as np

from stream_lf.errors import SettingError
from stream_lf.kernels.jit import entry, inner
from stream_lf.kernels.memory import Array, Layout, Record, record
from stream_lf.models.apc_seasonal import seasonal_shares
from stream_lf.models.base import Blocks, Model, option
from stream_lf.models.direct import MEMORY, TINY, reach
from stream_lf.models.linear import dot, solve_positive
from stream_lf.models.resemblance import note_resemblance, resemblance_table, weights_at
from stream_lf.series.frame import Shape, past, stage, targets

WINDOWS = ("auto", "recent", "seasonal")
AUTO, RECENT, SEASONAL = range(3)
MOST_RECENT_STEPS = 1000  # each one is a fit of its own
RIDGE = 1e-9
CONTEST_MEMORY = 100
CONTEST_EVERY = 11  # a prime, so that every time of day gets its turn

STATE = record(
    lags="i8",
    centres="i8",
    xi="f8",
    window="i8",
    centred="?",
    tried="?",  # both windows have forecast the next step
    cycle="i8",
    mean="f8",
    recent="f8",  # each window's forecast of the next step, and its running error
    seasonal="f8",
    recent_error="f8",
    seasonal_error="f8",
)
PERSISTENCE = record(product="f8", square="f8")
"""How much of a departure from the last cycle is left after one horizon: product / square."""
_OWN = Layout(state=STATE, persistence=PERSISTENCE, resemblance="f8")


@inner
def _distance(vectors: Array, i: int, j: int) -> float:
    total = 0.0
    for lag in range(vectors.shape[1]):
        total += (vectors[i, lag] - vectors[j, lag]) ** 2
    return total


@inner
def _shares(vectors: Array, xi: float, shares: Array) -> bool:
    """How much each centre's target counts at the last row of `vectors`; the rest are centres.

    This is Phi^-1 phi(x), so that one solution serves any targets. False if the centres coincide.
    """
    count = len(shares)
    gram, ridge = np.empty((count, count)), RIDGE
    for _ in range(4):
        widest = 0.0
        for i in range(count):
            shares[i] = _distance(vectors, count, i)
            for j in range(i):
                gram[i, j] = _distance(vectors, i, j)
                widest = max(widest, gram[i, j])
        if not TINY < widest < np.inf:
            break
        decay = -1.0 / (xi * widest)
        for i in range(count):
            shares[i], gram[i, i] = math.exp(decay * shares[i]), 1.0 + ridge
            for j in range(i):
                gram[i, j] = math.exp(decay * gram[i, j])
        if solve_positive(gram, shares):
            return True
        # Repeated centres: a larger ridge drops the directions that a pseudo-inverse would.
        ridge *= 1000.0
    return False


@entry
def next_value(window: Array, lags: int, xi: float) -> float:
    """The published forecast from the last `lags + centres` values, newest first."""
    count = len(window) - lags
    vectors, shares = np.empty((count + 1, lags)), np.empty(count)
    for lag in range(lags):
        vectors[count, lag] = window[lag]
        for k in range(count):
            vectors[k, lag] = window[1 + k + lag]
    return dot(window, shares) if _shares(vectors, xi, shares) else float(window[0])


@entry
def next_values(window: Array, lags: int, xi: float, ahead: Array) -> None:
    """Fills `ahead` by sliding the window over its own forecasts."""
    size, steps = len(window), len(ahead)
    values = np.empty(steps + size)
    low = high = window[0]
    for back in range(size):
        values[steps + back] = window[back]
        low, high = min(low, window[back]), max(high, window[back])
    for step in range(steps):
        newest = steps - step
        value = next_value(values[newest : newest + size], lags, xi)
        # An interpolant of nearly equal centres can shoot off, and would feed on itself.
        values[newest - 1] = ahead[step] = min(2 * high - low, max(2 * low - high, value))


@inner
def _recent(frame: Record, state: Record, steps: int) -> Array:
    mean = state.mean if state.centred else 0.0
    window, ahead = np.empty(state.lags + state.centres), np.empty(steps)
    for back in range(len(window)):
        window[back] = (past(frame, back) - mean) / frame.scale
    next_values(window, state.lags, state.xi, ahead)
    for step in range(steps):
        ahead[step] = mean + frame.scale * ahead[step]
    return ahead


@inner
def _seasonal(frame: Record, shares: Array, first: int, horizon: int, kept: float) -> float:
    """What followed the centres, plus the part `kept` of today's departure from them.

    The network has a bias: the mean of its targets, weighted towards the days that have
    resembled the target's. It also takes over as the present comes to matter less.
    """
    if len(shares) == 0:
        return float(frame.value)
    cycle = _OWN.state(frame)[0].cycle
    alike = weights_at(_OWN.resemblance(frame), cycle, frame.tick + horizon)
    bias = weights = network = 0.0
    for k in range(len(shares)):
        at = (first + k) * frame.season
        followed = past(frame, at - horizon) - kept * past(frame, at)
        weight = alike[min(first + k, len(alike)) - 1]
        bias += weight * followed
        weights += weight
        network += shares[k] * followed
    bias /= weights
    return float(kept * frame.value + bias + kept * (network - shares.sum() * bias))


@inner
def _kept(frame: Record, target: int) -> float:
    sums = _OWN.persistence(frame)[target]
    return min(1.0, max(0.0, float(sums.product / sums.square))) if sums.square > 0.0 else 1.0


@inner
def _contest(frame: Record, state: Record) -> None:
    """Scores the windows, and forecasts the next step. The one behind only runs now and then."""
    if frame.observed and state.tried and frame.tick > state.lags + state.centres:
        rate = 1.0 / CONTEST_MEMORY
        state.recent_error += rate * (abs(frame.value - state.recent) - state.recent_error)
        state.seasonal_error += rate * (abs(frame.value - state.seasonal) - state.seasonal_error)
    state.tried = frame.tick < CONTEST_MEMORY or frame.tick % CONTEST_EVERY == 0
    recent_leads = state.recent_error <= state.seasonal_error
    if state.tried or recent_leads:
        state.recent = _recent(frame, state, 1)[0]
    if state.tried or not recent_leads:
        kept = _kept(frame, 0) if targets(frame)[0].horizon == 1 else 1.0
        shares = seasonal_shares(frame, state.lags, state.centres, state.xi, 1)
        state.seasonal = _seasonal(frame, shares, 1, 1, kept)


@inner
def _learn(frame: Record, state: Record) -> None:
    state.mean += (frame.value - state.mean) / min(frame.tick + 1, MEMORY)
    cycle = state.cycle
    if frame.observed:
        note_resemblance(frame, _OWN.resemblance(frame), cycle)
    for index, target in enumerate(targets(frame)):
        sums = _OWN.persistence(frame)[index]
        if frame.observed and target.horizon + cycle <= reach(frame):
            before = past(frame, target.horizon) - past(frame, target.horizon + cycle)
            now = frame.value - past(frame, cycle)
            sums.product += (now * before - sums.product) / (4 * MEMORY)
            sums.square += (before * before - sums.square) / (4 * MEMORY)
    if state.window == AUTO:
        _contest(frame, state)


@inner
def _issue(frame: Record, state: Record) -> None:
    last = targets(frame)[frame.target_count - 1].horizon
    steps = last if state.window == RECENT else 0
    if state.window == AUTO and state.recent_error <= state.seasonal_error:
        steps = min(last, state.centres)  # further on, the window would hold only forecasts
    if frame.tick + 1 < state.lags + state.centres:
        return
    done = 0
    if state.window == AUTO and targets(frame)[0].horizon == 1:  # the contest has made this one
        targets(frame)[0].forecast, done = state.recent if steps else state.seasonal, 1
    if done < frame.target_count:
        _issue_from(frame, state, done, steps)


@inner
def _issue_from(frame: Record, state: Record, start: int, steps: int) -> None:
    """The recent window answers up to `steps` ahead, and the seasonal one beyond."""
    ahead, shares, first = _recent(frame, state, steps), np.empty(0), 0
    for index in range(start, frame.target_count):
        target = targets(frame)[index]
        if target.horizon <= steps:
            target.forecast = ahead[target.horizon - 1]
        else:
            if first * frame.season < target.horizon:
                first = (target.horizon + frame.season - 1) // frame.season
                shares = seasonal_shares(frame, state.lags, state.centres, state.xi, first)
            target.forecast = _seasonal(frame, shares, first, target.horizon, _kept(frame, index))


@stage
def _step(frame: Record) -> None:
    state = _OWN.state(frame)[0]
    if frame.advance:
        _learn(frame, state)
    if frame.issue:
        _issue(frame, state)


@dataclass(frozen=True)
class Apc(Model):
    name = "apc"
    kernel = _step
    layout = _OWN

    lags: int = option(11, 1, 200)
    centres: int = option(8, 2, 100)
    xi: float = option(1.0, 1e-3, 1e3)
    window: str = option("auto", choices=WINDOWS)
    centred: bool = option(True)

    def history(self, shape: Shape) -> int:
        seasons = 0 if self.window == "recent" else self.centres * shape.season
        return max(seasons, shape.cycle, self.centres) + shape.horizons[-1] + self.lags

    def blocks(self, shape: Shape) -> Blocks:
        if self.window == "recent" and shape.horizons[-1] > MOST_RECENT_STEPS:
            allowed = f"at most {MOST_RECENT_STEPS} steps for apc with window=recent"
            raise SettingError.refusing("horizon", shape.horizons[-1], allowed)
        state = np.zeros(1, STATE)
        for key in ("lags", "centres", "xi", "centred"):
            state[key] = getattr(self, key)
        state["cycle"] = shape.cycle
        state["window"] = WINDOWS.index(self.window)
        return {
            "state": state,
            "persistence": np.zeros(len(shape.horizons), PERSISTENCE),
            "resemblance": resemblance_table(self.centres),
        }
