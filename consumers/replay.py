"""Publishing histories as sample messages."""

import time
from collections.abc import Callable, Mapping
from contextlib import closing

import numpy as np

from stream_lf.series.samples import SECOND, Ints, Samples

from .broker import Client
from .messages.samples import encode_samples, join_samples

_AT_ONCE = 5_000


def replay(
    client: Client,
    topic: str,
    series: Mapping[str, Samples],
    speed: float | None = None,
    on_progress: Callable[[int], object] = int,
) -> None:
    """Sends each series' rows in their order, all merged by time: at once, or at `speed` times
    the pace at which they happened."""
    names, rows, clock = _merged(series)
    due = (clock - clock[:1]) / SECOND / speed if speed else np.zeros(len(clock))
    client.ensure_topic(topic)
    with closing(client.producer()) as producer:
        began, sent = time.monotonic(), 0
        while sent < len(rows):
            elapsed = time.monotonic() - began
            end = min(sent + _AT_ONCE, int(np.searchsorted(due, elapsed, "right")))
            if end == sent:
                time.sleep(min(due[sent] - elapsed, 1.0))
                continue
            some = names[sent:end]
            values = encode_samples(some, rows[sent:end])
            producer.send(topic, list(zip(map(str.encode, some), values, strict=True)))
            producer.flush()
            on_progress(end - sent)
            sent = end


def _merged(series: Mapping[str, Samples]) -> tuple[list[str], Samples, Ints]:
    parts = list(series.values())
    clock = np.concatenate([_clock(part) for part in parts])
    order = np.argsort(clock, kind="stable")
    names = np.repeat(np.array(list(series), object), [len(part) for part in parts])
    return names[order].tolist(), join_samples(parts)[order], clock[order]


def _clock(rows: Samples) -> Ints:
    """When each row is sent. One without a value, dated ahead maybe, goes with the next value."""
    has_value = ~np.isnan(rows.values)
    if not has_value.any():
        return np.repeat(rows.times[:1], len(rows))
    moments = np.maximum.accumulate(rows.times[has_value])
    following = np.cumsum(has_value) - has_value
    clock: Ints = moments[np.minimum(following, len(moments) - 1)]
    return clock
