import numpy as np
import pytest

from stream_lf import chaos
from stream_lf.chaos.neighbours import nearest, nearest_by_dimension
from stream_lf.chaos.surrogates import cycles, scrambled
from stream_lf.errors import InputError, SettingError
from tests.chaos.systems import driven, henon, lorenz, noise

pytestmark = pytest.mark.slow

STEPS = np.arange(3000)


def test_neighbour_searches_match_numpy():
    points = np.random.default_rng(0).normal(size=(4, 200))
    points[:, 150] = points[:, 20]
    rows = np.array([0, 20, 199])
    gaps = np.abs(points[:, rows, None] - points[:, None])
    distances = np.maximum.accumulate(gaps)
    distances[(distances == 0) | (np.abs(rows[:, None] - np.arange(200)) <= 5)] = np.inf
    assert np.array_equal(nearest(points, rows, 3, 5), distances[-1].argsort(stable=True)[:, :3])
    assert np.array_equal(nearest_by_dimension(points, rows, 5), distances.argmin(axis=2).T)


def test_henon():
    assert chaos.find_delay(henon(2000)) == 1
    assert chaos.find_dimension(henon(2000), 1) == 2
    spectrum = chaos.lyapunov_spectrum(henon(5000), 1, 2)
    assert spectrum.exponents[0] == pytest.approx(0.419, abs=0.02)
    assert spectrum.exponents[1] == pytest.approx(-1.623, abs=0.15)
    assert chaos.kaplan_yorke(spectrum.exponents) == pytest.approx(1.26, abs=0.02)
    assert spectrum.positive


def test_lorenz():
    assert chaos.find_delay(lorenz(5000)) in (16, 17, 18)
    assert chaos.find_dimension(lorenz(5000), 17) in (3, 4)
    spectrum = chaos.lyapunov_spectrum(lorenz(20_000), 10, 3, neighbours=20)
    first, second, third = np.array(spectrum.exponents) / 0.01
    assert first == pytest.approx(0.906, abs=0.12)
    assert second == pytest.approx(0, abs=0.1)
    assert third == pytest.approx(-14.57, abs=2.5)
    assert chaos.kaplan_yorke(spectrum.exponents) == pytest.approx(2.06, abs=0.02)
    assert spectrum.positive


def test_a_clean_cycle_fails_the_bootstrap_test():
    assert not chaos.lyapunov_spectrum(np.sin(0.26 * STEPS), 6, 2).positive


@pytest.mark.parametrize(("exponents", "size"), [([-1, -2], 0), ([1, 0], 2), ([-4, 1], 1.25)])
def test_kaplan_yorke(exponents, size):
    assert chaos.kaplan_yorke(exponents) == size


@pytest.mark.parametrize(
    "series",
    [henon(500), henon(3000) + 0.02 * noise(3000), 1e200 * henon(1000), lorenz(5000)],
    ids=["short", "noisy", "huge", "lorenz"],
)
def test_chaos_is_recognised(series):
    assert chaos.diagnose(series).verdict == "chaotic"


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "shape",
    [
        lambda e: e,
        lambda e: np.sin(0.26 * STEPS) + 0.1 * e,
        lambda e: np.sin(2 * np.pi * STEPS / 24) + 0.02 * e,
        lambda e: (STEPS % 24 < 10) * (STEPS % 168 < 120) + 0.02 * driven(e, 0.9),
        np.cumsum,
    ],
    ids=["white", "noisy sine", "daily sine", "office", "walk"],
)
def test_noise_is_not_called_chaos(shape, seed):
    assert chaos.diagnose(shape(noise(3000, seed))).verdict == "noise"


@pytest.mark.parametrize("series", [np.sin(0.26 * STEPS), STEPS % 24, STEPS % 2])
def test_clean_cycles_are_periodic(series):
    assert chaos.diagnose(series).verdict == "periodic"


def test_cycles_are_found_between_the_bins():
    wave = np.sin(0.2617 * STEPS) + 0.3 * np.cos(0.911 * STEPS)
    assert np.std(cycles(wave + 0.1 * noise(3000)) - wave) < 0.02


def test_scrambling_keeps_values_and_correlation():
    series = driven(noise(3000), 0.8)
    twin = scrambled(series, np.random.default_rng(1))
    assert np.array_equal(np.sort(twin), np.sort(series))
    assert np.corrcoef(twin[1:], twin[:-1])[0, 1] == pytest.approx(0.8, abs=0.03)
    assert abs(np.corrcoef(twin, series)[0, 1]) < 0.15


def test_a_driven_series_passes_both_tests():
    link = chaos.synchronise(driven(henon(3000)), henon(3000), 1, 1)
    assert link.conditional_exponent == pytest.approx(np.log(0.5), abs=0.02)
    assert link.contracts and link.shares_neighbours
    assert not link.strong  # it forgets more slowly than the driver contracts


def test_a_quickly_forgetting_series_is_strongly_synchronised():
    assert chaos.synchronise(driven(henon(3000), 0.1), henon(3000), 1, 1).strong


def test_independent_series_are_not_synchronised():
    link = chaos.synchronise(henon(3000, 0.3), henon(3000), 1, 2)
    assert link.false_neighbours > 1000
    assert not link.synchronised
    assert not chaos.synchronise(noise(3000, 1), noise(3000, 2), 1, 10).synchronised


def test_selection_keeps_only_the_true_driver():
    drivers = {"true": henon(3000), "other": henon(3000, 0.3), "flat": np.ones(3000)}
    selection = chaos.select_inputs(driven(henon(3000), 0.3), drivers)
    assert selection.drivers == {"true": (0, 1)}
    assert selection.lags[:2] == (0, 1)
    assert chaos.select_inputs(lorenz(5000), longest=20).lags in [(0, 16), (0, 17), (0, 18)]
    assert chaos.select_inputs(np.ones(500)).lags == (0,)


@pytest.mark.parametrize(
    ("values", "reason"),
    [(np.arange(5), "at least 100"), (np.ones(200), "constant"), ([1, np.nan] * 99, "value 1 ")],
)
def test_unusable_series_are_refused(values, reason):
    with pytest.raises(InputError, match=reason):
        chaos.diagnose(values)


@pytest.mark.parametrize("delay", [0, -3, 51])
def test_impossible_delays_are_refused(delay):
    with pytest.raises(SettingError, match="from 1 to 50"):
        chaos.diagnose(henon(500), delay)
