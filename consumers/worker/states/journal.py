"""A note of the shared weather that a batch's series took in, from which a replay repeats it."""

import zlib
from collections.abc import Iterable, Mapping

import msgspec
import numpy as np

from stream_lf.series.samples import Samples

Intakes = Mapping[tuple[int, str], Samples]
"""What a series takes in just before its first sample in the record at an offset."""

# Many series take the same weather, so it is written once with all of them.
_Note = list[tuple[list[tuple[int, str]], bytes, bytes, dict[str, bytes]]]


def write_note(intakes: Intakes) -> bytes:
    groups: dict[int, tuple[Samples, list[tuple[int, str]]]] = {}
    for place, samples in intakes.items():
        groups.setdefault(id(samples), (samples, []))[1].append(place)
    note: _Note = [
        (
            places,
            samples.times.astype("<i8").tobytes(),
            samples.offsets.astype("<i4").tobytes(),
            {name: column.astype("<f8").tobytes() for name, column in samples.inputs.items()},
        )
        for samples, places in groups.values()
    ]
    return zlib.compress(msgspec.msgpack.encode(note), 1)


def read_notes(notes: Iterable[bytes]) -> tuple[dict[tuple[int, str], Samples], int]:
    """Also returns how many were damaged."""
    intakes: dict[tuple[int, str], Samples] = {}
    damaged = 0
    for note in notes:
        try:
            groups = msgspec.msgpack.decode(zlib.decompress(note), type=_Note)
        except (zlib.error, msgspec.DecodeError):
            damaged += 1
            continue
        for places, times, offsets, inputs in groups:
            samples = Samples(
                np.frombuffer(times, "<i8"),
                np.frombuffer(offsets, "<i4"),
                np.full(len(times) // 8, np.nan),
                {name: np.frombuffer(column, "<f8") for name, column in inputs.items()},
            )
            intakes |= dict.fromkeys(places, samples)
    return intakes, damaged
