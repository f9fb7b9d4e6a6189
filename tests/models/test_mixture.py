from dataclasses import dataclass

import numpy as np
import pytest

from stream_lf.kernels.memory import block
from stream_lf.models.base import Model
from stream_lf.models.pending import lay_rings
from stream_lf.series.frame import Shape, stage, targets
from stream_lf.series.samples import HOUR, MINUTE
from tests.generate import load, run, samples

VALUES = load(24 * 32, noise=3)
NOISE = np.random.default_rng(1).normal(0, 20, len(VALUES))


@stage
def _read_script(frame):
    script = block(frame, 0, np.float64)
    for j, target in enumerate(targets(frame)):
        target.forecast = script[2 * (frame.tick + target.horizon) + j]


@dataclass(frozen=True)
class Expert(Model):
    """Knows the future at one of two horizons, and guesses at the other."""

    name = "expert"
    kernel = _read_script

    exact_at: int = 0
    asleep_until: int = 0

    def blocks(self, shape):
        script = np.column_stack([VALUES + NOISE] * 2)
        script[:, self.exact_at] = VALUES
        script[: self.asleep_until] = np.nan
        return {"script": script}


class OtherExpert(Expert):
    name = "other"


def mix(*models):
    return run(samples(VALUES[: 24 * 30]), model=models, horizon="1,24")[1]


def test_each_horizon_finds_its_own_expert():
    forecasts = mix(Expert(0), OtherExpert(1))
    next_step, day_ahead = forecasts.weights[-2:]
    assert next_step[0] > 0.9
    assert day_ahead[1] > 0.9
    np.testing.assert_allclose(forecasts.weights.sum(axis=1), 1)


def test_a_sleeping_member_has_no_weight_and_can_lead_once_awake():
    forecasts = mix(Expert(0, asleep_until=400), OtherExpert(1))
    asleep = np.isnan(forecasts.members[:, 0])
    assert asleep.sum() > 700
    assert (forecasts.weights[asleep] == [0, 1]).all()
    assert forecasts.weights[-2, 0] > 0.9


def test_a_member_that_wakes_with_the_lowest_error_leads_within_a_day():
    forecasts = mix(Expert(0, asleep_until=600), OtherExpert(1), "lean", "seasonal")
    awake = np.isfinite(forecasts.members[:, 0]) & (forecasts.points["horizon"] == 1)
    assert forecasts.weights[awake][24, 0] > 0.8


def test_the_weights_follow_the_formula():
    forecasts = run(samples(VALUES[:300]), model=["last", "seasonal"])[1]
    regret, energy, gain, gain_energy = np.zeros((4, 2))
    keep, recent = 1 - 1 / (30 * 168), 1 - 1 / 72
    outcomes = VALUES[forecasts.issues["row"][:-1] + 1]
    for offers, weights, outcome in zip(
        forecasts.members, forecasts.weights, outcomes, strict=False
    ):
        claims = np.maximum(regret, 0) / (energy + 1e-300)
        steady = claims / claims.sum() if claims.any() else np.full(2, 0.5)
        expected = steady + 0.2 * (np.maximum(gain, 0) ** 2 / (gain_energy + 1e-300)) ** 2
        np.testing.assert_allclose(weights, expected / expected.sum(), atol=1e-6)
        nearer = np.sign(steady @ offers - outcome) * (steady @ offers - offers)
        regret, energy = keep * regret + nearer, keep * energy + nearer**2
        saved = abs(steady @ offers - outcome) - np.abs(offers - outcome)
        gain, gain_energy = recent * gain + saved, recent**2 * gain_energy + saved**2


@pytest.mark.parametrize("step", [HOUR, 5 * MINUTE])
def test_a_week_of_horizons_keeps_few_forecasts_and_meets_every_hour(step):
    shape = Shape(step, tuple(range(1, 168 * HOUR // step + 1)))
    rings = lay_rings(shape)
    assert rings["size"].max() <= 24
    assert (rings["size"] * rings["stride"] >= rings["horizon"]).all()
    assert (np.gcd(rings["stride"], shape.day) == 1).all()
