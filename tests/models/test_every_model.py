"""What every model must do. A new entry in the catalogue is checked here by itself."""

import subprocess
import sys
from functools import cache

import numpy as np
import pytest

from stream_lf import Forecaster
from stream_lf.engine.batch import join, learn
from stream_lf.engine.settings import Settings
from stream_lf.engine.state import SeriesState
from stream_lf.models.catalogue import MODELS, parse_model, spell
from stream_lf.series.durations import MONTH
from stream_lf.series.samples import DAY, HOUR, MINUTE, SECOND
from tests.generate import load, next_step_errors, run, samples

pytestmark = pytest.mark.slow

every_model = pytest.mark.parametrize("model", MODELS)
HORIZON = "1,3,24"
ROWS = samples(load(1100), temperature=10 + load(1100, seed=1) / 10)


@cache
def whole_run(model):
    return run(ROWS, model=model, horizon=HORIZON)


def assert_same(ours, theirs):
    for field in ours.dtype.names:
        np.testing.assert_array_equal(ours[field], theirs[field])


def assert_sound(forecasts):
    lower, middle, upper = (forecasts.points[field] for field in ("lower", "forecast", "upper"))
    assert len(middle)
    assert np.isfinite([lower, middle, upper]).all()
    assert (lower <= middle).all() and (middle <= upper).all()


@every_model
def test_its_spelling_reads_back(model):
    assert parse_model(spell(parse_model(model))) == parse_model(model)


@every_model
def test_forecasting_changes_nothing(model):
    forecaster = Forecaster(model, "1..24")
    forecaster.learn_many(ROWS.times[:500] // SECOND, ROWS.values[:500])
    before = forecaster.to_bytes()
    forecasts = [forecaster.forecast(24) for _ in range(10)]
    assert len(forecasts[0]) == 24
    assert all(again == forecasts[0] for again in forecasts)
    assert forecaster.to_bytes() == before


@every_model
def test_asking_again_gives_the_published_forecast(model):
    state, forecasts = whole_run(model)
    if forecasts.issues["refit_due"][-1]:
        pytest.fail("a fit followed the last sample: choose another length")
    again = Forecaster.from_bytes(state.to_bytes()).forecast()
    published = forecasts.points[-3:][["forecast", "lower", "upper"]].tolist()
    assert [(one.forecast, one.lower, one.upper) for one in again] == published


@every_model
@pytest.mark.parametrize(
    "cuts", [range(1, 1100), range(7, 1100, 7), [1000]], ids=["1", "7", "1000"]
)
def test_batches_do_not_matter(model, cuts):
    whole_state, whole = whole_run(model)
    state = SeriesState(whole_state.settings)
    parts = [learn(state, ROWS[rows]) for rows in np.split(np.arange(len(ROWS)), cuts)]
    assert_same(join(parts).points, whole.points)
    assert state.to_bytes() == whole_state.to_bytes()


CONTINUE = """
import sys
from stream_lf.engine.batch import learn
from stream_lf.engine.state import SeriesState
from tests.models.test_every_model import ROWS
for path in sys.argv[1:]:
    state = SeriesState.from_bytes(open(path, "rb").read())
    forecasts = learn(state, ROWS[1000:]).points["forecast"]
    open(path, "wb").write(forecasts.tobytes() + state.to_bytes())
"""


def test_a_copy_restored_in_a_new_process_continues_bit_for_bit(tmp_path, pytestconfig):
    for model in MODELS:
        (tmp_path / model).write_bytes(run(ROWS[:1000], model=model, horizon=HORIZON)[0].to_bytes())
    command = [sys.executable, "-c", CONTINUE, *(tmp_path / model for model in MODELS)]
    subprocess.run(command, check=True, cwd=pytestconfig.rootpath)
    for model in MODELS:
        state, forecasts = whole_run(model)
        expected = forecasts.points["forecast"][-300:].tobytes() + state.to_bytes()
        assert (tmp_path / model).read_bytes() == expected, model


@every_model
def test_later_samples_change_no_earlier_forecast(model):
    changed = ROWS[np.arange(len(ROWS))]
    changed.values[900:] *= 1000
    changed.inputs["temperature"][900:] += 30
    ours, theirs = run(changed, model=model, horizon=HORIZON)[1], whole_run(model)[1]
    assert_same(ours.points[: 899 * 3], theirs.points[: 899 * 3])
    assert_sound(ours)
    assert ours.points["forecast"][-3] == pytest.approx(changed.values[-1], rel=0.4)


@every_model
def test_its_state_does_not_grow(model):
    young = run(ROWS[:50], model=model, horizon=HORIZON)[0]
    assert len(young.to_bytes()) == len(whole_run(model)[0].to_bytes())


def awkward_series():
    wave, rng = load(500), np.random.default_rng(0)
    return {
        "constant": np.full(500, 412.7),
        "zero": np.zeros(500),
        "gaps": np.where(rng.random(500) < 0.3, np.nan, wave),
        "long gap": np.where((np.arange(500) > 200) & (np.arange(500) < 420), np.nan, wave),
        "huge": wave * 1e27,
        "tiny": wave * 1e-27,
        "wakes": np.where(np.arange(500) < 250, 0, wave * 1e6),
        "wild": rng.choice([-1, 1], 500) * 10.0 ** rng.uniform(-20, 29, 500),
    }


@every_model
@pytest.mark.parametrize("kind", awkward_series())
def test_awkward_values_leave_it_finite(model, kind):
    values = awkward_series()[kind]
    state, forecasts = run(samples(values), model=model, horizon=HORIZON)
    assert_sound(forecasts)
    assert len(forecasts.issues) == np.isfinite(values).sum() - 1
    assert state.counts["failed-refits"] == 0
    if kind in ("constant", "zero"):
        np.testing.assert_allclose(forecasts.points["forecast"], values[0], rtol=1e-4, atol=1e-9)


@every_model
@pytest.mark.parametrize("step", [SECOND, MINUTE, DAY, 7 * DAY, MONTH])
def test_any_step_works_in_bounded_state(model, step):
    months = np.arange("2000-01", "2010-01", dtype="M8[M]").astype("M8[us]").astype(np.int64)
    values = load(120, HOUR * 2)
    rows = samples(values, step, times=months if step == MONTH else None)
    state, forecasts = run(rows, model=model, horizon="1,12")
    assert state.step == step
    assert state.nbytes < 4_000_000
    assert_sound(forecasts)
    assert np.median(np.abs(forecasts.points["forecast"] - 100)) < 40


@every_model
@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_it_is_as_good_in_any_unit(model, unit):
    def error(factor):
        values = load(700) * factor
        return next_step_errors(run(samples(values), model=model)[1], values)[400:].mean() / factor

    assert error(unit) == pytest.approx(error(1), rel=0.15)


def test_a_member_forecasts_the_same_in_any_company():
    def members(*models):
        forecasts = run(ROWS, model=models, horizon=HORIZON)[1]
        return dict(zip(models, forecasts.members.T, strict=True))

    forwards, backwards = members(*MODELS), members(*reversed(MODELS))
    for model in MODELS:
        np.testing.assert_array_equal(forwards[model], backwards[model])
        awake = np.isfinite(forwards[model])
        assert awake[-1]
        alone = whole_run(model)[1].points["forecast"]
        np.testing.assert_array_equal(forwards[model][awake], alone[awake])


def test_the_settings_of_every_model_survive_as_plain_values():
    settings = Settings.parse(model=list(MODELS), horizon="1..3,7", step="15min", country="nl")
    assert Settings.parse(**settings.as_dict()) == settings
