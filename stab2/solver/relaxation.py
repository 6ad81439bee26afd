"""(T_{n+1}), (T_n) and the SDP of a max-cut, in the one form that the solvers see.

    maximise  objective · u   subject to   matrix(u) ⪰ 0,   u ≥ floor,   linear rows.

`models.hierarchies` defines (T_{n+1}) and (T_n). The linear rows are the cuts in a `pool`.

*Variables.* Averaging an optimum over a group of automorphisms gives an optimum. So the vector u
has only one variable for each orbit of the vertices and of the non-edges. If the matrix has rows
for pairs of vertices, u goes on with a variable for each orbit of the larger sets in its `moments`.
Entries that the SDP requires to be equal share a variable, and fixed entries have none, so the
equations of the SDP hold for every u.

*Scaling.* Each row and column of the matrix is multiplied by a factor that suits a first-order
method. Each variable is scaled too, so that the map from u to its matrix keeps Euclidean lengths.

*Packing.* A matrix is held as a *packed* vector, with one number for each orbit of its entries.
That number is the entry times the square root of the orbit's size, so packing keeps lengths too.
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

#: The row of a pair is scaled so that its diagonal entry is about this share of a vertex's.
_PAIR_DIAGONAL_SHARE = 0.25
#: For that scaling, this share of a typical pair's entry is added to the entry that is expected,
#: since a small entry may still grow.
_ALLOWANCE_FOR_GROWTH = 0.3
#: A trace is raised to at least this value before anything is divided by it.
_MIN_TRACE = 1e-300
_ALL_ROWS = slice(None)


class PairRows(NamedTuple):
    """Stable pairs i < j that get a row, and a rough value of X to scale those rows by."""

    pairs: Integers
    X: Floats


class _EntryOrbits(NamedTuple):
    """The orbits of a symmetric matrix's entries."""

    #: A matrix with the number of each entry's orbit.
    orbit_of_entry: Integers
    #: The variable of each orbit. A fixed orbit has the number one past the last variable.
    variable_of_orbit: Integers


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
    is_compressed : bool
        Whether the SDP is (T_n).
    is_theta : bool
        Whether the objective is the weight of a stable set.
    order : int
        The order of the semidefinite matrix.
    size, size_of_X : int
        The number of variables, and the number of the first ones, which are entries of X.
    variable_of : ndarray
        The variable of each entry of X. A fixed entry has ``size``, one past the last variable.
    lengths : ndarray
        The factor by which each variable exceeds the entries that it stands for.
    vertex_orbits : ndarray
        The number of each vertex's orbit.
    pairs : ndarray
        The pairs that have rows.
    moments : Moments or None
        The sets that the entries stand for, if ``rows`` were given.
    scale : ndarray
        The factor of each row and column.
    offset : ndarray
        The packed matrix of the entries that are fixed at 1, which is the matrix for u = 0.
    objective, trace : ndarray
        The vectors whose products with u are the objective and Σ w_i X_ii.
    floor : ndarray
        The lower bound of each variable, which is 0 or -inf.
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
        self.n = len(weights)
        self.adjacency = adjacency
        self.weights = weights
        self.generators = generators
        self.bordered = bordered
        self.nonnegative = nonnegative
        self.guess = guess
        self.form = form
        self.is_compressed = form == BOOLEAN and not bordered
        self.is_theta = objective is None
        self.pairs = NO_PAIRS if rows is None else rows.pairs
        self.moments = None if rows is None else Moments(adjacency, rows.pairs, generators)

        # Number the variables.
        orbits_of_X = self._number_variables()
        if self.moments is not None:
            orbits = self._orbits_with_pairs(self.moments)
        elif bordered:
            orbits = self._orbits_with_border(orbits_of_X)
        else:
            orbits = orbits_of_X
        self._orbit_of_entry, self._variable_of_orbit = orbits
        self._root_orbit_sizes = np.sqrt(np.bincount(self._orbit_of_entry.ravel()))
        self.order = len(self._orbit_of_entry)

        # Scale the matrix and the variables.
        self.scale = np.sqrt(weights)
        if bordered or rows is not None:
            self.scale = np.append(guess**0.25, self.scale)
        if rows is not None:
            self.scale = np.append(self.scale, _scale_of_pair_rows(rows, weights))
        scaled_ones = self.pack(np.outer(self.scale, self.scale))
        self.lengths = np.sqrt(self._sum_by_variable(scaled_ones**2))
        # Each packed entry is its variable times this coefficient, which is 0 for a fixed entry.
        self._coefficients = scaled_ones / np.append(self.lengths, np.inf)[self._variable_of_orbit]

        # The entries that are fixed at 1 are a max-cut's diagonal, or the corner of the border.
        count_of_ones = self.n if form == CUT else int(bordered)
        orbits_of_ones = self._orbit_of_entry.diagonal()[:count_of_ones]
        self.offset = np.zeros(len(self._variable_of_orbit))
        self.offset[orbits_of_ones] = scaled_ones[orbits_of_ones]

        # State the objective and the lower bounds in terms of the variables.
        self.trace = self.linear_form(np.diag(weights))
        if self.is_compressed:
            objective = np.outer(weights, weights) / guess
        self.objective = self.trace if objective is None else self.linear_form(objective)
        self.floor = np.full(self.size, 0.0 if nonnegative else -np.inf)
        if form == BOOLEAN:
            self.floor[self.variable_of.diagonal()] = 0

    def _number_variables(self) -> _EntryOrbits:
        """Count the variables, give one to each free orbit in X, and return X's orbits."""
        orbit_of_entry = pair_orbits(self.n, self.generators)
        self.vertex_orbits = np.unique(orbit_of_entry.diagonal(), return_inverse=True)[1]
        is_free = np.ones(orbit_of_entry.max() + 1, dtype=bool)
        if self.form == CUT:
            is_free[orbit_of_entry.diagonal()] = False
        else:
            is_free[orbit_of_entry[self.adjacency]] = False

        self.size_of_X = int(is_free.sum())
        self.size = self.size_of_X
        if self.moments is not None:
            # The first (n + 1)² numbers of moments are those of the matrix without pairs.
            self.size += self.moments.count - (self.n + 1) ** 2
        variable_of_orbit = np.where(is_free, np.cumsum(is_free) - 1, self.size)
        self.variable_of = variable_of_orbit[orbit_of_entry]
        return _EntryOrbits(orbit_of_entry, variable_of_orbit)

    def _orbits_with_border(self, orbits_of_X: _EntryOrbits) -> _EntryOrbits:
        """Return the orbits of [[1, xᵀ], [x, X]]. Those of X come first, then x, then the 1."""
        # The border x has the same variables as the diagonal of X.
        variables_of_border, border = np.unique(self.variable_of.diagonal(), return_inverse=True)
        border = border + len(orbits_of_X.variable_of_orbit)
        variable_of_orbit = np.concatenate(
            [orbits_of_X.variable_of_orbit, variables_of_border, [self.size]]
        )
        corner = len(variable_of_orbit) - 1
        orbit_of_entry = np.block([[corner, border], [border[:, None], orbits_of_X.orbit_of_entry]])
        return _EntryOrbits(orbit_of_entry, variable_of_orbit)

    def _orbits_with_pairs(self, moments: Moments) -> _EntryOrbits:
        """Return the orbits of the moment matrix."""
        orbit_of_entry = pair_orbits(len(moments.sets), moments.row_permutations())
        variable_of_orbit = np.full(orbit_of_entry.max() + 1, self.size)
        variables_of_entries = self.variables_of_moments()[moments.numbers]
        variable_of_orbit[orbit_of_entry[moments.entries]] = variables_of_entries
        return _EntryOrbits(orbit_of_entry, variable_of_orbit)

    def variables_of_moments(self) -> Integers:
        """Return the variable for each number that the `Moments` give to a set."""
        # The numbers of the sets of at most two vertices are places in the bordered matrix.
        of_small_sets = np.pad(self.variable_of, (1, 0), constant_values=self.size)
        of_small_sets[0, 1:] = self.variable_of.diagonal()
        of_large_sets = np.arange(self.size_of_X, self.size)
        return np.append(of_small_sets, of_large_sets)

    def pack(self, matrix: Floats, rows: Integers | slice = _ALL_ROWS) -> Floats:
        """Return the packed form of a symmetric matrix, averaged over the group.

        If only some ``rows`` are given, the others count as zero.
        """
        orbits = self._orbit_of_entry[rows].ravel()
        sums = np.bincount(orbits, matrix.ravel(), minlength=len(self._root_orbit_sizes))
        return sums / self._root_orbit_sizes

    def unpack(
        self, packed: Floats, dtype: type = np.float64, rows: Integers | slice = _ALL_ROWS
    ) -> Floats:
        """Return the matrix of a packed vector, or some of its rows."""
        value_of_orbit: Floats = (packed / self._root_orbit_sizes).astype(dtype, copy=False)
        return value_of_orbit.take(self._orbit_of_entry[rows])

    @property
    def entries_per_orbit(self) -> int:
        """About how many entries of the upper triangle the group merges into one."""
        return self.order**2 // (2 * len(self.offset))

    @property
    def row_orbits(self) -> Integers:
        """A number for each row, which it shares with the others in its orbit."""
        return np.unique(self._orbit_of_entry.diagonal(), return_inverse=True)[1]

    def embed(self, u: Floats) -> Floats:
        """Return the packed matrix of the variables, without its constant part ``offset``."""
        # Clipping gives a fixed entry the last variable, which its coefficient 0 then cancels.
        return self._coefficients * u.take(self._variable_of_orbit, mode="clip")

    def embedding(self) -> Any:
        """Return the sparse matrix that takes u to the entries of its matrix, less the offset."""
        free_entries = np.flatnonzero(self._variable_of_orbit[self._orbit_of_entry] < self.size)
        orbits = self._orbit_of_entry.ravel()[free_entries]
        values = (self._coefficients / self._root_orbit_sizes)[orbits]
        variables = self._variable_of_orbit[orbits]
        shape = (self.order**2, self.size)
        return sparse.csr_array((values, (free_entries, variables)), shape=shape)

    def restrict(self, packed: Floats) -> Floats:
        """Return the variables whose matrix is nearest to this one. It is `embed`'s adjoint."""
        return self._sum_by_variable(self._coefficients * packed)

    def matrix(self, u: Floats) -> Floats:
        """Return the scaled matrix that must be positive semidefinite."""
        return self.unpack(self.embed(u) + self.offset)

    def unscaled_dual(self, packed: Floats) -> Floats:
        """Return the dual matrix of the unscaled SDP, given a packed one of the scaled SDP."""
        return self.unpack(packed) * np.outer(self.scale, self.scale)

    def packed_dual(self, S: Floats) -> Floats:
        """Return the packed and scaled form of a dual matrix. This undoes `unscaled_dual`."""
        return self.pack(S / np.outer(self.scale, self.scale))

    def to_entries(self, u: Floats) -> Floats:
        """Return the n×n matrix X that the variables stand for."""
        free_values = u[: self.size_of_X] / self.lengths[: self.size_of_X]
        fixed_value = 1.0 if self.form == CUT else 0.0
        # Clipping takes the fixed entries, whose number is past all variables, to the last value.
        return np.append(free_values, fixed_value).take(self.variable_of, mode="clip")

    def from_entries(self, X: Floats) -> Floats:
        """Return the variables of X, averaged over the group. There must be no pairs."""
        counts = self.linear_form(np.ones_like(X))
        return self.linear_form(X) / counts * self.lengths

    def packed_primal(self, Y: Floats) -> Floats:
        """Return the packed and scaled form of a whole matrix, with its border and its pairs."""
        return self.pack(Y * np.outer(self.scale, self.scale))

    def linear_form(self, C: Floats) -> Floats:
        """Return the c with c·u = ⟨C, X⟩. In the form "cut", the diagonal of C is left out."""
        sums = np.bincount(self.variable_of.ravel(), C.ravel(), minlength=self.size + 1)
        return sums[:-1] / self.lengths

    def value(self, u: Floats) -> float:
        """Return the objective at u. Under (T_n), u is first scaled to meet the trace equation."""
        value = float(self.objective @ u)
        if self.is_compressed:
            return value * self.guess / max(float(self.trace @ u), _MIN_TRACE)
        return value

    def height(self, X: Floats) -> float:
        """Return the h such that X / h must lie in STAB²: the trace under (T_n), and else 1."""
        if self.is_compressed:
            return max(float(np.trace(X)), _MIN_TRACE)
        return 1.0

    def _sum_by_variable(self, packed: Floats) -> Floats:
        """Add up the packed entries of each variable. The fixed entries are left out."""
        sums = np.bincount(self._variable_of_orbit, packed, minlength=self.size + 1)
        return np.asarray(sums[:-1], dtype=float)


def _scale_of_pair_rows(rows: PairRows, weights: Floats) -> Floats:
    """Return the factor for each pair's row, whose unscaled diagonal entry is X_ij."""
    i, j = rows.pairs.T
    expected_entries = np.maximum(rows.X[i, j], 0)
    pair_weights = np.sqrt(weights[i] * weights[j])
    typical_vertex_entry = max(float(rows.X.trace()), 1) / len(rows.X)
    typical_pair_entry = max(expected_entries.mean(), typical_vertex_entry**2)
    wanted_entries = _PAIR_DIAGONAL_SHARE * pair_weights * typical_vertex_entry
    return np.sqrt(wanted_entries / (expected_entries + _ALLOWANCE_FOR_GROWTH * typical_pair_entry))
