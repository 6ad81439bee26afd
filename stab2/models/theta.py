"""The two SDPs for ϑ as cvxpy models that can be extended, and the hierarchies on top of them.

The module `hierarchies` defines (T_{n+1}), (T_n), and the hierarchies ESH, CESH and SESH.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np

from stab2.errors import InputError
from stab2.graphs.convert import GraphLike, as_graph
from stab2.graphs.graph import Graph
from stab2.graphs.subsets import Batch
from stab2.graphs.weights import WeightsLike
from stab2.models import backends
from stab2.models.constraints import SubgraphConstraints
from stab2.models.hierarchies import (
    FORMULATIONS,
    compressed_weights,
    hierarchy_system,
    vertex_weights,
)
from stab2.models.psd_blocks import PsdChoice, psd_constraints
from stab2.models.rows import subgraph_system, unit_rows
from stab2.models.user_matrix import UserMatrix
from stab2.runtime.arguments import one_of
from stab2.runtime.figures import counted


@dataclass(eq=False)
class Model:
    """An SDP for a graph. Append to ``constraints``, or replace ``objective``, and solve again.

    Attributes
    ----------
    graph : `Graph`
        The graph G.
    nodes : tuple
        The vertex of each row of X.
    formulation : {"n+1", "n"}
        The SDP (T_{n+1}) or (T_n), as defined at `theta_model`.
    Y : cvxpy.Variable
        The matrix, of order n + 1 or n. It is positive semidefinite. If ``psd`` was given, only the
        submatrices that it named are.
    X : cvxpy.Expression
        ``Y[1:, 1:]`` in (T_{n+1}), and Y itself in (T_n).
    objective : cvxpy.Maximize
        The objective of the SDP.
    constraints : list of cvxpy.Constraint
        All constraints of the SDP, with those that were added.
    """

    graph: Graph
    formulation: str
    Y: cp.Variable
    X: cp.Expression
    objective: cp.Maximize
    constraints: list[cp.Constraint]

    @property
    def nodes(self) -> tuple[Hashable, ...]:
        """The vertex of each row of X."""
        return self.graph.labels

    def __repr__(self) -> str:
        constraints = counted(len(self.constraints), "constraint")
        return f"<Model n={self.graph.n}: (T_{{{self.formulation}}}) with {constraints}>"

    def add_subgraphs(
        self,
        subsets: Iterable[Iterable[Hashable]],
        representation: str = "auto",
        *,
        scaled: bool = False,
    ) -> None:
        """Add the exact subgraph constraints for ``subsets`` to this model.

        The parameters are as for `exact_subgraph_constraints`. ``scaled`` requires the formulation
        "n".
        """
        if scaled and self.formulation == "n+1":
            raise InputError("scaled constraints cut off stable sets of (T_{n+1}): use (T_n)")
        system = subgraph_system(self.graph, subsets, representation=representation, scaled=scaled)
        self.constraints += SubgraphConstraints(UserMatrix(self.X), system, zero_edges=False)

    def problem(self) -> cp.Problem:
        """Return the model as a ``cvxpy.Problem``, for solving with options of your own."""
        return cp.Problem(self.objective, self.constraints)

    def solve(
        self,
        solver: str | None = None,
        *,
        time_limit: float | None = None,
        tolerance: float = backends.TOLERANCE,
    ) -> float:
        """Return the optimal value, in floating point: only `stab2.bound` proves its result.

        Parameters
        ----------
        solver : {"clarabel", "scs", "mosek"}, optional
            The default depends on the size, and on whether MOSEK has a licence.
        time_limit : float, optional
            Seconds for the solver.
        tolerance : float
            The solver's relative accuracy.

        Raises
        ------
        SolverError
            If the solver is unavailable, or stops short of the optimum.
        """
        problem = self.problem()
        solver_used = backends.solve(problem, solver, time_limit, tolerance)
        return backends.optimal_value(problem, solver_used)


def theta_model(
    graph: GraphLike,
    formulation: str = "n+1",
    *,
    psd: PsdChoice | None = None,
    weight: WeightsLike | None = None,
    nodelist: Iterable[Hashable] | None = None,
) -> Model:
    """Return one of the two SDPs whose optimal value is the Lovász theta function ϑ(G).

    Parameters
    ----------
    graph : networkx graph or adjacency matrix
        The graph G.
    formulation : {"n+1", "n"}
        The order of the matrix, after which the SDP is named. (T_{n+1}) maximises trace(X) over
        Y = [[1, xᵀ], [x, X]] ⪰ 0 with diag(X) = x. (T_n) maximises the sum of the entries of X ⪰ 0
        with trace(X) = 1. X is zero on the edges.
    psd : int or iterable of iterables, optional
        Ask only the submatrices on all subsets of this order, or on these subsets of vertices, to
        be positive semidefinite. In (T_{n+1}) each has its part of the border x. The value is then
        at least ϑ(G), and may be infinite. The default is the whole matrix.
    weight : str, dict or sequence of numbers, optional
        The weights of the vertices: the name of a node attribute, a dict by vertex, or a weight for
        each row of X.
    nodelist : sequence, optional
        The vertex of each row of X, as for `exact_subgraph_constraints`.

    Returns
    -------
    `Model`
        The SDP in cvxpy. Its method ``solve`` returns the value.

    Examples
    --------
    >>> import networkx as nx
    >>> model = theta_model(nx.cycle_graph(5), "n")
    >>> round(model.solve(), 4)
    2.2361
    >>> model.add_subgraphs([range(5)])
    >>> round(model.solve(), 4)
    2.0
    """
    weighted_graph = as_graph(graph, weight, nodelist)
    formulation = one_of(formulation, "formulation", FORMULATIONS)
    return _base_model(weighted_graph, formulation, psd)


def hierarchy_model(
    graph: GraphLike,
    level: int | None = None,
    subsets: Iterable[Iterable[Hashable]] | None = None,
    hierarchy: str = "esh",
    representation: str = "auto",
    *,
    psd: PsdChoice | None = None,
    weight: WeightsLike | None = None,
    nodelist: Iterable[Hashable] | None = None,
) -> Model:
    """Return the SDP of the ESH, the CESH or the SESH, with all of its constraints listed.

    Parameters
    ----------
    graph, weight, nodelist
        As for `theta_model`.
    psd : int or iterable of iterables, optional
        As for `theta_model`. A submatrix that an exact subgraph constraint covers is positive
        semidefinite already, and gets no semidefinite constraint of its own. So an order up to
        ``level`` leaves a linear program.
    level : int, optional
        Constrain every subset of this order. Level 0 is ϑ, and from level n on the value is α.
    subsets : iterable of iterables, optional
        Sets of vertices, given by their labels, that are constrained in addition to those of the
        level.
    hierarchy : {"esh", "cesh", "sesh"}
        The exact subgraph hierarchy (ESH) has STAB² in (T_{n+1}). The compressed one (CESH) has
        STAB² in (T_n), and the scaled one (SESH) has SSTAB² in (T_n). The two SDPs are defined at
        `theta_model`.
    representation : {"auto", "facets", "hull"}
        As for `exact_subgraph_constraints`.

    Returns
    -------
    `Model`
        The SDP in cvxpy. Its method ``solve`` returns the value.

    Examples
    --------
    >>> import networkx as nx
    >>> graph = nx.from_graph6_bytes(b"HCpdQj{")  # a graph on nine vertices
    >>> [round(hierarchy_model(graph, 3, hierarchy=h).solve(), 4) for h in ("esh", "cesh", "sesh")]
    [3.0605, 3.1765, 3.1765]
    """
    weighted_graph = as_graph(graph, weight, nodelist)
    formulation, system = hierarchy_system(
        weighted_graph, level, subsets, hierarchy, representation=representation
    )
    level = level or 0
    above_level = [copies.subsets for copies in system.copies if copies.subgraph.order > level]
    model = _base_model(weighted_graph, formulation, psd, level=level, exact=above_level)
    model.constraints += SubgraphConstraints(UserMatrix(model.X), system, zero_edges=False)
    return model


def _base_model(
    graph: Graph,
    formulation: str,
    psd: PsdChoice | None,
    level: int = 0,
    exact: Sequence[Batch] = (),
) -> Model:
    """Return (T_{n+1}) or (T_n) without subgraph constraints.

    The caller is going to constrain all subsets of order ``level``, and those in ``exact``. So the
    subsets within them need no semidefinite cone.
    """
    # Refuse a graph that is too large even for SCS, which needs the least memory.
    backends.choose_backend("scs", graph.n + 1)
    if formulation == "n+1":
        w = vertex_weights(graph)
        Y = cp.Variable((graph.n + 1, graph.n + 1), symmetric=True, name="Y")
        X = Y[1:, 1:]
        x = Y[0, 1:]
        objective = w @ x
        equations = [Y[0, 0] == 1, _entries(X, *np.diag_indices(graph.n)) == x]
    else:
        u, unit = compressed_weights(graph)
        Y = cp.Variable((graph.n, graph.n), symmetric=True, name="X")
        X = Y
        objective = unit * cp.sum(cp.multiply(np.outer(u, u), X))
        equations = [u @ _entries(X, *np.diag_indices(graph.n)) == 1]
    if graph.m:
        equations.append(_entries(X, *graph.edges.T) == 0)
    cones = psd_constraints(Y, graph, psd, level=level, exact=exact)
    return Model(
        graph=graph,
        formulation=formulation,
        Y=Y,
        X=X,
        objective=cp.Maximize(objective),
        constraints=[*cones, *equations],
    )


def _entries(X: cp.Expression, rows: Any, columns: Any) -> cp.Expression:
    """Return the vector of the entries of X in these rows and columns."""
    n = X.shape[0]
    return unit_rows(rows + n * columns, n * n) @ cp.vec(X, order="F")
