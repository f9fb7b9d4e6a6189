"""The pretrained member's place in a preset: what it is shown of the series, and its forecasts."""

import numpy as np

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Record, local
from stream_lf.kernels.scalar import clip
from stream_lf.kernels.simd import LANES, Pointer, address_of, load, pointer, scratch, store
from stream_lf.models.auto.layout import own
from stream_lf.models.auto.weather import AS_READ, BY_DAY, BY_HOURS
from stream_lf.models.prior.features import (
    DAY,
    NOW,
    PAST,
    RECENT,
    ROW,
    SURVEY,
    TEMPERATURE_SCALE,
)
from stream_lf.models.prior.network import MEMORY, TERMS, attend, conclude, read_origin
from stream_lf.models.prior.origin import describe_origin, describe_weather, squash_all
from stream_lf.models.prior.target import describe_target
from stream_lf.models.prior.weights import HEADS, JOINED, TOKEN
from stream_lf.models.prior.window import (
    WEATHER_SIZE,
    fill_weather,
    fill_window,
    slots_for,
    window_size,
)
from stream_lf.series.frame import frugal_stage, past, targets

_TOGETHER = 16  # targets


@inner
def note_day(frame: Record, series: Record) -> None:
    """Keeps the last days' calendar and temperatures."""
    calendar, table, now = own.calendar(frame), own.warmth(frame), series.thermometer.now
    hours = len(table) // (2 * ROW)
    if not hours:
        return
    hour = int(frame.now.day_phase * hours + 1e-6) % hours
    if series.noted == 0:
        for lag in range(ROW):
            weekday = (frame.now.weekday - lag) % 7
            calendar[lag], calendar[ROW + lag] = max(0, weekday - 4), weekday
    elif frame.now.day > series.day:
        for lag in range(ROW - 1, 0, -1):
            calendar[lag], calendar[ROW + lag] = calendar[lag - 1], calendar[ROW + lag - 1]
        for start in range(0, len(table) if series.warmth_noted else 0, ROW):
            for lag in range(ROW - 1, 0, -1):
                table[start + lag] = table[start + lag - 1]
    calendar[0], calendar[ROW] = frame.now.kind, frame.now.counts_as
    series.noted += 1
    if series.thermometer.count and (
        hour != series.hour or frame.day <= 24 or not series.warmth_noted
    ):
        temperatures = (now[AS_READ] + now[BY_HOURS]) / 2, now[BY_DAY]
        for kind in range(2):
            packed = round(clip(temperatures[kind] * TEMPERATURE_SCALE, 127.0))
            table[(2 * hour + kind) * ROW] = packed
            for at in range(0 if series.warmth_noted else hours * ROW):
                table[(at // ROW * 2 + kind) * ROW + at % ROW] = packed
    series.warmth_noted += series.thermometer.count > 0
    series.hour = hour


@inner
def _slot(moment: Record, slots: int) -> int:
    return min(int(moment.day_phase * slots + 1e-6), slots - 1)


@inner
def _recollect(known: Record, frame: Record, sizes: Record, series: Record, room: Pointer) -> None:
    """From the table of similar days. A preset that has none makes a small one from the history."""
    slots = known.slots = slots_for(frame.day)
    known.slot, known.steps_in_slot = _slot(frame.now, slots), frame.day / slots
    known.latest, known.zero, known.size = frame.value - series.origin, -series.origin, frame.scale
    known.size = max(known.size, 1e-4 * (series.high - series.low))
    for k in range(RECENT):
        known.recent[k] = past(frame, k) - frame.value
    for c in range(0, ROW, LANES):
        store(pointer(known.kinds) + c, load(pointer(own.calendar(frame)) + c))
        store(pointer(known.weekdays) + c, load(pointer(own.calendar(frame)) + (ROW + c)))
    now = series.thermometer.now
    # Temperatures must reach back a week, or to the series' first day.
    known.has_weather = series.warmth_noted > max(0, min(frame.tick - frame.day, 7 * frame.day))
    known.temperatures[0], known.temperatures[1] = (now[AS_READ] + now[BY_HOURS]) / 2, now[BY_DAY]
    if sizes.days:
        known.table, known.row = address_of(pointer(own.day_table(frame))), sizes.day_row
        known.known = frame.tick + 1
        return
    share, steps = known.steps_in_slot, min(frame.tick + 1, frame.history_size)
    into = int((frame.now.day_phase * slots + 1e-6 - known.slot) * share) + 1  # steps of this slot
    known.table, known.row = address_of(room), ROW
    known.known = min(1 + int(max(0, steps - into + share - 1) / share), (ROW - 2) * slots)
    slot, lag = known.slot, 0
    for back in range(known.known):
        newest = int(into + (back - 1) * share) if back else 0
        value = past(frame, newest)
        if share > 1:
            length = (int(share) if back else into) - 1
            value = (value + past(frame, newest + length // 2) + past(frame, newest + length)) / 3
        room[slot * ROW + lag] = value - series.origin
        slot, lag = (slot - 1, lag) if slot else (slots - 1, lag + 1)


@frugal_stage
def consult(frame: Record) -> None:
    """Writes `pretrained`, `below` and `above` for each target whose `pretrained` is not NaN."""
    sizes, series, weights = own.sizes(frame)[0], own.series(frame)[0], own.weights(frame)[0]
    known, survey, slots = local(PAST), local(SURVEY), slots_for(frame.day)
    _recollect(known, frame, sizes, series, scratch(0 if sizes.days else (slots + 2) * ROW))
    window, weather = scratch(window_size(slots)), scratch(WEATHER_SIZE)
    now, days, memory = scratch(NOW.length + TOKEN), scratch(DAY.length * LANES), scratch(MEMORY)
    fill_window(window, known)
    describe_origin(now, days, survey, known, frame.now, window)
    ahead = targets(frame)
    if not survey.unit > 1e-5 * known.size or frame.tick == 0:
        for target in ahead:
            target.pretrained = np.nan
        return
    survey.hours = min(24, slots)
    if known.has_weather:
        fill_weather(weather, pointer(own.warmth(frame)), known, survey.hours)
        describe_weather(now, days, survey, known, window, weather)
    squash_all(now, NOW.length // LANES)
    squash_all(days, DAY.length)
    read_origin(memory, weights, now, days)

    joined, terms = scratch(_TOGETHER * JOINED), scratch(_TOGETHER * TERMS)
    offers, quantiles, chosen = (
        scratch(LANES * LANES),
        scratch(_TOGETHER * LANES),
        scratch(_TOGETHER),
    )
    count = 0
    for j in range(len(ahead)):
        if not np.isnan(ahead[j].pretrained):
            row, smoothed = joined + count * JOINED, own.horizons(frame)[j].ahead
            temperatures = (smoothed[AS_READ] + smoothed[BY_HOURS]) / 2, smoothed[BY_DAY]
            out, slot = (row + HEADS * LANES, days, offers), _slot(ahead[j].at, slots)
            describe_target(out, survey, known, (window, weather), ahead[j], slot, temperatures)
            attend(row, terms + count * TERMS, weights, memory, days, offers)
            store(terms + (count * TERMS + HEADS * LANES), load(pointer(survey.own)))
            chosen[count] = j
            count += 1
        if count == _TOGETHER or (count and j == len(ahead) - 1):
            conclude(quantiles, weights, memory, joined, terms, count)
            for r in range(count):
                target, found = ahead[int(chosen[r])], quantiles + r * LANES
                target.pretrained = frame.value + survey.unit * found[2]
                target.below, target.above = survey.unit * found[0], survey.unit * found[1]
            count = 0
