import subprocess
import sys
from functools import cache

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from stream_lf.errors import InputError, SettingError
from stream_lf.refit import RVM, SVM, BayesianMLP
from stream_lf.refit.linear_algebra import one_thread
from stream_lf.refit.probes import Table, survivors, with_probes

pytestmark = pytest.mark.slow

each_regressor = pytest.mark.parametrize("kind", [BayesianMLP, RVM, SVM])
NOISE = 2.0
RELEVANT = [0, 1, 9]


def problem(rows, seed):
    """Nine numbers in unlike units and three indicators, of which three inputs matter."""
    random = np.random.default_rng(seed)
    x = np.column_stack([random.normal(size=(rows, 9)), random.integers(0, 2, (rows, 3))])
    y = 500 + 10 * np.sin(1.5 * x[:, 0]) + 6 * x[:, 1] + 12 * x[:, 9]
    x[:, :9] = 100 + x[:, :9] * np.logspace(-2, 3, 9)
    return x, y + NOISE * random.normal(size=rows)


@cache
def fitted(kind):
    return kind().fit(*problem(400, 0))


@each_regressor
def test_predicts_to_near_the_noise(kind):
    x, y = problem(3000, 1)
    assert np.std(fitted(kind).predict(x) - y) < 1.15 * NOISE
    assert fitted(kind).score(x, y) > 0.95


@each_regressor
def test_finds_the_relevant_inputs(kind):
    model = fitted(kind)
    assert sorted(np.argsort(model.relevance_)[-3:]) == RELEVANT
    assert model.relevance_.sum() == pytest.approx(1)
    assert model.relevance_[RELEVANT].sum() > 0.7


@each_regressor
def test_probes_prune_idle_inputs_only(kind):
    x, y = problem(200, 2)
    kept = np.array([kind(seed=seed).fit(x, y).kept_ for seed in range(3)])
    assert kept[:, RELEVANT].all()
    assert not kept.all()
    assert kind(probes=False).fit(x, y).kept_.all()


def test_an_input_is_held_against_the_probe_of_its_own_type():
    table = Table(np.ones((50, 4)), np.zeros(50), np.array([False, False, True, True]))
    assert with_probes(table, np.random.default_rng(0)).shape == (50, 6)
    assert survivors(table, np.array([3, 1, 3, 6, 2, 5.0])).tolist() == [True, False, False, True]
    assert survivors(table, np.array([1, 2, 1, 1, 9, 9.0])).tolist() == [False, True, False, False]


@each_regressor
def test_error_bars_cover(kind):
    x, y = problem(3000, 1)
    mean, deviation = fitted(kind).predict(x, return_std=True)
    assert np.mean(np.abs(y - mean) < 1.645 * deviation) == pytest.approx(0.9, abs=0.04)


def test_the_networks_error_bars_widen_away_from_the_data():
    x = np.tile(problem(400, 0)[0].mean(axis=0), (2, 1))
    x[1, 0] += 0.06
    near, far = fitted(BayesianMLP).predict(x, return_std=True)[1]
    assert far > 1.5 * near


def test_the_rvm_is_sparse():
    random = np.random.default_rng(0)
    x = random.uniform(-10, 10, (300, 1))
    y = np.sinc(x[:, 0] / np.pi) + 0.1 * random.normal(size=300)
    model = RVM().fit(x, y)
    assert model.n_vectors_ <= 12 < SVM().fit(x, y).n_vectors_
    assert np.std(model.predict(x) - np.sinc(x[:, 0] / np.pi)) < 0.04


def test_the_evidence_asks_for_more_units_only_when_they_are_needed():
    random = np.random.default_rng(0)
    x, noise = random.normal(size=(300, 2)), 0.1 * random.normal(size=300)
    simple = BayesianMLP(committee=False).fit(x, np.tanh(x[:, 0]) + noise)
    hard = BayesianMLP(committee=False).fit(x, np.sin(2 * x[:, 0]) + x[:, 0] * x[:, 1] + noise)
    assert simple.hidden_ <= 2
    assert hard.hidden_ >= 4
    assert list(hard.log_evidence_) == [hard.hidden_]


@each_regressor
def test_a_fit_repeats_itself_on_any_number_of_threads(kind):
    x, y = problem(400, 0)
    with threadpool_limits(2):
        again = kind().fit(x, y)
    np.testing.assert_array_equal(again.predict(x), fitted(kind).predict(x))


def test_the_thread_limit_lasts_until_the_last_fit_ends():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with threadpool_limits(2):
        before = threads()
        first, second = one_thread(), one_thread()
        first.__enter__(), second.__enter__()
        first.__exit__(None, None, None)
        assert threads() == {1}
        second.__exit__(None, None, None)
        assert threads() == before


@each_regressor
def test_a_warm_refit_keeps_its_inputs_and_follows_new_data(kind):
    model = kind(warm_start=True).fit(*problem(300, 3))
    kept = model.kept_
    x, y = problem(600, 4)
    y += 800 * (x[:, 1] - 100) / 10
    model.fit(x[:300], y[:300])
    assert not (model.kept_ & ~kept).any()
    assert np.std(model.predict(x[300:]) - y[300:]) < 1.3 * NOISE


@each_regressor
@pytest.mark.filterwarnings("error")
def test_degenerate_tables_fit(kind):
    x, y = problem(40, 5)
    np.testing.assert_allclose(kind().fit(x, np.full(40, 7.0)).predict(x), 7)
    np.testing.assert_allclose(kind().fit(np.ones((40, 2)), y).predict(x[:, :2]), y.mean(), atol=3)
    assert kind().fit(x[:, [1, 1]], x[:, 1]).score(x[:, [1, 1]], x[:, 1]) > 0.99
    assert np.isfinite(kind().fit(x[:5], y[:5]).predict(x, return_std=True)).all()
    huge = kind().fit(x[:, :2] * 1e200, y * 1e200).predict(x[:, :2] * 1e200)
    np.testing.assert_allclose(huge / 1e200, kind().fit(x[:, :2], y).predict(x[:, :2]), rtol=0.01)


@pytest.mark.parametrize(
    ("x", "y", "message"),
    [
        ([[1, 2]] * 5 + [[1, np.nan]], range(6), r"X\[5, 1\] is nan"),
        ([[1]] * 6, [1, 2, np.inf, 4, 5, 6], r"y\[2\] is inf"),
        ([["high"]] * 6, range(6), "X must hold numbers only"),
        (range(6), range(6), "needs 2 dimensions"),
        ([[1]] * 6, range(7), "X has 6 rows, but y has 7"),
        ([[1]] * 2, range(2), "needs 5 to 5000"),
        ([[1]] * 5001, range(5001), "needs 5 to 5000"),
        (np.ones((6, 501)), range(6), "needs 1 to 500"),
    ],
)
def test_bad_tables_are_refused(x, y, message):
    with pytest.raises(InputError, match=message):
        RVM().fit(x, y)


def test_misuse_is_refused():
    x, y = problem(30, 0)
    frame = pd.DataFrame(x[:, :2], columns=["a", "b"])
    with pytest.raises(AttributeError, match="call fit first"):
        SVM().predict(x)
    with pytest.raises(InputError, match="3 columns, but the fit had 12"):
        fitted(SVM).predict(x[:, :3])
    with pytest.raises(InputError, match=r"columns \['b', 'a'\]"):
        SVM().fit(frame, y).predict(frame[["b", "a"]])
    with pytest.raises(SettingError, match="max_hidden is 0"):
        BayesianMLP(max_hidden=0).fit(x, y)
    with pytest.raises(SettingError, match="'gamma'"):
        SVM().set_params(gamma=1)


@each_regressor
def test_works_in_scikit_learn(kind):
    from sklearn.model_selection import GridSearchCV
    from sklearn.pipeline import make_pipeline

    pipeline = make_pipeline(kind(seed=3))
    grid = {f"{kind.__name__.lower()}__probes": [True, False]}
    search = GridSearchCV(pipeline, grid, cv=2, error_score="raise").fit(*problem(160, 6))
    assert search.best_score_ > 0.7
    assert search.best_estimator_[0].seed == 3


def test_forecasting_does_not_load_scipys_optimisers():
    code = "import sys, stream_lf.refit.members; sys.exit('scipy.optimize' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
