"""A forecast's later points as JSON. A day of them is most of a worker's work, so a kernel joins
their text: msgspec writes the numbers, and no object is made for a point."""

from collections.abc import Sequence
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from stream_lf.kernels.jit import entry, inner
from stream_lf.kernels.memory import Array
from stream_lf.series.stamps import distinct_stamps

_COMMA, _CLOSE = ord(","), ord("]")


def ahead_lists(
    issues: NDArray[Any], points: NDArray[Any], quantiles: NDArray[Any], levels: Sequence[str]
) -> list[msgspec.Raw | None]:
    """For each issue, the list of its points after the first."""
    numbers = np.column_stack([points["forecast"], points["lower"], points["upper"], quantiles])
    written = np.frombuffer(msgspec.json.encode(numbers.ravel().tolist()), np.uint8)
    stamps, stamp_of = distinct_stamps(points["time"], points["offset"])
    names = [',"forecast":', ',"lower":', ',"upper":', *(f',"{level}":' for level in levels)]
    if levels:
        names[3] = ',"quantiles":{' + names[3][1:]
    pieces = [*names, "}}," if levels else "},"]
    pieces += [f'{{"timestamp":"{stamp}","horizon":' for stamp in stamps]
    edges = np.cumsum([0, *map(len, pieces)])
    room = len(written) + len(points) * (edges[len(names) + 1] + max(map(len, pieces)) + 8)
    out, ends = np.empty(room + 2 * len(issues), np.uint8), np.empty(len(issues), np.int64)
    words = np.frombuffer("".join(pieces).encode(), np.uint8), edges
    columns = issues["count"].astype(np.int64), points["horizon"].astype(np.int64)
    _join(out, ends, *columns, stamp_of + len(names) + 1, written, len(names), *words)
    text, starts = out.data, [0, *ends[:-1].tolist()]
    return [
        msgspec.Raw(text[start:end]) if end > start else None
        for start, end in zip(starts, ends.tolist(), strict=True)
    ]


@inner
def _copy(out: Array, at: int, words: Array, edges: Array, piece: int) -> int:
    source, target = words[edges[piece] : edges[piece + 1]], out[at:]
    for k in range(len(source)):
        target[k] = source[k]
    return at + len(source)


@entry
def _join(
    out: Array,
    ends: Array,
    counts: Array,
    horizons: Array,
    openings: Array,
    numbers: Array,
    width: int,
    words: Array,
    edges: Array,
) -> None:
    """The first `width` words name the numbers of a point, and the next one closes it."""
    at, point, read = 0, 0, np.uint64(1)
    for issue in range(len(counts)):
        start = at
        for position in range(counts[issue]):
            at = _copy(out, at, words, edges, openings[point])
            size = 1
            while 10 * size <= horizons[point]:
                size *= 10
            while size:
                out[at] = ord("0") + horizons[point] // size % 10
                at, size = at + 1, size // 10
            for name in range(width):
                to = np.uint64(_copy(out, at, words, edges, name))
                while numbers[read] != _COMMA and numbers[read] != _CLOSE:
                    out[to] = numbers[read]
                    to, read = to + np.uint64(1), read + np.uint64(1)
                at, read = int(np.int64(to)), read + np.uint64(1)
            at, point = _copy(out, at, words, edges, width), point + 1
            if position == 0:  # the first point stands in the message itself
                out[start], at = ord("["), start + 1
        if counts[issue] > 1:
            out[at - 1] = _CLOSE
        at = ends[issue] = at if counts[issue] > 1 else start
