"""Rows from a Python caller, who is told of whatever the engine could not use."""

import logging
from collections.abc import Sequence

import numpy as np

from stream_lf.engine.batch import learn
from stream_lf.engine.settings import Settings
from stream_lf.engine.state import SeriesState
from stream_lf.engine.telling import logged, warn
from stream_lf.errors import InputError, SettingError
from stream_lf.series.advice import ADVICE, advice_on
from stream_lf.series.calendar import zone_table
from stream_lf.series.flags import CORRECTED, LATE, NAMES, NO_ZONE
from stream_lf.series.samples import NAIVE, SECOND, Ints, Samples
from stream_lf.series.stamps import format_stamp

log = logging.getLogger(__name__)

_ADVISED = sum(1 << NAMES.index(name) for name in ADVICE)
_MOST_LATE = 0.1  # of a call's rows; with more it is no feed with late samples, but unsorted
_MOST_POINTS = 1_000_000  # forecasts in memory at once


def feed(states: Sequence[SeriesState], owners: Ints, samples: Samples) -> None:
    """`owners` gives each row's place in `states`."""
    if not len(samples):
        return
    if (order := _order(states, owners, samples)) is not None:
        owners, samples = owners[order], samples[order]
    before = [state.flags for state in states]
    flags = _learn(states, owners, samples)
    if flags.any():
        _advise(states, owners, flags, before)
        _tell_of_lost_rows(samples, flags)


def _advise(states: Sequence[SeriesState], owners: Ints, flags: Ints, before: list[int]) -> None:
    rows = np.flatnonzero(flags & _ADVISED)
    if not len(rows):
        return
    seen = np.zeros(len(states), np.int64)
    np.bitwise_or.at(seen, owners[rows], flags[rows])
    with logged() as told:
        for state, known, own in zip(states, before, seen.tolist(), strict=True):
            for advice in advice_on(state.name, own & ~known).values():
                log.warning("%s", advice.replace("series '' ", "the series ", 1))
    warn(*told)


def _tell_of_lost_rows(samples: Samples, flags: Ints) -> None:
    if len(refused := np.flatnonzero(flags & NO_ZONE)):
        stamp = format_stamp(samples.times[refused[0]], samples.offsets[refused[0]])
        raise InputError(
            f"{stamp} was left out: its series mixes stamps with and without an offset, "
            "which needs `timezone`"
        )
    late = np.flatnonzero(flags & (LATE | CORRECTED) == LATE)
    if len(samples) > 1 and len(late):
        stamp = format_stamp(samples.times[late[0]], samples.offsets[late[0]])
        warn(
            f"{len(late):,} of {len(samples):,} rows changed nothing, the first at {stamp}: they "
            "are known already, or older than the history that their series holds"
        )


def _learn(states: Sequence[SeriesState], owners: Ints, samples: Samples) -> Ints:
    """Each row's flags. One call of the loop takes only series with the same limits and units."""
    if len(samples) == 1:
        return learn(states[0], samples).row_flags.astype(np.int64)
    flags = np.zeros(len(samples), np.int64)
    kinds: dict[Settings, int] = {}
    by_plan = {
        plan: kinds.setdefault(plan.settings, len(kinds)) for plan in {s.plan for s in states}
    }
    kind_of_row = np.array([by_plan[state.plan] for state in states])[owners]
    size = max(100, _MOST_POINTS // max(len(plan.shape.horizons) for plan in by_plan))
    for kind in kinds.values():
        own = np.flatnonzero(kind_of_row == kind)
        for start in range(0, len(own), size):
            rows = own[start : start + size]
            each = states[0] if len(states) == 1 else [states[i] for i in owners[rows].tolist()]
            flags[rows] = learn(each, samples[rows]).row_flags
    return flags


def check_size(state: SeriesState) -> None:
    if reason := state.why_too_large:
        raise SettingError(f"series {state.name!r}: {reason}" if state.name else reason)


def _order(states: Sequence[SeriesState], owners: Ints, samples: Samples) -> Ints | None:
    """By time, for the series whose rows are unsorted. Rows of inputs alone keep their places."""
    if len(samples) == 1:
        return None
    valued = np.flatnonzero(~np.isnan(samples.values))
    valued = valued[np.argsort(owners[valued], kind="stable")]
    same_series = np.diff(owners[valued]) == 0
    backwards = same_series & (np.diff(samples.times[valued]) < 0)
    if not backwards.any():
        return None
    order, grouped = np.arange(len(samples)), owners[valued]
    for owner in np.unique(grouped[1:][backwards]).tolist():
        rows = valued[slice(*np.searchsorted(grouped, [owner, owner + 1]))]
        times = _instants(samples[rows], states[owner].settings.timezone)
        firsts = np.sort(np.unique(times, return_index=True)[1])
        late = times[firsts] < np.maximum.accumulate(times[firsts])
        starts_too_late = states[owner].last_time is None and times.min() < times[0]
        if late.mean() > _MOST_LATE or starts_too_late:
            order[rows] = rows[np.argsort(times, kind="stable")]
    return order


def _instants(samples: Samples, zone: str | None) -> Ints:
    """In autumn's repeated hour, a naive stamp that comes again is the later instant."""
    times, naive = samples.times.copy(), samples.offsets == NAIVE
    if zone and naive.any():
        changes, wall = zone_table(zone), times[naive]
        shifts = changes["offset"] * SECOND
        again = np.ones(len(wall), np.bool_)
        again[np.unique(wall, return_index=True)[1]] = False
        first = np.searchsorted(
            changes["time"][1:] + np.maximum(shifts[:-1], shifts[1:]), wall, "right"
        )
        last = np.searchsorted(changes["time"][1:] + shifts[1:], wall, "right")
        times[naive] = wall - shifts[np.where(again, last, first)]
    return times
