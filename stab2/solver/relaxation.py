"""(T_{n+1}), (T_n) and the SDP of a max-cut, in the one form that the solvers see.

    maximise  objective · u   subject to   matrix(u) ⪰ 0,   u ≥ floor,   linear rows.

There is a variable for each orbit of the vertices and of the non-edges under the given
automorphisms, since averaging an optimum over a group gives an optimum. Rows for pairs bring
further variables, for the orbits of the larger sets among the `moments`. The equations of the SDP
hold by construction. Rows and columns of the matrix are scaled to suit a first-order method, and
a matrix is held *packed*, with a number for each orbit of its entries. Packing, and the map from
u to its matrix, keep Euclidean lengths.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from stab2.hull.symmetry_search import Permutation
from stab2.polytope.automorphisms import pair_orbits
from stab2.polytope.forms import BOOLEAN, CUT
from stab2.runtime.arrays import Flags, Floats, Integers
from stab2.solver.moments import NO_PAIRS, Moments

# A pair's row is scaled so that its diagonal entry is about this share of a vertex's. The entry
# that is expected counts with a part of their mean added, since it may still grow.
_PAIR_DIAGONAL, _PART_OF_MEAN = 0.25, 0.3
_ALL = slice(None)


class PairRows(NamedTuple):
    """Stable pairs i < j that get a row, and a rough value of X to scale those rows by."""

    pairs: Integers
    X: Floats


class Relaxation:
    """The SDP for ϑ of a graph with positive weights, or for another objective, without any cuts.

    Parameters
    ----------
    adjacency, weights : ndarray
        The graph. The weights should average about 1.
    bordered : bool
        (T_{n+1}) if true. Otherwise (T_n), written for X times ``guess``: maximise wᵀXw / guess
        subject to Σ w_i X_ii ≤ guess, which is tight at the optimum. Then X has the same scale
        in both.
    nonnegative : bool
        Whether X ≥ 0 is imposed, as it is from level 2 on.
    guess : float
        A rough value of the optimum. It only affects the scaling.
    generators : sequence of ndarray
        Automorphisms that keep the objective.
    objective : ndarray, optional
        Maximise ⟨objective, X⟩ in place of the weight.
    form : {"boolean", "cut"}
        With "cut", X has a unit diagonal and no border.
    rows : PairRows, optional
        Further rows of (T_{n+1}), in whole orbits. They need ``nonnegative``.

    Attributes
    ----------
    size, size_of_X : int
        The number of variables, and of the first ones, which are entries of X.
    scale : ndarray
        The factor of each row and column.
    """

    def __init__(
        self,
        adjacency: Flags,
        weights: Floats,
        *,
        bordered: bool,
        nonnegative: bool,
        guess: float,
        generators: Sequence[Permutation] = (),
        objective: Floats | None = None,
        form: str = BOOLEAN,
        rows: PairRows | None = None,
    ) -> None:
        n = self.n = len(weights)
        self.adjacency, self.weights, self.generators = adjacency, weights, generators
        self.bordered, self.nonnegative, self.guess = bordered, nonnegative, guess
        self.form, self.is_compressed = form, form == BOOLEAN and not bordered
        self.is_theta = objective is None

        orbit = pair_orbits(n, generators)
        self.vertex_orbits = np.unique(orbit.diagonal(), return_inverse=True)[1]
        is_free = np.ones(orbit.max() + 1, dtype=bool)
        is_free[orbit.diagonal() if form == CUT else orbit[adjacency]] = False
        self.size = self.size_of_X = int(is_free.sum())
        self.pairs, self.moments = NO_PAIRS, None
        if rows is not None:
            self.pairs, self.moments = rows.pairs, Moments(adjacency, rows.pairs, generators)
            self.size += self.moments.count - (n + 1) ** 2
        variable = np.where(is_free, np.cumsum(is_free) - 1, self.size)
        # The entries that are fixed get the number `size`, one past the last variable.
        self.variable_of = variable[orbit]
        diagonal = self.variable_of.diagonal()

        self.scale = np.sqrt(weights)
        if rows is not None:
            orbit, variable = self._entries_with_pairs()
            self.scale = np.concatenate([[guess**0.25], self.scale, _scale_of(rows, weights)])
        elif bordered:
            vertex_orbits, border = np.unique(diagonal, return_inverse=True)
            border = border + len(variable)
            variable = np.concatenate([variable, vertex_orbits, [self.size]])
            orbit = np.block([[len(variable) - 1, border], [border[:, None], orbit]])
            self.scale = np.append(guess**0.25, self.scale)
        self.order = len(orbit)
        self._orbit, self._variable = orbit, variable
        self._root_count = np.sqrt(np.bincount(orbit.ravel()))

        spread = self.pack(np.outer(self.scale, self.scale))
        self.lengths = np.sqrt(self._sum_by_variable(spread**2))
        self._spread = spread / np.append(self.lengths, np.inf)[variable]
        self.offset = np.zeros(len(variable))
        ones = orbit.diagonal()[: n if form == CUT else int(bordered)]
        self.offset[ones] = spread[ones]

        self.trace = self.linear_form(np.diag(weights))
        if self.is_compressed:
            objective = np.outer(weights, weights) / guess
        self.objective = self.trace if objective is None else self.linear_form(objective)
        self.floor = np.full(self.size, 0.0 if nonnegative else -np.inf)
        if form == BOOLEAN:
            self.floor[diagonal] = 0

    def _entries_with_pairs(self) -> tuple[Integers, Integers]:
        """Return the orbit of each entry, and the variable of each orbit."""
        assert self.moments is not None
        orbit = pair_orbits(len(self.moments.sets), self.moments.row_permutations())
        variable = np.full(orbit.max() + 1, self.size)
        variable[orbit[self.moments.entries]] = self.variables_of_moments()[self.moments.numbers]
        return orbit, variable

    def variables_of_moments(self) -> Integers:
        """Return the variable for each number that the `Moments` give to a set."""
        small = np.pad(self.variable_of, (1, 0), constant_values=self.size)
        small[0, 1:] = self.variable_of.diagonal()
        return np.append(small, np.arange(self.size_of_X, self.size))

    def pack(self, matrix: Floats, rows: Integers | slice = _ALL) -> Floats:
        """Return the packed form of a symmetric matrix, averaged over the group.

        If only some ``rows`` are given, the others count as zero.
        """
        sums = np.bincount(self._orbit[rows].ravel(), matrix.ravel(), len(self._root_count))
        return sums / self._root_count

    def unpack(
        self, packed: Floats, dtype: type = np.float64, rows: Integers | slice = _ALL
    ) -> Floats:
        """Return the matrix of a packed vector, or some of its rows."""
        return (packed / self._root_count).astype(dtype, copy=False).take(self._orbit[rows])

    @property
    def entries_per_orbit(self) -> int:
        """About how many entries of the upper triangle the group merges into one."""
        return self.order**2 // (2 * len(self.offset))

    @property
    def row_orbits(self) -> Integers:
        """A number for each row, which it shares with the others in its orbit."""
        return np.unique(self._orbit.diagonal(), return_inverse=True)[1]

    def embed(self, u: Floats) -> Floats:
        """Return the packed matrix of the variables, without its constant part ``offset``."""
        return self._spread * u.take(self._variable, mode="clip")

    def embedding(self) -> Any:
        """Return the sparse matrix that takes u to the entries of its matrix, less the offset."""
        entries = np.flatnonzero(self._variable[self._orbit] < self.size)
        orbits = self._orbit.ravel()[entries]
        terms = (self._spread / self._root_count)[orbits], (entries, self._variable[orbits])
        return sparse.csr_array(terms, shape=(self.order**2, self.size))

    def restrict(self, packed: Floats) -> Floats:
        """Return the variables whose matrix is nearest; this is the adjoint of `embed`."""
        return self._sum_by_variable(self._spread * packed)

    def matrix(self, u: Floats) -> Floats:
        """Return the scaled matrix that must be positive semidefinite."""
        return self.unpack(self.embed(u) + self.offset)

    def unscaled_dual(self, packed: Floats) -> Floats:
        """Return a dual matrix as it acts on the unscaled SDP."""
        return self.unpack(packed) * np.outer(self.scale, self.scale)

    def packed_dual(self, S: Floats) -> Floats:
        """Return the inverse of `unscaled_dual`."""
        return self.pack(S / np.outer(self.scale, self.scale))

    def to_entries(self, u: Floats) -> Floats:
        """Return the n×n matrix X."""
        own = u[: self.size_of_X] / self.lengths[: self.size_of_X]
        return np.append(own, float(self.form == CUT)).take(self.variable_of, mode="clip")

    def from_entries(self, X: Floats) -> Floats:
        """Return the variables of X, averaged over the group. There must be no pairs."""
        counts = self.linear_form(np.ones_like(X))
        return self.linear_form(X) / counts * self.lengths

    def packed_primal(self, Y: Floats) -> Floats:
        """Return the packed and scaled form of a whole matrix, with its border and its pairs."""
        return self.pack(Y * np.outer(self.scale, self.scale))

    def linear_form(self, C: Floats) -> Floats:
        """Return the c with c·u = ⟨C, X⟩."""
        sums = np.bincount(self.variable_of.ravel(), C.ravel(), minlength=self.size + 1)
        return sums[:-1] / self.lengths

    def value(self, u: Floats) -> float:
        """Return the objective at u; under (T_n), after scaling u to meet the trace equation."""
        value = float(self.objective @ u)
        if self.is_compressed:
            return value * self.guess / max(float(self.trace @ u), 1e-300)
        return value

    def height(self, X: Floats) -> float:
        """Return the h such that X / h is the matrix that must lie in STAB²."""
        return max(float(np.trace(X)), 1e-300) if self.is_compressed else 1.0

    def _sum_by_variable(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self._variable, values, self.size + 1)[:-1], dtype=float)


def _scale_of(rows: PairRows, weights: Floats) -> Floats:
    i, j = rows.pairs.T
    means, own = np.maximum(rows.X[i, j], 0), np.sqrt(weights[i] * weights[j])
    vertex = max(float(rows.X.trace()), 1) / len(rows.X)
    usual = max(means.mean(), vertex**2)
    return np.sqrt(_PAIR_DIAGONAL * own * vertex / (means + _PART_OF_MEAN * usual))
