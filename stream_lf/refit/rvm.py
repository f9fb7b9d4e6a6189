"""The relevance vector machine, as a plain regressor."""

import numpy as np

from stream_lf.refit import relevance_vectors
from stream_lf.refit.probes import Table
from stream_lf.refit.regressor import Regressor
from stream_lf.refit.relevance_vectors import RelevanceMachine


class RVM(Regressor[RelevanceMachine]):
    """Sparse Bayesian regression on Gaussian kernels, with a scale learnt for each input.

    `probes` drops the inputs that matter less than a random column. With `warm_start`, a
    further `fit` goes on from the last one's scales, noise level and inputs.
    """

    _most_rows = 5000

    @property
    def n_vectors_(self) -> int:
        """The number of relevance vectors."""
        return len(self._fitted().centres)

    def _search(self, table: Table, random: np.random.Generator) -> RelevanceMachine:
        return relevance_vectors.search(table, self.probes, random)

    def _refit(self, table: Table, previous: RelevanceMachine) -> RelevanceMachine:
        return relevance_vectors.refit(table, previous.tuning)
