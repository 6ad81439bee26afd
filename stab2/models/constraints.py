"""Exact subgraph constraints for a cvxpy model."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from stab2.errors import InputError
from stab2.graphs.convert import GraphLike
from stab2.models import cvxpy_adapter
from stab2.models.duals import trace_duals
from stab2.models.mistaken_form import ModelView, forbids_negative_entries
from stab2.models.rows import SubgraphSystem, subgraph_system, unit_rows
from stab2.models.user_matrix import UserMatrix
from stab2.polytope.coordinates import dimension, upper_triangle
from stab2.runtime.arrays import Floats
from stab2.separation.report import DualCut, summed_by_orbit

#: A sum of duals counts as zero below this share of the largest such sum. The share is small,
#: because a needless warning does less harm than a missing one.
_DUAL_ERROR = 1e-6


class SubgraphConstraints(list[cp.Constraint]):
    """A list of cvxpy constraints, which after a solve can say what their duals belong to.

    cvxpy does not tell a constraint which problem it is in, but some mistakes of form show only in
    the user's other constraints. So the list remembers the last list that was joined to it by
    ``+`` or ``+=``. These operators give the same results as for any list.
    """

    def __init__(self, matrix: UserMatrix, system: SubgraphSystem, *, zero_edges: bool) -> None:
        super().__init__(_as_cvxpy_constraints(matrix, system, zero_edges=zero_edges))
        self._matrix = matrix
        self._system = system
        # The user may extend the list itself, so its first members are kept apart.
        self._own = tuple(self)
        self._joined: list[Any] = []

    def __add__(self, other: Any) -> Any:
        if not isinstance(other, list):
            return NotImplemented
        self._joined = other
        return [*self, *other]

    def __radd__(self, other: Any) -> Any:
        if isinstance(other, list):
            self._joined = other
        return NotImplemented  # Python then joins the lists as usual, and in place for +=.

    @property
    def cuts(self) -> tuple[DualCut, ...]:
        """A `DualCut` for each facet with a dual value after the last solve, the largest first."""
        duals = self._row_duals()
        if duals is None or self._matrix.X.value is None:
            raise InputError("there are no duals yet: solve a problem with these constraints first")
        facets, facet_duals = trace_duals(self._system, duals)
        return self._matrix.dual_cuts(facets, facet_duals)

    @property
    def duals_by_orbit(self) -> dict[str, float]:
        """A dict from each orbit's name to the sum of the duals of its `cuts`."""
        return summed_by_orbit(self.cuts)

    def _row_duals(self) -> Floats | None:
        """Return the duals of the system's inequalities and then its equations, if all have one."""
        duals = [constraint.dual_value for constraint in self._own]
        if any(dual is None for dual in duals):
            return None
        # The equations for the edges come last, and are no rows of the system.
        return np.hstack([[], *duals])[: len(self._system.origins)]

    def _check_form_after_solve(self) -> None:
        """Warn if the solved model suggests another form, as far as it can be seen from here."""
        own_ids = set(map(id, self._own))
        constraints = [
            constraint
            for constraint in (*self, *self._joined)
            if isinstance(constraint, cp.Constraint) and id(constraint) not in own_ids
        ]
        variables = {id(v): v for constraint in constraints for v in constraint.variables()}
        # X is often a block of a bordered variable, which is in sight however lists were joined.
        matrices = cvxpy_adapter.psd_matrices(constraints, variables.values())
        matrices += self._matrix.X.variables()
        may_be_signs = not forbids_negative_entries(self._matrix.X, constraints)
        view = ModelView(
            constraints, matrices, may_hide_unit_diagonal=may_be_signs and self._holds_an_entry_up()
        )
        self._matrix.warn_of_form(view)

    def _holds_an_entry_up(self) -> bool:
        """Tell whether the duals show that these constraints keep some X_ij, i ≠ j, from falling.

        The rows, weighted by their duals, add up to one inequality that gives the same optimum.
        Suppose that X is all ones, and that no X_ij has a negative coefficient in that inequality.
        Then every ±1 matrix satisfies it too, so the value is right whichever form was meant.
        """
        duals = self._row_duals()
        if duals is None:
            return True
        rows = sparse.vstack([self._system.A, self._system.A_eq], format="csr")
        i, j = upper_triangle(self._matrix.n)
        coefficients = (duals @ rows)[: len(i)]
        error = _DUAL_ERROR * np.abs(coefficients).max()
        return bool((coefficients[i != j] < -error).any())


def _as_cvxpy_constraints(
    matrix: UserMatrix, system: SubgraphSystem, *, zero_edges: bool
) -> list[cp.Constraint]:
    """Return one constraint for all inequalities and one for all equations, where there are any."""
    coordinate_count = dimension(matrix.n)
    weights = cp.Variable(system.weights, nonneg=True) if system.weights else None

    def left_side(rows: sparse.csr_array) -> cp.Expression:
        terms_of_X = matrix.times(rows[:, :coordinate_count])
        if weights is None:
            return terms_of_X
        return terms_of_X + rows[:, coordinate_count:] @ weights

    edges = system.edges if zero_edges else system.edges[:0]
    edge_rows = unit_rows(edges, system.A.shape[1])
    A_eq = sparse.vstack([system.A_eq, edge_rows], format="csr")
    b_eq = np.append(system.b_eq, np.zeros(len(edges)))
    constraints = []
    if len(system.b):
        constraints.append(left_side(system.A) <= system.b)
    if len(b_eq):
        constraints.append(left_side(A_eq) == b_eq)
    return constraints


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
    """Return cvxpy constraints that say X_I ∈ STAB²(G_I) for every subset I in ``subsets``.

    X_I is the submatrix of X on I, and G_I is the subgraph that I induces. These are the exact
    subgraph constraints of the paper's Definition 4. (T_n) and (T_{n+1}) are the two SDPs of
    `theta_model`.

    Parameters
    ----------
    X : cvxpy expression of shape (n, n)
        The X of (T_n), the block ``Y[1:, 1:]`` of (T_{n+1}), or any other affine expression. As
        with ``X >> 0``, it is the symmetric part (X + Xᵀ)/2 that is constrained.
    subsets : iterable of iterables
        Vertex subsets of any sizes: labels of ``graph``, or without it rows of X, from 0.
    graph : networkx graph or adjacency matrix, optional
        Its edges make many inequalities needless (Lemma 3 of the paper). The default has no edges.
    representation : {"auto", "facets", "hull"}
        How a constraint is written. "facets" lists the facet inequalities, for subsets of at most 6
        vertices. "hull" writes X_I as a convex combination of stable set matrices, for any size.
        "auto" takes the cheaper of the two for each subset.
    form : {"boolean", "cut"}
        With "cut", X stands for y yᵀ with y in {1, -1}ⁿ, and X_I is to lie in the cut polytope.
        Your model gives X its unit diagonal. Three rows get the triangle inequalities, facets go up
        to 7 rows, and a graph only names the rows.
    diagonal : cvxpy expression of shape (n,), optional
        Stands in place of X's diagonal. This is for x in [0, 1]ⁿ, with X standing for x xᵀ.
    scaled : bool
        Say X_I ∈ SSTAB²(G_I) instead, where each stable set matrix is divided by its trace
        (Definition 9 of the paper). That is valid in (T_n) only.
    zero_edges : bool
        Whether to include X_ij = 0 for the edges within a subset. The other constraints rely on it,
        so turn it off only if your model has these equations already.
    nodelist : sequence, optional
        The vertex of each row of X, and of ``graph`` if that is a matrix. By default the rows
        follow ``graph.nodes``, except that in a graph labelled 0 to n - 1 vertex i has row i.

    Returns
    -------
    `SubgraphConstraints`
        A list of at most two cvxpy constraints: all the inequalities, and all the equations. After
        a solve, the list's ``cuts`` and ``duals_by_orbit`` trace their duals to subsets and facets,
        as for `tighten`.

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
        variable, or a block of one, that is not declared symmetric. Also if the values of X suggest
        another form, either in this call or after a solve.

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
    matrix = UserMatrix(X, graph, nodelist=nodelist, form=form, diagonal=diagonal, scaled=scaled)
    system = subgraph_system(
        matrix.graph, subsets, representation=representation, scaled=scaled, form=matrix.form
    )
    constraints = SubgraphConstraints(matrix, system, zero_edges=zero_edges)
    matrix.warn_of_form()  # X may have values from an earlier solve.
    if constraints:
        # The check needs the duals of both constraints, and the last one gets its duals last.
        cvxpy_adapter.call_after_each_solve(constraints[-1], constraints._check_form_after_solve)
    return constraints
