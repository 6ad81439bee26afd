"""Lemmas 3 and 6, Observation 1 and the maps in two proofs, on exact points from Hypothesis.

The two sides of each equivalence are decided by different routes: one by `membership`, from the
polytope's own vertices, and the other by a list of facets.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial
from itertools import combinations
from typing import Any

import networkx as nx
import numpy as np
from hypothesis import assume
from hypothesis import strategies as st

from stab2.polytope.exact_matrix import matrix_text
from stab2.polytope.graph_polytope import graph_polytope
from stab2.polytope.membership import membership
from stab2.polytope.tables.table import facet_table
from stab2.strategies import Point, graphs, points
from stab2.theory.counterexamples import find_counterexample
from stab2.theory.outcome import Effort, Evidence, Inconclusive, Refuted
from stab2.theory.rational import combines_to, is_semidefinite, reweighted, satisfies

#: A function that tells whether a point satisfies the left and the right side of an equivalence.
Sides = Callable[[Point], tuple[bool, bool]]
Graphs = st.SearchStrategy[Any]
Points = st.SearchStrategy[Point]

# The searches for a counterexample to a false variant, as pairs (largest order, examples). It must
# be refuted however few examples were asked for. Small orders come first, since Hypothesis seldom
# gets rid of a vertex when it shrinks an example.
_SEARCHES_TO_REFUTE = ((1, 30), (2, 300), (5, 5000))
# A distance that floating point could not tell from 0.
_TINY = Fraction(1, 10**30)


def lemma3(effort: Effort) -> Evidence:
    """Sample Lemma 3 near the polytope of either side."""
    strategy = points() | _edgeless_points(graphs(), zero_on_edges=True)
    return _check_equivalence(_lemma3_sides, strategy, effort)


def lemma3_without_zeros(effort: Effort) -> Evidence:
    """Refute Lemma 3 without its hypothesis."""
    return _refute_equivalence(_lemma3_sides, _edgeless_points, effort)


def lemma6(effort: Effort) -> Evidence:
    """Sample Lemma 6 near the polytope of either side, and near trace 1."""
    return _check_equivalence(_lemma6_sides, _lemma6_points(graphs()), effort)


def lemma6_with_trace_two(effort: Effort) -> Evidence:
    """Refute Lemma 6 with trace(X) ≤ 2."""
    return _refute_equivalence(partial(_lemma6_sides, largest_trace=2), _lemma6_points, effort)


def table_without_a_facet(effort: Effort) -> Evidence:
    """Refute that 15 of the 16 facets of order 3 are enough. The seed picks the missing one."""
    table = facet_table(3)
    missing_row = effort.seed % table.count
    A = np.delete(table.A, missing_row, axis=0)
    b = np.delete(table.b, missing_row)

    def sides(point: Point) -> tuple[bool, bool]:
        return membership(point.X).inside, satisfies(A, b, point.X)

    return _refute_equivalence(sides, lambda _: points(nx.empty_graph(3), "outside"), effort)


def observation1(effort: Effort) -> Evidence:
    """Sample Observation 1: X is in STAB²(G) exactly if each X_I is in STAB²(G_I)."""

    def sides(point: Point) -> tuple[bool, bool]:
        subgraphs = (_restricted(point, subset) for subset in _nonempty_subsets(point))
        return membership(point.X, point.graph).inside, all(map(_satisfies_own_facets, subgraphs))

    return _check_equivalence(sides, points() | _edgeless_points(graphs()), effort)


def lemma6_maps(effort: Effort) -> Evidence:
    """Sample the two changes of weights in the proof of Lemma 6."""

    def holds(point: Point) -> bool:
        plain = membership(point.X, point.graph).combination
        scaled = membership(point.X, point.graph, scaled=True).combination
        if plain is None or scaled is None:
            return False
        to_plain = reweighted(scaled, lambda size: Fraction(1, size))
        to_scaled = reweighted(plain, lambda size: Fraction(size))
        return combines_to(to_plain, point.X) and combines_to(to_scaled, point.X, scaled=True)

    inside = points(kind="inside", scaled=True) | points(kind="boundary", scaled=True)
    return Evidence(f"{_check_and_count(holds, inside, effort)} exact points of SSTAB², n ≤ 5")


def theorem1_map(effort: Effort) -> Evidence:
    """Sample the map X ↦ X / trace(X) in the proof of Theorem 1, with every exact subgraph in J."""

    def holds(point: Point) -> bool:
        X = point.X
        x = X.diagonal()
        gamma = X.trace()  # This is the objective's value in (T_{n+1}).
        assume(gamma > 0 and is_semidefinite(X - np.outer(x, x)))
        image = X / gamma
        for subset in _nonempty_subsets(point):
            part = _restricted(point, subset)
            weights = membership(part.X, part.graph).combination
            if weights is None:
                continue  # X violates the constraint of this subset, so J cannot hold it.
            mapped = reweighted(weights, lambda _: 1 / gamma)
            if not combines_to(mapped, image[np.ix_(subset, subset)]):
                return False
        # The objective of (T_n) is the sum of all entries.
        is_feasible = image.trace() == 1 and is_semidefinite(image)
        return is_feasible and image.sum() >= gamma

    return Evidence(f"{_check_and_count(holds, points(), effort)} exact points of TH², n ≤ 5")


def _lemma3_sides(point: Point) -> tuple[bool, bool]:
    table = facet_table(len(point.X))
    return membership(point.X, point.graph).inside, satisfies(table.A, table.b, point.X)


def _lemma6_sides(point: Point, largest_trace: int = 1) -> tuple[bool, bool]:
    left = membership(point.X, point.graph, scaled=True).inside
    right = point.X.trace() <= largest_trace and _satisfies_own_facets(point)
    return left, right


@st.composite
def _edgeless_points(draw: st.DrawFn, any_graph: Graphs, zero_on_edges: bool = False) -> Point:
    """Draw a point for the edgeless graph, and pair it with another graph.

    With ``zero_on_edges``, that graph loses the edges on which the point is not 0.
    """
    graph = draw(any_graph)
    point = draw(points(nx.empty_graph(len(graph))))
    if zero_on_edges:
        graph.remove_edges_from([edge for edge in graph.edges if point.X[edge] != 0])
    return replace(point, graph=graph)


@st.composite
def _points_near_trace_one(draw: st.DrawFn, any_graph: Graphs) -> Point:
    point = draw(points(any_graph))
    trace = draw(st.sampled_from((Fraction(1), Fraction(11, 10), 1 + _TINY, 1 - _TINY)))
    return replace(point, X=point.X * trace / (point.X.trace() or 1))


def _lemma6_points(any_graph: Graphs) -> Points:
    return (
        points(any_graph)
        | points(any_graph, scaled=True)
        | _points_near_trace_one(any_graph)
        | _edgeless_points(any_graph)
    )


def _check_equivalence(sides: Sides, strategy: Points, effort: Effort) -> Evidence:
    """Raise `Refuted` if the two sides differ on one of the points that are drawn."""
    left_answers: Counter[bool] = Counter()

    def agree(point: Point) -> bool:
        left, right = sides(point)
        left_answers[left] += 1
        return left == right

    found = find_counterexample(agree, strategy, examples=effort.examples, seed=effort.seed)
    if found is not None:
        raise Refuted(_disagreement(found, sides))
    inside = left_answers[True]
    outside = left_answers[False]
    return Evidence(f"{inside + outside} exact points, n ≤ 5: {inside} in, {outside} out")


def _check_and_count(holds: Callable[[Point], bool], strategy: Points, effort: Effort) -> int:
    """Return the number of points on which a property was tested, or raise `Refuted`."""
    answers = []

    def recorded(point: Point) -> bool:
        answers.append(bool(holds(point)))
        return answers[-1]

    found = find_counterexample(recorded, strategy, examples=effort.examples, seed=effort.seed)
    if found is not None:
        raise Refuted(_describe(found))
    return len(answers)


def _refute_equivalence(
    sides: Sides, points_for: Callable[[Graphs], Points], effort: Effort
) -> Evidence:
    """Find a point on which the two sides differ, or raise `Inconclusive`."""

    def agree(point: Point) -> bool:
        left, right = sides(point)
        return left == right

    for order, examples in _SEARCHES_TO_REFUTE:
        strategy = points_for(graphs(max_order=order))
        found = find_counterexample(agree, strategy, examples=examples, seed=effort.seed)
        if found is not None:
            return Evidence("false, as it should be", _describe(found))
    raise Inconclusive(f"this false statement survived {examples} examples")


def _describe(point: Point) -> str:
    return f"X = {matrix_text(point.X)}, edges {list(point.graph.edges)}"


def _disagreement(point: Point, sides: Sides) -> str:
    left, right = sides(point)
    return f"{_describe(point)}: the left side is {left} and the right side is {right}"


def _nonempty_subsets(point: Point) -> list[tuple[int, ...]]:
    n = len(point.X)
    return [subset for size in range(1, n + 1) for subset in combinations(range(n), size)]


def _restricted(point: Point, subset: tuple[int, ...]) -> Point:
    """Return X_I with the induced subgraph G_I, whose vertices are numbered from 0 again."""
    graph = nx.empty_graph(len(subset))
    pairs = combinations(enumerate(subset), 2)
    graph.add_edges_from((i, j) for (i, u), (j, v) in pairs if point.graph.has_edge(u, v))
    return replace(point, graph=graph, X=point.X[np.ix_(subset, subset)], nodes=tuple(graph))


def _satisfies_own_facets(point: Point) -> bool:
    """Tell whether X is in STAB²(G) for the point's own graph, by the list of facets."""
    A, b = _rows_of_polytope(len(point.X), tuple(point.graph.edges))
    return satisfies(A, b, point.X)


@cache
def _rows_of_polytope(n: int, edges: tuple[tuple[int, int], ...]) -> tuple[Any, Any]:
    """Return STAB²(G) as A x ≤ b, in which each equation is two inequalities."""
    graph = nx.empty_graph(n)
    graph.add_edges_from(edges)
    polytope = graph_polytope(graph)
    A = np.vstack([polytope.A, polytope.A_eq, -polytope.A_eq])
    return A, np.concatenate([polytope.b, polytope.b_eq, -polytope.b_eq])
