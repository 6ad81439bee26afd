"""Hypothesis strategies for graphs, and for exact points in, on and barely outside their polytopes.

They work with `hypothesis.given`, and with `stab2.theory.find_counterexample`. Hypothesis
times each example, so all that `membership` would load on first use is loaded with this module.

A point is drawn in three steps: a facet, then a weighted mean of vertices on that facet, and then a
step from there into the polytope or out of it.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import combinations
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
# A point is moved out of the polytope by one of these multiples of a facet's normal.
_TINY_STEPS = tuple(Fraction(1, 10**digits) for digits in (3, 9, 30))
# A point is moved into the polytope by one of these shares of its way to the centre.
_INWARD_STEPS = (Fraction(1, 2), Fraction(1, 10), Fraction(9, 10), *_TINY_STEPS)
# An index is drawn in pieces below this. From 100 on, Hypothesis would mix in constants that it
# finds in the imported modules, and then a seed would not repeat its examples.
_BLOCK = 50
# The number of seeds from which a facet of a large polytope is made.
_SEEDS = _BLOCK**3


@dataclass(frozen=True)
class _SamplerSettings:
    """How much work drawing a facet may take, so that it stays within Hypothesis's deadline."""

    #: Graphs up to this order get a list of all their facets. Larger ones get one facet at a time.
    largest_order_with_all_facets: int = 5
    #: The operations for gift wrapping in one draw. Finding one facet in that way takes the number
    #: of the polytope's vertices times its squared dimension.
    wrapping_budget: int = 10**6
    #: The most facets that one draw finds, in order to choose among them.
    most_wrappings: int = 8


_DEFAULT_SETTINGS = _SamplerSettings()


@dataclass(frozen=True, eq=False, repr=False)
class Point:
    """A matrix drawn for a graph.

    Attributes
    ----------
    graph : networkx.Graph
        The graph G.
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
    """Return a Hypothesis strategy for networkx graphs with the vertices 0 to n - 1.

    The order n is at least ``min_order`` and at most ``max_order``. A counterexample shrinks
    towards few vertices and edges.

    Examples
    --------
    >>> import networkx as nx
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
        Where the points lie. The default is all three kinds. A boundary point lies within a facet
        or on a lower face. An inside point is a boundary point that was moved towards the centre.
        An outside point is one that was moved outwards by 1e-3, 1e-9 or 1e-30 times the normal of
        the facet.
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
        any_graph = graph.map(lambda drawn: _nonempty_graph(drawn, order))
    else:
        any_graph = st.just(_nonempty_graph(graph, order))
    return _points(any_graph, kinds, bool(scaled))


@st.composite
def _graphs(draw: st.DrawFn, min_order: int, max_order: int) -> Any:
    graph = nx.empty_graph(draw(st.integers(min_order, max_order)))
    # With even odds for every edge, sparse graphs, which have many facets, would be rare.
    odds_against_an_edge = draw(st.sampled_from((1, 4)))
    for u, v in combinations(range(len(graph)), 2):
        if draw(st.integers(0, odds_against_an_edge)) == 1:
            graph.add_edge(u, v)
    return graph


@st.composite
def _points(
    draw: st.DrawFn, any_graph: st.SearchStrategy[Graph], kinds: Sequence[str], scaled: bool
) -> Point:
    kind = draw(st.sampled_from(kinds))
    graph = draw(any_graph)
    sampler = _sampler(graph.n, tuple(map(tuple, graph.edges.tolist())), scaled)
    a, b = sampler.draw_facet(draw)

    is_on_facet = integers.product(sampler.vertices, np.append(-b, a)) == 0
    on_facet = sampler.vertices[is_on_facet]
    # If every vertex starts with weight 1, the mean lies within the facet. With 0 it may lie on a
    # lower face. Then a few vertices get more weight.
    weights = np.full(len(on_facet), draw(st.integers(0, 1)), dtype=object)
    for _ in range(draw(st.integers(1, 6))):
        vertex = _draw_index(draw, len(weights))
        weights[vertex] += draw(st.integers(1, 20))
    x = _mean(on_facet, weights)

    if kind == "inside":
        x += draw(st.sampled_from(_INWARD_STEPS)) * (sampler.centre - x)
    elif kind == "outside":
        x += draw(st.sampled_from(_TINY_STEPS)) * a
    return Point(graph.to_networkx(), to_matrix(x), kind, graph.labels)


class _Sampler:
    """What drawing points of one polytope needs, computed once.

    Attributes
    ----------
    vertices : ndarray
        A row for each vertex of the polytope: a denominator, and then its entries' numerators.
    centre : ndarray of Fraction
        The mean of the vertices.
    """

    def __init__(
        self, graph: Graph, scaled: bool, settings: _SamplerSettings = _DEFAULT_SETTINGS
    ) -> None:
        self._graph = graph
        self._scaled = scaled
        self._settings = settings
        # The free entries of X are those that no edge fixes at 0.
        self._is_free = to_vector(~graph.adjacency)
        sets = stable_sets(graph)
        if scaled:
            denominators = np.maximum(sets.sum(axis=1), 1)
        else:
            denominators = np.ones(len(sets), dtype=np.int64)
        self.vertices = np.column_stack([denominators, stable_set_matrices(sets)])
        self.centre = _mean(self.vertices, np.ones(len(sets), dtype=object))
        is_small = graph.n <= settings.largest_order_with_all_facets
        self._facets = graph_polytope(graph, scaled) if is_small else None

    def draw_facet(self, draw: st.DrawFn) -> tuple[NDArray[Any], Any]:
        """Return a and b of a facet a·x ≤ b. It comes from the list, or is made from a seed."""
        if self._facets is not None:
            row = _draw_index(draw, len(self._facets.b))
            a = self._facets.A[row].astype(object) * self._is_free
            return a, int(self._facets.b[row])
        random = Random(_draw_index(draw, _SEEDS))
        try:
            return self._wrapped_facet(random)
        except OverflowError:
            return self._separating_facet(random)

    def _wrapped_facet(self, random: Random) -> tuple[NDArray[Any], Any]:
        """Find a few facets by gift wrapping, and return the one with the fewest vertices.

        Most facets that are met at random are trivial ones, and those have many vertices.
        """
        count = len(self.vertices)
        shuffled = self.vertices[random.sample(range(count), count)]
        rows = shuffled[:, np.append(True, self._is_free)]
        cost_per_facet = count * rows.shape[1] ** 2
        affordable = 1 + self._settings.wrapping_budget // cost_per_facet
        wanted = random.randint(1, min(affordable, self._settings.most_wrappings))

        # The kernel describes a face by the bit mask of its vertices.
        all_vertices = from_flag_rows(np.ones((1, count), bool))[0]
        polytope = Face(np.ascontiguousarray(rows), all_vertices)
        facets = polytope.some_facets(wanted)
        is_on_smallest = to_flag_rows(facets, count)[sizes(facets).argmin()]

        # The inner normal is (b, -a), in the free entries.
        normal = integers.inner_normal(rows, is_on_smallest)
        a = np.zeros(len(self._is_free), dtype=object)
        a[self._is_free] = -normal[1:]
        return a, int(normal[0])

    def _separating_facet(self, random: Random) -> tuple[NDArray[Any], Any]:
        """Return a facet that cuts off a far point. This is slow, but has no limit on numbers."""
        step = np.array([random.randint(-9, 9) for _ in self._is_free]) * self._is_free
        if not step.any():
            step[0] = 1
        # The centre's entries lie strictly between 0 and 1, so an integer step leaves the polytope.
        cut = membership(to_matrix(self.centre + step), self._graph, self._scaled)
        return np.array(cut.a, dtype=object), cut.b


@lru_cache(maxsize=256)
def _sampler(order: int, edges: tuple[tuple[int, int], ...], scaled: bool) -> _Sampler:
    return _Sampler(from_edges(range(order), edges), scaled)


def _mean(vertices: Integers, weights: NDArray[Any]) -> NDArray[Any]:
    """Return the weighted mean of rows (denominator, numerators), in fractions."""
    denominators = vertices[:, 0]
    common_denominator = lcm(*set(denominators.tolist()))
    factors = integers.narrow(weights * (common_denominator // denominators.astype(object)))
    sums = integers.product(factors, vertices).astype(object)
    return sums[1:] / Fraction(sums[0])


def _nonempty_graph(graph: Any, nodelist: Iterable[Hashable] | None) -> Graph:
    plain = as_graph(graph, nodelist=nodelist)
    if plain.n == 0:
        raise InputError("the graph has no vertices")
    return plain


def _draw_index(draw: st.DrawFn, length: int) -> int:
    """Draw a number below ``length``: first its block of `_BLOCK` numbers, and then one in that."""
    if length <= _BLOCK:
        return draw(st.integers(0, length - 1))
    block_count = (length + _BLOCK - 1) // _BLOCK
    start = _BLOCK * _draw_index(draw, block_count)
    return start + _draw_index(draw, min(_BLOCK, length - start))
