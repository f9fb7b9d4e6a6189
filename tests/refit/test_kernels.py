"""The kernels against plain NumPy, and against the fits that they stand for."""

import numpy as np
import pytest

from stream_lf.refit import committee, learners, relevance_vectors, support_vectors, window
from stream_lf.refit.predictor import BAND, COLUMN, predict
from stream_lf.refit.probes import Table
from stream_lf.refit.terms import Term, as_table
from stream_lf.refit.trend import robust_ridge

pytestmark = pytest.mark.slow

STEPS, SIZE, ORIGIN, HORIZON = 130, 100, 115, 9
RANDOM = np.random.default_rng(0)
VALUES = RANDOM.normal(size=(STEPS, 2))
SCALES = RANDOM.uniform(1, 2, STEPS)
LOAD, WEATHER = VALUES[:, 0] / SCALES[ORIGIN], VALUES[:, 1]
WEEKDAYS = np.arange(STEPS) // 4 % 7
THEN = ORIGIN - np.array([12, 16, 20])  # the first whole periods of 4 that clear the horizon


def made(term):
    """The term's value in a ring that has wrapped around."""
    ticks = np.arange(STEPS - SIZE, STEPS)
    slots, values = np.zeros(SIZE, window.SLOT), np.zeros((SIZE, 2))
    values[ticks % SIZE], slots["scale"][ticks % SIZE] = VALUES[ticks], SCALES[ticks]
    slots["marks"][ticks % SIZE] = 1 << WEEKDAYS[ticks]
    slots["day_phase"][ticks % SIZE] = ticks / 256
    slots["year_phase"][ticks % SIZE] = ticks / 1024
    rows, origins, horizons = np.zeros((1, 1)), np.array([ORIGIN]), np.array([HORIZON])
    window.fill_rows(rows, as_table([term], 1), slots, values.ravel(), ticks[0], origins, horizons)
    return rows[0, 0]


def alike_rise():
    off, then = WEEKDAYS >= 5, np.arange(ORIGIN - 12, 30, -4)
    then = then[(off[then] == off[ORIGIN]) & (off[then + HORIZON] == off[ORIGIN + HORIZON])][:3]
    assert not np.array_equal(then, THEN)
    return np.mean(LOAD[then + HORIZON] - LOAD[then])


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        (Term(window.LEVEL, usual=3), LOAD[ORIGIN] - 3 / SCALES[ORIGIN]),
        (Term(window.RECENT, lag=10, count=3), LOAD[[105, 95, 85]].mean() - LOAD[ORIGIN]),
        (Term(window.RECENT, lag=40, count=5), LOAD[[75, 35]].mean() - LOAD[ORIGIN]),
        (Term(window.RECENT, lag=86), np.nan),
        (Term(window.AHEAD, 1, squared=True, usual=2), (WEATHER[124] - 2) ** 2),
        (Term(window.RISE, 1), WEATHER[124] - WEATHER[ORIGIN]),
        (Term(window.RISE_THEN, 0, 0, 4, 3), np.mean(LOAD[THEN + HORIZON] - LOAD[THEN])),
        (Term(window.RISE_THEN, 0, 0, 4, 3, alike=True), alike_rise()),
        (Term(window.RISE_THEN, period=90), np.nan),
        (Term(window.RECENT_THEN, 1, 2, 4, 3), np.mean(WEATHER[THEN - 2] - WEATHER[THEN])),
        (Term(window.LEVEL_THEN, 0, 0, 4, 3), LOAD[THEN].mean() - LOAD[ORIGIN]),
        (Term(window.DAY_WAVE, lag=1, count=2), np.cos(4 * np.pi * 124 / 256)),
        (Term(window.YEAR_WAVE), np.sin(2 * np.pi * 124 / 1024)),
        (Term(window.MARK, lag=WEEKDAYS[124]), 1),
        (Term(window.MARK_NOW, lag=WEEKDAYS[124]), 0),
        (Term(window.HORIZON), np.log(HORIZON)),
        (Term(window.UNUSED), np.nan),
    ],
)
def test_each_term_is_its_formula(term, expected):
    np.testing.assert_allclose(made(term), expected)


def predicted(row, found, gaussian, **column):
    columns, band = np.zeros(len(row), COLUMN), np.zeros(1, BAND)
    for name, value in ({"low": -9, "high": 9, "gain": 1, "scale": found.scales} | column).items():
        columns[name] = value
    band["units"], band["offset"] = len(found.units), found.offset
    band["least"], band["most"] = -50, 50
    return predict(np.array(row), band[0], columns, found.units.astype("f4").ravel(), gaussian)


@pytest.mark.parametrize(
    ("learn", "search", "gaussian"),
    [
        (
            lambda table, random: learners.networks(table, None, random, 3),
            lambda table, random: committee.search(table, (1, 2, 3), True, random),
            False,
        ),
        (
            lambda table, random: learners.relevance_machine(table, None, random, 30),
            lambda table, random: relevance_vectors.search(table, True, random, 30),
            True,
        ),
        (
            lambda table, random: learners.support_machine(table, None, random),
            lambda table, random: support_vectors.search(table, True, random),
            True,
        ),
    ],
)
def test_the_kernel_predicts_what_the_fit_does(learn, search, gaussian):
    x = np.random.default_rng(1).normal(size=(150, 5))
    table = Table(x, np.sin(x[:, 0]) + x[:, 1] * x[:, 2] / 2 + VALUES[0, 0], np.zeros(5, bool))
    found = learn(table, np.random.default_rng(2))
    expected = search(table, np.random.default_rng(2)).predict(x[:20] + 0.1)
    got = [predicted(row, found, gaussian) for row in x[:20] + 0.1]
    np.testing.assert_allclose(got, expected, atol=1e-3)


def test_inputs_and_the_change_are_kept_within_their_limits():
    no_units = learners.Units(np.ones(3), np.zeros((0, 5)), 1.0, np.zeros(0))
    row = [4.0, 1e9, np.nan]
    assert predicted(row, no_units, False, centre=1, gain=2, slope=[1, 2, 3]) == 1 + 6 + 2 * 16
    assert predicted(row, no_units, False, slope=100) == 50


def test_the_linear_part_shrugs_off_outliers():
    random = np.random.default_rng(3)
    x = random.normal(size=(1000, 3))
    y = x @ [1, -2, 0] + 5 + 0.1 * random.normal(size=1000) + 30 * (random.random(1000) < 0.02)
    slopes, offset = robust_ridge(x, y, np.ones(1000))
    np.testing.assert_allclose([*slopes, offset], [1, -2, 0, 5], atol=0.05)
