"""The least level of a hierarchy whose value is the stability number."""

from __future__ import annotations

from collections.abc import Hashable, Iterable

from stab2.errors import TooLargeError
from stab2.graphs.convert import GraphLike, as_graph
from stab2.graphs.graph import Graph
from stab2.implication.implies import check_graph
from stab2.implication.prover import Prover, excess_of_size
from stab2.implication.question import Question
from stab2.implication.result import ExactLevel, Implication, objective_at_most
from stab2.implication.settings import DEFAULT_SETTINGS, ImplicationSettings
from stab2.models.hierarchies import checked_hierarchy
from stab2.runtime.blas import one_blas_thread
from stab2.runtime.clock import Clock
from stab2.search.solve import solve


def exact_level(
    graph: GraphLike,
    hierarchy: str = "esh",
    *,
    nodelist: Iterable[Hashable] | None = None,
    time_limit: float | None = None,
) -> ExactLevel:
    """Return the least level whose value is the stability number α, proved in both directions.

    Parameters
    ----------
    graph : networkx graph or adjacency matrix
        The graph G.
    hierarchy : {"esh", "cesh", "sesh"}
        As for `hierarchy_model`.
    nodelist : sequence, optional
        The vertex of each row of X in the proofs, as for `exact_subgraph_constraints`.
    time_limit : float, optional
        Seconds after which the search gives up, and returns the range that it has proved.

    Returns
    -------
    `ExactLevel`
        Its ``level`` counts from 0, so it is 0 if ϑ = α. ``upper`` proves that this level has the
        value α, and ``lower`` that the one before has not. If that fails, ``level`` is None, with a
        ``reason`` and a range from ``at_least`` to ``at_most``. ``check()`` re-checks all of it.

    Raises
    ------
    TooLargeError
        If the graph has more than 120 vertices, or more than 3000 vertices and non-edges together.

    Examples
    --------
    >>> import networkx as nx
    >>> exact_level(nx.cycle_graph(5))
    <ExactLevel n=5: the ESH reaches alpha = 2 at level 3>
    >>> graph = nx.from_graph6_bytes(b"GCQb`o")
    >>> exact_level(graph).level, exact_level(graph, "cesh").level
    (4, 6)
    """
    clock = Clock(time_limit)
    hierarchy = checked_hierarchy(hierarchy)
    plain = as_graph(graph, nodelist=nodelist)
    check_graph(plain)
    return find_exact_level(plain, hierarchy, clock)


def find_exact_level(
    graph: Graph, hierarchy: str, clock: Clock, settings: ImplicationSettings = DEFAULT_SETTINGS
) -> ExactLevel:
    """Do the work of `exact_level`, for arguments that have been checked and with any settings."""
    excess = excess_of_size(graph.adjacency, settings)
    if excess is not None:
        raise TooLargeError(f"{excess}: take a subgraph, or let stab2.bound bound a level")
    search = solve(graph, jobs=1, time_limit=clock.limit)
    if search.status == "interrupted":
        raise KeyboardInterrupt

    alpha = None
    answers: list[Implication] = []
    if search.optimum is not None:
        alpha = len(search.solution)
        question = Question(graph, objective_at_most(graph.n, alpha, hierarchy), hierarchy)
        with one_blas_thread():
            prover = Prover(question, clock.deadline, settings)
            for level in range(graph.n + 1):
                answers.append(prover.decide(level))
                if answers[-1].holds or prover.has_met_limit:
                    break

    upper = next((answer for answer in answers if answer.holds), None)
    lower = next((answer for answer in reversed(answers) if answer.holds is False), None)
    # A level that exceeds α settles all below it. So only the next one can be in the way.
    least = 0 if lower is None else lower.level + 1
    is_decided = upper is not None and upper.level == least
    if alpha is None:
        reason = "the search for the stability number did not finish"
    elif is_decided:
        reason = f"level {least} has the value α, and no lower level has"
    else:
        reason = f"at level {least} {answers[least].reason}"
    return ExactLevel(
        level=least if is_decided else None,
        reason=reason,
        alpha=alpha,
        stable_set=search.solution,
        upper=upper,
        lower=lower,
        hierarchy=hierarchy,
        graph=graph,
        _alpha_proof=search.certificate,
    )
