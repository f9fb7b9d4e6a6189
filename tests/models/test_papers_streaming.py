"""The papers' models inside the engine."""

import csv
from functools import cache

import numpy as np
import pytest

from stream_lf.cli.main import main
from stream_lf.engine.batch import learn
from stream_lf.engine.settings import Settings
from stream_lf.engine.state import SeriesState
from stream_lf.errors import SettingError
from stream_lf.refit.kalman import FIRST_TUNING, RbfKalman
from stream_lf.series.frame import Shape
from stream_lf.series.samples import HOUR, Samples
from tests.analysis.test_analyze import write
from tests.chaos.systems import driven, noise
from tests.models.test_papers import laser, nmse

pytestmark = pytest.mark.slow

MODELS = ["apc", "rbf", "neo-fuzzy", "wiener", "rbf-kalman"]


@cache
def load():
    """Sixteen weeks of hours: a daily shape, lower at weekends, with wandering noise."""
    hours = np.arange(16 * 168)
    shape = 1 + np.sin(np.pi * (hours % 24) / 24) ** 4 * np.where(hours % 168 < 120, 1.0, 0.3)
    return shape + 0.01 * driven(noise(len(hours)), 0.8)


def forecasts(model, values, horizon="1"):
    """By origin and horizon."""
    samples = Samples(np.arange(len(values)) * HOUR, np.zeros(len(values), np.int32), values)
    state = SeriesState(Settings.parse(model=model, horizon=horizon, step="1h"))
    return learn(state, samples).points["forecast"].reshape(len(values), -1)


def late_error(predicted, values, horizon):
    return np.abs(predicted[:-horizon] - values[horizon:])[-4 * 168 :].mean()


def backtest(tmp_path, *flags, **columns):
    """Each series' one-step forecasts, up to that of its last value."""
    output = tmp_path / "forecasts.csv"
    file = write(tmp_path / "series.csv", **columns)
    assert main(["backtest", file, "--output", str(output), *flags]) == 0
    rows = [row for row in csv.DictReader(output.read_text().splitlines()) if row["actual"]]
    return {n: np.array([float(r["forecast"]) for r in rows if r["series"] == n]) for n in columns}


@pytest.mark.parametrize("model", [*MODELS, "rbf:basis=thin-plate", "apc:window=seasonal"])
def test_defaults_beat_the_last_value_and_yesterday(model):
    predicted = forecasts(model, load(), "1,24")
    assert late_error(predicted[:, 0], load(), 1) < 0.3 * late_error(load(), load(), 1)
    assert late_error(predicted[:, 1], load(), 24) < 0.6 * late_error(load(), load(), 24)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("unit", "offset"), [(1e-6, 0), (1e9, 0), (1, -1e4)])
def test_unit_and_offset_do_not_matter(model, unit, offset):
    plain = late_error(forecasts(model, load())[:, 0], load(), 1)
    other = (forecasts(model, unit * load() + offset)[:, 0] - offset) / unit
    assert late_error(other, load(), 1) == pytest.approx(plain, rel=0.03)


@pytest.mark.parametrize("model", MODELS)
def test_horizons_without_a_head_of_their_own_are_served(model):
    predicted = forecasts(model, load(), "1..100")
    errors = [late_error(predicted[:, h - 1], load(), h) for h in range(1, 101)]
    assert max(errors) < late_error(load(), load(), 24)


def test_apc_on_the_laser_through_the_command_line(tmp_path):
    predicted = backtest(tmp_path, "--model", "apc:lags=11,centres=8,xi=1", value=laser())
    assert nmse(laser(), predicted["value"][-981:]) <= 0.105


def test_apc_refuses_to_feed_on_itself_for_too_long():
    with pytest.raises(SettingError, match="at most 1000 steps"):
        forecasts("apc:window=recent", load(), "1001")


def test_neo_fuzzy_forecasts_the_columns_of_a_file_jointly(tmp_path):
    source = 100 + 10 * noise(2000)
    columns = {"source": source, "echo": np.roll(source, 1) / 50}

    def error(model):
        flags = ["--model", model, "--value", "source", "--value", "echo"]
        predicted = backtest(tmp_path, *flags, **columns)["echo"]
        return np.abs(predicted[-500:] - columns["echo"][-500:]).mean()

    assert error("neo-fuzzy") < 0.3 * error("neo-fuzzy:joint=false")


def test_kalman_tuning_forgets_faster_when_the_relation_drifts():
    model, shape = RbfKalman(generations=8), Shape(HOUR)
    x = np.random.default_rng(0).normal(size=(600, 12))

    def tuned_q(targets):
        blocks = model.blocks(shape)
        blocks["window"][:] = np.c_[x, targets + 0.3 * noise(600, 1)]
        blocks["tuning"]["rows"] = 600
        model.adopt(shape, blocks, model.fit(shape, blocks))
        return blocks["tuning"]["q"][0]

    assert tuned_q(3 * np.sin(np.arange(600) / 20)) > 30 * tuned_q(0)


@pytest.mark.parametrize("result", [b"", b"short", np.array([1.0, np.nan, 0.0]).tobytes()])
def test_kalman_refuses_a_damaged_fit(result):
    model, shape = RbfKalman(), Shape(HOUR)
    blocks = model.blocks(shape)
    with pytest.raises(ValueError):
        model.adopt(shape, blocks, result)
    assert blocks["tuning"][0].tolist()[:2] == FIRST_TUNING
