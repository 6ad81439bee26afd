"""The cuts that are in a problem at the moment, as rows on its variables."""

from typing import Any

import numpy as np
from scipy import sparse

from stab2.runtime.arrays import Floats, Integers
from stab2.separation.cuts import Cuts

_IDLE_ROUNDS = 2  # A row that is dropped sooner tends to come back.
_NO_MULTIPLIER = 1e-9  # Interior-point solvers leave none at exactly 0.


class Pool:
    """Rows ``A u ≤ b`` of unit length, with their multipliers.

    The entry X_ij is u[v] / lengths[v] with v = variable_of[i, j], or 0 if there is no such v. The
    first rows may be ``pinned``. The others belong to ``cuts``, in order. A u may go on with
    further variables, which no row mentions.
    """

    def __init__(self, variable_of: Integers, lengths: Floats) -> None:
        self._variable_of, self._lengths = variable_of, lengths
        self.cuts = Cuts.join()
        self.pinned = self.version = 0
        self.A: Any = sparse.csr_array((0, len(lengths)))
        self.b, self.norms, self.multipliers = np.zeros(0), np.zeros(0), np.zeros(0)
        self._idle, self._keys = np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64)
        # Equal rows have equal sums of these random codes, whatever cut they come from.
        self._codes = np.random.default_rng(0).integers(2**63, size=len(lengths) + 1)

    def pin(self, a: Floats, b: float) -> None:
        """Start with a row that belongs to no cut, and is never dropped."""
        norms = np.linalg.norm([a], axis=1)
        self._append(sparse.csr_array(np.outer(1 / norms, a)), b / norms, norms, np.zeros(1, int))
        self.pinned += 1

    def new(self, cuts: Cuts) -> Cuts:
        """Return the cuts whose rows are not here yet, each once."""
        return cuts.take(self._unknown(self._terms(cuts)[-1]))

    def add(self, cuts: Cuts, u: Floats, most: int) -> int:
        """Add those new cuts that u violates most deeply, and return their number."""
        if not len(cuts):
            return 0
        A, b, norms, keys = self._rows(cuts)
        depths = A @ u[: len(self._lengths)] - b
        new = self._unknown(keys)
        new = new[depths[new] > 0]
        new = new[np.argsort(-depths[new], kind="stable")[:most]]
        if len(new):
            self.cuts = Cuts.join([self.cuts, cuts.take(new)])
            self._append(A[new], b[new], norms[new], keys[new])
        return len(new)

    def start_with(self, cuts: Cuts, multipliers: Floats) -> None:
        """Fill an empty pool with cuts, and their multipliers. Equal rows become one."""
        A, b, norms, keys = self._rows(cuts)
        _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
        kept = np.sort(firsts[np.diff(A.indptr)[firsts] > 0])
        self.cuts = cuts.take(kept)
        self._append(A[kept], b[kept], norms[kept], keys[kept])
        self.multipliers = np.bincount(places, multipliers)[places[kept]] * self.norms

    def slacks(self, u: Floats) -> Floats:
        """Return b - A u."""
        return self.b - self.A @ u[: len(self._lengths)]

    def drop_slack(self, u: Floats, margin: float) -> None:
        """Drop the cuts that have been slack by more than ``margin`` for some rounds."""
        is_idle = (self.slacks(u) > margin) & (self.multipliers <= _NO_MULTIPLIER)
        self._idle = np.where(is_idle, self._idle + 1, 0)
        self._idle[: self.pinned] = 0
        kept: Integers = np.flatnonzero(self._idle < _IDLE_ROUNDS)
        if len(kept) < len(self.b):
            self.cuts = self.cuts.take(kept[self.pinned :] - self.pinned)
            self.A, self.b, self.norms = self.A[kept], self.b[kept], self.norms[kept]
            self.multipliers = self.multipliers[kept]
            self._idle, self._keys = self._idle[kept], self._keys[kept]
            self.version += 1

    def _rows(self, cuts: Cuts) -> tuple[Any, Floats, Floats, Integers]:
        """Return A and b for some cuts, the norms that they were divided by, and their keys."""
        owners, columns, a, keys = self._terms(cuts)
        starts = np.searchsorted(owners, np.arange(len(cuts) + 1)).astype(np.intc)
        shape = len(cuts), len(self._lengths)
        A = sparse.csr_array((a.astype(float), columns.astype(np.intc), starts), shape=shape)
        A.sum_duplicates()
        A.data /= self._lengths[A.indices]
        owners = np.repeat(np.arange(len(cuts)), np.diff(A.indptr))
        norms = np.sqrt(np.bincount(owners, A.data**2, minlength=len(cuts)))
        norms[norms == 0] = 1
        A.data /= norms[owners]
        return A, cuts.b / norms, norms, keys

    def _terms(self, cuts: Cuts) -> tuple[Integers, Integers, Integers, Integers]:
        """Return the row, variable and coefficient of each term that counts, and each row's key."""
        columns = self._variable_of[cuts.i, cuts.j]
        free = columns < len(self._lengths)
        owners, columns, a = cuts.owners[free], columns[free], cuts.a[free]
        keys = cuts.b * self._codes[-1]
        np.add.at(keys, owners, a * self._codes[columns])
        return owners, columns, a, keys

    def _unknown(self, keys: Integers) -> Integers:
        firsts = np.unique(keys, return_index=True)[1]
        return firsts[~np.isin(keys[firsts], self._keys)]

    def _append(self, A: Any, b: Floats, norms: Floats, keys: Integers) -> None:
        self.A = sparse.vstack([self.A, A], format="csr")
        self.b, self.norms = np.append(self.b, b), np.append(self.norms, norms)
        self.multipliers = np.append(self.multipliers, np.zeros(len(b)))
        self._idle = np.append(self._idle, np.zeros(len(b), dtype=np.int64))
        self._keys = np.append(self._keys, keys)
        self.version += 1
