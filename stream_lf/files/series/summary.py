"""A few lines on what the series hold: span, step, zone and gaps."""

from collections import Counter
from dataclasses import replace

import numpy as np

from stream_lf.files.common.table import listed, shown
from stream_lf.files.series.pace import Pace, find_pace
from stream_lf.series.samples import DAY, HOUR, MINUTE, NAIVE, SECOND, Floats, Samples

_LOOKED_AT = 2000
_SELDOM = 0.03


def describe_series(
    series: dict[str, Samples], cumulative: bool, amounts: frozenset[str] | None
) -> tuple[list[str], list[str]]:
    """Facts, and warnings."""
    filled = {name: samples for name, samples in series.items() if len(samples)}
    if not filled:
        return [], []
    paces: dict[str, Pace] = {}
    gaps = empty = repeats = 0
    for name, samples in filled.items():
        absent = np.isnan(samples.values)
        empty += int(absent.sum())
        repeats += int((samples.times[1:] == samples.times[:-1]).sum())
        if of_rows := find_pace(samples.times):
            gaps += of_rows.gaps
            of_values = find_pace(samples.times[~absent]) if absent.any() else None
            paces[name] = replace(of_rows, changes=of_values.changes) if of_values else of_rows
    steps = Counter(_duration(pace.step) for pace in paces.values())
    first = min(filled.values(), key=lambda samples: samples.times[0])
    last = max(filled.values(), key=lambda samples: samples.times[-1])
    zone = "no time zone" if first.offsets[0] == NAIVE else "with offsets"
    step_text = " or ".join(step for step, _ in steps.most_common(3)) or "unknown"
    facts = [
        f"span: {_stamp(first, 0)} to {_stamp(last, -1)}, {zone}; step {step_text}; "
        f"gaps {gaps:,}, empty values {empty:,}, repeated times {repeats:,}"
    ]
    if len(filled) > 1:
        facts.insert(0, f"{len(filled):,} series: {listed([*filled], 5)}")
    changing = {name: pace for name, pace in paces.items() if pace.changes}
    return facts, _warnings(filled, cumulative, repeats) + _changes(
        filled, changing, None if cumulative else amounts
    )


def _changes(
    series: dict[str, Samples], paces: dict[str, Pace], amounts: frozenset[str] | None
) -> list[str]:
    if not paces:
        return []
    of_energy = [
        name
        for name in paces
        if name in (amounts or ()) and not _share_of_falls(series[name].values) < _SELDOM
    ]
    name = next(iter(of_energy or paces))
    time, before, after = paces[name].changes[0]
    stamp = _stamp(series[name], int(np.searchsorted(series[name].times, time)))
    line = f"{shown(name)} changes from {_duration(before)} to {_duration(after)} at {stamp}"
    if more := sum(len(pace.changes) for pace in paces.values()) - 1:
        line += f", and there are {more:,} more change(s)"
    if of_energy:
        return [
            f"warning: the pace of {line}. Its readings look like amounts of energy, which then "
            "change in size; add --readings energy, so that finer ones add up"
        ]
    advice = "; if each reading is an amount, add --readings energy" * (amounts is not None)
    return [f"pace: {line}{advice}"]


def _warnings(series: dict[str, Samples], cumulative: bool, repeats: int) -> list[str]:
    warnings = []
    falls = {name: _share_of_falls(samples.values) for name, samples in series.items()}
    if not cumulative and (names := [name for name, share in falls.items() if share < _SELDOM]):
        warnings.append(
            f"warning: the values of {listed(names, 3)} hardly ever fall, like the readings of a "
            "cumulative register; if that is what they are, add --cumulative"
        )
    if cumulative and (names := [name for name, share in falls.items() if share > 0.3]):
        warnings.append(
            f"warning: the values of {listed(names, 3)} often fall, which a register's do not; "
            "is --cumulative meant?"
        )
    if repeats > sum(map(len, series.values())) / 5:
        warnings.append(
            "warning: many times are repeated; if the rows are of several meters, name the "
            "column that tells them apart with --series"
        )
    return warnings


def _share_of_falls(values: Floats) -> float:
    """Among the changes in value. NaN if there are too few to tell."""
    some = values[-_LOOKED_AT:] if np.isnan(values[:_LOOKED_AT]).all() else values[:_LOOKED_AT]
    changes = np.diff(some[np.isfinite(some)] / 2)
    count = np.count_nonzero(changes)
    return float(np.count_nonzero(changes < 0) / count) if count >= 10 else np.nan


def _duration(step: int) -> str:
    if 28 * DAY <= step <= 31 * DAY:
        return "1 month"
    for unit, name in ((DAY, "d"), (HOUR, "h"), (MINUTE, "min"), (SECOND, "s")):
        count = round(step / unit)
        if count and abs(step - count * unit) <= min(step, unit) / 50:
            return f"{count}{name}"
    return f"{step / SECOND:g}s"


def _stamp(samples: Samples, row: int) -> str:
    from stream_lf.series.stamps import format_stamp

    return format_stamp(int(samples.times[row]), int(samples.offsets[row]))
