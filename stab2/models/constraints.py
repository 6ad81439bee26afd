"""Exact subgraph constraints for a cvxpy model."""

from __future__ import annotations

import sys
from collections.abc import Hashable, Iterable
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy import sparse

from stab2.errors import InputError
from stab2.graphs.convert import GraphLike
from stab2.models.duals import traced
from stab2.models.rows import SubgraphSystem, subgraph_system, unit_rows
from stab2.models.user_matrix import UserMatrix
from stab2.polytope.coordinates import dimension
from stab2.runtime.arrays import Floats
from stab2.separation.report import DualCut, summed_by_orbit


class SubgraphConstraints(list[cp.Constraint]):
    """A list of cvxpy constraints, which after a solve can say what their duals belong to."""

    def __init__(self, matrix: UserMatrix, system: SubgraphSystem, *, zero_edges: bool) -> None:
        self._matrix, self._system = matrix, system
        split = dimension(matrix.n)
        weights = cp.Variable(system.weights, nonneg=True) if system.weights else None

        def left_side(rows: sparse.csr_array) -> cp.Expression:
            on_entries = matrix.times(rows[:, :split])
            return on_entries if weights is None else on_entries + rows[:, split:] @ weights

        zeros = unit_rows(system.edges if zero_edges else system.edges[:0], system.A.shape[1])
        equations = sparse.vstack([system.A_eq, zeros], format="csr")
        if system.A.shape[0]:
            self.append(left_side(system.A) <= system.b)
        if equations.shape[0]:
            self.append(left_side(equations) == np.append(system.b_eq, np.zeros(zeros.shape[0])))
        self._own = tuple(self)  # The list itself is the user's to extend.

    @property
    def cuts(self) -> tuple[DualCut, ...]:
        """The facets that have a dual value after the last solve, the largest first."""
        duals = [constraint.dual_value for constraint in self._own]
        if any(dual is None for dual in duals) or self._matrix.X.value is None:
            raise InputError("there are no duals yet: solve a problem with these constraints first")
        values = np.hstack([[], *duals])[: len(self._system.origins)]
        return self._matrix.dual_cuts(*traced(self._system, values))

    @property
    def duals_by_orbit(self) -> dict[str, float]:
        """The duals of the `cuts`, added up for each orbit."""
        return summed_by_orbit(self.cuts)


@dataclass(frozen=True)
class _Watch:
    """Takes a constraint's duals from cvxpy: our only sight of the user's solved problem."""

    constraint: cp.Constraint
    matrix: UserMatrix

    def __call__(self, duals: Floats) -> None:
        type(self.constraint).save_dual_value(self.constraint, duals)
        caller = sys._getframe(1).f_locals.get("self")
        self.matrix.warn_of_form(caller if isinstance(caller, cp.Problem) else None)


def exact_subgraph_constraints(
    X: cp.Expression,
    subsets: Iterable[Iterable[Hashable]],
    graph: GraphLike | None = None,
    representation: str = "auto",
    *,
    form: str = "boolean",
    diagonal: cp.Expression | None = None,
    scaled: bool = False,
    zero_edges: bool = True,
    nodelist: Iterable[Hashable] | None = None,
) -> SubgraphConstraints:
    """Return cvxpy constraints that say X_I ∈ STAB²(G_I) for every subset I (Definition 4).

    Parameters
    ----------
    X : cvxpy expression of shape (n, n)
        The X of (T_n), the block ``Y[1:, 1:]`` of (T_{n+1}), or any other affine expression. As
        with ``X >> 0``, it is the symmetric part (X + Xᵀ)/2 that is constrained.
    subsets : iterable of iterables
        Vertex subsets of any sizes: labels of ``graph``, or without it rows of X, from 0.
    graph : networkx graph or adjacency matrix, optional
        Its edges make many rows needless (Lemma 3). The default has no edges.
    representation : {"auto", "facets", "hull"}
        Facet inequalities, for subsets of at most 6 vertices; convex combinations of stable set
        matrices, for any size; or for each subset the cheaper of the two.
    form : {"boolean", "cut"}
        With "cut", X stands for y yᵀ with y in {1, -1}ⁿ, and X_I is to lie in the cut polytope.
        Your model gives X its unit diagonal. Three rows get the triangle inequalities, facets go up
        to 7 rows, and a graph only names the rows.
    diagonal : cvxpy expression of shape (n,), optional
        Stands in place of X's diagonal. This is for x in [0, 1]ⁿ, with X standing for x xᵀ.
    scaled : bool
        Say X_I ∈ SSTAB²(G_I) instead (Definition 9). That is valid in (T_n) only.
    zero_edges : bool
        Whether to include X_ij = 0 for the edges within a subset. The other rows rely on it, so
        turn it off only if your model has these equations already.
    nodelist : sequence, optional
        The vertex of each row of X, and of ``graph`` if that is a matrix. By default the rows
        follow ``graph.nodes``, except that in a graph labelled 0 to n - 1 vertex i has row i.

    Returns
    -------
    list of cvxpy.Constraint
        At most two: all the inequalities, and all the equations. After a solve, the list's
        ``cuts`` and ``duals_by_orbit`` trace their duals to subsets and facets, as for `tighten`.

    Raises
    ------
    InputError
        If X is not square, or a subset has a repeated or unknown vertex.
    TooLargeError
        If the model would not fit in memory. Nothing large has been built by then.

    Warns
    -----
    Stab2Warning
        If there is no ``nodelist`` and ``graph.nodes`` are integers out of order, or if X is a
        variable, or a block of one, that is not declared symmetric. Also now or after a solve, if
        the values of X suggest another form.

    Examples
    --------
    >>> import cvxpy as cp, networkx as nx
    >>> graph = nx.cycle_graph(5)
    >>> Y = cp.Variable((6, 6), PSD=True)
    >>> X = Y[1:, 1:]
    >>> model = [Y[0, 0] == 1, cp.diag(X) == Y[0, 1:], *(X[edge] == 0 for edge in graph.edges)]
    >>> model += exact_subgraph_constraints(X, [range(5)], graph)
    >>> print(f"{cp.Problem(cp.Maximize(cp.trace(X)), model).solve(solver='CLARABEL'):.4f}")
    2.0000
    """
    matrix = UserMatrix(X, graph, nodelist, form, diagonal, scaled)
    system = subgraph_system(
        matrix.graph, subsets, representation=representation, scaled=scaled, form=matrix.form
    )
    constraints = SubgraphConstraints(matrix, system, zero_edges=zero_edges)
    matrix.warn_of_form()
    for constraint in constraints[:1]:
        constraint.save_dual_value = _Watch(constraint, matrix)
    return constraints
