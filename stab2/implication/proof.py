"""The two kinds of proof: a dual that implies an inequality, and a point that violates it.

Rows of X count from 0, and all numbers are exact.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from stab2.polytope.inequalities.inequality import Inequality
from stab2.runtime.figures import counted

#: A symmetric matrix, row by row.
Matrix = tuple[tuple[Fraction, ...], ...]
#: Some rows of X, ascending.
Rows = tuple[int, ...]


@dataclass(frozen=True)
class LevelDual:
    """An identity that writes the slack b - a·X as a sum of terms that no point makes negative.

    For every symmetric X, the slack equals

        Σ y (b' - a'·X) + ⟨Z, Y⟩ + Σ μ_ij X_ij + τ (1 - trace X).

    In the ESH, Y is [[1, xᵀ], [x, X]] with x = diag(X). In the CESH and the SESH, Y is X.

    Attributes
    ----------
    cuts : tuple of (Fraction, Inequality)
        Each multiplier y > 0 with its a'·X ≤ b'. That inequality mentions at most as many vertices
        as the level says, and all stable sets satisfy it.
    matrix : tuple of tuples of Fraction
        The positive semidefinite Z.
    edge_multipliers : dict
        The μ_ij, of any sign, for edges (i, j) with i < j.
    trace_multiplier : Fraction
        The τ, of any sign. It is 0 in the ESH.
    """

    cuts: tuple[tuple[Fraction, Inequality], ...]
    matrix: Matrix
    edge_multipliers: Mapping[tuple[int, int], Fraction]
    trace_multiplier: Fraction

    @property
    def is_linear(self) -> bool:
        """Whether Z is diagonal, so that linear inequalities alone give the proof."""
        return not any(any(row[:i]) for i, row in enumerate(self.matrix))

    @property
    def summary(self) -> str:
        """What it consists of, in a few words."""
        cuts = counted(len(self.cuts), "cut")
        if not self.cuts:
            return "a matrix" if any(map(any, self.matrix)) else "the equations"
        return cuts if self.is_linear else f"{cuts} and a matrix"

    def __repr__(self) -> str:
        return f"<LevelDual: {self.summary}>"


@dataclass(frozen=True)
class LevelPoint:
    """A matrix X, with the weights that put its submatrices into their polytopes.

    Attributes
    ----------
    X : tuple of tuples of Fraction
    weights : dict
        The keys are subsets I of the rows in which X is not zero: those that have as many members
        as the level says, or else the one subset of all these rows. ``weights[I][S]`` is the weight
        of s sᵀ in a combination that gives X_I, for a stable set S of three or more rows. The
        weights of the smaller sets follow from these and from X. A weight that is left out is 0.
    """

    X: Matrix
    weights: Mapping[Rows, Mapping[Rows, Fraction]]

    def __repr__(self) -> str:
        return f"<LevelPoint: a matrix X of order {len(self.X)}>"
