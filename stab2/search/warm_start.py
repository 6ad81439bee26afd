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
from stab2.search.ancestry import GONE, Ancestry
from stab2.separation.cuts import Cuts
from stab2.solver.dual import Dual
from stab2.solver.units import Units

# In a max-cut, nearly opposite vectors may be merged. Scaling their sum to length 1 would divide by
# nearly zero, so its squared length is taken to be at least this.
_LEAST_SQUARED_LENGTH = 0.1


@dataclass(frozen=True, eq=False)
class WarmStart:
    """An ancestor's last iterate, and what has become of that ancestor's vertices."""

    ancestry: Ancestry
    #: The ancestor's primal matrix.
    X: Floats
    #: The ancestor's dual solution, with its cuts.
    dual: Dual
    #: The units of the ancestor's solver.
    units: Units
    #: What each vertex of the ancestor adds to the value of its relaxation, as a gain divided by
    #: the scale. This is known as long as vertices have only been left out.
    contributions: Floats | None = None
    #: A solution of the present node that attains the ancestor's bound, as far as floats can tell.
    tight_solution: Flags | None = None

    @classmethod
    def at_ancestor(cls, kind: str, X: Floats, dual: Dual, units: Units) -> WarmStart:
        """Return the warm start in which each vertex is still itself."""
        return cls(Ancestry.at_ancestor(kind, len(X)), X, dual, units)

    def for_child(self, child: Child, is_component: bool) -> WarmStart | None:
        """Return the warm start for a child of the present node, if its vertices can be traced."""
        ancestry = self.ancestry.for_child(child)
        if ancestry is None:
            return None
        subproblem, postsolve = child
        assert isinstance(postsolve, PostsolveMap)
        only_leaves_out = not is_component and not len(postsolve.switched)
        tight_solution = None
        if self.tight_solution is not None:
            tight_solution = postsolve.child_solution(self.tight_solution, subproblem.n)
        return replace(
            self,
            ancestry=ancestry,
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
        return KINDS[self.ancestry.kind].is_cut

    def _substitution(self) -> Floats:
        """Return the matrix P with y = P y', for the ancestor's y and the present node's y'.

        In a max-cut y holds the signs. Otherwise it is (1, x).
        """
        _, places, switched = self.ancestry
        variables = np.flatnonzero(places != GONE)
        P = np.zeros((len(places), places.max() + 1))
        P[variables, places[variables]] = np.where(switched[variables], -1, 1)
        if self._has_signs:
            return P
        P = np.pad(P, (1, 0))
        P[:, 0] = np.append(1, switched)
        return P

    def _child_cuts(self) -> tuple[Cuts, Integers]:
        """Return the ancestor's cuts that still say something here, and their numbers."""
        cuts = self.dual.cuts
        _, places, switched = self.ancestry
        # These arrays have an entry for each term a X_ij of each cut.
        i = places[cuts.i]
        j = places[cuts.j]
        is_i_switched = switched[cuts.i]
        is_j_switched = switched[cuts.j]
        is_lost = np.zeros(len(cuts), dtype=bool)
        if self._has_signs:
            a = np.where(is_i_switched ^ is_j_switched, -cuts.a, cuts.a)
            is_constant = i == j
            # A vertex is gone only if it lies in another component. Its cuts say nothing here.
            is_lost[cuts.owners[(i == GONE) | (j == GONE)]] = True
        else:
            a = cuts.a
            is_constant = is_i_switched & is_j_switched
            # With x_i = 1, the entry X_ij becomes X_jj.
            i, j = np.where(is_i_switched, j, i), np.where(is_j_switched, i, j)

        b = cuts.b.copy()
        np.subtract.at(b, cuts.owners[is_constant], a[is_constant])
        # The terms that have become constants or zero get the coefficient 0, at any valid place.
        a = np.where(is_constant | (i == GONE) | (j == GONE), 0, a)
        rows = np.maximum(np.minimum(i, j), 0)
        columns = np.maximum(np.maximum(i, j), 0)
        substituted = Cuts(cuts.lengths, b, rows, columns, a).collected()
        kept = np.flatnonzero((substituted.lengths > 0) & ~is_lost)
        return substituted.take(kept), kept
