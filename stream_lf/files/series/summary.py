"""A few lines on what the series hold: span, step, zone and gaps."""

from collections import Counter

import numpy as np

from stream_lf.files.common.table import listed
from stream_lf.series.samples import DAY, HOUR, MINUTE, NAIVE, SECOND, Floats, Samples

_LOOKED_AT = 2000


def describe_series(series: dict[str, Samples], cumulative: bool) -> tuple[list[str], list[str]]:
    """Facts, and warnings."""
    filled = {name: samples for name, samples in series.items() if len(samples)}
    if not filled:
        return [], []
    steps: Counter[str] = Counter()
    gaps = empty = repeats = 0
    for samples in filled.values():
        distances = np.diff(samples.times)
        empty += int(np.isnan(samples.values).sum())
        repeats += int((distances == 0).sum())
        some = distances[:_LOOKED_AT] if distances[:_LOOKED_AT].any() else distances
        if len(some := np.sort(some[some > 0])):
            step = int(some[(len(some) - 1) // 2])
            steps[_duration(step)] += 1
            gaps += int((distances > step * 3 // 2).sum())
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
    return facts, _warnings(filled, cumulative, repeats)


def _warnings(series: dict[str, Samples], cumulative: bool, repeats: int) -> list[str]:
    warnings = []
    falls = {name: _share_of_falls(samples.values) for name, samples in series.items()}
    if not cumulative and (names := [name for name, share in falls.items() if share < 0.03]):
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
