"""The fast marginal-likelihood algorithm: add, delete or re-estimate one basis at a time."""

import math
from dataclasses import dataclass

import numpy as np

from stream_lf.refit.linear_algebra import cholesky, inverse, log_determinant, solve
from stream_lf.series.samples import Floats, Ints

LEAST_GAIN = 0.01
ENTRY_COST = 0.5
"""In nats. The best of hundreds of candidates gains a little by chance alone."""

LEAST_PRECISION = 1e-6
LEAST_NOVELTY = 1e-9
"""A candidate is a near duplicate if the active bases leave less than this share of it."""


@dataclass(frozen=True)
class WeightPosterior:
    mean: Floats
    covariance: Floats
    residuals: Floats
    log_evidence: float


def weight_posterior(
    bases: Floats, y: Floats, precisions: Floats, noise_precision: float
) -> WeightPosterior:
    """`bases` has one column for each active basis."""
    factor = cholesky(noise_precision * (bases.T @ bases), precisions)
    mean = solve(factor, noise_precision * (y @ bases))
    residuals = y - bases @ mean
    evidence = (
        len(y) * math.log(noise_precision)
        + np.log(precisions).sum()
        - log_determinant(factor)
        - noise_precision * (residuals @ residuals)
        - precisions @ mean**2
    )
    return WeightPosterior(mean, inverse(factor), residuals, float(evidence) / 2)


class Selection:
    """The active set at a fixed kernel and noise level. Each action is a rank-one update.

    A prior variance of 0 marks an inactive candidate. `sparsity` and `quality` are S and Q.
    """

    def __init__(
        self,
        candidates: Floats,
        y: Floats,
        active: Ints,
        precisions: Floats,
        noise_precision: float,
    ) -> None:
        """`candidates` has one row for each basis."""
        self.candidates, self.noise_precision = candidates, noise_precision
        self.active = active
        self.variances = np.zeros(len(candidates))
        self.variances[active] = 1 / precisions
        bases = candidates[active].T
        posterior = weight_posterior(bases, y, precisions, noise_precision)
        self.mean, self.covariance = posterior.mean, posterior.covariance
        self.overlaps = noise_precision * (bases.T @ candidates.T)
        self.norms = noise_precision * np.einsum("ij,ij->i", candidates, candidates)
        explained = np.einsum("ai,ai->i", self.overlaps, self.covariance @ self.overlaps)
        self.sparsity = self.norms - explained
        self.quality = noise_precision * (candidates @ posterior.residuals)

    def gains(self) -> tuple[Floats, Floats]:
        """Each candidate's best prior variance, and the rise in log evidence that it brings."""
        active = self.active
        # s and q leave the candidate itself out. For an active one they follow from its
        # posterior, which avoids the cancellation in S / (1 - S / alpha).
        s, q = self.sparsity.copy(), self.quality.copy()
        own = 1 / self.covariance.diagonal()
        s[active], q[active] = own - 1 / self.variances[active], self.mean * own
        duplicate = s < LEAST_NOVELTY * self.norms
        s[duplicate], q[duplicate] = LEAST_NOVELTY * self.norms[duplicate], 0
        best = np.clip((q**2 - s) / s**2, 0, 1 / LEAST_PRECISION)

        def worth(variance: Floats) -> Floats:
            return np.asarray((q**2 * variance / (1 + s * variance) - np.log1p(s * variance)) / 2)

        return best, worth(best) - worth(self.variances)

    def set_variance(self, candidate: int, variance: float) -> None:
        if self.variances[candidate] == 0:
            self._add(candidate, variance)
        else:
            self._change(candidate, variance)
        self.variances[candidate] = variance

    def _add(self, candidate: int, variance: float) -> None:
        overlap = self.noise_precision * (self.candidates @ self.candidates[candidate])
        shared = self.covariance @ self.overlaps[:, candidate]
        novel = overlap - shared @ self.overlaps
        own = 1 / (1 / variance + self.sparsity[candidate])
        weight = own * self.quality[candidate]
        direction = np.append(-shared, 1)
        covariance = own * np.outer(direction, direction)
        covariance[:-1, :-1] += self.covariance
        self.covariance, self.mean = covariance, np.append(self.mean, 0) + weight * direction
        self.sparsity -= own * novel**2
        self.quality -= weight * novel
        self.overlaps = np.vstack([self.overlaps, overlap])
        self.active = np.append(self.active, candidate)

    def _change(self, candidate: int, variance: float) -> None:
        place = int((self.active == candidate).argmax())
        column, weight = self.covariance[place].copy(), self.mean[place]
        if variance == 0:
            factor = 1 / column[place]
        else:
            rise = 1 / variance - 1 / self.variances[candidate]
            factor = rise / (1 + rise * column[place])
        effect = column @ self.overlaps
        self.covariance = self.covariance - np.outer(factor * column, column)
        self.mean = self.mean - factor * weight * column
        self.sparsity += factor * effect**2
        self.quality += factor * weight * effect
        if variance == 0:
            others = self.active != candidate
            self.covariance = self.covariance[others][:, others]
            self.mean, self.overlaps = self.mean[others], self.overlaps[others]
            self.active = self.active[others]

    def improve(self, actions: int, most_active: int) -> None:
        """Take the best action until none is worth it. The first active basis is never deleted."""
        for _ in range(actions):
            best, gains = self.gains()
            gains[self.variances == 0] -= ENTRY_COST if len(self.active) < most_active else np.inf
            if best[self.active[0]] == 0:
                gains[self.active[0]] = 0
            # A useless basis goes at once, however little its deletion gains.
            useless = self.active[1:][best[self.active[1:]] == 0]
            chosen = int(useless[0] if len(useless) else gains.argmax())
            if not len(useless) and not gains[chosen] >= LEAST_GAIN:
                return
            self.set_variance(chosen, best[chosen])
            if not (self.covariance.diagonal() > 0).all():
                return  # Rounding has spoilt the updates; the next selection starts afresh.
