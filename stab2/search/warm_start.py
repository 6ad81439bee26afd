"""What a subproblem inherits from the last relaxation that was solved above it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from stab2.graphs.problem import MAXCUT
from stab2.runtime.arrays import Flags, Floats, Integers
from stab2.search.subproblem import PostsolveMap, Subproblem
from stab2.separation.cuts import Cuts
from stab2.solver.dual import Dual

_SHORTEST = 0.1  # Nearly opposite vectors may have been merged.


@dataclass(frozen=True, eq=False)
class WarmStart:
    """An ancestor's last iterate, and where that ancestor's vertices are now.

    Attributes
    ----------
    kind, X, dual
        The ancestor's. The dual counts in ``unit`` times the unit of the gains.
    places : ndarray
        The vertex that stands for each of the ancestor's, or -1.
    turned : ndarray
        Which of those are fixed at 1, or lie opposite to their place.
    shares : ndarray or None
        What each vertex adds to the value of ϑ, as long as vertices have only been left out.
    optimum : ndarray or None
        A solution of the heir that attains the ancestor's bound, as far as floats can tell.
    """

    kind: str
    X: Floats
    dual: Dual
    unit: float
    places: Integers
    turned: Flags
    shares: Floats | None
    optimum: Flags | None

    def handed_down(self, child: Subproblem, lift: PostsolveMap, is_part: bool) -> WarmStart | None:
        """Return the legacy of one of the heir's cases. The matrices wait until they are needed."""
        if child.kind != self.kind:
            return None
        first_copy = slice(len(lift.sources) // lift.copies)
        onward = np.full(len(self.places) + 1, -1)
        onward[lift.sources[first_copy]] = lift.targets[first_copy]
        return replace(
            self,
            places=onward[self.places],
            turned=self.turned ^ np.isin(self.places, lift.turned),
            shares=None if is_part or len(lift.turned) else self.shares,
            optimum=None if self.optimum is None else _within(self.optimum, child.n, lift),
        )

    def primal(self) -> Floats:
        """Return a semidefinite X for the heir."""
        P = self._substitution()
        if self.kind != MAXCUT:
            return P[1:, 1:].T @ self.X @ P[1:, 1:]
        X = P.T @ self.X @ P
        np.fill_diagonal(X, np.maximum(X.diagonal(), _SHORTEST))
        return X / np.sqrt(np.outer(X.diagonal(), X.diagonal()))

    def heirs_dual(self, unit: float) -> Dual:
        """Return the ancestor's dual, as it acts on the heir. It has no value yet."""
        P, factor = self._substitution(), self.unit / unit
        cuts, kept = self._cuts()
        S = factor * (P.T @ self.dual.matrix @ P)
        return Dual(np.inf, S, cuts, factor * self.dual.multipliers[kept])

    def _substitution(self) -> Floats:
        """Return the P with y = P y', where y holds the signs, or else 1 and x."""
        left = np.flatnonzero(self.places >= 0)
        P = np.zeros((len(self.places), self.places.max() + 1))
        P[left, self.places[left]] = np.where(self.turned[left], -1, 1)
        if self.kind == MAXCUT:
            return P
        P = np.pad(P, (1, 0))
        P[:, 0] = np.append(1, self.turned)
        return P

    def _cuts(self) -> tuple[Cuts, Integers]:
        """Return the cuts that still say something, and their numbers."""
        cuts = self.dual.cuts
        (i, j), (is_i_turned, is_j_turned) = (
            (values[cuts.i], values[cuts.j]) for values in (self.places, self.turned)
        )
        is_lost = np.zeros(len(cuts), dtype=bool)
        if self.kind == MAXCUT:
            a, is_constant = np.where(is_i_turned ^ is_j_turned, -cuts.a, cuts.a), i == j
            is_lost[cuts.owners[(i < 0) | (j < 0)]] = True
        else:
            a, is_constant = cuts.a, is_i_turned & is_j_turned
            i, j = np.where(is_i_turned, j, i), np.where(is_j_turned, i, j)
        b = cuts.b.copy()
        np.subtract.at(b, cuts.owners[is_constant], a[is_constant])
        a = np.where(is_constant | (i < 0) | (j < 0), 0, a)
        ends = np.maximum(np.minimum(i, j), 0), np.maximum(np.maximum(i, j), 0)
        cuts = Cuts(cuts.lengths, b, *ends, a).collected()
        return cuts.take(kept := np.flatnonzero((cuts.lengths > 0) & ~is_lost)), kept


def _within(x: Flags, n: int, lift: PostsolveMap) -> Flags | None:
    """Return the solution of a case that x comes from, if there is one."""
    own, back, unturned = np.zeros(n, dtype=bool), np.zeros_like(x), x.copy()
    unturned[lift.turned] ^= True
    own[lift.targets] = unturned[lift.sources]
    lift.write(own, back)
    return own if np.array_equal(back, x) else None
