import doctest
import io
import subprocess
import sys
from dataclasses import asdict
from datetime import timedelta, timezone

import numpy as np
import pandas as pd
import polars as pl
import pytest

from stream_lf import Fleet, Forecaster, InputError, SettingError, StateError, backtest, forecast
from stream_lf.cli.main import main
from stream_lf.engine.telling import in_python_words
from stream_lf.frames import fleet as fleet_module
from stream_lf.frames import forecasting
from tests.generate import load

pytestmark = pytest.mark.filterwarnings("error")

COLUMNS = ["series", "issued", "timestamp", "horizon", "forecast", "lower", "upper"]
COLUMNS += ["actual", "flags"]
DAY_AHEAD = {"model": "lean", "horizon": "24h"}


def history(names=("north", "south"), count=400, start="2024-01-01", zone=None):
    times = pd.date_range(start, periods=count, freq="h", tz=zone)
    parts = [
        pd.DataFrame({"series": name, "timestamp": times, "value": load(count, seed=i) * (i + 1)})
        for i, name in enumerate(names)
    ]
    return pd.concat(parts, ignore_index=True)


def as_polars(frame, zone=None):
    times = pl.Series(frame["timestamp"].to_numpy("M8[ns]")).dt.replace_time_zone(zone)
    columns = {"series": frame["series"].tolist(), "value": frame["value"].to_numpy()}
    return pl.DataFrame(columns).with_columns(timestamp=times)


@pytest.mark.parametrize("module", [fleet_module, forecasting])
def test_the_examples_run(module):
    result = doctest.testmod(module)
    assert result.attempted and not result.failed


def test_shuffled_series_get_what_each_would_alone():
    frame = history()
    rows = forecast(frame.sample(frac=1, random_state=0), **DAY_AHEAD, quantiles=[0.1])
    assert list(rows) == [*COLUMNS, "q0.1"]
    assert rows["series"].tolist() == ["north"] * 24 + ["south"] * 24
    for name, own in frame.groupby("series"):
        alone = Forecaster(**DAY_AHEAD, quantiles=[0.1])
        alone.learn_many(own["timestamp"], own["value"])
        got = rows[rows["series"] == name][["issued", "timestamp", "forecast", "upper", "q0.1"]]
        assert got.to_numpy().tolist() == [
            [f.issued, f.timestamp, f.forecast, f.upper, f.quantiles[0.1]] for f in alone.forecast()
        ]
    assert rows["actual"].isna().all() and rows["flags"].isna().all()


def test_nixtlas_names_and_numbered_series_join_back():
    frame = history((10, 9)).set_axis(["unique_id", "ds", "y"], axis=1)
    past, held = frame[frame["ds"] < "2024-01-16"], frame[frame["ds"] >= "2024-01-16"]
    rows = forecast(past, **DAY_AHEAD)
    both = rows.merge(held, left_on=["series", "timestamp"], right_on=["unique_id", "ds"])
    assert both["series"].tolist() == [9] * 24 + [10] * 24
    assert (both["forecast"] / both["y"] - 1).abs().mean() < 0.05


@pytest.mark.parametrize("labels", [pl.String, pl.Categorical, pl.Enum(["north", "south"])])
def test_polars_in_gives_polars_that_joins_back(labels):
    frame = as_polars(history(), "Asia/Tokyo").cast({"series": labels})
    rows = forecast(frame.lazy().filter(pl.col("timestamp").dt.day() < 16), **DAY_AHEAD)
    assert rows.columns == COLUMNS and len(rows.join(frame, on=["series", "timestamp"])) == 48


@pytest.mark.parametrize("zone", ["Europe/Berlin", "UTC", timezone(timedelta(hours=5.5)), None])
def test_times_keep_their_zone_across_a_change_of_clocks(zone):
    frame = history(["a"], 100, "2024-03-26 12:00", zone)
    rows = forecast(frame.set_index("timestamp"), **DAY_AHEAD)
    wanted = pd.date_range(frame["timestamp"].iloc[-1], periods=25, freq="h")[1:]
    assert [t.isoformat() for t in rows["timestamp"]] == [t.isoformat() for t in wanted]
    assert str(rows["issued"].dt.tz) == str(zone)


def test_a_frames_zone_gives_the_models_their_local_time():
    frame = history(["a"], 100, "2024-03-26 12:00", "Europe/Berlin")
    in_utc = frame.assign(timestamp=frame["timestamp"].dt.tz_convert("UTC"))
    told = forecast(in_utc, **DAY_AHEAD, timezone="Europe/Berlin")
    assert forecast(frame, **DAY_AHEAD)["forecast"].equals(told["forecast"])
    assert str(told["timestamp"].dt.tz) == "UTC"
    naive = forecast(history(["a"]), timezone="Asia/Tokyo")
    assert naive["timestamp"][0].isoformat() == "2024-01-17T16:00:00+09:00"


def priced():
    frame = history(["a"], 1224)
    price = np.random.default_rng(1).integers(0, 2, 102).repeat(12) * 1.0
    price[-24:] = [0] * 12 + [1] * 12
    return frame.assign(shift=price, value=frame["value"] + 50 * price)


def test_future_inputs_count_in_the_frame_or_beside_it():
    frame, settings = priced(), {"horizon": "24h", "known_ahead": ["shift"]}
    rows = forecast(frame.assign(value=frame["value"][:-24]), **settings)
    beside = forecast(frame[:-24], weather=frame[-24:].drop(columns="value"), **settings)
    for found in (rows, beside):
        assert np.abs(found["forecast"] - frame["value"][-24:].to_numpy()).mean() < 8
    with pytest.warns(UserWarning, match="'a': what is known ahead stops short"):
        forecast(frame[:-24], **settings)


def test_a_column_that_is_not_used_is_told_of():
    with pytest.warns(UserWarning, match="passed over: .*'shift'.* known_ahead=") as told:
        forecast(priced()[:50], model="last")
    assert told[0].filename == __file__
    assert len(forecast(priced()[:50], model="last", value="value")) == 1


def test_a_wide_frame_has_a_series_for_each_column():
    wide = history().pivot(index="timestamp", columns="series", values="value")
    assert forecast(wide, **DAY_AHEAD, value="*").equals(forecast(history(), **DAY_AHEAD))
    with pytest.raises(InputError, match=r"choose with value=,"):
        forecast(wide)


def test_a_lone_horizon_is_one_row_and_says_so():
    with pytest.warns(UserWarning, match=r'step 24 alone.* horizon="1\.\.24"'):
        assert forecast(history(), 24, model="last")["horizon"].tolist() == [24, 24]
    assert len(forecast(history(), [24], model="last")) == 2


@pytest.mark.parametrize("run", [forecast, backtest])
def test_another_library_s_argument_draws_ours(run):
    with pytest.raises(TypeError, match=r'no setting \'h\': use horizon="1\.\.24"'):
        run(history(), h=24)


def test_a_count_in_place_of_times_is_refused_with_its_first_value():
    with pytest.raises(InputError, match="row 1: '0' is not a time"):
        forecast(pd.DataFrame({"ds": range(50), "y": np.sin(range(50))}))


def test_a_short_series_is_left_out_with_a_warning():
    frame = pd.concat([history(["long"]), history(["short"], 1)])
    with pytest.warns(UserWarning, match="'short' has no forecast: it needs two samples"):
        assert forecast(frame, model="last")["series"].tolist() == ["long"]
    with pytest.warns(UserWarning), pytest.raises(InputError, match="no series in the frame"):
        forecast(frame[-1:], model="last")


def test_the_readers_and_the_engines_advice_is_warned_of_and_cut_short():
    frame = history([f"m{i}" for i in range(12)])
    with pytest.warns(UserWarning) as told:
        forecast(frame.assign(value=frame.groupby("series")["value"].cumsum()), model="last")
    texts = [str(warning.message) for warning in told]
    assert "hardly ever fall" in texts[0] and texts[0].endswith("add cumulative=True")
    assert "'m0' has only risen" in texts[1] and texts[11:] == ["and 2 more warnings"]


def test_a_horizon_shorter_than_a_series_step_names_the_series():
    with pytest.raises(SettingError, match="series 'north': horizon is '15min'"):
        forecast(history(), "15min", model="last")


def test_flags_become_arguments_but_not_in_a_users_text():
    assert (
        in_python_words("'a --step' isn't: add `--readings on-change`, a --step or --state")
        == "'a --step' isn't: add `readings=\"on-change\"`, a step= or --state"
    )


def test_a_fleet_goes_on_from_its_file_and_skips_what_it_has_seen(tmp_path):
    frame, fleet = history(zone="Europe/Berlin"), Fleet(**DAY_AHEAD)
    fleet.learn(frame[frame["timestamp"] < "2024-01-12"])
    fleet.save(tmp_path / "fleet.state")
    again = Fleet.load(tmp_path / "fleet.state")
    assert again.forecast(kind="pandas").equals(fleet.forecast())
    assert again.forecast()["timestamp"].dtype.time_zone == "Europe/Berlin"
    again.learn(frame[frame["timestamp"] >= "2024-01-10"])
    whole = forecast(frame, **DAY_AHEAD)
    assert again.forecast().equals(whole)
    assert again.forecast("6h").equals(whole[whole["horizon"] <= 6].reset_index(drop=True))


def test_a_fleet_goes_on_from_rows_that_were_future_ones_and_a_row_at_a_time():
    frame, settings = priced(), {**DAY_AHEAD, "known_ahead": ["shift"]}
    fleet, whole = Fleet(**settings), frame.assign(value=frame["value"][:-24])
    fleet.learn(frame.assign(value=frame["value"][:-27]))
    for row in (-27, -26, -25):
        fleet.learn(frame.iloc[[row]])
    assert fleet.forecast().equals(forecast(whole, **settings))


def test_a_frame_of_strangers_is_warned_of():
    fleet = Fleet(model="last")
    fleet.learn(history(count=5))
    with pytest.warns(UserWarning, match="none of the frame's series, 'value', so they start anew"):
        fleet.learn(history(["north"], 9).drop(columns="series"))


def test_the_command_and_python_share_a_state_file(tmp_path, capsys):
    frame, fleet, state = history(), Fleet(**DAY_AHEAD), tmp_path / "fleet.state"
    fleet.learn(frame[frame["timestamp"] < "2024-01-12"])
    fleet.save(state)
    frame.to_csv(tmp_path / "load.csv", index=False)
    assert main(["forecast", str(tmp_path / "load.csv"), "--state", str(state)]) == 0
    printed = pl.read_csv(io.StringIO(capsys.readouterr().out))
    rows = Fleet.load(state).forecast()
    assert printed.columns == rows.columns and printed["forecast"].equals(rows["forecast"])
    assert rows["forecast"].to_list() == forecast(frame, **DAY_AHEAD)["forecast"].tolist()


def test_a_loaded_fleet_takes_a_new_limit_but_no_other_model(tmp_path):
    fleet, state = Fleet(**DAY_AHEAD), tmp_path / "fleet.state"
    fleet.learn(history())
    fleet.save(state)
    assert fleet.summaries()[["chance", "limit_time"]].isna().all(axis=None)
    watched = Fleet.load(state, limit=170)
    north, south = watched.summaries().rows(named=True)
    assert north["chance"] < 0.1 and south["chance"] > 0.9
    assert south == {"series": "south", **asdict(watched["south"].summary())}
    with pytest.raises(StateError, match="'north' has other settings: model"):
        Fleet.load(state, model="last")


def test_an_empty_fleet_gives_empty_frames():
    fleet = Fleet(**DAY_AHEAD)
    assert fleet.forecast().columns == list(fleet.forecast(kind="pandas")) == COLUMNS
    assert len(fleet.summaries()) == 0


def test_series_with_and_without_a_zone_are_not_mixed():
    fleet = Fleet(model="last", step="1h")
    fleet.learn_many(["a", "b"], ["2024-01-01T00:00", "2024-01-01T00:00Z"], [1.0, 2.0])
    with pytest.raises(InputError, match="'a' has times with no zone, but 'b'"):
        fleet.forecast()


def test_polars_needs_neither_pandas_nor_pyarrow():
    program = (
        "import sys; sys.modules.update(pandas=None, pyarrow=None)\n"
        "import polars as pl, stream_lf\n"
        "frame = pl.DataFrame({'ds': ['2024-01-01', '2024-01-02'], 'y': [1.0, 2.0]})\n"
        "print(stream_lf.forecast(frame, model='last')['forecast'].item())"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "2.0\n"
