import copy

import numpy as np
import pytest
from river import checks, compose, datasets, evaluate, metrics, preprocessing

from stream_lf import Forecaster, estimators
from stream_lf.errors import InputError, SettingError
from tests.models.test_papers import laser, nmse

pytestmark = pytest.mark.slow

REGRESSORS = [estimators.RBFRegressor, estimators.KalmanRBFRegressor, estimators.NeoFuzzyRegressor]
FORECASTERS = [estimators.APCForecaster, estimators.WienerForecaster, estimators.NeoFuzzyForecaster]


def one_step_forecasts(model, series):
    forecasts = []
    for value in series:
        forecasts.append(model.forecast(1)[0])
        model.learn_one(value)
    return np.array(forecasts)


@pytest.mark.parametrize("name", estimators.__all__)
def test_river_checks(name):
    checks.check_estimator(getattr(estimators, name)())


@pytest.mark.parametrize("kind", REGRESSORS)
def test_regressors_learn_in_a_pipeline(kind):
    model = preprocessing.StandardScaler() | kind()
    score = evaluate.progressive_val_score(datasets.TrumpApproval(), model, metrics.MAE())
    assert score.get() < 0.7  # the running mean scores 1.57


@pytest.mark.parametrize("kind", REGRESSORS)
def test_regressors_take_new_features_and_any_unit(kind):
    small, large = kind(), kind()
    for t, (a, b) in enumerate(np.random.default_rng(0).uniform(-1, 1, (3000, 2))):
        x = {"a": a, "b": b} if t > 200 else {"a": a}
        small.learn_one(x, a + 2 * b)
        large.learn_one({key: 1024 * value for key, value in x.items()}, 1024 * (a + 2 * b))
    predicted = small.predict_one({"a": 0.3, "b": -0.5})
    assert predicted == pytest.approx(-0.7, abs=0.15)
    assert large.predict_one({"a": 307.2, "b": -512}) == pytest.approx(1024 * predicted)


@pytest.mark.parametrize("kind", REGRESSORS)
def test_regressors_learn_from_fewer_distinct_rows_than_centres(kind):
    model = kind(scale=False)
    for t in range(1000):
        model.learn_one({"on": t % 2}, t % 2)
    assert model.predict_one({"on": 1}) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("kind", REGRESSORS)
def test_regressors_skip_unusable_numbers_and_refuse_text(kind):
    model = kind()
    for t in range(200):
        model.learn_one({"a": t % 7, "b": [None, np.inf, 1.0][t % 3]}, t % 7 if t % 9 else np.nan)
    before = model.predict_one({"a": 3, "b": np.nan})
    with pytest.raises(InputError, match="'colour' is 'red'"):
        model.learn_one({"a": 100, "colour": "red"}, 1)
    assert model.predict_one({"a": 3}) == before


@pytest.mark.parametrize("kind", [*FORECASTERS, lambda: estimators.StreamForecaster("wiener", 2)])
def test_forecasters_work_in_a_pipeline_and_bridge_gaps(kind):
    model = compose.Select("temperature") | kind()
    wave = 500 + 100 * np.sin(np.arange(1002) * np.pi / 12)
    for t, value in enumerate(wave[:-2]):
        model.learn_one({"temperature": 3.0}, None if t in (0, 30) else value)
    assert model.forecast(2) == pytest.approx(wave[-2:], abs=8)
    assert model.forecast(2) == model.forecast(2)


def test_apc_on_the_laser_with_a_causal_mean():
    forecasts = one_step_forecasts(estimators.APCForecaster(), laser())
    assert nmse(laser(), forecasts[19:]) == pytest.approx(0.096, abs=1e-3)
    raw = one_step_forecasts(estimators.APCForecaster(centred=False), laser()[:20])
    assert raw[19] == pytest.approx(16.072, abs=1e-3)


def test_wiener_in_batch_then_streaming():
    model = estimators.WienerForecaster(lags=11).fit(laser())
    assert model.weights[:3] == pytest.approx([0.689614, -0.545837, 0.206001], abs=1e-6)
    assert model.forecast(1)[0] == pytest.approx(model.weights @ laser()[:-12:-1])
    streamed = estimators.WienerForecaster(lags=11)
    assert nmse(laser(), one_step_forecasts(streamed, laser())[100:]) < 0.3  # 0.21 in sample
    model.learn_one(50), streamed.learn_one(50)
    assert model.forecast(3) == streamed.forecast(3)


def test_neo_fuzzy_forecasts_jointly_when_a_series_joins_late():
    model, errors = estimators.NeoFuzzyForecaster(lags=2), []
    source = np.random.default_rng(0).uniform(0, 1, 2000)
    for t in range(2, 2000):
        if t > 1500:
            errors.append(model.forecast(1)[0]["echo"] - 1000 * source[t - 2])
        model.learn_one({"source": source[t]} | ({"echo": 1000 * source[t - 2]} if t > 50 else {}))
    assert np.abs(errors).mean() < 25  # alone, the best forecast misses by 250


def test_the_adapter_gives_the_engines_numbers_and_forecasts_purely():
    adapter = estimators.StreamForecaster(horizon=2, known_ahead=("temperature",))
    engine = Forecaster(horizon="1..2", step="1h", known_ahead=["temperature"])
    temperatures = np.random.default_rng(0).uniform(0, 30, 602).tolist()
    times = [1_700_002_800 + 3600 * t for t in range(602)]
    for t, degrees in enumerate(temperatures[:600]):
        first = {"timestamp": times[0]} if t == 0 else {}
        adapter.learn_one(100 - degrees, {"temperature": degrees, "other": "text"} | first)
        engine.learn_one(times[t], 100 - degrees, temperature=degrees)
    plain = adapter.forecast(2)
    assert plain == [point.forecast for point in engine.forecast()]
    engine.learn_many(times[600:], [None, None], temperature=temperatures[600:])
    informed = adapter.forecast(2, [{"temperature": degrees} for degrees in temperatures[600:]])
    assert informed == [point.forecast for point in engine.forecast()] != plain
    assert adapter.forecast(2) == copy.deepcopy(adapter).forecast(2) == plain


def test_the_adapter_steps_through_months():
    model = estimators.StreamForecaster("seasonal", horizon=3, step="1mo")
    for month in range(36):
        model.learn_one(10 + month % 12)
    assert model.forecast(3) == [10, 11, 12]


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda: estimators.APCForecaster(lags=0), "lags is 0"),
        (lambda: estimators.RBFRegressor(basis="cubic"), "thin-plate"),
        (lambda: estimators.KalmanRBFRegressor(p0=0), "p0 is 0"),
        (lambda: estimators.NeoFuzzyRegressor(alpha=2), "alpha is 2"),
        (lambda: estimators.WienerForecaster().forecast(0), "horizon is 0"),
        (lambda: estimators.StreamForecaster("last", horizon=2).forecast(3), "from 1 to 2"),
    ],
)
def test_bad_settings_are_refused(make, named):
    with pytest.raises(SettingError, match=named):
        make()
