"""The Bayesian multilayer perceptron, as a plain regressor."""

import numpy as np

from stream_lf.refit import committee
from stream_lf.refit.committee import Committee
from stream_lf.refit.probes import Table
from stream_lf.refit.regressor import Regressor, check_count


class BayesianMLP(Regressor[Committee]):
    """Tanh networks that set their own regularisation, inputs and size by the evidence.

    Networks of 1 to `max_hidden` units are trained, each on its own choice of inputs. With
    `committee`, they are averaged by their evidence; otherwise the best one predicts alone.
    `probes` drops the inputs that matter less than a random column. With `warm_start`, a
    further `fit` goes on from the last one's networks and inputs.
    """

    _most_rows = 100_000

    def __init__(
        self,
        *,
        max_hidden: int = 6,
        committee: bool = True,
        probes: bool = True,
        seed: int = 0,
        warm_start: bool = False,
    ) -> None:
        super().__init__(probes=probes, seed=seed, warm_start=warm_start)
        self.max_hidden = max_hidden
        self.committee = committee

    @property
    def hidden_(self) -> int:
        """The number of hidden units with the largest evidence."""
        return self._fitted().best.posterior.network.units

    @property
    def log_evidence_(self) -> dict[int, float]:
        """The log evidence of each network in use, by its number of hidden units."""
        posteriors = [member.posterior for member in self._fitted().members]
        return {each.network.units: each.log_evidence for each in posteriors}

    def _search(self, table: Table, random: np.random.Generator) -> Committee:
        check_count("max_hidden", self.max_hidden, 1, 30)
        found = committee.search(table, range(1, self.max_hidden + 1), self.probes, random)
        return found if self.committee else Committee([found.best], np.ones(1))

    def _refit(self, table: Table, previous: Committee) -> Committee:
        return committee.refit(table, [(m.kept, m.posterior.network) for m in previous.members])
