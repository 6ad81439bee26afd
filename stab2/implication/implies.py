"""Whether a level of a hierarchy implies an inequality."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from math import comb

from stab2.errors import InputError, warn_caller
from stab2.graphs.convert import GraphLike, as_graph
from stab2.graphs.graph import Graph, check_dense_order
from stab2.implication.prover import Prover
from stab2.implication.question import Question
from stab2.implication.result import Implication
from stab2.implication.settings import DEFAULT_SETTINGS, ImplicationSettings
from stab2.models.hierarchies import checked_hierarchy
from stab2.polytope.inequalities.inequality import (
    Inequality,
    InequalityLike,
    is_matched_by_name,
    moved_to_its_vertices,
)
from stab2.runtime.arguments import whole_number
from stab2.runtime.blas import one_blas_thread
from stab2.runtime.clock import Clock
from stab2.runtime.deadline import Deadline

# The memory that a proof and its check need for each entry of X.
_BYTES_PER_ENTRY = 200


def implies(
    graph: GraphLike,
    inequality: InequalityLike,
    level: int,
    hierarchy: str = "esh",
    *,
    nodelist: Iterable[Hashable] | None = None,
    time_limit: float | None = None,
) -> Implication:
    """Decide whether every point of a level satisfies an inequality, and prove the answer exactly.

    Parameters
    ----------
    graph : networkx graph or adjacency matrix
        The graph G.
    inequality : `Inequality`, or anything that it takes
        An inequality in the matrix X of the hierarchy. In the CESH and the SESH, X has trace 1, and
        the objective is the sum of its entries. An inequality in the form "cut" is converted.
    level : int
        Every subset of this order has its exact subgraph constraint. Level 0 is the SDP for ϑ.
    hierarchy : {"esh", "cesh", "sesh"}
        As for `hierarchy_model`.
    nodelist : sequence, optional
        The vertex of each row of X, as for `exact_subgraph_constraints`.
    time_limit : float, optional
        Seconds after which the search gives up. A proof that it has found is still checked.

    Returns
    -------
    `Implication`
        ``holds`` is True with a ``dual``, or False with a ``point``. It is None, with a ``reason``,
        if neither could be proved. ``check()`` re-checks either proof.

    Warns
    -----
    Stab2Warning
        If the inequality holds merely because the trace is 1.

    Examples
    --------
    >>> import networkx as nx
    >>> odd_cycle = "x1 + x2 + x3 + x4 + x5 <= 2"
    >>> [implies(nx.cycle_graph(5), odd_cycle, level).holds for level in (2, 3)]
    [False, True]
    """
    deadline = Clock(time_limit).deadline
    hierarchy = checked_hierarchy(hierarchy)
    level = whole_number(level, "level")
    boolean = Inequality(inequality, form="boolean")
    if is_matched_by_name(boolean, graph, nodelist):
        plain = as_graph(graph, nodelist=nodelist)
        boolean = moved_to_its_vertices(boolean, plain)
    else:
        plain = as_graph(graph, nodelist=nodelist, has_rows=_depends_on_order(boolean, graph))
    check_graph(plain)
    if boolean.rows and boolean.rows[-1] >= plain.n:
        raise InputError(
            f"the inequality needs {boolean.rows[-1] + 1} vertices, but the graph has {plain.n}"
        )
    if hierarchy != "esh":
        _warn_if_vacuous(boolean, hierarchy)
    return decide(Question(plain, boolean, hierarchy), level, deadline)


def decide(
    question: Question,
    level: int,
    deadline: Deadline,
    settings: ImplicationSettings = DEFAULT_SETTINGS,
) -> Implication:
    """Do the work of `implies`, for arguments that have been checked and with any settings."""
    with one_blas_thread():
        return Prover(question, deadline, settings).decide(level)


def check_graph(graph: Graph) -> None:
    """Refuse a graph for which there are no levels, or no memory for a proof."""
    if graph.n == 0:
        raise InputError("the graph has no vertices")
    if graph.weights is not None:
        raise InputError("levels are decided without vertex weights: put them into an inequality")
    check_dense_order(graph.n, _BYTES_PER_ENTRY, "a proof")


def _depends_on_order(inequality: Inequality, graph: GraphLike) -> bool:
    """Tell whether another order of a networkx graph's vertices would give another inequality."""
    if not hasattr(graph, "number_of_nodes"):
        return True
    n = graph.number_of_nodes()
    diagonal = [a for (i, j), a in inequality.terms.items() if i == j]
    others = [a for (i, j), a in inequality.terms.items() if i != j]
    return any(
        len(set(coefficients)) > 1 or 0 < len(coefficients) < entries
        for coefficients, entries in ((diagonal, n), (others, comb(n, 2)))
    )


def _warn_if_vacuous(inequality: Inequality, hierarchy: str) -> None:
    """Warn of an inequality such as Σ x_i ≤ α, which is meant for the x of (T_{n+1})."""
    is_on_diagonal = all(i == j for i, j in inequality.terms)
    if is_on_diagonal and 0 < max(inequality.terms.values(), default=0) <= inequality.b:
        warn_caller(
            f"in the {hierarchy.upper()} the trace of X is 1, so this inequality holds for every "
            "graph: the objective there is the sum of all entries, which "
            "stab2.Inequality(numpy.ones((n, n)), b) bounds by b"
        )
