"""The features of an origin: of the series as a whole, and of each past day beside the latest."""

import math

import numpy as np

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Record
from stream_lf.kernels.simd import (
    LANES,
    Pointer,
    Vector,
    fma,
    greater,
    lesser,
    load,
    magnitude,
    pointer,
    rough_log2,
    scratch,
    spread,
    store,
    total,
    vectors,
    where_positive,
)
from stream_lf.models.prior.features import DAY, LAGS, NOW, OWN_OFFERS
from stream_lf.models.prior.window import (
    a_day_later,
    at_origins,
    first_lane,
    lags,
    log_size,
    mean_between,
    squash,
    temperatures_at,
)

_WHOLE_WEEKS = np.array([lag % 7 == 0 for lag in LAGS], np.float32)
_TINY = 1e-6


@inner
def mean_of(values: Vector, weights: Vector) -> float:
    return float(total(values * weights) / (total(weights) + 1e-12))


@inner
def equal(a: Vector, b: Vector) -> Vector:
    return where_positive(magnitude(a - b), 0.0, 1.0)


@inner
def _log(size: float) -> float:
    return math.log2(np.float32(size + 0.02)) + 1


@inner
def _first(vector: Vector) -> float:
    return float(total(first_lane(vector, vector)) / LANES)


@inner
def describe_origin(
    now: Pointer, days: Pointer, survey: Record, past: Record, moment: Record, window: Pointer
) -> None:
    """Writes NOW, DAY and the survey. The weather's features follow, and then the squashing."""
    slots, moments, x = past.slots, vectors(window), vectors(days)
    origin, end, hour = slots - 1, 2 * slots - 1, max(1, slots // 24)
    left = past.known - lags() * slots  # slots that are known before each day's origin
    known, next_known = _share(left, slots), _share(left + slots, slots)
    recency = 6.0 / (lags() + 5.0)
    mean, next_mean = (
        mean_between(window, slots, 0, origin),
        mean_between(window, slots, slots, end),
    )
    today = _first(next_mean)

    # One pass over the day gives the sizes that the units are made of.
    distance = near_distance = shape = swing = next_swing = drift = square = spread(0.0)
    steps = surprises = skew = low = high = spread(0.0)
    low = high = moments[end]
    for at in range(slots):
        before, after = moments[at], moments[slots + at]
        gap, rise = before - window[(slots + at) * LANES], after - before
        distance, shape = distance + magnitude(gap), shape + magnitude(gap - (mean - today))
        if at >= slots - 3 * hour:
            near_distance = near_distance + magnitude(gap)
        swing, next_swing = (
            swing + magnitude(before - mean),
            next_swing + magnitude(after - next_mean),
        )
        drift, square = drift + magnitude(rise), fma(rise, rise, square)
        skew = skew + where_positive(after - next_mean, 1.0, -1.0)
        low, high = lesser(low, after), greater(high, after)
        step = after - moments[slots + at - 1]
        steps = steps + magnitude(step)
        surprises = surprises + magnitude(step - (before - moments[max(at - 1, 0)]))
    pairs, singles = known * known * recency, next_known * recency
    usual_drift = mean_of(drift, pairs) / slots
    usual_swing = mean_of(next_swing, singles) / min(slots, past.known)
    usual_step = mean_of(steps, singles) / min(slots, past.known)
    if slots == 1:
        usual_swing = usual_step
    trusted = min(1.0, total(known * known))
    unit = trusted * (0.7 * usual_drift + 0.15 * _first(drift) / slots)
    unit += (1 - 0.85 * trusted) * usual_swing + 0.1 * abs(past.recent[1]) / past.size
    survey.unit = unit * past.size
    unit += _TINY
    usual_surprise = trusted * mean_of(surprises, pairs) / slots + (1 - trusted) * usual_step
    step_unit = (0.7 * min(usual_step, usual_surprise) + 0.3 * usual_surprise) + 0.02 * unit
    inverse, fine, each = 1 / unit, 1 / step_unit, 1 / (unit * slots)
    survey.inverse, survey.fine, survey.hour = inverse, fine, hour
    survey.zero = zero = min(1e3, max(-1e3, (past.zero - past.latest) / past.size * inverse))

    kinds = at_origins(load(pointer(past.kinds)), load(pointer(past.kinds) + LANES))
    same_kind = equal(kinds, spread(past.kinds[0]))
    heights = pointer(survey.heights)
    x[DAY.height] = moments[origin] * inverse
    for k in range(1, 4):
        shaped = moments[origin - k] if k <= origin else moments[origin]
        own = window[(end - k) * LANES] - window[end * LANES] if k <= origin else 0.0
        x[DAY.fine_shape_1 + k - 1] = (shaped - moments[origin] - own) * fine
    for k in range(4):
        span = min(slots, (1, 3, 8, 24)[k] * hour + (k == 0)) if k < 3 else slots
        own = _first(mean_between(window, slots, end + 1 - span, end))
        now[NOW.mean_1h + k] = survey.own[OWN_OFFERS.mean_1h + k] = own * inverse
        x[DAY.height_1h + k] = (mean_between(window, slots, slots - span, origin) - own) * inverse
    store(heights, x[DAY.height])
    store(heights + LANES, x[DAY.height_1h])
    store(heights + 2 * LANES, x[DAY.height_3h])
    store(heights + 3 * LANES, x[DAY.height_day])
    distance = distance * each
    x[DAY.distance_3h] = log_size(near_distance * (inverse / min(slots, 3 * hour)))
    x[DAY.distance_day], x[DAY.shape_distance] = log_size(distance), log_size(shape * each)
    own_swing = log_size(first_lane(next_swing, next_swing) * each)
    x[DAY.swing] = log_size(swing * each) - own_swing
    x[DAY.next_swing] = log_size(next_swing * each) - own_swing
    x[DAY.next_rise], x[DAY.next_height] = (
        (next_mean - mean) * inverse,
        (next_mean - today) * inverse,
    )
    x[DAY.next_drift] = log_size(drift * each)
    x[DAY.next_low] = (low - first_lane(low, low)) * inverse
    x[DAY.next_high] = (high - first_lane(high, high)) * inverse
    x[DAY.same_kind], x[DAY.day_off] = same_kind, lesser(kinds, 1.0)
    x[DAY.lag], x[DAY.yesterday] = rough_log2(lags()) * 0.5, equal(lags(), spread(1.0))
    x[DAY.whole_weeks], x[DAY.known] = load(pointer(_WHOLE_WEEKS)), known
    x[DAY.warmer] = x[DAY.slowly_warmer] = spread(0.0)

    likeness = 1.0 / (distance + 0.3)
    alike = pairs * likeness * likeness * (same_kind + 0.3)
    store(pointer(survey.weights), recency * (0.5 + known * likeness))
    level, levels = today * inverse - zero, mean * inverse - zero
    growth = (level - levels) * levels / (levels * levels + 0.25)
    store(pointer(survey.growth), lesser(greater(growth, -1.0), 3.0))

    _describe_latest(now, survey, past, moment)
    lowest, highest = _first(low), _first(high)
    now[NOW.day_low] = survey.own[OWN_OFFERS.day_low] = lowest * inverse
    now[NOW.day_high] = survey.own[OWN_OFFERS.day_high] = highest * inverse
    lanes = scratch(2 * LANES)
    store(lanes, low)
    store(lanes + LANES, high)
    for k in range(LANES):
        lowest, highest = min(lowest, lanes[k]), max(highest, lanes[LANES + k])
    now[NOW.days_low] = survey.own[OWN_OFFERS.days_low] = lowest * inverse
    now[NOW.days_high] = survey.own[OWN_OFFERS.days_high] = highest * inverse
    now[NOW.mean_days] = survey.own[OWN_OFFERS.mean_days] = mean_of(next_mean, next_known) * inverse
    now[NOW.mean_last_3_days] = mean_of(next_mean, next_known * _share(4.0 - lags(), 1)) * inverse
    now[NOW.zero] = zero / 4
    now[NOW.step_size], now[NOW.swing] = _log(step_unit * inverse), _log(usual_swing * inverse)
    now[NOW.anomaly] = mean_of(x[DAY.height], alike)
    for k in range(3):
        now[NOW.fine_surprise_1 + k] = mean_of(x[DAY.fine_shape_1 + k], alike)
    for k in range(4):
        now[NOW.anomaly_1h + k] = mean_of(x[DAY.height_1h + k], alike)
    now[NOW.busy_today] = _log(_first(steps) / min(slots, past.known) / (usual_step + _TINY))
    now[NOW.apart_step], now[NOW.drift_step] = (
        _log(usual_step * inverse),
        _log(usual_surprise * inverse),
    )
    now[NOW.drift] = _log(usual_drift * inverse)
    now[NOW.drift_of_means] = _log(mean_of(magnitude(next_mean - mean), pairs) * inverse)
    now[NOW.drift_tails] = math.sqrt(mean_of(square, pairs) / slots) / (usual_drift + _TINY) - 1
    now[NOW.skew] = 4 * mean_of(skew, singles) / slots
    now[NOW.like_kind] = _log(mean_of(distance, pairs * same_kind))
    now[NOW.like_other_kind] = _log(mean_of(distance, pairs * (1.0 - same_kind)))
    now[NOW.like_last_week] = _log(mean_of(distance, pairs * x[DAY.whole_weeks]))
    _describe_spacing(now, survey, slots, window, (singles, pairs), lowest + 0.02 * unit)


@inner
def _share(count: Vector, of: int) -> Vector:
    return lesser(greater(count * (1 / of), 0.0), 1.0)


@inner
def _describe_latest(now: Pointer, survey: Record, past: Record, moment: Record) -> None:
    busy, shrink = 0.0, 1 / past.size
    for k in range(1, 7):
        now[NOW.fine_change_1 + k - 1] = past.recent[k] * shrink * survey.fine
        busy += abs(past.recent[k] - past.recent[k - 1]) * shrink * survey.fine
        back = (1, 2, 3, 4, 6, 8)[k - 1]
        survey.own[OWN_OFFERS.change_1 + k - 1] = past.recent[back] * shrink * survey.inverse
    now[NOW.bias], now[NOW.busy] = 1.0, _log(busy / 6)
    now[NOW.age] = _log(min(past.known / past.slots, 29.0)) - 2
    now[NOW.under_a_day] = max(0.0, 1 - past.known / past.slots)
    now[NOW.slots], now[NOW.steps_in_slot] = _log(past.slots / 48), _log(past.steps_in_slot) - 1
    put_time_of_day(now + NOW.day_sin, moment, past.slots)
    now[NOW.saturday], now[NOW.sunday] = past.kinds[0] == 1, past.kinds[0] == 2
    now[NOW.holiday] = moment.holiday
    for k in range(NOW.has_weather, NOW.length):
        now[k] = 0.0
    store(pointer(survey.warmer), 0.0)


@inner
def put_time_of_day(x: Pointer, moment: Record, slots: int) -> None:
    sin, cos = (moment.day_sin, moment.day_cos) if slots > 1 else (0.0, 0.0)
    x[0], x[1], x[2], x[3] = sin, cos, 2 * sin * cos, cos * cos - sin * sin


@inner
def _describe_spacing(
    now: Pointer,
    survey: Record,
    slots: int,
    window: Pointer,
    weights: tuple[Vector, Vector],
    low: float,
) -> None:
    """How fast the series forgets, which tells how long today's departure will last."""
    moments, hour = vectors(window), survey.hour
    for k in range(3):
        span, count = (1, 3, 8)[k] * hour + (hour == 1), 0
        apart = drift = at_low = spread(0.0)
        for at in range(slots - 1, span - 1, -hour):
            change = moments[slots + at] - moments[slots + at - span]
            apart = apart + magnitude(change)
            drift = drift + magnitude(change - (moments[at] - moments[at - span]))
            at_low = at_low + where_positive(moments[slots + at] - low, 0.0, 1.0)
            count += 1
        each = survey.inverse / max(count, 1)
        now[NOW.apart_1h + k] = _log(mean_of(apart, weights[0]) * each)
        now[NOW.drift_1h + k] = _log(mean_of(drift, weights[1]) * each)
        if k == 0:
            now[NOW.time_at_low] = 3 * mean_of(at_low, weights[0]) / max(count, 1)


@inner
def describe_weather(
    now: Pointer, days: Pointer, survey: Record, past: Record, window: Pointer, weather: Pointer
) -> None:
    """How the series has answered to the temperature, from each day to the next of its kind."""
    slots, hours, x, moments = past.slots, survey.hours, vectors(days), vectors(window)
    near, far = load(pointer(past.kinds)), load(pointer(past.kinds) + LANES)
    weights = equal(at_origins(near, far), a_day_later(near, far)) * 8.0 / (lags() + 7.0)
    weights = weights * where_positive(x[DAY.known] - 0.99, 1.0, 0.0)
    position = past.slot * hours % slots / slots
    now[NOW.has_weather] = 1.0
    for kind in range(2):
        warmer = temperatures_at(weather, hours, position, kind) - past.temperatures[kind]
        x[DAY.warmer + kind] = where_positive(x[DAY.known], warmer * 0.25, 0.0)
        now[NOW.temperature + kind] = (past.temperatures[kind] - 15) / 6
        product = square = rises = spread(0.0)
        for row in range(hours):
            at = max(0, slots - 1 - past.slot % survey.hour - (hours - 1 - row) * slots // hours)
            rise = (moments[slots + at] - moments[at]) * survey.inverse
            warming = vectors(weather)[2 * (hours + row) + kind] - vectors(weather)[2 * row + kind]
            product, square = fma(rise, warming, product), fma(warming, warming, square)
            rises = fma(rise, rise, rises)
        together, alone = total(product * weights), total(square * weights) + 3.0 * hours
        now[NOW.warmth_slope + kind] = 4 * together / alone
        now[NOW.warmth_fit + kind] = 3 * together / math.sqrt(alone * (total(rises * weights) + 1))
    store(pointer(survey.warmer), x[DAY.warmer])


@inner
def squash_all(features: Pointer, count: int) -> None:
    """That many vectors."""
    for k in range(count):
        vectors(features)[k] = squash(vectors(features)[k])
