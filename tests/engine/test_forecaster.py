import doctest
from datetime import UTC, datetime, timedelta
from inspect import signature

import numpy as np
import pandas as pd
import pytest

from stream_lf import Fleet, Forecaster, InputError, SettingError, StateError
from stream_lf.engine import forecaster as module
from stream_lf.engine.settings import Settings
from tests.generate import load

TIMES = pd.date_range("2024-01-01", periods=400, freq="h")


def test_the_examples_run():
    result = doctest.testmod(module)
    assert result.attempted and not result.failed


def test_one_by_one_equals_many_in_any_container():
    one, many, frame = Forecaster(), Forecaster(), Forecaster()
    for time, value in zip(TIMES, load(400), strict=True):
        one.learn_one(time.isoformat(), value, temperature=5)
    many.learn_many(TIMES.to_numpy(), load(400), temperature=np.full(400, 5))
    frame.learn_many(pd.Series(TIMES), pd.Series(load(400)), temperature=[5] * 400)
    assert one.to_bytes() == many.to_bytes() == frame.to_bytes()


def test_a_forecast_says_why():
    forecaster = Forecaster(["last", "seasonal"], "1,24", quantiles=[0.5], timezone="UTC")
    forecaster.learn_many(TIMES, load(400))
    first, second = forecaster.forecast()
    assert (first.issued, first.horizon) == (datetime(2024, 1, 17, 15, tzinfo=UTC), 1)
    assert second.timestamp == datetime(2024, 1, 18, 15, tzinfo=UTC)
    assert first.members["last"].forecast == load(400)[-1]
    mixed = sum(forecast * weight for forecast, weight in first.members.values())
    assert first.forecast == pytest.approx(mixed)
    assert first.lower <= first.quantiles[0.5] <= first.upper
    assert forecaster.forecast(23) == [first]
    with pytest.raises(SettingError, match="horizon is 25, but must be from 1 to 24"):
        forecaster.forecast(25)


def test_bad_calls_change_nothing():
    forecaster = Forecaster("last")
    before = forecaster.to_bytes()
    with pytest.raises(InputError, match="no input 'wind'"):
        forecaster.learn_one(TIMES[0], 1.0, wind=3.0)
    with pytest.raises(InputError, match="400 timestamps, but 2 values"):
        forecaster.learn_many(TIMES, [1.0, 2.0])
    with pytest.raises(InputError, match="'soon' is neither ISO 8601"):
        forecaster.learn_many([TIMES[0], "soon"], [1.0, 2.0])
    assert forecaster.to_bytes() == before


def test_one_short_series_does_not_hold_up_a_fleet():
    names = [f"meter-{i}" for i in range(1999)]
    fleet = Fleet(model="lean")
    fleet.learn_many(["short"], TIMES[:1], [1.0])
    for hour in range(5):
        fleet.learn_many(names, [TIMES[hour]] * len(names), np.arange(len(names)) + hour)
    assert len(fleet) == 2000 and fleet["short"].forecast() == []
    assert all(fleet[name].forecast()[0].flags == ("warming-up",) for name in names)
    assert fleet["meter-1000"].forecast()[0].forecast == pytest.approx(1004, abs=3)


def test_a_fleet_takes_only_forecasters_with_its_settings():
    fleet = Fleet(model="last")
    fleet["a"] = Forecaster("last")
    with pytest.raises(StateError, match=r"'b' has other settings: level: 0\.5, not 0\.9"):
        fleet["b"] = Forecaster("last", level=0.5)
    assert list(fleet) == ["a"]


def test_series_of_a_fleet_keep_limits_of_their_own():
    fleet, alone = Fleet(model="lean"), Forecaster("lean", limit=110)
    fleet["watched"] = Forecaster("lean", limit=110)
    fleet.learn_many(["plain", "watched"] * 400, TIMES.repeat(2), load(400).repeat(2))
    alone.learn_many(TIMES, load(400))
    assert fleet["watched"].summary() == alone.summary() and alone.summary().chance is not None
    assert fleet["plain"].forecast() == alone.forecast()


def test_a_forecast_reaches_as_far_as_a_duration():
    forecaster = Forecaster("last", "24h")
    forecaster.learn_many(pd.date_range("2024-01-01", periods=50, freq="15min"), load(50))
    assert forecaster.forecast("6h") == forecaster.forecast(timedelta(hours=6))
    assert forecaster.forecast("6h") == forecaster.forecast()[:24]
    for reach in ("25h", "5min"):
        with pytest.raises(SettingError, match="must be from 15min to 1d"):
            forecaster.forecast(reach)
    with pytest.raises(SettingError, match="horizon is 'soon', but must be a duration"):
        forecaster.forecast("soon")


def test_a_lone_horizon_is_shown_as_one():
    assert repr(Forecaster("last", 24, floor=0)) == (
        "<Forecaster after 0 samples: model='last', horizon='24' (step 24 alone), floor=0.0>"
    )


def test_every_setting_is_an_argument():
    assert signature(Forecaster).parameters.keys() == signature(Settings.parse).parameters.keys()


def test_advice_is_a_warning_from_the_callers_line_and_names_arguments():
    forecaster = Forecaster("last")
    with pytest.warns(UserWarning, match="the series has only risen.*`cumulative=True`") as told:
        forecaster.learn_many(TIMES, load(400).cumsum())
    assert [warning.filename for warning in told] == [__file__]


def test_a_series_that_is_too_large_warns_and_the_others_go_on():
    fleet = Fleet(model=[f"rbf:lags=200,centres={n}" for n in range(195, 200)], horizon="1h")
    reason = "'fast' has no forecast: at a step of 10s .* step=\"15min\""
    with pytest.warns(UserWarning, match=reason):
        fleet.learn_many(["fast"] * 20, 1_700_000_000 + 10 * np.arange(20), load(20))
    with pytest.warns(UserWarning, match="there is no forecast: at a step of 10s"):
        assert fleet["fast"].forecast() == []
    fleet.learn_many(["slow"] * 20, TIMES[:20], load(20))
    with pytest.warns(UserWarning, match=reason):
        assert fleet.forecast()["series"].to_list() == ["slow"]


def test_staleness_is_judged_in_the_series_own_zone():
    forecaster = Forecaster("last", step="1h", timezone="Asia/Tokyo")
    forecaster.learn_one("2024-01-01T10:00", 1.0)
    assert [forecaster.is_stale(f"2024-01-01T{hour}:00") for hour in (12, 14)] == [False, True]
