"""A forecast's later points as JSON. A day of them is much of a worker's work, so a kernel joins
their text: orjson writes the numbers, and no object is made for a point."""

from collections.abc import Sequence
from typing import Any

import msgspec
import numpy as np
import orjson
from numpy.typing import NDArray

from stream_lf.kernels.algebra import draw
from stream_lf.kernels.jit import entry, inner
from stream_lf.kernels.memory import Array, copy_bytes, find_byte
from stream_lf.kernels.simd import address_of, pointer
from stream_lf.series.stamps import format_stamps

_COMMA, _CLOSE = ord(","), ord("]")
_STRIDE = 32  # bytes copied at a time, which is more than any number has


def ahead_lists(
    issues: NDArray[Any], points: NDArray[Any], quantiles: NDArray[Any], levels: Sequence[str]
) -> list[msgspec.Raw | None]:
    """For each issue, the list of its points after the first."""
    columns = [points["forecast"], points["lower"], points["upper"], *quantiles.T]
    numbers = np.zeros((len(points) + _STRIDE, len(columns)))  # the last rows are read past
    np.stack(columns, axis=1, out=numbers[: len(points)])
    digits = np.frombuffer(orjson.dumps(numbers.ravel(), option=orjson.OPT_SERIALIZE_NUMPY), "u1")
    names = [',"forecast":', ',"lower":', ',"upper":', *(f',"{level}":' for level in levels)]
    if levels:
        names[3] = ',"quantiles":{' + names[3][1:]
    stamp_of, examples = _distinct(points)
    stamps = format_stamps(points["time"][examples], points["offset"][examples])
    pieces = [*names, "}}," if levels else "},"]
    pieces += [f'{{"timestamp":"{stamp}","horizon":' for stamp in stamps]
    edges = np.cumsum([0, *map(len, pieces)])
    words = np.frombuffer("".join(pieces).encode() + bytes(_STRIDE), np.uint8)
    room = len(digits) + len(points) * (edges[len(names) + 1] + max(map(len, pieces)) + 8)
    out, ends = np.empty(room + 2 * len(issues), np.uint8), np.empty(len(issues), np.int64)
    _join(out, ends, issues, points, stamp_of + len(names) + 1, digits, len(names), (words, edges))
    text, starts = out.data, [0, *ends[:-1].tolist()]
    return [
        msgspec.Raw(text[start:end]) if end > start else None
        for start, end in zip(starts, ends.tolist(), strict=True)
    ]


def _distinct(points: NDArray[Any]) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """A number for each point's stamp, and for each number a point that has it."""
    numbers, examples = np.empty((2, len(points)), np.int32)
    seen = np.full(2 * len(points) + 1, -1, np.int32)
    return numbers, examples[: _number_stamps(numbers, examples, seen, points)]


@entry
def _number_stamps(numbers: Array, examples: Array, seen: Array, points: Array) -> int:
    """`seen` is a hash table of the numbers, which is several times quicker than sorting."""
    count = 0
    for k in range(len(points)):
        point = points[k]
        place = draw(point.time, len(seen))
        while seen[place] >= 0:
            other = points[examples[seen[place]]]
            if other.time == point.time and other.offset == point.offset:
                break
            place = place - 1 if place else len(seen) - 1
        else:
            seen[place], examples[count], count = count, k, count + 1
        numbers[k] = seen[place]
    return count


@inner
def _copy(out: Array, at: int, source: Array, start: int, end: int) -> int:
    """It runs past the end, where the next piece overwrites it."""
    target, origin, done = address_of(pointer(out)) + at, address_of(pointer(source)) + start, 0
    while done < end - start:
        copy_bytes(target + done, origin + done, _STRIDE)
        done += _STRIDE
    return at + end - start


@inner
def _say(out: Array, at: int, words: tuple[Array, Array], piece: int) -> int:
    return _copy(out, at, words[0], words[1][piece], words[1][piece + 1])


@entry
def _join(
    out: Array,
    ends: Array,
    issues: Array,
    points: Array,
    openings: Array,
    digits: Array,
    width: int,
    words: tuple[Array, Array],
) -> None:
    """The first `width` words name the numbers of a point, and the next one closes it."""
    at, read = 0, 1
    for index in range(len(issues)):
        start, first = at, issues[index].first
        for point in range(first, first + issues[index].count):
            at, rest = _say(out, at, words, openings[point]), points[point].horizon
            size, power = 1, 10
            while power <= rest:
                size, power = size + 1, 10 * power
            for place in range(size):
                out[at + size - 1 - place], rest = ord("0") + rest % 10, rest // 10
            at += size
            for name in range(width):
                end = read + find_byte(address_of(pointer(digits)) + read, _COMMA)
                at, read = _copy(out, _say(out, at, words, name), digits, read, end), end + 1
            at = _say(out, at, words, width)
            if point == first:  # it stands in the message itself
                out[start], at = ord("["), start + 1
        if issues[index].count > 1:
            out[at - 1] = _CLOSE
        at = ends[index] = at if issues[index].count > 1 else start
