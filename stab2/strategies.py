"""Hypothesis strategies for graphs, and for exact points in, on and barely outside their polytopes.

They work with `hypothesis.given`, and with `stab2.theory.find_counterexample`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import combinations, compress
from typing import Any

import networkx as nx
import numpy as np
from hypothesis import strategies as st
from numpy.typing import NDArray

from stab2.checks import one_of, whole_number
from stab2.errors import InputError
from stab2.graphs.convert import as_graph, from_edges
from stab2.graphs.graph import Graph
from stab2.polytope.coordinates import to_matrix, to_vector
from stab2.polytope.exact_matrix import matrix_text
from stab2.polytope.graph_polytope import graph_polytope
from stab2.polytope.membership import membership
from stab2.polytope.vertices import scaled_stable_set_matrices, stable_set_matrices, stable_sets

__all__ = ["Point", "graphs", "points"]

_KINDS = ("boundary", "inside", "outside")
_TINY_STEPS = tuple(Fraction(1, 10**digits) for digits in (3, 9, 30))
_INWARD_STEPS = (Fraction(1, 2), Fraction(1, 10), Fraction(9, 10), *_TINY_STEPS)
_LARGEST_ORDER_WITH_ALL_FACETS = 5
_BLOCK = 50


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
    """

    graph: Any
    X: NDArray[Any]
    kind: str

    def __repr__(self) -> str:
        edges = list(self.graph.edges)
        return f"Point(edges={edges}, X={matrix_text(self.X)}, kind={self.kind!r})"


def graphs(min_order: int = 1, max_order: int = 5) -> st.SearchStrategy[Any]:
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
    graph: Any = None, kind: str | None = None, scaled: bool = False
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

    Examples
    --------
    >>> from stab2.theory import find_counterexample
    >>> find_counterexample(lambda p: p.X.trace() <= 1, points(kind="inside", scaled=True)) is None
    True
    """
    kinds = _KINDS if kind is None else (one_of(kind, "kind", _KINDS),)
    if graph is None:
        graph = graphs()
    elif not isinstance(graph, st.SearchStrategy):
        graph = st.just(_with_vertices(graph))
    return _points(graph, kinds, bool(scaled))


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
    draw: st.DrawFn, any_graph: st.SearchStrategy[Any], kinds: Sequence[str], scaled: bool
) -> Point:
    kind = draw(st.sampled_from(kinds))
    graph = _with_vertices(draw(any_graph))
    polytope = _polytope(graph.n, tuple(map(tuple, graph.edges.tolist())), scaled)
    a, b = polytope.draw_facet(draw)

    on_facet = polytope.vertices[polytope.vertices @ a == b]
    weights = np.full(len(on_facet), draw(st.integers(0, 1)), dtype=object)
    for _ in range(draw(st.integers(1, 6))):
        weights[_index(draw, len(weights))] += draw(st.integers(1, 20))
    x = weights @ on_facet / Fraction(weights.sum())

    if kind == "inside":
        x += draw(st.sampled_from(_INWARD_STEPS)) * (polytope.centre - x)
    elif kind == "outside":
        x += draw(st.sampled_from(_TINY_STEPS)) * a
    return Point(graph.to_networkx(), to_matrix(x), kind)


class _Polytope:
    """What drawing points of one polytope needs, computed once."""

    def __init__(self, graph: Graph, scaled: bool) -> None:
        self._graph, self._scaled = graph, scaled
        self._is_free = to_vector(~graph.adjacency)
        sets = stable_sets(graph)
        listed = scaled_stable_set_matrices(sets) if scaled else stable_set_matrices(sets)
        self.vertices = np.array(listed, dtype=object)
        self.centre = self.vertices.sum(axis=0) / Fraction(len(sets))
        is_small = graph.n <= _LARGEST_ORDER_WITH_ALL_FACETS
        self._facets = graph_polytope(graph, scaled) if is_small else None

    def draw_facet(self, draw: st.DrawFn) -> tuple[NDArray[Any], Any]:
        """Draw a facet from the list, or else one that cuts off a point far from the centre."""
        if self._facets is not None:
            row = _index(draw, len(self._facets.b))
            a, b = self._facets.A[row], int(self._facets.b[row])
            return np.array(list(map(int, a)), dtype=object) * self._is_free, b
        way = np.array([draw(st.integers(-9, 9)) if free else 0 for free in self._is_free])
        way[0] += not way.any()
        # The centre's entries lie strictly between 0 and 1, so an integer step leaves the polytope.
        cut = membership(to_matrix(self.centre + way), self._graph, self._scaled)
        return np.array(cut.a, dtype=object), cut.b


@lru_cache(maxsize=256)
def _polytope(order: int, edges: tuple[tuple[int, int], ...], scaled: bool) -> _Polytope:
    return _Polytope(from_edges(range(order), edges), scaled)


def _with_vertices(graph: Any) -> Graph:
    plain = as_graph(graph)
    if plain.n == 0:
        raise InputError("the graph has no vertices")
    return plain


def _index(draw: st.DrawFn, length: int) -> int:
    # From 100 on, Hypothesis mixes in constants of the imported modules, and seeds stop repeating.
    if length <= _BLOCK:
        return draw(st.integers(0, length - 1))
    start = _BLOCK * _index(draw, -(-length // _BLOCK))
    return start + _index(draw, min(_BLOCK, length - start))
