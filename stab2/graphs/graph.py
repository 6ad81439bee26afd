"""The one graph type that stab2 works with."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import comb
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np

from stab2.errors import InputError, TooLargeError
from stab2.graphs.limits import require_memory
from stab2.runtime import memory
from stab2.runtime.arrays import Flags, Integers

if TYPE_CHECKING:
    import networkx as nx

#: The most vertices for which stab2 makes an n×n matrix.
MAX_DENSE_VERTICES = 20_000

#: A graph is *nearly complete* if at most this share of its pairs are non-edges.
MOST_NON_EDGE_DENSITY = 0.2
#: It must also have this many vertices. The edges of a smaller graph are few anyway.
LEAST_NEARLY_COMPLETE_ORDER = 50

#: The edge attribute in which a networkx graph keeps the edge weights of its file. Under the name
#: "weight" they would change what networkx computes, such as the adjacency matrix.
CUT_WEIGHT = "cut_weight"
#: The graph attribute that says why those weights could not be read. A max-cut raises it.
CUT_WEIGHT_ERROR = "cut_weight_error"
#: The graph attribute that says why those weights are doubtful. A max-cut warns of it.
CUT_WEIGHT_WARNING = "cut_weight_doubt"

# The peak memory of taking a complement, for each vertex and edge of the result.
_BYTES_TO_COMPLEMENT = 40
# The memory of a networkx graph, for each vertex and edge.
_BYTES_IN_NETWORKX = 330


@dataclass(frozen=True, eq=False)
class Graph:
    """A simple undirected graph whose vertex at position i is called ``labels[i]``.

    This is how stab2 holds a graph. You meet it as the ``graph`` of a result.

    Attributes
    ----------
    labels : tuple
        The user's names for the vertices.
    edges : ndarray of shape (m, 2)
        Pairs of positions i < j, sorted, each once.
    weights : tuple of Fraction, or None
        Vertex weights, if there are any.
    edge_weights : tuple of Fraction, or None
        One for each of the ``edges``, if they were read. Only max-cut uses them.
    """

    labels: tuple[Hashable, ...]
    edges: Integers
    weights: tuple[Fraction, ...] | None = None
    edge_weights: tuple[Fraction, ...] | None = None

    @property
    def n(self) -> int:
        """The number of vertices."""
        return len(self.labels)

    @property
    def m(self) -> int:
        """The number of edges."""
        return len(self.edges)

    def __repr__(self) -> str:
        return f"<Graph n={self.n}, m={self.m}>"

    @cached_property
    def adjacency(self) -> Flags:
        """The symmetric adjacency matrix, read-only."""
        check_dense_order(self.n)
        matrix = np.zeros((self.n, self.n), dtype=bool)
        matrix[self.edges[:, 0], self.edges[:, 1]] = True
        matrix[self.edges[:, 1], self.edges[:, 0]] = True
        matrix.setflags(write=False)
        return matrix

    @property
    def is_nearly_complete(self) -> bool:
        """Whether the graph is so dense that it is better described by its `non_edges`."""
        return _is_nearly_complete(self.n, non_edge_count=comb(self.n, 2) - self.m)

    @property
    def non_edges(self) -> Integers:
        """The sorted pairs of positions i < j that no edge joins."""
        check_dense_order(self.n)
        require_memory(self.n, comb(self.n, 2) - self.m, _BYTES_TO_COMPLEMENT)
        return np.argwhere(np.triu(~self.adjacency, 1))

    def complement(self) -> Graph:
        """Return the graph whose edges are this one's non-edges.

        The complement of a sparse graph lists its edges only when they are asked for.
        """
        if self.edge_weights and set(self.edge_weights) != {1}:
            raise InputError("a graph with edge weights has no complement")
        if _is_nearly_complete(self.n, non_edge_count=self.m):
            return LazyComplement(self)
        return Graph(self.labels, self.non_edges, self.weights)

    def induced(self, positions: Sequence[int]) -> Graph:
        """Return the subgraph on the vertices at ``positions``, in that order."""
        block = self.adjacency[np.ix_(positions, positions)]
        weights = None if self.weights is None else tuple(self.weights[i] for i in positions)
        labels = tuple(self.labels[i] for i in positions)
        return Graph(labels, np.argwhere(np.triu(block, 1)), weights)

    def positions(self, vertices: Iterable[Hashable]) -> tuple[int, ...]:
        """Return the positions of distinct vertices, given by label.

        In a graph none of whose labels is an integer, an integer is taken as a position,
        unless it could be meant for a label such as "1" that stands elsewhere.
        """
        found: dict[int, None] = {}  # This serves as a set that keeps its order.
        for vertex in vertices:
            try:
                position = self._position_of[vertex]
            except (KeyError, TypeError):
                raise InputError(f"vertex {vertex!r} is {self._why_unknown()}") from None
            if position in found:
                raise InputError(f"vertex {vertex!r} is repeated in a subset")
            found[position] = None
        return tuple(found)

    def to_networkx(self) -> nx.Graph:
        """Return a networkx graph, with any weights in the node attribute ``"weight"``."""
        import networkx as nx

        require_memory(self.n, self.m, _BYTES_IN_NETWORKX)
        graph = nx.Graph()
        graph.add_nodes_from(self.labels)
        ends = [(self.labels[i], self.labels[j]) for i, j in self.edges.tolist()]
        graph.add_edges_from(ends)
        if self.edge_weights is not None:
            # A fraction is kept as text such as "1/3", which networkx can write to files.
            values = (int(w) if w.denominator == 1 else str(w) for w in self.edge_weights)
            nx.set_edge_attributes(graph, dict(zip(ends, values, strict=True)), CUT_WEIGHT)
        if self.weights is not None:
            weights = [int(w) if w.denominator == 1 else w for w in self.weights]
            nx.set_node_attributes(graph, dict(zip(self.labels, weights, strict=True)), "weight")
        return graph

    @cached_property
    def _position_of(self) -> dict[Hashable, int]:
        """The position of each label, and of each integer that can only be meant as a position."""
        by_label = {label: i for i, label in enumerate(self.labels)}
        has_integer_labels = any(isinstance(label, Integral) for label in self.labels)
        if has_integer_labels or self._has_misplaced_numerals:
            return by_label
        return {i: i for i in range(self.n)} | by_label

    @cached_property
    def _has_misplaced_numerals(self) -> bool:
        """Whether a label such as "1" stands at another position than 1."""
        # networkx reads the vertices of many files as "1", "2", ..., in the order of appearance.
        return any(
            isinstance(label, str) and label.isdecimal() and label != str(i)
            for i, label in enumerate(self.labels)
        )

    def _why_unknown(self) -> str:
        """Return the end of the sentence "vertex v is ...", for a v that the graph lacks."""
        first = self.labels[0] if self.labels else None
        if isinstance(first, int) and self.labels == tuple(range(first, first + self.n)):
            return f"out of range: the vertices are {first} to {self.labels[-1]}"
        if self._has_misplaced_numerals and isinstance(first, str):
            return f"not in the graph, whose labels are strings such as {first!r}"
        return "not in the graph"


class LazyComplement(Graph):
    """The complement of a graph. Its edges, which may be too many, are listed on first use."""

    _original: Graph

    def __init__(self, original: Graph) -> None:
        # The class is frozen, so its attributes cannot be assigned.
        vars(self).update(labels=original.labels, weights=original.weights, _original=original)

    @cached_property
    def edges(self) -> Integers:
        """The non-edges of the original graph."""
        return self._original.non_edges

    @property
    def non_edges(self) -> Integers:
        """The edges of the original graph."""
        return self._original.edges

    @property
    def m(self) -> int:
        """The number of edges."""
        return comb(self.n, 2) - self._original.m


def _is_nearly_complete(n: int, non_edge_count: int) -> bool:
    return n >= LEAST_NEARLY_COMPLETE_ORDER and non_edge_count <= MOST_NON_EDGE_DENSITY * comb(n, 2)


def check_dense_order(n: int, bytes_per_entry: int = 0, work: str = "") -> None:
    """Refuse a graph that is too large for an n×n matrix.

    Also refuse it if some ``work``, which needs this many bytes for each entry, would not fit.
    """
    if n > MAX_DENSE_VERTICES:
        raise TooLargeError(
            f"the graph has {n} vertices, and stab2 computes with at most the limit of "
            f"{MAX_DENSE_VERTICES}: take a component or a subgraph"
        )
    what = f"{work} for {n} vertices"
    memory.require(bytes_per_entry * n * n, what, "take a component or a subgraph")


def edgeless(n: int) -> Graph:
    """Return the graph without edges on the vertices 0 to n - 1, which the paper calls G_n^0."""
    return edgeless_on(range(n))


def edgeless_on(labels: Iterable[Hashable]) -> Graph:
    """Return the graph without edges on these vertices."""
    return Graph(tuple(labels), np.empty((0, 2), dtype=np.int64))
