"""Networks of growing size, each pruned by probes, and their average weighted by evidence."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stream_lf.refit.network import Network, Posterior, train
from stream_lf.refit.probes import Mask, Table, narrowed, spread_out, survivors, with_probes
from stream_lf.series.samples import Floats

EVIDENCE_TEMPERATURE = 0.15
"""In nats a row. Local minima move the evidence by tens of nats, so it is not taken literally."""

LEAST_SHARE = 0.01
"""A network with less than this part of the best one's share is left out."""


@dataclass(frozen=True)
class Member:
    kept: Mask
    posterior: Posterior


@dataclass(frozen=True)
class Committee:
    members: Sequence[Member]
    shares: Floats

    @classmethod
    def weighing(cls, members: Sequence[Member], rows: int) -> "Committee":
        evidence = np.array([member.posterior.log_evidence for member in members])
        shares = np.exp((evidence - evidence.max()) / max(EVIDENCE_TEMPERATURE * rows, 1))
        heard = np.flatnonzero(shares >= LEAST_SHARE)
        return cls([members[int(i)] for i in heard], shares[heard] / shares[heard].sum())

    @property
    def best(self) -> Member:
        return self.members[int(self.shares.argmax())]

    @property
    def relevance(self) -> Floats:
        each = [spread_out(m.posterior.network.relevance, m.kept) for m in self.members]
        return np.asarray(self.shares @ [one / max(one.sum(), 1e-300) for one in each])

    def _predictions(self, x: Floats) -> Floats:
        return np.array([m.posterior.predict(x[:, m.kept]) for m in self.members])

    def predict(self, x: Floats) -> Floats:
        return self.shares @ self._predictions(x)

    def variance(self, x: Floats) -> Floats:
        """The members' own variances, and their disagreement."""
        means = self._predictions(x)
        within = np.array([m.posterior.variance(x[:, m.kept]) for m in self.members])
        return np.asarray(self.shares @ (within + (means - self.shares @ means) ** 2))


def grow_member(table: Table, units: int, probes: bool, random: np.random.Generator) -> Member:
    kept = table.varying
    usable = table.columns(kept)
    x = with_probes(usable, random) if probes else usable.x
    # Updated too soon, the precisions would shut out inputs that act only together.
    start = Network.drawn(x.shape[1], units, random)
    posterior = train(start, x, table.y, first_steps=18, updates=12)
    if not probes:
        return Member(kept, posterior)
    passed = survivors(usable, posterior.network.relevance)
    no_probes = np.zeros(x.shape[1] - len(passed), dtype=bool)
    pruned = posterior.network.keeping(np.append(passed, no_probes))
    return refit_member(table, narrowed(kept, passed), pruned)


def refit_member(table: Table, kept: Mask, start: Network) -> Member:
    return Member(kept, train(start, table.x[:, kept], table.y, first_steps=3, updates=5))


def search(
    table: Table, sizes: Sequence[int], probes: bool, random: np.random.Generator
) -> Committee:
    members = [grow_member(table, units, probes, random) for units in sizes]
    return Committee.weighing(members, len(table.y))


def refit(table: Table, starts: Sequence[tuple[Mask, Network]]) -> Committee:
    """Train earlier networks further, each on the inputs that it kept."""
    members = [refit_member(table, kept, network) for kept, network in starts]
    return Committee.weighing(members, len(table.y))
