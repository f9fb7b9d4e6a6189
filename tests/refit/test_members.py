"""The bmlp, rvm and svm as stream models, driven through the engine."""

import zlib
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stream_lf.engine.batch import learn, reissue
from stream_lf.engine.refitting import run_refit
from stream_lf.engine.settings import Settings
from stream_lf.engine.state import SeriesState
from stream_lf.refit import result, window
from stream_lf.refit.bands import band_horizons
from stream_lf.series.flags import FALLBACK
from stream_lf.series.samples import DAY, HOUR, SECOND, WEEK, Samples

pytestmark = pytest.mark.slow

each_model = pytest.mark.parametrize("model", ["bmlp", "rvm", "svm"])
START = 19_730 * DAY


def series(values, step=HOUR, **inputs):
    count = len(values)
    return Samples(START + np.arange(count) * step, np.zeros(count, np.int32), values, inputs)


def load(count, seed=0):
    noise = np.random.default_rng(seed).normal(size=count)
    return 100 + 20 * np.sin(np.arange(count) * np.pi / 12) + noise


def henon(count):
    values = [0.1, 0.1]
    for _ in range(count):
        values.append(1 - 1.4 * values[-1] ** 2 + 0.3 * values[-2])
    return np.array(values[2:])


def new_state(model, **settings):
    return SeriesState(Settings.parse(model=model, **settings), "meter")


def error(forecasts, samples, last=200, horizon=1):
    """The mean absolute error at the last samples."""
    points = forecasts.points[forecasts.points["horizon"] == horizon]
    wanted = np.isin(points["time"], samples.times[-last:])
    return np.abs(points["forecast"][wanted] - samples.values[-last:]).mean()


def blocks_of(state):
    return state.plan.model_blocks(state.buffer, 0)


@each_model
def test_learns_a_map_that_no_linear_model_can(model):
    samples = series(henon(900))
    state = new_state(model + ":rows=400")
    assert error(learn(state, samples), samples) < 0.1  # a linear model's is about 0.5
    assert state.counts["failed-refits"] == 0


def test_chaos_chooses_the_embedding_and_its_driver():
    driver = henon(700)
    values = np.zeros(700)
    for t in range(1, 700):
        values[t] = 0.5 * values[t - 1] + driver[t]
    idle = np.random.default_rng(0).normal(size=700)
    samples = series(values, temperature=driver, idle=idle)
    state = new_state("bmlp:inputs=chaos", inputs=["idle"])
    assert error(learn(state, samples), samples, last=100) < 0.1
    terms = blocks_of(state)["terms"]
    assert set(terms["column"]) == {0, 1}
    assert not np.isin(terms["kind"], [window.RISE_THEN, window.LEVEL_THEN]).any()


def test_sleeps_until_the_first_fit():
    state = new_state("rvm")
    fallback = learn(state, series(load(100))).issues["flags"] & FALLBACK > 0
    assert fallback[:70].all()
    assert not fallback[-20:].any()


@pytest.mark.parametrize(
    ("sent_ahead", "declared", "low", "high"),
    [(True, True, 0, 2), (True, False, 0, 2), (False, False, 5, 10)],
)
def test_weather_at_the_target_counts_only_when_it_comes_ahead(sent_ahead, declared, low, high):
    temperature = np.random.default_rng(1).normal(10, 4, 800)
    samples = fed = series(load(800) - 2 * temperature, temperature=temperature)
    if sent_ahead:
        order = np.argsort(np.r_[np.arange(800) - 2.5, np.arange(800)])
        fed = samples[np.tile(np.arange(800), 2)[order]]
        fed.values[order < 800] = np.nan
    state = new_state("bmlp:hidden=1", known_ahead=["temperature"] * declared, step="1h")
    assert low < error(learn(state, fed), samples) < high
    blocks = blocks_of(state)
    assert blocks["columns"]["gain"][0, blocks["terms"]["kind"] == window.AHEAD].any() == sent_ahead


def test_many_horizons_share_a_few_fits():
    samples, state = series(load(700)), new_state("rvm:bands=3,rows=200", horizon="1..60")
    forecasts = learn(state, samples)
    assert len(blocks_of(state)["bands"]) == 3
    assert all(error(forecasts, samples, 100, horizon) < 1.3 for horizon in (1, 7, 30, 60))
    widest = blocks_of(new_state("svm", horizon="1..10080", step="1min"))
    assert sum(array.nbytes for array in widest.values()) < 3_000_000


@given(st.sets(st.integers(1, 700), min_size=1, max_size=60), st.integers(1, 12))
def test_bands_are_consecutive_and_all_used(horizons, most):
    band_of = band_horizons(sorted(horizons), most)
    assert band_of[0] == 0
    assert set(np.diff(band_of)) <= {0, 1}
    assert band_of[-1] + 1 == min(most, len(horizons))


@pytest.mark.parametrize("step", [SECOND, 60 * SECOND, DAY, WEEK])
def test_any_step_works(step):
    samples, state = series(load(900), step), new_state("bmlp:hidden=1,every=100w")
    assert error(learn(state, samples), samples, last=100) < 2  # the last value's is 3.4
    assert state.counts["failed-refits"] == 0


def test_months_work():
    times = (np.datetime64("2005-01") + np.arange(200)).astype("datetime64[us]").astype(np.int64)
    samples = Samples(times, np.zeros(200, np.int32), load(400)[::2])
    assert error(learn(new_state("rvm:every=12mo"), samples), samples, last=40) < 2


@each_model
@pytest.mark.parametrize("kind", ["noiseless", "ramp", "idle at first", "rare bursts", "gaps"])
@pytest.mark.filterwarnings("error")
def test_odd_series_fit(model, kind):
    values, random = load(500), np.random.default_rng(0)
    values = {
        "noiseless": np.arange(500.0) % 24 // 3,
        "ramp": np.arange(500.0),
        "idle at first": values * (np.arange(500) > 200),
        "rare bursts": 1e12 * values * (random.random(500) < 0.02),
        "gaps": np.where(random.random(500) < 0.4, np.nan, values),
    }[kind]
    state = new_state(model + ":rows=150", step="1h", horizon="1,5")
    forecasts = learn(state, series(values)).points["forecast"]
    assert state.counts["refits"] > 2
    assert state.counts["failed-refits"] == 0
    assert np.abs(forecasts).max() <= 3 * np.nanmax(values)
    if kind == "ramp":
        np.testing.assert_allclose(forecasts[-2:], [500, 504])


def test_the_window_forgets():
    values = np.r_[henon(400), -henon(700)]
    samples = series(values)
    assert error(learn(new_state("bmlp:window=12d,every=3d"), samples), samples) < 0.1


def test_the_window_is_bounded_at_any_step():
    assert len(blocks_of(new_state("bmlp:window=1d", step="1d"))["slots"]) == 64 + 2
    assert len(blocks_of(new_state("bmlp:window=100w", step="1s"))["slots"]) == 200_000 + 2


@cache
def waiting(model):
    """A state that has been fitted, and whose next fit is due."""
    samples, state = series(load(600)), new_state(model + ":rows=200", horizon="1,2")
    learn(state, samples[:400])
    learn(state, samples[400:], refit_inline=False)
    assert state.due_refits() == [0]
    return state.to_bytes()


@each_model
def test_a_fit_repeats_itself_and_changes_the_forecast(model):
    fit, state = run_refit(waiting(model), 0), SeriesState.from_bytes(waiting(model))
    assert fit == run_refit(waiting(model), 0)
    before = reissue(state).points["forecast"]
    assert state.adopt_refit(0, fit)
    assert (reissue(state).points["forecast"] != before).all()


def test_the_seed_matters():
    one, other = (learn(new_state(f"bmlp:seed={seed}"), series(henon(200))) for seed in (1, 2))
    assert one.points["forecast"][-1] != other.points["forecast"][-1]


def test_most_refits_start_warm():
    state, samples, fits = new_state("bmlp:window=10d,every=1d,hidden=1"), series(load(900)), []
    learn(state, samples[:420])
    for start in range(420, 900, 24):
        learn(state, samples[start : start + 24])
        fits.append(blocks_of(state)["bands"]["fits"][0])
    assert set(fits) == set(range(1, 10))


def spoilt(name, field, value):
    def spoil(fit, state):
        decoded = result.decode("rvm", state.plan.shape, blocks_of(state), fit)
        fitted = {key: array.copy() for key, array in decoded.items()}
        (fitted[name][field] if field else fitted[name])[...] = value
        return result.encode("rvm", fitted)

    return spoil


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda fit, _: fit[:-1], "bytes, but this rvm needs"),
        (lambda fit, _: b"", "has 0 bytes"),
        (lambda fit, _: fit[:-1] + bytes([fit[-1] ^ 1]), "checksum"),
        (lambda fit, _: fit.replace(b"rvm", b"svm", 1), "not a fit of rvm"),
        (spoilt("units", None, np.inf), "units are not all finite"),
        (spoilt("columns", "slope", np.nan), "columns are not all finite"),
        (spoilt("bands", "units", 10**6), "more units than"),
        (spoilt("terms", "column", 2), "not one that the model can make"),
        (spoilt("terms", "lag", -1), "not one that the model can make"),
        (spoilt("terms", "period", 0), "not one that the model can make"),
    ],
)
def test_a_bad_result_is_refused_and_changes_nothing(spoil, message):
    state = SeriesState.from_bytes(waiting("rvm"))
    fit = spoil(run_refit(waiting("rvm"), 0), state)
    before = zlib.crc32(state.buffer)
    with pytest.raises(ValueError, match=message):
        state.refit_model(0).adopt(state.plan.shape, blocks_of(state), fit)
    assert zlib.crc32(state.buffer) == before
