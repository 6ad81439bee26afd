"""Hypothesis strategies for graphs, and for exact points in, on and barely outside their polytopes.

They work with `hypothesis.given`, and with `stab2.theory.find_counterexample`. Hypothesis
times each example, so all that `membership` would load on first use is loaded with this module.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import combinations, compress
from math import lcm
from random import Random
from typing import Any

import networkx as nx
import numpy as np
import numpy.ma
import scipy.optimize  # noqa: F401
from hypothesis import strategies as st
from numpy.typing import NDArray

from stab2.errors import InputError
from stab2.graphs.convert import GraphLike, as_graph, from_edges
from stab2.graphs.graph import Graph
from stab2.graphs.order import checked_nodelist
from stab2.hull import integers
from stab2.hull._cone import Face
from stab2.hull.masks import from_flag_rows, sizes, to_flag_rows
from stab2.polytope.coordinates import to_matrix, to_vector
from stab2.polytope.exact_matrix import matrix_text
from stab2.polytope.graph_polytope import graph_polytope
from stab2.polytope.membership import membership
from stab2.polytope.vertices import stable_set_matrices, stable_sets
from stab2.runtime.arguments import one_of, whole_number
from stab2.runtime.arrays import Integers

__all__ = ["Point", "graphs", "points"]

_KINDS = ("boundary", "inside", "outside")
_TINY_STEPS = tuple(Fraction(1, 10**digits) for digits in (3, 9, 30))
_INWARD_STEPS = (Fraction(1, 2), Fraction(1, 10), Fraction(9, 10), *_TINY_STEPS)
_LARGEST_ORDER_WITH_ALL_FACETS = 5  # Listing more would outlast Hypothesis's deadline.
# From 100 on, Hypothesis mixes in constants of the imported modules, and seeds stop repeating.
_BLOCK = 50
_SEEDS = _BLOCK**3
# Wrapping towards a facet costs the vertices times the squared dimension. These are for one draw.
_WRAPPING_BUDGET = 10**6
_MOST_WRAPPINGS = 8


@dataclass(frozen=True, eq=False, repr=False)
class Point:
    """A matrix drawn for a graph.

    Attributes
    ----------
    graph : networkx.Graph
    X : ndarray of Fraction
        Symmetric, and 0 on the edges.
    kind : {"inside", "boundary", "outside"}
        Where X lies by construction, among the matrices that are 0 on the edges.
    nodes : tuple
        The vertex of each row of X.
    """

    graph: nx.Graph
    X: NDArray[np.object_]
    kind: str
    nodes: tuple[Hashable, ...] = ()

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        # Hypothesis would print the graph of a failing example as an address.
        printer.text(repr(self))

    def __repr__(self) -> str:
        edges = list(self.graph.edges)
        return f"Point(edges={edges}, X={matrix_text(self.X)}, kind={self.kind!r})"


def graphs(min_order: int = 1, max_order: int = 5) -> st.SearchStrategy[nx.Graph]:
    """Return a strategy for networkx graphs on 0 to n - 1, which shrink to few vertices and edges.

    Examples
    --------
    >>> from stab2.theory import find_counterexample
    >>> find_counterexample(nx.is_bipartite, graphs(max_order=4)).number_of_edges()
    3
    """
    min_order = whole_number(min_order, "min_order", minimum=1)
    max_order = whole_number(max_order, "max_order", minimum=min_order)
    return _graphs(min_order, max_order)


def points(
    graph: GraphLike | st.SearchStrategy[GraphLike] | None = None,
    kind: str | None = None,
    scaled: bool = False,
    *,
    nodelist: Iterable[Hashable] | None = None,
) -> st.SearchStrategy[Point]:
    """Return a strategy for a `Point` in, on or barely outside STAB²(G), or SSTAB²(G).

    Parameters
    ----------
    graph : networkx graph, adjacency matrix, or strategy for them, optional
        The default is ``graphs()``.
    kind : {"inside", "boundary", "outside"}, optional
        The default is all three. A boundary point lies within a facet or on a lower face. It is
        moved towards the centre to be inside, or by 1e-3, 1e-9 or 1e-30 times the facet's
        normal to be outside.
    scaled : bool
        Whether the polytope is SSTAB²(G).
    nodelist : sequence, optional
        The vertex of each row of X, as for `exact_subgraph_constraints`.

    Examples
    --------
    >>> from stab2.theory import find_counterexample
    >>> find_counterexample(lambda p: p.X.trace() <= 1, points(kind="inside", scaled=True)) is None
    True
    """
    kinds = _KINDS if kind is None else (one_of(kind, "kind", _KINDS),)
    if graph is None:
        graph = graphs()
    order = None if nodelist is None else checked_nodelist(nodelist)
    if isinstance(graph, st.SearchStrategy):
        return _points(graph.map(lambda drawn: _with_vertices(drawn, order)), kinds, bool(scaled))
    return _points(st.just(_with_vertices(graph, order)), kinds, bool(scaled))


@st.composite
def _graphs(draw: st.DrawFn, min_order: int, max_order: int) -> Any:
    graph = nx.empty_graph(draw(st.integers(min_order, max_order)))
    pairs = list(combinations(graph, 2))
    # A choice for each vertex pair alone would make sparse graphs, with their many facets, rare.
    sparseness = draw(st.sampled_from((1, 4)))
    graph.add_edges_from(compress(pairs, [draw(st.integers(0, sparseness)) == 1 for _ in pairs]))
    return graph


@st.composite
def _points(
    draw: st.DrawFn, any_graph: st.SearchStrategy[Graph], kinds: Sequence[str], scaled: bool
) -> Point:
    kind = draw(st.sampled_from(kinds))
    graph = draw(any_graph)
    sampler = _sampler(graph.n, tuple(map(tuple, graph.edges.tolist())), scaled)
    a, b = sampler.draw_facet(draw)

    on_facet = sampler.vertices[integers.product(sampler.vertices, np.append(-b, a)) == 0]
    weights = np.full(len(on_facet), draw(st.integers(0, 1)), dtype=object)
    for _ in range(draw(st.integers(1, 6))):
        weights[_index(draw, len(weights))] += draw(st.integers(1, 20))
    x = _mean(on_facet, weights)

    if kind == "inside":
        x += draw(st.sampled_from(_INWARD_STEPS)) * (sampler.centre - x)
    elif kind == "outside":
        x += draw(st.sampled_from(_TINY_STEPS)) * a
    return Point(graph.to_networkx(), to_matrix(x), kind, graph.labels)


class _Sampler:
    """What drawing points of one polytope needs, computed once."""

    def __init__(self, graph: Graph, scaled: bool) -> None:
        self._graph, self._scaled = graph, scaled
        self._is_free = to_vector(~graph.adjacency)
        sets = stable_sets(graph)
        denominators = np.maximum(scaled * sets.sum(axis=1), 1)
        self.vertices = np.column_stack([denominators, stable_set_matrices(sets)])
        self.centre = _mean(self.vertices, np.ones(len(sets), dtype=object))
        is_small = graph.n <= _LARGEST_ORDER_WITH_ALL_FACETS
        self._facets = graph_polytope(graph, scaled) if is_small else None

    def draw_facet(self, draw: st.DrawFn) -> tuple[NDArray[Any], Any]:
        """Draw a facet from the list, or else make one from a seed."""
        if self._facets is not None:
            row = _index(draw, len(self._facets.b))
            a, b = self._facets.A[row], int(self._facets.b[row])
            return a.astype(object) * self._is_free, b
        random = Random(_index(draw, _SEEDS))
        try:
            return self._wrapped_facet(random)
        except OverflowError:
            return self._separating_facet(random)

    def _wrapped_facet(self, random: Random) -> tuple[NDArray[Any], Any]:
        """Return the smallest of a few facets met at random, since most of them are trivial."""
        count = len(self.vertices)
        rows = self.vertices[random.sample(range(count), count)][:, np.append(True, self._is_free)]
        most = min(1 + _WRAPPING_BUDGET // (rows.size * rows.shape[1]), _MOST_WRAPPINGS)
        whole = Face(np.ascontiguousarray(rows), from_flag_rows(np.ones((1, count), bool))[0])
        found = whole.some_facets(random.randint(1, most))
        normal = integers.inner_normal(rows, to_flag_rows(found, count)[sizes(found).argmin()])
        a = np.zeros(len(self._is_free), dtype=object)
        a[self._is_free] = -normal[1:]
        return a, int(normal[0])

    def _separating_facet(self, random: Random) -> tuple[NDArray[Any], Any]:
        """Return a facet that cuts off a far point. This is slow, but has no limit on numbers."""
        way = np.array([random.randint(-9, 9) for _ in self._is_free]) * self._is_free
        way[0] += not way.any()
        # The centre's entries lie strictly between 0 and 1, so an integer step leaves the polytope.
        cut = membership(to_matrix(self.centre + way), self._graph, self._scaled)
        return np.array(cut.a, dtype=object), cut.b


@lru_cache(maxsize=256)
def _sampler(order: int, edges: tuple[tuple[int, int], ...], scaled: bool) -> _Sampler:
    return _Sampler(from_edges(range(order), edges), scaled)


def _mean(vertices: Integers, weights: NDArray[Any]) -> NDArray[Any]:
    """Return the weighted mean of rows (denominator, numerators), in fractions."""
    common = lcm(*set(vertices[:, 0].tolist()))
    shares = integers.narrow(weights * (common // vertices[:, 0].astype(object)))
    sums = integers.product(shares, vertices).astype(object)
    return sums[1:] / Fraction(sums[0])


def _with_vertices(graph: Any, nodelist: Iterable[Hashable] | None) -> Graph:
    plain = as_graph(graph, nodelist=nodelist)
    if plain.n == 0:
        raise InputError("the graph has no vertices")
    return plain


def _index(draw: st.DrawFn, length: int) -> int:
    if length <= _BLOCK:
        return draw(st.integers(0, length - 1))
    start = _BLOCK * _index(draw, -(-length // _BLOCK))
    return start + _index(draw, min(_BLOCK, length - start))
