import json

import numpy as np
import pandas as pd
import pytest
from river import linear_model, preprocessing

from stream_lf import backtest
from stream_lf.cli.main import main
from stream_lf.series.stamps import format_stamps
from tests.generate import load, samples, write_csv

COLUMNS = "series,issued,timestamp,horizon,forecast,lower,upper,actual,flags"


def frame(**columns):
    length = len(next(iter(columns.values())))
    return pd.DataFrame(
        {"timestamp": pd.date_range("2024-01-01", periods=length, freq="h"), **columns}
    )


def score_of(result, model, horizon=1):
    return next(one for one in result.scores if (one.model, one.horizon) == (model, horizon))


def test_two_files_give_one_row_for_each_series_origin_and_horizon(tmp_path, capsys):
    rows = samples(load(300))
    stamps = format_stamps(rows.times, rows.offsets)
    for name, factor in (("north", 1), ("=south", 2)):
        table = pd.DataFrame({"series": name, "timestamp": stamps, "value": rows.values * factor})
        table.sample(frac=1, random_state=0).to_csv(tmp_path / f"{factor}.csv.gz", index=False)
    files = [str(tmp_path / f"{factor}.csv.gz") for factor in (1, 2)]
    out = tmp_path / "out.csv"
    flags = ["--horizon", "1,24", "--quantiles", "0.1,0.9", "--output", str(out), "--json"]
    assert main(["backtest", *files, *flags]) == 0

    assert out.read_text().partition("\n")[0] == COLUMNS + ",q0.1,q0.9"
    written = pd.read_csv(out, converters={"actual": lambda cell: float(cell or "nan")})
    assert set(written.series) == {"north", "'=south"}
    assert (
        len(written) == len(written.drop_duplicates(["series", "issued", "horizon"])) == 2 * 299 * 2
    )
    north = written[(written.series == "north") & (written.horizon == 24)].dropna(subset="actual")
    assert north.actual.tolist() == rows.values[25:].tolist()
    assert north.timestamp.tolist() == stamps[25:]

    scores = [
        one for one in json.loads(capsys.readouterr().out)["scores"] if one["model"] == "auto"
    ]
    assert [one["horizon"] for one in scores] == [1, 24]
    for score in scores:
        known = written[written.horizon == score["horizon"]].dropna(subset="actual")
        error = (known.forecast - known.actual).abs()
        assert score["count"] == len(known)
        assert score["mae"] == pytest.approx(error.mean())
        assert score["rmse"] == pytest.approx((error**2).mean() ** 0.5)
        assert score["mape"] == pytest.approx(100 * (error / known.actual).mean())
        assert score["coverage"] == known.actual.between(known.lower, known.upper).mean()


class Ramp:
    """Exact on a series that rises by the same amount at every step."""

    def clone(self):
        return self

    def learn_one(self, x, y):
        pass

    def predict_one(self, x):
        return -x["lag_1"]


def test_an_exact_forecaster_on_a_ramp_scores_zero():
    result = backtest(frame(load=np.arange(100.0) * 3), model=Ramp())
    assert (score_of(result, "Ramp").mae, score_of(result, "Ramp").skill_vs_last) == (0, 1)
    assert score_of(result, "last").mae == 3


def test_the_baselines_in_the_table_are_the_models_of_those_names():
    data = frame(load=load(400))
    table = backtest(data, model="lean", horizon="1,30")
    for name in ("last", "seasonal"):
        alone = backtest(data, model=name, horizon="1,30")
        assert [score_of(table, name, h).mae for h in (1, 30)] == [
            score_of(alone, name, h).mae for h in (1, 30)
        ]


def test_mape_is_left_out_where_values_are_often_zero():
    result = backtest(frame(load=np.maximum(load(200) - 100, 0)), model="last")
    assert score_of(result, "last").mape is None


def test_a_register_s_actuals_add_up_to_its_energy():
    rows = backtest(frame(kwh=[5498, 5500, 5502, 0, 5506]), model="last", cumulative=True).rows()
    assert rows["actual"].sum() == 6


def test_a_river_regressor_is_a_member():
    regressor = preprocessing.StandardScaler() | linear_model.LinearRegression()
    result = backtest(frame(load=load(1000)), model=["last", regressor])
    assert score_of(result, "LinearRegression").skill_vs_last > 0.4
    assert score_of(result, "last+LinearRegression").skill_vs_last > 0.4


def test_a_river_regressor_s_error_is_raised():
    class Broken(Ramp):
        def learn_one(self, x, y):
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        backtest(frame(load=load(50)), model=Broken())


def test_neo_fuzzy_forecasts_a_table_s_columns_jointly():
    leader = np.random.default_rng(0).uniform(50, 150, 3001)
    data = frame(leader=leader[1:], follower=leader[:-1])

    def follower_error(model):
        result = backtest(data, model=model, value=["leader", "follower"])
        return result.series["follower"].scores[0].mae

    assert follower_error("neo-fuzzy") < 0.6 * follower_error("neo-fuzzy:joint=false")


def test_a_series_with_one_sample_is_reported_and_the_others_finish(tmp_path, capsys):
    data = pd.concat(
        [frame(value=load(50)).assign(series="long"), frame(value=[1.0]).assign(series="short")]
    )
    data.to_csv(tmp_path / "fleet.csv", index=False)
    assert main(["backtest", str(tmp_path / "fleet.csv"), "--json"]) == 0
    out, err = capsys.readouterr()
    assert {one["series"]: one["status"] for one in json.loads(out)["series"]} == {
        "long": "ok",
        "short": "warming-up",
    }
    assert "short: warming up" in err


def test_weather_comes_from_its_own_file(tmp_path):
    temperature = np.random.default_rng(0).normal(15, 5, 1500)
    path = write_csv(tmp_path / "load.csv", samples(load(1500) + 2 * temperature), naive=True)
    frame(temperature=temperature).to_csv(tmp_path / "weather.csv", index=False)
    informed = backtest(path, weather=tmp_path / "weather.csv", known_ahead=["temperature"])
    assert informed.scores[0].mae < 0.5 * backtest(path).scores[0].mae


def test_actuals_are_found_across_the_parts_of_a_long_replay():
    values = load(1500)
    rows = backtest(frame(load=values), model="last", horizon="1..400").rows()
    farthest = rows.filter(rows["horizon"] == 400)["actual"]
    assert farthest.to_list() == [*values[401:], *[None] * 400]


def test_a_file_that_changes_its_pace_gets_a_warning(caplog):
    backtest(frame(load=load(900)).iloc[np.r_[0:20, 20:900:4]], model="last")
    assert "steps of 1h, as its first samples come, but most come every 4h" in caplog.text
