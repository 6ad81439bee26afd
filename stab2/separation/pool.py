"""The cuts that are in a problem at the moment, as rows on its variables."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from stab2.runtime.arrays import Floats, Integers
from stab2.separation.cuts import Cuts
from stab2.separation.settings import DEFAULT_SETTINGS, SeparationSettings

# A multiplier up to this counts as zero. Interior-point solvers leave none at exactly 0.
_ZERO_MULTIPLIER = 1e-9


class _Terms(NamedTuple):
    """The terms of some cuts, without those on entries of X that are fixed."""

    owners: Integers
    variables: Integers
    coefficients: Integers


class _Rows(NamedTuple):
    """Rows A u ≤ b of unit length, the norms that they were divided by, and their hash keys."""

    A: Any
    b: Floats
    norms: Floats
    keys: Integers

    def take(self, chosen: Integers) -> "_Rows":
        return _Rows(self.A[chosen], self.b[chosen], self.norms[chosen], self.keys[chosen])


class Pool:
    """Rows ``A u ≤ b`` of unit length on a problem's variables u, with their multipliers.

    Parameters
    ----------
    variable_of : ndarray
        For each entry of X, the index v of its variable. An index beyond ``lengths`` means that the
        entry is fixed. Terms on such entries are dropped, so no cut may mention one that is fixed
        at a value other than zero, as a max-cut's diagonal is. Entries may share a variable.
    lengths : ndarray
        The scale of each variable: the entry of X is u[v] / lengths[v]. A vector u may go on with
        further variables, which no row mentions.

    Attributes
    ----------
    A, b, multipliers
        The rows, and the solver's last multiplier for each.
    norms : ndarray
        What each row was divided by to get unit length.
    pinned : int
        The number of rows at the start that belong to no cut.
    cuts : Cuts
        The cut of each further row.
    version : int
        Rises whenever the rows change, so that a solver can tell.
    """

    def __init__(
        self,
        variable_of: Integers,
        lengths: Floats,
        settings: SeparationSettings = DEFAULT_SETTINGS,
    ) -> None:
        self._variable_of = variable_of
        self._lengths = lengths
        self._settings = settings
        self.cuts = Cuts.empty()
        self.pinned = 0
        self.version = 0
        self.A: Any = sparse.csr_array((0, len(lengths)))
        self.b = np.zeros(0)
        self.norms = np.zeros(0)
        self.multipliers = np.zeros(0)
        # For each row, the number of successive rounds in which it has been slack.
        self._idle_rounds = np.zeros(0, dtype=np.int64)
        # A row's key is the sum of its integer coefficients times a random code for each variable
        # and one for b, modulo 2^64. So equal rows have equal keys, whatever cuts they come from.
        self._keys = np.zeros(0, dtype=np.int64)
        self._codes = np.random.default_rng(0).integers(2**63, size=len(lengths) + 1)

    def pin(self, a: Floats, b: float) -> None:
        """Add a row a·u ≤ b that belongs to no cut and is never dropped. Call this first."""
        norms = np.linalg.norm([a], axis=1)
        A = sparse.csr_array(np.outer(1 / norms, a))
        self._append(_Rows(A, b / norms, norms, keys=np.zeros(1, int)))
        self.pinned += 1

    def new(self, cuts: Cuts) -> Cuts:
        """Return the cuts whose rows are not in the pool yet, each once."""
        keys = self._keys_of(cuts, self._terms_of(cuts))
        return cuts.take(self._indices_of_new(keys))

    def add(self, cuts: Cuts, u: Floats, most: int) -> int:
        """Add the ``most`` deepest of the new cuts that u violates, and return their number."""
        if not len(cuts):
            return 0
        rows = self._rows_of(cuts)
        depths = rows.A @ u[: len(self._lengths)] - rows.b
        new = self._indices_of_new(rows.keys)
        violated = new[depths[new] > 0]
        chosen = violated[np.argsort(-depths[violated], kind="stable")[:most]]
        if len(chosen):
            self.cuts = Cuts.join([self.cuts, cuts.take(chosen)])
            self._append(rows.take(chosen))
        return len(chosen)

    def start_with(self, cuts: Cuts, multipliers: Floats) -> None:
        """Fill an empty pool with cuts, and with multipliers for their integer coefficients.

        Cuts with equal rows become one, which gets the sum of their multipliers. Cuts that mention
        no variable are left out.
        """
        rows = self._rows_of(cuts)
        _, first_of_group, group_of_cut = np.unique(
            rows.keys, return_index=True, return_inverse=True
        )
        has_terms = np.diff(rows.A.indptr) > 0
        kept = np.sort(first_of_group[has_terms[first_of_group]])
        self.cuts = cuts.take(kept)
        self._append(rows.take(kept))
        group_multipliers = np.bincount(group_of_cut, multipliers)
        self.multipliers = group_multipliers[group_of_cut[kept]] * self.norms

    def slacks(self, u: Floats) -> Floats:
        """Return b - A u."""
        return self.b - self.A @ u[: len(self._lengths)]

    def drop_slack(self, u: Floats, margin: float) -> None:
        """Count a round, and drop the cuts that have been idle for some rounds in succession.

        A cut is idle if its slack exceeds ``margin`` and its multiplier is zero.
        """
        is_idle = (self.slacks(u) > margin) & (self.multipliers <= _ZERO_MULTIPLIER)
        self._idle_rounds = np.where(is_idle, self._idle_rounds + 1, 0)
        self._idle_rounds[: self.pinned] = 0
        kept: Integers = np.flatnonzero(self._idle_rounds < self._settings.idle_rounds)
        if len(kept) == len(self.b):
            return
        self.cuts = self.cuts.take(kept[self.pinned :] - self.pinned)
        self.A = self.A[kept]
        self.b = self.b[kept]
        self.norms = self.norms[kept]
        self.multipliers = self.multipliers[kept]
        self._idle_rounds = self._idle_rounds[kept]
        self._keys = self._keys[kept]
        self.version += 1

    def _rows_of(self, cuts: Cuts) -> _Rows:
        """Return the rows that some cuts would have in the pool."""
        terms = self._terms_of(cuts)
        values = terms.coefficients.astype(float)
        columns = terms.variables.astype(np.intc)
        row_starts = np.searchsorted(terms.owners, np.arange(len(cuts) + 1)).astype(np.intc)
        A = sparse.csr_array((values, columns, row_starts), shape=(len(cuts), len(self._lengths)))
        A.sum_duplicates()
        A.data /= self._lengths[A.indices]

        row_of_value = np.repeat(np.arange(len(cuts)), np.diff(A.indptr))
        norms = np.sqrt(np.bincount(row_of_value, A.data**2, minlength=len(cuts)))
        norms[norms == 0] = 1
        A.data /= norms[row_of_value]
        return _Rows(A, cuts.b / norms, norms, self._keys_of(cuts, terms))

    def _terms_of(self, cuts: Cuts) -> _Terms:
        variables = self._variable_of[cuts.i, cuts.j]
        is_free = variables < len(self._lengths)
        return _Terms(cuts.owners[is_free], variables[is_free], cuts.a[is_free])

    def _keys_of(self, cuts: Cuts, terms: _Terms) -> Integers:
        keys = cuts.b * self._codes[-1]
        np.add.at(keys, terms.owners, terms.coefficients * self._codes[terms.variables])
        return keys

    def _indices_of_new(self, keys: Integers) -> Integers:
        """Return the first index of each key that no row of the pool has."""
        _, firsts = np.unique(keys, return_index=True)
        return firsts[~np.isin(keys[firsts], self._keys)]

    def _append(self, rows: _Rows) -> None:
        count = len(rows.b)
        self.A = sparse.vstack([self.A, rows.A], format="csr")
        self.b = np.append(self.b, rows.b)
        self.norms = np.append(self.norms, rows.norms)
        self.multipliers = np.append(self.multipliers, np.zeros(count))
        self._idle_rounds = np.append(self._idle_rounds, np.zeros(count, dtype=np.int64))
        self._keys = np.append(self._keys, rows.keys)
        self.version += 1
