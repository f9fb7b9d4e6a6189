"""How often a series has a reading, and where that changes."""

from dataclasses import dataclass

import numpy as np

from stream_lf.series.samples import Ints

_SLACK = 1.25
# Readings that are missing look like a slower pace for a while. A quicker one is no accident.
_FEWEST, _FEWEST_IF_SLOWER = 3, 12


@dataclass(frozen=True)
class Pace:
    """`step` is the one that holds for the longest. `changes` has each one's time and two steps."""

    step: int
    gaps: int
    changes: tuple[tuple[int, int, int], ...] = ()


def find_pace(times: Ints) -> Pace | None:
    """Over all the times, which are in order. None if they are all the same."""
    distances = np.diff(times)
    if len(distances) and not distances.min():
        times = times[np.append(True, distances > 0)]
        distances = np.diff(times)
    if not len(distances):
        return None
    if distances.max() == distances.min():
        return Pace(int(distances[0]), 0)
    usual = _middle(distances)
    starts, steps = _stretches(distances, usual)
    if len(steps) < 2:
        return Pace(usual, int((distances > usual * 3 // 2).sum()))
    starts[0] = 0
    lengths = np.diff(starts, append=len(distances))
    gaps = int((distances > np.repeat(steps, lengths) * 3 // 2).sum())
    changes = zip(times[starts[1:]].tolist(), steps[:-1].tolist(), steps[1:].tolist(), strict=True)
    kinds, kind_of = np.unique(steps, return_inverse=True)
    return Pace(int(kinds[np.bincount(kind_of, steps * lengths).argmax()]), gaps, tuple(changes))


def _middle(distances: Ints) -> int:
    middle = (len(distances) - 1) // 2
    return int(np.partition(distances, middle)[middle])


def _differ(steps: Ints) -> np.ndarray:
    return (steps[1:] > steps[:-1] * _SLACK) | (steps[:-1] > steps[1:] * _SLACK)


def _stretches(distances: Ints, usual: int) -> tuple[Ints, Ints]:
    """Where each steady pace begins, and its step. None, if the readings come when they will."""
    starts = np.append(0, np.flatnonzero(_differ(distances)) + 1)
    lengths = np.diff(starts, append=len(distances))
    steps = distances[starts + lengths // 2]
    slower = steps > usual * _SLACK
    slower[[0, -1]] = False
    steady = lengths >= np.where(slower, _FEWEST_IF_SLOWER, _FEWEST)
    if lengths[steady].sum() < 0.7 * len(distances):
        return starts[:0], steps[:0]
    starts, steps = starts[steady], steps[steady]
    new = np.append(True, _differ(steps))
    return starts[new], steps[new]
