"""Lemmas 3 and 6, Observation 1 and the maps in two proofs, on exact points from Hypothesis.

The two sides of each equivalence are decided by different routes: one by `membership`, from the
polytope's own vertices, and the other by a list of facets.
"""

from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import combinations
from typing import Any

import networkx as nx
import numpy as np
from flint import fmpq, fmpq_mat
from hypothesis import assume
from hypothesis import strategies as st
from numpy.typing import NDArray

from stab2.polytope.coordinates import to_vector
from stab2.polytope.exact_matrix import matrix_text
from stab2.polytope.graph_polytope import graph_polytope
from stab2.polytope.membership import membership
from stab2.polytope.tables.table import facet_table
from stab2.strategies import Point, graphs, points
from stab2.theory.counterexamples import find_counterexample
from stab2.theory.outcome import Effort, Evidence, Inconclusive, Refuted

Matrix = NDArray[Any]
Combination = dict[tuple[Hashable, ...], Fraction]
Sides = Callable[[Point], tuple[bool, bool]]
Graphs = st.SearchStrategy[Any]
Points = st.SearchStrategy[Point]

# A false variant must be refuted however few examples were asked for. Shrinking seldom gets rid
# of a vertex, so the small orders have the first turns: (largest order, examples).
_SEARCHES_TO_REFUTE = ((1, 30), (2, 300), (5, 5000))
_TINY = Fraction(1, 10**30)


def lemma3(effort: Effort) -> Evidence:
    """Sample Lemma 3 near the polytope of either side."""
    return _sample(_lemma3_sides, points() | _edgeless_points(graphs(), zero_on_edges=True), effort)


def lemma3_without_zeros(effort: Effort) -> Evidence:
    """Refute Lemma 3 without its hypothesis."""
    return _refute(_lemma3_sides, _edgeless_points, effort)


def lemma6(effort: Effort) -> Evidence:
    """Sample Lemma 6 near the polytope of either side, and near trace 1."""
    return _sample(_lemma6_sides, _lemma6_points(graphs()), effort)


def lemma6_with_trace_two(effort: Effort) -> Evidence:
    """Refute Lemma 6 with trace(X) ≤ 2."""
    return _refute(lambda point: _lemma6_sides(point, largest_trace=2), _lemma6_points, effort)


def table_without_a_facet(effort: Effort) -> Evidence:
    """Refute that the table of order 3 needs no more than 15 of its rows; the seed picks them."""
    table = facet_table(3)
    A, b = (np.delete(rows, effort.seed % table.count, axis=0) for rows in (table.A, table.b))

    def sides(point: Point) -> tuple[bool, bool]:
        return membership(point.X).inside, _satisfies(A, b, point.X)

    return _refute(sides, lambda _: points(nx.empty_graph(3), "outside"), effort)


def observation1(effort: Effort) -> Evidence:
    """Sample Observation 1."""

    def sides(point: Point) -> tuple[bool, bool]:
        subgraphs = (_restrict(point, subset) for subset in _subsets(point))
        return membership(point.X, point.graph).inside, all(map(_satisfies_own_facets, subgraphs))

    return _sample(sides, points() | _edgeless_points(graphs()), effort)


def lemma6_maps(effort: Effort) -> Evidence:
    """Sample the two changes of weights in the proof of Lemma 6."""

    def holds(point: Point) -> bool:
        plain = membership(point.X, point.graph).combination
        scaled = membership(point.X, point.graph, scaled=True).combination
        if plain is None or scaled is None:
            return False
        to_plain = _reweigh(scaled, lambda size: Fraction(1, size))
        to_scaled = _reweigh(plain, Fraction)
        return _combines_to(to_plain, point.X) and _combines_to(to_scaled, point.X, scaled=True)

    inside = points(kind="inside", scaled=True) | points(kind="boundary", scaled=True)
    return Evidence(f"{_count_examples(holds, inside, effort)} exact points of SSTAB², n ≤ 5")


def theorem1_map(effort: Effort) -> Evidence:
    """Sample the map X ↦ X / trace(X) in the proof of Theorem 1, with every exact subgraph in J."""

    def holds(point: Point) -> bool:
        X, x, gamma = point.X, point.X.diagonal(), point.X.trace()
        assume(gamma > 0 and _is_semidefinite(X - np.outer(x, x)))
        image = X / gamma
        for subset in _subsets(point):
            part = _restrict(point, subset)
            weights = membership(part.X, part.graph).combination
            if weights is not None:
                mapped = _reweigh(weights, lambda _: 1 / gamma)
                if not _combines_to(mapped, image[np.ix_(subset, subset)]):
                    return False
        return image.trace() == 1 and _is_semidefinite(image) and image.sum() >= gamma

    return Evidence(f"{_count_examples(holds, points(), effort)} exact points of TH², n ≤ 5")


def _lemma3_sides(point: Point) -> tuple[bool, bool]:
    table = facet_table(len(point.X))
    return membership(point.X, point.graph).inside, _satisfies(table.A, table.b, point.X)


def _lemma6_sides(point: Point, largest_trace: int = 1) -> tuple[bool, bool]:
    left = membership(point.X, point.graph, scaled=True).inside
    return left, point.X.trace() <= largest_trace and _satisfies_own_facets(point)


@st.composite
def _edgeless_points(draw: st.DrawFn, any_graph: Graphs, zero_on_edges: bool = False) -> Point:
    """Draw a point for the edgeless graph, and pair it with another graph."""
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
    near = points(any_graph) | points(any_graph, scaled=True) | _points_near_trace_one(any_graph)
    return near | _edgeless_points(any_graph)


def _sample(sides: Sides, strategy: Points, effort: Effort) -> Evidence:
    tally: Counter[bool] = Counter()

    def agree(point: Point) -> bool:
        left, right = sides(point)
        tally[left] += 1
        return left == right

    found = find_counterexample(agree, strategy, examples=effort.examples, seed=effort.seed)
    if found is not None:
        raise Refuted(_disagreement(found, sides))
    return Evidence(f"{tally.total()} exact points, n ≤ 5: {tally[True]} in, {tally[False]} out")


def _count_examples(holds: Callable[[Point], bool], strategy: Points, effort: Effort) -> int:
    answers = []

    def recorded(point: Point) -> bool:
        answers.append(bool(holds(point)))
        return answers[-1]

    found = find_counterexample(recorded, strategy, examples=effort.examples, seed=effort.seed)
    if found is not None:
        raise Refuted(_describe(found))
    return len(answers)


def _refute(sides: Sides, points_for: Callable[[Graphs], Points], effort: Effort) -> Evidence:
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


def _subsets(point: Point) -> list[tuple[int, ...]]:
    n = len(point.X)
    return [subset for size in range(1, n + 1) for subset in combinations(range(n), size)]


def _restrict(point: Point, subset: tuple[int, ...]) -> Point:
    graph = nx.empty_graph(len(subset))
    pairs = combinations(enumerate(subset), 2)
    graph.add_edges_from((i, j) for (i, u), (j, v) in pairs if point.graph.has_edge(u, v))
    return replace(point, graph=graph, X=point.X[np.ix_(subset, subset)], nodes=tuple(graph))


def _satisfies(A: Any, b: Any, X: Matrix) -> bool:
    x = to_vector(X)
    scale = np.lcm.reduce(np.array([value.denominator for value in x], dtype=object))
    whole = np.array([int(value * scale) for value in x], dtype=object)
    return bool((np.asarray(A, dtype=object) @ whole <= np.asarray(b, dtype=object) * scale).all())


def _satisfies_own_facets(point: Point) -> bool:
    return _satisfies(*_own_rows(len(point.X), tuple(point.graph.edges)), point.X)


@cache
def _own_rows(n: int, edges: tuple[tuple[int, int], ...]) -> tuple[Any, Any]:
    graph = nx.empty_graph(n)
    graph.add_edges_from(edges)
    polytope = graph_polytope(graph)
    A = np.vstack([polytope.A, polytope.A_eq, -polytope.A_eq])
    return A, np.concatenate([polytope.b, polytope.b_eq, -polytope.b_eq])


def _reweigh(weights: Combination, factor: Callable[[int], Fraction]) -> Combination:
    """Multiply each weight by a factor for its set's size, and give the rest to the empty set."""
    mapped = {members: w * factor(len(members)) for members, w in weights.items() if members}
    return {**mapped, (): 1 - sum(mapped.values(), Fraction(0))}


def _combines_to(weights: Combination, X: Matrix, scaled: bool = False) -> bool:
    total = np.zeros(X.shape, dtype=object)
    for members, weight in weights.items():
        s = np.array([int(i in members) for i in range(len(X))], dtype=object)
        total += weight * np.outer(s, s) / (len(members) if scaled and members else 1)
    return min(weights.values()) >= 0 and sum(weights.values()) == 1 and bool((total == X).all())


def _is_semidefinite(X: Matrix) -> bool:
    # det(tI + X) has no negative coefficient exactly if X has no negative eigenvalue.
    entries = [-fmpq(value.numerator, value.denominator) for value in X.flat]
    return min(fmpq_mat(len(X), len(X), entries).charpoly().coeffs()) >= 0
