"""The experiment of the paper's Section 5: choose violated subgraphs in rounds, then compare."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass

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

Positions = tuple[int, ...]

_HIERARCHIES = ("esh", "cesh")
_CANDIDATES_PER_CHOICE = 10  # Many violated facets lead to the same subset.
# Relative to the largest entry of X. A smaller violation may be the solver's own error.
_LEAST_VIOLATION = 1e-4
_TOLERANCE = 1e-5  # for the SDPs, so that their error stays below that


@dataclass(frozen=True)
class ProtocolRun:
    """The subsets that one hierarchy chose, and what they give in both.

    Attributes
    ----------
    subsets : list of tuple
        J_E or J_C: vertex labels, in the order of their choice.
    history : tuple of float
        The bound at the start of each round, in the hierarchy that searched. The first is ϑ.
    esh, cesh : Bound
        z_J in (T_{n+1}) and in (T_n). Without ``level_solved``, it is only a bound on z_J.
    """

    subsets: list[tuple[Hashable, ...]]
    history: tuple[float, ...]
    esh: Bound
    cesh: Bound

    def __repr__(self) -> str:
        esh, cesh = marked_bound(self.esh), marked_bound(self.cesh)
        return f"<ProtocolRun {counted(len(self.subsets), 'subset')}: ESH {esh}, CESH {cesh}>"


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

    This reproduces the paper's experiment. For the best bound in a given time, use `bound`.

    Parameters
    ----------
    graph, weight, nodelist, solver, seed
        As for `bound`.
    order : int
        The number of vertices in each subset, or n if that is less.
    hierarchy : {"esh", "cesh"}
        Whose solutions are searched. That gives J_E or J_C.
    rounds, per_round : int
        At most so many rounds, each of which adds at most so many subsets.
    time_limit : float, optional
        Seconds for each SDP, and for each search.
    progress : callable, optional
        Receives a line of text after each round.

    Examples
    --------
    >>> import networkx as nx
    >>> run = subgraph_protocol(nx.from_graph6_bytes(b"HCpdQj{"), 2)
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
    chosen: list[Positions] = []

    def labelled() -> list[tuple[Hashable, ...]]:
        return [tuple(plain.labels[v] for v in subset) for subset in chosen]

    def evaluate(name: str) -> Bound:
        result = bound(
            plain,
            hierarchy=name,
            subsets=labelled(),
            solver=solver,
            time_limit=time_limit,
            tolerance=_TOLERANCE,
            seed=seed,
        )
        if result.status == "interrupted":
            raise KeyboardInterrupt
        return result

    current = evaluate(hierarchy)
    history: list[float] = []
    while order and len(history) < rounds:
        history.append(current.upper_bound)
        new = _most_violated(current.X, plain, order, per_round, set(chosen), random, time_limit)
        if not new:
            break
        chosen += new
        current = evaluate(hierarchy)
        if progress:
            progress(
                f"{hierarchy.upper()} round {len(history)}: {len(chosen):,} subsets, "
                f"bound {rounded_up(current.upper_bound)}"
            )
    esh, cesh = (current if name == hierarchy else evaluate(name) for name in _HIERARCHIES)
    return ProtocolRun(labelled(), tuple(history), esh, cesh)


def _most_violated(
    X: Floats,
    graph: Graph,
    order: int,
    count: int,
    known: set[Positions],
    random: np.random.Generator,
    time_limit: float | None,
) -> list[Positions]:
    """Return new subsets around violated facets, those farthest from their polytope first."""
    least = _LEAST_VIOLATION * max(float(X.max()), _TOLERANCE)
    cuts = separate(
        X,
        order,
        graph=graph,
        most=_CANDIDATES_PER_CHOICE * count,
        tolerance=least,
        seed=int(random.integers(2**31)),
        time_limit=time_limit,
    ).cuts
    # How much violation two vertices have in common; the noise breaks ties.
    ties = random.uniform(0, least, X.shape)
    for cut in cuts:
        ties[np.ix_(cut.subset, cut.subset)] += cut.violation
    candidates = dict.fromkeys(_extended(cut.subset, order, ties) for cut in cuts)
    distances = {
        subset: _distance(X, graph, subset) for subset in candidates if subset not in known
    }
    return sorted(distances, key=distances.__getitem__, reverse=True)[:count]


def _extended(vertices: Positions, order: int, ties: Floats) -> Positions:
    """Fill up the vertices of a facet of lower order with those most tied to them."""
    subset = list(map(int, vertices))
    while len(subset) < order:
        pull = ties[subset].sum(axis=0)
        pull[subset] = -1
        subset.append(int(pull.argmax()))
    return tuple(sorted(subset))


def _distance(X: Floats, graph: Graph, subset: Positions) -> float:
    """Return how far (X_I, 1) is from the cone over STAB²(G_I)."""
    vertices = stable_set_matrices(stable_sets(graph.induced(subset)))
    columns = np.vstack([vertices.T, np.ones(len(vertices))])
    target = np.append(to_vector(X[np.ix_(subset, subset)]), 1)
    return project_on_cone(columns, target)[1]
