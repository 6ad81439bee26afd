"""Starting the solver of a node from the last relaxation that was solved above it.

That relaxation belongs to the *ancestor*. Presolve and branching may have fixed or merged vertices
several times since. A warm start only keeps track of that, and its matrices are converted when a
node needs them. That node is the *present node*, or the ancestor's *child* however deep it lies.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from stab2.graphs.kinds import KINDS
from stab2.presolve.subproblem import Child, PostsolveMap
from stab2.runtime.arrays import Flags, Floats, Integers
from stab2.separation.cuts import Cuts
from stab2.solver.dual import Dual
from stab2.solver.units import Units

# In a max-cut, nearly opposite vectors may be merged. Scaling their sum to length 1 would divide by
# nearly zero, so its squared length is taken to be at least this.
_LEAST_SQUARED_LENGTH = 0.1
# The place of an ancestor's vertex that is no longer a variable.
_GONE = -1


@dataclass(frozen=True, eq=False)
class WarmStart:
    """An ancestor's last iterate, and what has become of that ancestor's vertices."""

    kind: str
    #: The ancestor's primal matrix.
    X: Floats
    #: The ancestor's dual solution, with its cuts.
    dual: Dual
    #: The units of the ancestor's solver.
    units: Units
    #: For each vertex of the ancestor, the vertex that stands for it now, or -1.
    places: Integers
    #: The ancestor's vertices whose x postsolve switches: fixed at 1, or opposite to their place.
    switched: Flags
    #: What each vertex of the ancestor adds to the value of its relaxation, as a gain divided by
    #: the scale. This is known as long as vertices have only been left out.
    contributions: Floats | None = None
    #: A solution of the present node that attains the ancestor's bound, as far as floats can tell.
    tight_solution: Flags | None = None

    @classmethod
    def at_ancestor(cls, kind: str, X: Floats, dual: Dual, units: Units) -> WarmStart:
        """Return the warm start in which each vertex is still itself."""
        n = len(X)
        return cls(kind, X, dual, units, np.arange(n), np.zeros(n, dtype=bool))

    @property
    def is_gone(self) -> Flags:
        """Which vertices of the ancestor are no longer variables."""
        return self.places == _GONE

    def for_child(self, child: Child, is_component: bool) -> WarmStart | None:
        """Return the warm start for a child of the present node, if it has the same kind."""
        subproblem, postsolve = child
        if subproblem.kind != self.kind or not isinstance(postsolve, PostsolveMap):
            return None
        # Of several equal components, the first provides the start.
        first_copy = slice(len(postsolve.parent_vertices) // postsolve.copies)
        # The extra entry at the end is the one for the index -1, so what is gone stays gone.
        place_in_child = np.full(len(self.places) + 1, _GONE)
        place_in_child[postsolve.parent_vertices[first_copy]] = postsolve.child_vertices[first_copy]

        only_leaves_out = not is_component and not len(postsolve.switched)
        tight_solution = None
        if self.tight_solution is not None:
            tight_solution = postsolve.child_solution(self.tight_solution, subproblem.n)
        return replace(
            self,
            places=place_in_child[self.places],
            switched=self.switched ^ np.isin(self.places, postsolve.switched),
            contributions=self.contributions if only_leaves_out else None,
            tight_solution=tight_solution,
        )

    def child_primal(self) -> Floats:
        """Return a semidefinite X for the present node."""
        P = self._substitution()
        if not self._has_signs:
            return P[1:, 1:].T @ self.X @ P[1:, 1:]
        # The vectors of merged vertices are added, and the sums are scaled to length 1.
        X = P.T @ self.X @ P
        np.fill_diagonal(X, np.maximum(X.diagonal(), _LEAST_SQUARED_LENGTH))
        return X / np.sqrt(np.outer(X.diagonal(), X.diagonal()))

    def child_dual(self, units: Units) -> Dual:
        """Return the ancestor's dual as it acts on the present node. It proves no bound there."""
        P = self._substitution()
        factor = self.units.unit / units.unit
        cuts, kept = self._child_cuts()
        S = factor * (P.T @ self.dual.matrix @ P)
        return Dual(np.inf, S, cuts, factor * self.dual.multipliers[kept])

    @property
    def _has_signs(self) -> bool:
        return KINDS[self.kind].is_cut

    def _substitution(self) -> Floats:
        """Return the matrix P with y = P y', for the ancestor's y and the present node's y'.

        In a max-cut y holds the signs. Otherwise it is (1, x).
        """
        variables = np.flatnonzero(~self.is_gone)
        P = np.zeros((len(self.places), self.places.max() + 1))
        P[variables, self.places[variables]] = np.where(self.switched[variables], -1, 1)
        if self._has_signs:
            return P
        P = np.pad(P, (1, 0))
        P[:, 0] = np.append(1, self.switched)
        return P

    def _child_cuts(self) -> tuple[Cuts, Integers]:
        """Return the ancestor's cuts that still say something here, and their numbers."""
        cuts = self.dual.cuts
        # These arrays have an entry for each term a X_ij of each cut.
        i = self.places[cuts.i]
        j = self.places[cuts.j]
        is_i_switched = self.switched[cuts.i]
        is_j_switched = self.switched[cuts.j]
        is_lost = np.zeros(len(cuts), dtype=bool)
        if self._has_signs:
            a = np.where(is_i_switched ^ is_j_switched, -cuts.a, cuts.a)
            is_constant = i == j
            # A vertex is gone only if it lies in another component. Its cuts say nothing here.
            is_lost[cuts.owners[(i == _GONE) | (j == _GONE)]] = True
        else:
            a = cuts.a
            is_constant = is_i_switched & is_j_switched
            # With x_i = 1, the entry X_ij becomes X_jj.
            i, j = np.where(is_i_switched, j, i), np.where(is_j_switched, i, j)

        b = cuts.b.copy()
        np.subtract.at(b, cuts.owners[is_constant], a[is_constant])
        # The terms that have become constants or zero get the coefficient 0, at any valid place.
        a = np.where(is_constant | (i == _GONE) | (j == _GONE), 0, a)
        rows = np.maximum(np.minimum(i, j), 0)
        columns = np.maximum(np.maximum(i, j), 0)
        substituted = Cuts(cuts.lengths, b, rows, columns, a).collected()
        kept = np.flatnonzero((substituted.lengths > 0) & ~is_lost)
        return substituted.take(kept), kept
