"""What a worker would make of the input's latest messages."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stream_lf.engine.batch import learn
from stream_lf.engine.plan import why_too_large
from stream_lf.engine.state import SeriesState
from stream_lf.models.naive import Last
from stream_lf.series.advice import advice_on
from stream_lf.series.durations import format_duration

from ...broker import Reader, Records
from ...messages.hints import merge_cure, value_cure
from ...messages.samples import Rows, SampleDecoder
from ..options import WorkerOptions

Finding = tuple[str, str]
"""`ok`, `warning` or `FAILED`, and a sentence."""

_RECORDS = 20_000
_PATIENCE_SECONDS = 10.0
_MOST_NAMED = 3


def latest_records(reader: Reader) -> dict[int, Records]:
    bounds = {number: reader.bounds(number) for number in reader.partitions()}
    share = max(1, _RECORDS // max(1, len(bounds)))
    reader.assign({n: max(first, end - share) for n, (first, end) in bounds.items()})
    found: dict[int, Records] = defaultdict(Records)
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while time.monotonic() < deadline and any(
        reader.position(number) < end for number, (_, end) in bounds.items()
    ):
        for number, records in reader.poll(_RECORDS, 0.1).items():
            found[number] += records
    return found


def read_latest(found: dict[int, Records], options: WorkerOptions) -> Iterator[Finding]:
    decoder = SampleDecoder(options.fields, options.patterns.input_names)
    homes: Counter[str] = Counter()
    steps: Counter[str] = Counter()
    faults: dict[str, list[str]] = defaultdict(list)
    values = passed_over = 0
    for number, records in found.items():
        rows, rejects = decoder.decode(records)
        values += int(np.count_nonzero(~np.isnan(rows.samples.values)))
        passed_over += len(rows.passed_over)
        for one in rejects:
            place = f"partition {number}, offset {one.offset}"
            faults[one.kind].append(f"{place} would be set aside ({one.kind}): {one.reason}")
        by_series: dict[str, list[int]] = defaultdict(list)
        for row, name in enumerate(rows.names):
            by_series[name].append(row)
        homes.update(by_series.keys())
        for name, own in by_series.items():
            step, advice = _follow(name, rows[np.array(own)], records, decoder, options)
            steps[format_duration(step) if step else "an unknown step"] += 1
            for cause, text in advice.items():
                faults[cause].append(text)
    for name in (name for name, count in homes.items() if count > 1):
        faults["spread"].append(f"series {name!r} is spread over partitions: key it by series")
    count = sum(map(len, found.values()))
    if not count:
        yield "warning", f"{options.input_topic} has no messages yet"
        return
    paces = ", ".join(f"{number} at {step}" for step, number in steps.most_common(_MOST_NAMED))
    names = ", ".join(map(repr, sorted(homes)[:_MOST_NAMED]))
    summary = f"the latest {count} messages hold {values} values of {len(homes)} series"
    summary += f" ({paces}), such as {names}" * bool(homes)
    summary += f"; --where passes over {passed_over} items" * bool(passed_over)
    yield "ok" if values else "FAILED", summary
    for texts in faults.values():
        yield "warning", texts[0] + f" (and {len(texts) - 1} more like it)" * (len(texts) > 1)


def _follow(
    name: str, rows: Rows, records: Records, decoder: SampleDecoder, options: WorkerOptions
) -> tuple[int | None, dict[str, str]]:
    """The series' step, and advice by its cause. The feed's rules do not depend on the model."""
    settings = options.patterns.rule(name).settings
    plain = replace(settings, models=(Last(),), horizon=(1,), limit=None, lower_limit=None)
    state = SeriesState(plain, name)
    advice = advice_on(name, int(np.bitwise_or.reduce(learn(state, rows.samples).row_flags)))
    if "merged" in advice and (labels := decoder.differences(name, rows, records)):
        advice["merged"] += f". Here, {merge_cure(labels, options.fields)}"
    if state.last_time is None and (unknown := rows.unknown.get(name)):
        advice["no-value"] = f"series {name!r} is all taken for weather: {value_cure(unknown)}"
    if state.step and (reason := why_too_large(settings, state.step)):
        advice["too-large"] = f"series {name!r} would get no forecasts: {reason}"
    return state.step, advice
