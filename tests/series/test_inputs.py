import numpy as np
import pytest

from stream_lf import InputError
from stream_lf.backtesting.feed import arrival_order
from stream_lf.engine.batch import learn, reissue
from stream_lf.engine.settings import Settings
from stream_lf.files import Weather
from stream_lf.series.samples import HOUR, MINUTE, NAIVE
from stream_lf.series.stamps import parse_stamp
from tests.generate import MONDAY, flagged, load, run, samples
from tests.probe import Probe


def weather(hours, temperatures, offset=0):
    times = MONDAY + np.array(hours) * HOUR
    return samples(
        np.full(len(hours), np.nan), times=times, offset=offset, temperature=temperatures
    )


def backtest(rows, outside=None, shown="temperature", **settings):
    arriving = arrival_order(rows, Settings.parse(model="last", **settings), outside)
    return run(arriving, model=Probe(shown), **settings)[1]


def test_the_latest_weather_to_have_been_issued_counts_live_and_in_a_backtest():
    rows, noon = samples(load(24)), weather([36, 36], [5, 15])
    issued = MONDAY + np.array([6, 18]) * HOUR
    replayed = backtest(rows, Weather(noon, issued), horizon="17,28").points
    assert replayed["forecast"][replayed["time"] == noon.times[0]].tolist() == [5, 15]

    state, _ = run(rows[:6], model=Probe(), horizon="17,28")
    arriving = [noon[:1], rows[6:18], noon[1:], rows[18:]]
    live = np.concatenate([learn(state, part).points for part in arriving])
    assert live.tolist() == replayed[10:].tolist()


def test_an_input_is_seen_early_only_if_it_is_known_ahead():
    temperature = np.random.default_rng(0).integers(0, 30, 200).astype(float)
    rows = samples(load(200), temperature=temperature)
    known = backtest(rows, horizon=5, known_ahead=["temperature"])
    assert known.points["forecast"][:-5].tolist() == temperature[6:].tolist()
    assert len(flagged(known, "no-weather")) == 5

    observed = backtest(rows, horizon=5).points["forecast"]
    temperature[100:] += 50
    later = backtest(samples(load(200), temperature=temperature), horizon=5).points["forecast"]
    assert observed[:99].tolist() == later[:99].tolist()


def test_a_week_of_known_minutes_is_kept():
    temperature = np.arange(3000.0) / 128
    rows = samples(load(3000), MINUTE, temperature=temperature)
    forecasts = backtest(rows, horizon=1000, known_ahead=["temperature"], step="1min")
    assert forecasts.points["forecast"][:2000].tolist() == temperature[1000:].tolist()


def test_coarse_weather_is_interpolated_and_joins_on_the_instant():
    outside = Weather(weather(range(0, 60, 3), np.arange(0, 60, 3) * 2.0))
    rows = samples(load(96), 30 * MINUTE, offset=3600)
    forecasts = backtest(rows, outside, horizon=4, known_ahead=["temperature"])
    assert forecasts.points["forecast"].tolist() == list(range(5, 100))


def test_weather_without_offsets_is_not_joined_to_load_with_them():
    with pytest.raises(InputError, match="--timezone"):
        backtest(samples(load(30)), Weather(weather([1], [5], NAIVE)))


def test_missing_weather_falls_back_on_its_daily_profile():
    temperature = 10 + 5 * np.sin(np.arange(400) * np.pi / 12)
    rows = samples(load(400), temperature=np.where(np.arange(400) < 300, temperature, np.nan))
    forecasts = backtest(rows, horizon=6, known_ahead=["temperature"])
    np.testing.assert_allclose(forecasts.points["forecast"][280:-6], temperature[287:], atol=0.01)


def test_a_file_s_last_rows_are_a_weather_forecast():
    state, _ = run(
        samples([1, 2, 3, np.nan, np.nan], temperature=[5, 6, 7, 20, 30]),
        model=Probe(),
        horizon="1,2",
    )
    assert reissue(state).points["forecast"].tolist() == [20, 30]


def test_old_weather_sent_again_does_not_crowd_out_the_new():
    state, _ = run(samples(load(1000), temperature=np.zeros(1000)), model=Probe())
    learn(state, weather(range(1001), np.arange(1001) / 32))
    assert reissue(state).points["forecast"].tolist() == [1000 / 32]


def test_a_holiday_column_is_always_known_ahead():
    holiday = np.arange(240) // 24 == 6
    forecasts = backtest(samples(load(240), holiday=holiday), shown="holiday", horizon=48)
    assert forecasts.points["forecast"][:-48].tolist() == holiday[49:].tolist()


def test_holidays_reach_into_years_not_yet_seen():
    rows = samples(load(35_064), start=parse_stamp("2022-01-01T00:00+01:00")[0])
    points = backtest(
        rows, shown="holiday", horizon=24, country="NL", timezone="Europe/Amsterdam"
    ).points
    dates = (points["time"] + points["offset"].astype(int) * 10**6).astype("M8[us]").astype("M8[D]")
    new_year = dates == dates.astype("M8[Y]")
    assert points["forecast"][new_year].tolist() == [1] * 24 * 4
    assert not points["forecast"][dates == dates.astype("M8[Y]") + np.timedelta64(1, "D")].any()


def test_the_level_and_scale_start_as_plain_means():
    values = load(300)
    level, scale = (backtest(samples(values), shown=shown).points for shown in ("level", "scale"))
    assert level["forecast"][-1] == pytest.approx(values.mean())
    assert scale["forecast"][-1] == pytest.approx(np.abs(np.diff(values)).mean())
