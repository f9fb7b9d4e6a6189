from dataclasses import dataclass

import numpy as np
import pytest

from stream_lf.kernels.memory import block
from stream_lf.models.apc_seasonal import RIDGE, seasonal_shares
from stream_lf.models.base import Model
from stream_lf.series.frame import stage, targets
from tests.generate import load, run, samples

LAGS = 11


@stage
def _show_shares(frame):
    ahead = targets(frame)
    shares = seasonal_shares(frame, LAGS, len(ahead), block(frame, 0, np.float64)[0], 1)
    for k in range(len(shares)):
        ahead[k].forecast = shares[k]


@dataclass(frozen=True)
class Shares(Model):
    """One centre for each horizon, whose forecast is that centre's share."""

    name = "shares"
    kernel = _show_shares

    xi: float

    def history(self, shape):
        return 1000

    def blocks(self, shape):
        return {"xi": np.array([self.xi])}


@pytest.mark.parametrize(("centres", "xi"), [(2, 1.0), (8, 1.0), (8, 0.1), (16, 1.0), (35, 3.0)])
def test_the_shares_solve_the_ridged_gaussian_system(centres, xi):
    values = load(1000, noise=3)
    past, lags = values[::-1], np.arange(1, LAGS + 1)
    now, *days = ((past[24 * k + lags] - past[24 * k]) / lags for k in range(centres + 1))
    days = np.array(days)
    squares = ((days[:, None] - days) ** 2).sum(axis=2)
    width = xi * squares.max()
    gram = np.exp(-squares / width) + RIDGE * np.eye(centres)
    expected = np.linalg.solve(gram, np.exp(-((days - now) ** 2).sum(axis=1) / width))

    forecasts = run(samples(values), model=Shares(xi), horizon=f"1..{centres}")[1]
    np.testing.assert_allclose(forecasts.points["forecast"][-centres:], expected, atol=2e-5)
