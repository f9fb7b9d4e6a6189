"""The automatic L2 support vector machine, as a plain regressor."""

import numpy as np

from stream_lf.refit import support_vectors
from stream_lf.refit.probes import Table
from stream_lf.refit.regressor import Regressor
from stream_lf.refit.support_vectors import SupportMachine


class SVM(Regressor[SupportMachine]):
    """Support vector regression whose scales, C and epsilon minimise a leave-one-out bound.

    `probes` drops the inputs that matter less than a random column. With `warm_start`, a
    further `fit` goes on from the last one's tuning and inputs. The error bar is the same
    everywhere: the root mean square of the leave-one-out errors.
    """

    _most_rows = 5000

    @property
    def n_vectors_(self) -> int:
        """The number of support vectors."""
        return len(self._fitted().centres)

    def _search(self, table: Table, random: np.random.Generator) -> SupportMachine:
        return support_vectors.search(table, self.probes, random)

    def _refit(self, table: Table, previous: SupportMachine) -> SupportMachine:
        return support_vectors.refit(table, previous.tuning)
