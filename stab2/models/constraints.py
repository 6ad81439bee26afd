"""Exact subgraph constraints for a cvxpy model."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.index import index, special_index
from cvxpy.atoms.affine.transpose import transpose
from scipy import sparse

from stab2.errors import InputError, warn_caller
from stab2.graphs.convert import GraphLike, graph_of_matrix
from stab2.models.rows import SubgraphSystem, subgraph_system, unit_rows
from stab2.polytope.coordinates import dimension


def exact_subgraph_constraints(
    X: cp.Expression,
    subsets: Iterable[Iterable[Hashable]],
    graph: GraphLike | None = None,
    representation: str = "auto",
    *,
    scaled: bool = False,
    zero_edges: bool = True,
    nodelist: Iterable[Hashable] | None = None,
) -> list[cp.Constraint]:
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
        At most two: all the inequalities, and all the equations.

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
        variable, or a block of one, that is not declared symmetric.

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
    X = _square_expression(X)
    plain = graph_of_matrix(X.shape[0], graph, nodelist)
    system = subgraph_system(plain, subsets, representation=representation, scaled=scaled)
    return system_constraints(X, system, zero_edges=zero_edges)


def system_constraints(
    X: cp.Expression, system: SubgraphSystem, *, zero_edges: bool
) -> list[cp.Constraint]:
    """Return the rows of ``system`` as at most two constraints on X."""
    n = X.shape[0]
    i, j = np.triu_indices(n)
    symmetric_part = (unit_rows(i * n + j, n * n) + unit_rows(j * n + i, n * n)) / 2
    entries = cp.vec(X, order="F")
    weights = cp.Variable(system.weights, nonneg=True) if system.weights else None

    def left_side(rows: sparse.csr_array) -> cp.Expression:
        on_entries = (rows[:, : dimension(n)] @ symmetric_part) @ entries
        return on_entries if weights is None else on_entries + rows[:, dimension(n) :] @ weights

    equations = system.A_eq
    if zero_edges:
        zeros = unit_rows(system.edges, equations.shape[1])
        equations = sparse.vstack([equations, zeros], format="csr")
    constraints = []
    if system.A.shape[0]:
        constraints.append(left_side(system.A) <= system.b)
    if equations.shape[0]:
        constraints.append(left_side(equations) == 0)
    return constraints


def _square_expression(X: Any) -> cp.Expression:
    if isinstance(X, np.ndarray) and X.dtype.kind in "biuf" and X.ndim == 2 and X.size:
        X = cp.Constant(np.asarray(X, dtype=float))
    if not isinstance(X, cp.Expression):
        raise InputError(f"X must be a square cvxpy expression, and this {type(X).__name__} is not")
    if X.ndim != 2 or X.shape[0] != X.shape[1]:
        raise InputError(f"X must be square, not of shape {X.shape}")
    if X.is_complex() or not X.is_affine():
        raise InputError("X must be a real affine expression")
    whole = X
    while isinstance(whole, index | special_index | transpose):
        whole = whole.args[0]
    if isinstance(whole, cp.Variable) and X.size > 1 and not whole.is_symmetric():
        warn_caller(
            "X is a variable that is not declared symmetric, so only (X + X.T) / 2 is constrained, "
            "and X[i, j] may differ from X[j, i]: declare it with symmetric=True or PSD=True"
        )
    return X
