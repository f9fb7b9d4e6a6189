import numpy as np
import pytest

from stream_lf.series.samples import DAY, HOUR
from tests.generate import load, run, samples

DAYS = np.arange(24 * 182) / 24


def outcomes(values, horizon, first_day, **settings):
    """The forecasts from that day on, their quantiles, and what happened."""
    forecasts = run(samples(values), horizon=horizon, **settings)[1]
    rows = forecasts.issues["row"] + horizon
    kept = (rows >= 24 * first_day) & (rows < len(values))
    return forecasts.points[kept], forecasts.quantiles[kept], values[rows[kept]]


@pytest.mark.parametrize("horizon", [1, 24])
@pytest.mark.parametrize("model", ["auto", "lean", "seasonal"])
def test_both_tails_hold_after_skewed_noise_triples(model, horizon):
    noise = np.random.default_rng(0).exponential(2, len(DAYS)) * np.where(DAYS < 60, 1, 3)
    points, _, actual = outcomes(load(len(DAYS), noise=0) + noise, horizon, 90, model=model)
    assert np.mean(actual < points["lower"]) == pytest.approx(0.05, abs=0.02)
    assert np.mean(actual > points["upper"]) == pytest.approx(0.05, abs=0.02)
    assert (points["lower"] <= points["forecast"]).all()
    assert (points["forecast"] <= points["upper"]).all()


def test_quantiles_are_calibrated_and_in_order_with_the_bounds():
    shares = (0.01, 0.25, 0.5, 0.75, 0.99)
    values = load(len(DAYS), noise=0) + np.random.default_rng(0).exponential(2, len(DAYS))
    points, quantiles, actual = outcomes(values, 1, 30, model="lean", level=0.8, quantiles=shares)
    table = np.column_stack(
        [quantiles[:, 0], points["lower"], quantiles[:, 1:4], points["upper"], quantiles[:, 4]]
    )
    assert (np.diff(table) >= 0).all()
    below = (actual[:, None] < table).mean(axis=0)
    np.testing.assert_allclose(below, [0.01, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99], atol=0.02)


def test_a_curves_bounds_are_those_of_the_formula():
    values = load(24 * 60)
    state, forecasts = run(samples(values), model="seasonal", horizon="1..96")
    own, points = state.plan.model_blocks(state.buffer, 1), forecasts.points[-96:]
    series, pools = own["series"][0], own["rings"]["pool"]
    errors, quantiles = own["errors"][pools], own["quantiles"][pools]
    scale = state.plan.core_blocks(state.buffer)["core"]["history"]["change"][0]
    usual, span = np.maximum(errors["usual"], errors["daily"] / 2), series["high"] - series["low"]
    height = np.clip((points["forecast"] - series["low"]) / (span + scale), 0, 1)
    change = (points["forecast"] - values[-1]) / usual / 2
    busy = np.full(96, (series["busy"] + 0.01 * scale) / (series["usual"] + 0.01 * scale))
    ratios = errors["latest"] / usual, errors["daily"] / usual, busy, abs(change) + 0.5
    *recent, move = np.log(0.9 * np.minimum(ratios, 50) + 0.1)
    heights = 4 * height - 2, 1.2 * (np.log(height + 0.03) + 0.8)
    cues = np.column_stack([*recent, *heights, move, np.clip(change, -2, 2) / 2])
    hours, days_off = points["time"] // HOUR % 24, (points["time"] // DAY + 3) % 7 >= 5
    by_hour = errors["hours"][range(96), hours, 0] + errors["hours"][range(96), hours, 1 + days_off]
    size = usual * np.exp(by_hour + (errors["weights"][:, :7] * cues).sum(axis=1))
    linear = quantiles["centre"] + np.einsum("jkc,jc->jk", quantiles["tilts"][..., :7], cues)
    found = np.column_stack([points[side] - points["forecast"] for side in ("lower", "upper")])
    np.testing.assert_allclose(found, size[:, None] * np.sinh(linear), rtol=0.01)


def test_the_band_follows_the_hour_of_day():
    noise = np.random.default_rng(0).normal(size=len(DAYS)) * np.where(DAYS % 1 < 0.5, 1, 5)
    points, _, _ = outcomes(load(len(DAYS), noise=0) + noise, 24, 120, model="lean")
    width, quiet = points["upper"] - points["lower"], points["time"] // 3600e6 % 24 < 12
    assert width[~quiet].mean() > 3 * width[quiet].mean()


def test_the_band_widens_within_hours_of_a_rough_spell():
    noise = np.random.default_rng(0).normal(size=len(DAYS)) * np.where(DAYS < 100, 1, 4)
    points, _, _ = outcomes(load(len(DAYS), noise=0) + noise, 1, 99, model="lean")
    width = points["upper"] - points["lower"]
    assert width[36:60].mean() > 2 * width[:24].mean()


def test_a_long_flat_spell_does_not_spoil_the_band():
    values = np.where((DAYS > 20) & (DAYS < 100), 0, load(len(DAYS)))
    points, _, actual = outcomes(values, 1, 110, model="lean")
    inside = (points["lower"] <= actual) & (actual <= points["upper"])
    assert inside.mean() == pytest.approx(0.9, abs=0.03)
