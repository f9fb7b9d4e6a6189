import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest

from stream_lf import InputError, backtest
from stream_lf.backtesting.scores import match_actuals
from stream_lf.backtesting.words import duration
from stream_lf.engine.records import OUTCOME
from stream_lf.series.durations import parse_duration
from tests.backtesting.test_backtest import frame
from tests.generate import load


def test_it_shows_itself_briefly_and_users_text_stays_text():
    result = backtest(frame(load=load(400)), model="lean", horizon="24h", unit="<b>kW")
    mae = next(score.mae for score in result.scores if score.horizon == 24)
    assert repr(result) == f"<Backtest of lean on 1 series: MAE {mae:.4g} <b>kW, 24 hours ahead>"
    assert len(repr(result.series)) < 100
    assert f"24 hours ahead, it was off by {mae:.4g} &lt;b&gt;kW" in result._repr_html_()
    assert "<b>kW" not in result._repr_html_()


def test_with_nothing_to_score_it_says_so(tmp_path):
    result = backtest(frame(load=[1.0]), model="last", horizon="24h")
    assert "nothing can be scored" in repr(result)
    assert "Nothing can be scored" in result._repr_html_()
    assert [len(result.to_pandas(table)) for table in ("rows", "summaries", "scores")] == [0] * 3
    with pytest.raises(InputError, match="nothing to report"):
        result.write_report(tmp_path / "report.html")


@pytest.mark.parametrize(
    ("given", "timezone", "zone"),
    [(None, None, None), ("Asia/Tokyo", None, "UTC"), (None, "Asia/Tokyo", "Asia/Tokyo")],
)
def test_typed_rows_are_the_written_ones(given, timezone, zone, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    data = frame(load=load(200))
    data["timestamp"] = data.timestamp.dt.tz_localize(given)
    result = backtest(data, model="last", horizon="3h", timezone=timezone, limit=120)
    for table, text in (("rows", result.rows()), ("summaries", result.summaries())):
        typed = result.to_pandas(table)
        assert list(typed) == text.columns == result.to_polars(table).columns
        assert result.to_polars(table)["issued"].dtype == pl.Datetime("us", zone)
        for name, column in typed.items():
            expected = pd.Series(text[name].to_list())
            if name in ("issued", "timestamp") or name.endswith("_time"):
                assert str(column.dt.tz) == str(zone)
                expected = pd.to_datetime(expected)
            assert column.isna().tolist() == expected.isna().tolist()
            assert column.dropna().tolist() == expected.dropna().tolist()
    assert result.to_pandas("scores").mae.tolist() == [score.mae for score in result.scores]


def test_each_series_leads_with_its_own_farthest_horizon():
    hourly = frame(value=load(600)).assign(series="hourly")
    both = pd.concat([hourly, hourly[::2].assign(series="slower")])
    result = backtest(both, model="seasonal", horizon="24h")
    own = [one.score for one in result.series.values()]
    assert [score.horizon for score in own] == [24, 12]
    assert result.farthest[0].count == own[0].count + own[1].count
    assert "Looking 24 hours ahead" in str(result)


@pytest.mark.parametrize(
    ("length", "words"),
    [("870min", "14.5 hours"), ("90min", "90 minutes"), ("36h", "36 hours"), ("84h", "3.5 days")],
)
def test_durations_are_in_the_unit_that_reads_best(length, words):
    assert duration(parse_duration(length)) == words


def test_the_last_outcome_for_a_step_is_its_actual_value():
    random = np.random.default_rng(0)
    outcomes = np.zeros(40, OUTCOME)
    outcomes["time"], outcomes["span"] = 10 * random.integers(5, 90, 40), random.integers(1, 5, 40)
    outcomes["value"] = random.normal(size=40)
    values = np.full(100, np.nan)
    for _, time, span, value in outcomes.tolist():
        values[time // 10 - span + 1 : time // 10 + 1] = value
    steps = random.integers(0, 100, 500)
    np.testing.assert_array_equal(match_actuals(10 * steps, outcomes, 10), values[steps])
