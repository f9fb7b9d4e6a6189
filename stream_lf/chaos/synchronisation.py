"""Whether a driver, such as temperature, steers a series.

Unrelated noise passes both published tests, so each statistic is also computed with the driver
shifted in time, and counts only if it is clearly lower unshifted.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from stream_lf.chaos.embedding import (
    check_embedding,
    embed,
    find_delay,
    find_dimension,
    spread_rows,
    standardised,
)
from stream_lf.chaos.lyapunov import kaplan_yorke, lyapunov_spectrum, stretching_rates
from stream_lf.chaos.neighbours import nearest
from stream_lf.chaos.surrogates import clearly_below
from stream_lf.errors import InputError
from stream_lf.series.samples import Floats, Ints

SHIFTS = 9
ORBIT_POINTS = 300
NEIGHBOUR_POINTS = 700


@dataclass(frozen=True)
class Synchronisation:
    """`delay` and `dimension` embed the driver. Each `_limit` comes from the shifted drivers."""

    delay: int
    dimension: int
    false_neighbours: float
    false_neighbours_limit: float
    conditional_exponent: float
    conditional_exponent_limit: float
    driver_kaplan_yorke: float
    joint_kaplan_yorke: float

    @property
    def shares_neighbours(self) -> bool:
        return self.false_neighbours < self.false_neighbours_limit

    @property
    def contracts(self) -> bool:
        return self.conditional_exponent < min(0.0, self.conditional_exponent_limit)

    @property
    def synchronised(self) -> bool:
        return self.shares_neighbours or self.contracts

    @property
    def strong(self) -> bool:
        """The series adds no dimension to its driver's attractor."""
        return self.contracts and self.joint_kaplan_yorke <= self.driver_kaplan_yorke + 0.01


def synchronise(
    values: ArrayLike, driver: ArrayLike, delay: int, dimension: int
) -> Synchronisation:
    """Tests `driver` against a series with the given embedding, in both ways."""
    series, steering = standardised(values), standardised(driver)
    if len(series) != len(steering):
        raise InputError(f"the driver has {len(steering)} values, but the series {len(series)}")
    check_embedding(len(series), delay, dimension)
    own_delay = find_delay(steering)
    own_dimension = find_dimension(steering, own_delay)
    first = max((dimension - 1) * delay, (max(dimension, own_dimension) - 1) * own_delay)
    if first > len(series) // 2:
        own_delay = len(series) // (2 * max(dimension, own_dimension))
        first = len(series) // 2
    response = embed(series, delay, dimension, first)

    def statistics(shift: int) -> tuple[float, Floats]:
        moved = np.roll(steering, shift)
        states = embed(moved, own_delay, own_dimension, first)
        alike = embed(moved, own_delay, dimension, first)
        # The driver acts up to the time that is predicted.
        joint = np.vstack([response[:, :-delay], states[:, delay:]])
        rates = stretching_rates(joint, dimension, delay, 2 * len(joint), ORBIT_POINTS)
        exclusion = max(delay, own_delay)
        return mutual_false_neighbours(states, alike, response, exclusion), rates.mean(axis=0)

    ratio, conditional = statistics(0)
    shifts = np.random.default_rng(0).uniform(0.1, 0.9, SHIFTS) * len(series)
    ratios, spectra = zip(*(statistics(int(shift)) for shift in shifts), strict=True)
    exponents = lyapunov_spectrum(steering, own_delay, own_dimension).exponents
    return Synchronisation(
        own_delay,
        own_dimension,
        ratio,
        float(np.exp(clearly_below(np.log(ratios)))),
        float(conditional.max()),
        clearly_below(np.max(spectra, axis=1)),
        kaplan_yorke(exponents),
        kaplan_yorke([*exponents, *conditional]),
    )


def mutual_false_neighbours(driver: Floats, alike: Floats, response: Floats, gap: int) -> float:
    """Near 1 if times that are neighbours for the driver are neighbours for the response too.

    `alike` is the driver embedded in the response's dimension. Neighbours lie over `gap` apart.
    """
    rows = spread_rows(response.shape[1], NEIGHBOUR_POINTS)
    in_driver, in_alike, in_response = (
        nearest(points, rows, 1, gap)[:, 0] for points in (driver, alike, response)
    )

    def distance(points: Floats, others: Ints) -> Floats:
        return np.asarray(np.abs(points[:, rows] - points[:, others]).max(axis=0))

    above = distance(alike, in_alike) * distance(response, in_driver)
    below = distance(alike, in_driver) * distance(response, in_response)
    usable = (above > 0) & (below > 0) & (np.minimum(in_driver, in_alike) >= 0)
    return float(np.mean(above[usable] / below[usable])) if usable.any() else 1.0
