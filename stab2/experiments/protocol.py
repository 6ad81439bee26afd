"""The experiment of the paper's Section 5: choose violated subgraphs in rounds, then compare.

For a family J of vertex subsets, z_J is the value of an SDP for ϑ with the constraint
X_I ∈ STAB²(G_I) for each I in J. The exact subgraph hierarchy (ESH) uses the SDP with a matrix of
order n + 1, which is called (T_{n+1}). The compressed one (CESH) uses (T_n), of order n. The family
is chosen with the solutions of one hierarchy, and then evaluated in both.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field

import numpy as np

from stab2.bounds.bound import bound
from stab2.bounds.result import Bound
from stab2.graphs.convert import GraphLike, as_graph
from stab2.graphs.graph import Graph
from stab2.graphs.weights import WeightsLike
from stab2.polytope.coordinates import to_vector
from stab2.polytope.vertices import stable_set_matrices, stable_sets
from stab2.runtime.arguments import Reporter, check_callback, one_of, whole_number
from stab2.runtime.arrays import Floats
from stab2.runtime.figures import counted, rounded_up
from stab2.separation.nearest_point import project_on_cone
from stab2.separation.separate import separate

#: A subset of the vertices, by position.
Positions = tuple[int, ...]

_HIERARCHIES = ("esh", "cesh")


@dataclass(frozen=True)
class ProtocolSettings:
    """How the protocol looks for violated subgraphs."""

    #: This many violated facets are sought for each subset wanted, since many lead to the same one.
    cuts_per_subset: int = 10
    #: The least violation that counts, relative to the largest entry of X. A smaller one may be
    #: the solver's own error.
    least_violation: float = 1e-4
    #: The tolerance of the SDPs, which keeps their error below `least_violation`.
    sdp_tolerance: float = 1e-5


_DEFAULT_SETTINGS = ProtocolSettings()


@dataclass(frozen=True)
class ProtocolRun:
    """The subsets that one hierarchy chose, and the bounds that they give in both hierarchies.

    Attributes
    ----------
    subsets : list of tuple
        The family J, by vertex labels, in the order of choice. The paper calls it J_E if the ESH
        chose it, and J_C if the CESH did.
    history : tuple of float
        The bound at the start of each round, in the hierarchy that searched. The first is ϑ.
    esh, cesh : `Bound`
        The value z_J of the SDP with exact subgraph constraints for J, in the ESH and in the CESH.
        If its ``level_solved`` is False, a result is only an upper bound on z_J.
    """

    subsets: list[tuple[Hashable, ...]]
    history: tuple[float, ...]
    esh: Bound
    cesh: Bound

    def __repr__(self) -> str:
        esh = marked_bound(self.esh)
        cesh = marked_bound(self.cesh)
        return f"<ProtocolRun {counted(len(self.subsets), 'subset')}: ESH {esh}, CESH {cesh}>"


@dataclass(frozen=True)
class GraphRuns:
    """The runs of the protocol on one graph."""

    name: str
    graph: Graph
    #: For each level and each hierarchy that searched: the run, or the error that ended it.
    outcomes: dict[tuple[int, str], ProtocolRun | str] = field(default_factory=dict)


def marked_bound(result: Bound) -> str:
    """Return z_J, or else a bound on it with the words "at most"."""
    value = rounded_up(result.upper_bound)
    return value if result.level_solved else f"at most {value}"


def subgraph_protocol(
    graph: GraphLike,
    order: int,
    hierarchy: str = "esh",
    *,
    rounds: int = 10,
    per_round: int = 200,
    weight: WeightsLike | None = None,
    nodelist: Iterable[Hashable] | None = None,
    solver: str | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    progress: Reporter | None = None,
) -> ProtocolRun:
    """Solve, add the most violated subgraphs of one order, and repeat; then evaluate the choice.

    This reproduces the paper's experiment. It chooses a family J of subsets in one hierarchy, and
    then computes the bound that J gives in both the ESH and the CESH. For the best bound in a given
    time, use `bound`.

    Parameters
    ----------
    graph, weight, nodelist, solver, seed
        As for `bound`.
    order : int
        The number of vertices in each subset, or n if that is less.
    hierarchy : {"esh", "cesh"}
        The hierarchy in whose solutions violated subgraphs are sought. The names are as for
        `bound`.
    rounds, per_round : int
        The largest number of rounds, and the largest number of subsets that one round adds.
    time_limit : float, optional
        Seconds for each SDP, and for each search.
    progress : callable, optional
        Receives a line of text after each round.

    Returns
    -------
    `ProtocolRun`
        The chosen subsets, and their bounds in both hierarchies.

    Examples
    --------
    >>> import networkx as nx
    >>> graph = nx.from_graph6_bytes(b"HCpdQj{")  # a graph on nine vertices
    >>> run = subgraph_protocol(graph, 2)
    >>> round(run.esh.upper_bound, 3), round(run.cesh.upper_bound, 3)
    (3.273, 3.276)
    """
    check_callback(progress)
    plain = as_graph(graph, weight, nodelist)
    order = min(whole_number(order, "order"), plain.n)
    hierarchy = one_of(hierarchy, "hierarchy", _HIERARCHIES)
    rounds = whole_number(rounds, "rounds", minimum=1)
    per_round = whole_number(per_round, "per_round", minimum=1)
    random = np.random.default_rng(whole_number(seed, "seed"))
    search = _SubgraphSearch(plain, order, random, time_limit)
    chosen: list[Positions] = []

    def chosen_by_label() -> list[tuple[Hashable, ...]]:
        return [tuple(plain.labels[v] for v in subset) for subset in chosen]

    def evaluate(name: str) -> Bound:
        """Return z_J in the hierarchy of that name, for the subsets chosen so far."""
        result = bound(
            plain,
            hierarchy=name,
            subsets=chosen_by_label(),
            solver=solver,
            time_limit=time_limit,
            tolerance=search.settings.sdp_tolerance,
            seed=seed,
        )
        if result.status == "interrupted":
            raise KeyboardInterrupt
        return result

    current = evaluate(hierarchy)
    history: list[float] = []
    while order > 0 and len(history) < rounds:
        history.append(current.upper_bound)
        new = search.most_violated(current.X, count=per_round, excluded=set(chosen))
        if not new:
            break
        chosen += new
        current = evaluate(hierarchy)
        if progress:
            progress(
                f"{hierarchy.upper()} round {len(history)}: {len(chosen):,} subsets, "
                f"bound {rounded_up(current.upper_bound)}"
            )
    esh = current if hierarchy == "esh" else evaluate("esh")
    cesh = current if hierarchy == "cesh" else evaluate("cesh")
    return ProtocolRun(chosen_by_label(), tuple(history), esh, cesh)


@dataclass(frozen=True)
class _SubgraphSearch:
    """Finds subsets I of one ``order`` for which X_I lies outside STAB²(G_I)."""

    graph: Graph
    order: int
    random: np.random.Generator
    #: Seconds for each search.
    time_limit: float | None
    settings: ProtocolSettings = _DEFAULT_SETTINGS

    def most_violated(self, X: Floats, count: int, excluded: set[Positions]) -> list[Positions]:
        """Return up to ``count`` subsets that contain a violated facet, the most violated first."""
        settings = self.settings
        least_violation = settings.least_violation * max(float(X.max()), settings.sdp_tolerance)
        cuts = separate(
            X,
            self.order,
            graph=self.graph,
            most=settings.cuts_per_subset * count,
            tolerance=least_violation,
            seed=int(self.random.integers(2**31)),
            time_limit=self.time_limit,
        ).cuts
        # For each two vertices, add up the violations of the cuts that contain both. The sums start
        # from a little noise, which breaks ties.
        shared_violation = self.random.uniform(0, least_violation, X.shape)
        for cut in cuts:
            shared_violation[np.ix_(cut.subset, cut.subset)] += cut.violation
        distances: dict[Positions, float] = {}
        for cut in cuts:
            subset = self._extended(cut.subset, shared_violation)
            if subset not in excluded and subset not in distances:
                distances[subset] = _distance(X, self.graph, subset)
        return sorted(distances, key=lambda subset: distances[subset], reverse=True)[:count]

    def _extended(self, vertices: Positions, shared_violation: Floats) -> Positions:
        """Extend a smaller subset to the `order`, by the vertices that share the most with it."""
        subset = list(map(int, vertices))
        while len(subset) < self.order:
            scores = shared_violation[subset].sum(axis=0)
            scores[subset] = -1
            subset.append(int(scores.argmax()))
        return tuple(sorted(subset))


def _distance(X: Floats, graph: Graph, subset: Positions) -> float:
    """Return how far (X_I, 1) is from the cone over STAB²(G_I)."""
    vertices = stable_set_matrices(stable_sets(graph.induced(subset)))
    columns = np.vstack([vertices.T, np.ones(len(vertices))])
    target = np.append(to_vector(X[np.ix_(subset, subset)]), 1)
    _, distance = project_on_cone(columns, target)
    return distance
