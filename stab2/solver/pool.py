"""The cuts that are in a relaxation at the moment."""

import numpy as np

from stab2.runtime.arrays import Floats
from stab2.separation.cuts import Cuts
from stab2.separation.pool import Pool
from stab2.solver.relaxation import Relaxation


class RelaxationPool(Pool):
    """Rows on the variables of X.

    Under (T_n) the first row is the trace condition, and all others are homogeneous.
    """

    def __init__(self, relaxation: Relaxation) -> None:
        super().__init__(relaxation.variable_of, relaxation.lengths[: relaxation.size_of_X])
        self.relaxation = relaxation
        if relaxation.is_compressed:
            self.pin(relaxation.trace, relaxation.guess)

    def add(self, cuts: Cuts, u: Floats, most: int) -> int:
        """Add those new cuts that u violates most deeply, and return their number."""
        relaxation = self.relaxation
        return super().add(
            _homogeneous(cuts, relaxation.n) if relaxation.is_compressed else cuts, u, most
        )


def _homogeneous(cuts: Cuts, n: int) -> Cuts:
    """Turn each a·X ≤ b into a·X ≤ b trace(X_I), which is valid too and implies it under (T_n)."""
    if not cuts.b.any():
        return cuts
    owners = cuts.owners
    ends = np.unique(np.concatenate([owners * n + cuts.i, owners * n + cuts.j]))
    owner, vertex = np.divmod(ends[cuts.b[ends // n] != 0], n)
    owners = np.append(owners, owner)
    order = np.argsort(owners, kind="stable")
    terms = [(cuts.i, vertex), (cuts.j, vertex), (cuts.a, -cuts.b[owner])]
    lengths = np.bincount(owners, minlength=len(cuts))
    return Cuts(lengths, np.zeros_like(cuts.b), *(np.append(*pair)[order] for pair in terms))
