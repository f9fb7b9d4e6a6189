"""Publishing histories as sample messages, and weather for the weather topic."""

import math
import time
from collections.abc import Callable, Mapping
from contextlib import closing
from typing import TYPE_CHECKING, Any

import msgspec
import numpy as np

from stream_lf.series.samples import NAIVE, SECOND, Ints, Samples
from stream_lf.series.stamps import format_stamps

from .broker import Client, Message
from .messages.fields import OWN
from .messages.samples import encode_samples, join_samples

if TYPE_CHECKING:
    from stream_lf.files import Weather

_AT_ONCE = 5_000
_ENTRIES_A_MESSAGE = 200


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


def publish_weather(client: Client, topic: str, weather: "Weather", station: str | None) -> int:
    """Returns the number of entries. Without a station, they are for every series."""
    messages: list[Message] = []
    by_station = _entries(weather, station)
    for name, entries in by_station.items():
        for first in range(0, len(entries), _ENTRIES_A_MESSAGE):
            # An empty key names no station, but keeps the runs in one partition, and so in order.
            value = msgspec.json.encode(entries[first : first + _ENTRIES_A_MESSAGE])
            messages.append((name.encode(), value))
    client.ensure_topic(topic, 1)
    with closing(client.producer()) as producer:
        producer.send(topic, messages)
        producer.flush()
    return sum(map(len, by_station.values()))


def _entries(weather: "Weather", station: str | None) -> dict[str, list[dict[str, Any]]]:
    rows = weather.samples
    stamps = {"timestamp": format_stamps(rows.times, rows.offsets)}
    if weather.issued is not None:
        offsets = np.where(rows.offsets == NAIVE, NAIVE, 0).astype(np.int32)
        stamps["issued"] = format_stamps(weather.issued, offsets)
    columns = {name: column.tolist() for name, column in rows.inputs.items()}
    by_station: dict[str, list[dict[str, Any]]] = {}
    for row, name in enumerate(weather.series or [station or ""] * len(rows)):
        if inputs := {key: of[row] for key, of in columns.items() if math.isfinite(of[row])}:
            times = {key: of[row] for key, of in stamps.items()}
            by_station.setdefault(name, []).append(times | inputs | {OWN: "replay"})
    return by_station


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
