"""Nearest neighbours under the maximum norm.

Embeddings of load have ten or more dimensions, where a tree prunes nothing, so these scan.
`points` has one row for each coordinate. A point's twins (at distance zero) and the points
within `exclusion` samples of it are never its neighbours; -1 stands where there is none.
"""

import numpy as np

from stream_lf.kernels.jit import entry, inner
from stream_lf.series.samples import Floats, Ints


@entry
def nearest(points: Floats, rows: Ints, count: int, exclusion: int) -> Ints:
    """The `count` nearest neighbours of each of `rows`, the closest first."""
    found = np.full((len(rows), count), -1, np.int64)
    distances = np.empty(points.shape[1])
    best = np.empty(count)
    for i, row in enumerate(rows):
        _start(distances, row, exclusion)
        for k in range(len(points)):
            _widen(distances, points[k], row)
        best[:] = np.inf
        for other, distance in enumerate(distances):
            if 0.0 < distance < best[count - 1]:
                place = count - 1
                while place > 0 and best[place - 1] > distance:
                    best[place] = best[place - 1]
                    found[i, place] = found[i, place - 1]
                    place -= 1
                best[place] = distance
                found[i, place] = other
    return found


@entry
def nearest_by_dimension(points: Floats, rows: Ints, exclusion: int) -> Ints:
    """Column k holds the nearest neighbour of each of `rows` in the first k + 1 coordinates."""
    found = np.full((len(rows), len(points)), -1, np.int64)
    distances = np.empty(points.shape[1])
    for i, row in enumerate(rows):
        _start(distances, row, exclusion)
        for k in range(len(points)):
            _widen(distances, points[k], row)
            best = np.inf
            for other, distance in enumerate(distances):
                if distance < best and distance > 0.0:
                    best = distance
                    found[i, k] = other
    return found


@inner
def _start(distances: Floats, row: int, exclusion: int) -> None:
    for other in range(len(distances)):
        distances[other] = np.inf if abs(other - row) <= exclusion else 0.0


@inner
def _widen(distances: Floats, coordinate: Floats, row: int) -> None:
    own = coordinate[row]
    for other in range(len(distances)):
        gap = abs(coordinate[other] - own)
        distances[other] = gap if gap > distances[other] else distances[other]
