import pytest

from stream_lf import Forecaster, SettingError
from stream_lf.engine.settings import MAX_HORIZONS, Settings
from stream_lf.series.samples import MINUTE, SECOND


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"model": "apc:lags=0"}, r"lags is '0', but must be a whole number from 1 to"),
        ({"model": "apc:lag=3"}, r"option is 'lag=3', but must be .*lags"),
        ({"model": "arima"}, r"model is 'arima', but must be one of auto, lean"),
        ({"model": ["last", "last"]}, r"different models"),
        ({"model": "seasonal:period=often"}, r"period is 'often', but must be .*duration"),
        ({"horizon": 0}, r"horizon is 0, but must be steps from 1 to"),
        ({"horizon": "5..2"}, r"horizon is '5..2'"),
        ({"horizon": "1..999999999"}, r"at most 10080"),
        ({"horizon": "1min", "step": "1h"}, r"horizon is '1min', but must be from 1 to .* of 1h"),
        ({"step": "-15min"}, r"step is '-15min', but must be whole seconds from 1s to"),
        ({"level": 1.5}, r"level is 1.5, but must be above 0 and below 1"),
        ({"quantiles": "0.1,50"}, r"quantiles is '50', but must be above 0 and below 1"),
        ({"floor": float("nan")}, r"floor is nan, but must be a finite number"),
        ({"timezone": "Mars/Olympus"}, r"timezone is 'Mars/Olympus', but must be an IANA name"),
        ({"timezone": "../etc"}, r"timezone is '../etc'"),
        ({"country": "XX"}, r"country is 'XX', but must be an ISO 3166 code"),
        ({"inputs": [f"x{i}" for i in range(20)]}, r"at most 16"),
    ],
)
def test_a_bad_setting_is_refused_with_its_value_and_what_is_allowed(settings, message):
    with pytest.raises(SettingError, match=message):
        Forecaster(**{"model": "last"} | settings)


@pytest.mark.parametrize(
    ("given", "steps"),
    [(3, (3,)), ("48,1", (1, 48)), ("1..3,7", (1, 2, 3, 7)), (range(1, 3), (1, 2)), ("1h", (1, 2))],
)
def test_horizons(given, steps):
    assert Settings.parse(model="last", horizon=given).shape(30 * MINUTE).horizons == steps


def test_a_duration_is_thinned_for_a_stream_whose_step_proves_too_fine():
    horizons = Settings.parse(model="last", horizon="1d").shape(SECOND).horizons
    assert len(horizons) <= MAX_HORIZONS and horizons[-1] == 86_400
