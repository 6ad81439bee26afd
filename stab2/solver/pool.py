"""The cuts that are in a relaxation at the moment."""

import numpy as np

from stab2.runtime.arrays import Floats
from stab2.separation.cuts import Cuts
from stab2.separation.pool import Pool
from stab2.solver.relaxation import Relaxation


class RelaxationPool(Pool):
    """The pool of a relaxation, whose rows act on the variables that are entries of X.

    Under (T_n) the first row is the condition on the trace, and all cuts are made homogeneous.
    """

    def __init__(self, relaxation: Relaxation) -> None:
        super().__init__(relaxation.variable_of, relaxation.lengths[: relaxation.size_of_X])
        self.relaxation = relaxation
        if relaxation.is_compressed:
            self.pin(relaxation.trace, relaxation.guess)

    def add(self, cuts: Cuts, u: Floats, most: int) -> int:
        """Add those new cuts that u violates most deeply, and return their number."""
        if self.relaxation.is_compressed:
            cuts = _homogeneous(cuts, self.relaxation.n)
        return super().add(cuts, u, most)


def _homogeneous(cuts: Cuts, n: int) -> Cuts:
    """Turn each a·X ≤ b into a·X ≤ b trace(X_I), which is valid too and implies it under (T_n).

    Here I is the set of vertices that the cut mentions.
    """
    if not cuts.b.any():
        return cuts
    # A cut with b ≠ 0 gets a new term -b X_vv for each of its vertices v. The combinations of a cut
    # and a vertex are found as the distinct values of cut · n + v.
    cut_of_term = cuts.owners
    codes = np.unique(np.concatenate([cut_of_term * n + cuts.i, cut_of_term * n + cuts.j]))
    codes = codes[cuts.b[codes // n] != 0]
    cut_of_new_term, vertex = np.divmod(codes, n)

    # The terms of each cut must stand together.
    cut_of_term = np.append(cut_of_term, cut_of_new_term)
    by_cut = np.argsort(cut_of_term, kind="stable")
    i = np.append(cuts.i, vertex)[by_cut]
    j = np.append(cuts.j, vertex)[by_cut]
    a = np.append(cuts.a, -cuts.b[cut_of_new_term])[by_cut]
    lengths = np.bincount(cut_of_term, minlength=len(cuts))
    return Cuts(lengths, np.zeros_like(cuts.b), i, j, a)
