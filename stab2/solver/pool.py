"""The cuts that are in the SDP at the moment, as rows on its variables."""

from typing import Any

import numpy as np
from scipy import sparse

from stab2.runtime.arrays import Floats, Integers
from stab2.separation.cuts import Cuts
from stab2.solver.relaxation import Relaxation

_IDLE_ROUNDS = 2  # A row that is dropped sooner tends to come back.
_NO_MULTIPLIER = 1e-9  # Interior-point solvers leave none at exactly 0.


class Pool:
    """Rows ``A u ≤ b`` of unit length, with their multipliers.

    Under (T_n) the first row is the trace condition. The others belong to ``cuts``, in order.
    """

    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation = relaxation
        self.cuts = Cuts.join()
        self.pinned = 0 if relaxation.bordered else 1
        self.norms = np.full(self.pinned, np.linalg.norm(relaxation.trace))
        self.A: Any = sparse.csr_array(np.outer(1 / self.norms, relaxation.trace))
        self.b = relaxation.guess / self.norms
        self.multipliers = np.zeros(self.pinned)
        self.version = 0
        self._idle = np.zeros(self.pinned, dtype=np.int64)
        # Equal rows have equal sums of these random codes, whatever cut they come from.
        self._codes = np.random.default_rng(0).integers(2**63, size=relaxation.size + 1)
        self._keys = np.zeros(self.pinned, dtype=np.int64)

    def add(self, cuts: Cuts, u: Floats, most: int) -> int:
        """Add those new cuts that u violates most deeply, and return their number."""
        if not len(cuts):
            return 0
        relaxation = self.relaxation
        if not relaxation.bordered:
            cuts = _homogeneous(cuts, relaxation.n)
        columns = relaxation.variable_of[cuts.i, cuts.j]
        free = columns < relaxation.size
        owners, columns, a = cuts.owners[free], columns[free], cuts.a[free]
        keys = cuts.b * self._codes[-1]
        np.add.at(keys, owners, a * self._codes[columns])
        starts = np.searchsorted(owners, np.arange(len(cuts) + 1)).astype(np.intc)
        shape = len(cuts), relaxation.size
        A = sparse.csr_array((a.astype(float), columns.astype(np.intc), starts), shape=shape)
        A.sum_duplicates()
        A.data /= relaxation.lengths[A.indices]
        owners = np.repeat(np.arange(len(cuts)), np.diff(A.indptr))
        norms = np.sqrt(np.bincount(owners, A.data**2, minlength=len(cuts)))
        norms[norms == 0] = 1
        A.data /= norms[owners]
        b = cuts.b / norms

        depths = A @ u - b
        new = np.unique(keys, return_index=True)[1]
        new = new[(depths[new] > 0) & ~np.isin(keys[new], self._keys)]
        new = new[np.argsort(-depths[new], kind="stable")[:most]]
        if len(new):
            self.cuts = Cuts.join([self.cuts, cuts.take(new)])
            self.A = sparse.vstack([self.A, A[new]], format="csr")
            self.b = np.append(self.b, b[new])
            self.norms = np.append(self.norms, norms[new])
            self.multipliers = np.append(self.multipliers, np.zeros(len(new)))
            self._idle = np.append(self._idle, np.zeros(len(new), dtype=np.int64))
            self._keys = np.append(self._keys, keys[new])
            self.version += 1
        return len(new)

    def drop_slack(self, u: Floats, margin: float) -> None:
        """Drop the cuts that have been slack by more than ``margin`` for some rounds."""
        is_idle = (self.b - self.A @ u > margin) & (self.multipliers <= _NO_MULTIPLIER)
        self._idle = np.where(is_idle, self._idle + 1, 0)
        self._idle[: self.pinned] = 0
        kept: Integers = np.flatnonzero(self._idle < _IDLE_ROUNDS)
        if len(kept) < len(self.b):
            self.cuts = self.cuts.take(kept[self.pinned :] - self.pinned)
            self.A, self.b, self.norms = self.A[kept], self.b[kept], self.norms[kept]
            self.multipliers = self.multipliers[kept]
            self._idle, self._keys = self._idle[kept], self._keys[kept]
            self.version += 1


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
