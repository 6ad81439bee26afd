"""From the edges or arcs that a file lists to a graph."""

from array import array
from collections.abc import Collection, Hashable, Iterable, Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from stab2.errors import FormatError
from stab2.formats.advice import undirected_advice
from stab2.formats.graphs.edge_weights import Links
from stab2.formats.sizes import wrong_count
from stab2.formats.text import at, quoted
from stab2.graphs.convert import from_edges
from stab2.graphs.graph import Graph
from stab2.graphs.limits import check_size
from stab2.runtime.arrays import Integers, distinct

# Two vertex numbers of this many bits can be packed into one 64-bit integer.
_VERTEX_BITS = 31


class NumberedEdges:
    """Pairs of vertex numbers as a file lists them, each with the line that it came from."""

    def __init__(self) -> None:
        # The values u, v and line of one edge after another, without an object for each.
        self._triples = array("q")

    def __len__(self) -> int:
        return len(self._triples) // 3

    def add(self, u: int, v: int, line: int) -> None:
        """Record the edge from u to v."""
        self._triples.extend((u, v, line))

    def add_lines(self, pairs: Integers, first_line: int) -> None:
        """Record edges that stand on consecutive lines."""
        self.add_all(pairs, first_line + np.arange(len(pairs)))

    def add_all(self, pairs: Integers, lines: Integers) -> None:
        """Record edges with their lines."""
        triples = np.column_stack([pairs, lines]).astype(np.int64, copy=False)
        self._triples.frombytes(triples.tobytes())

    @property
    def pairs(self) -> Integers:
        """The two vertex numbers of each edge, in the order of the file."""
        return np.frombuffer(self._triples, dtype=np.int64).reshape(-1, 3)[:, :2]

    @property
    def lines(self) -> Integers:
        """The line of each edge."""
        return np.frombuffer(self._triples, dtype=np.int64)[2::3]

    def line(self, index: int) -> int:
        """Return the line of an edge."""
        return self._triples[3 * index + 2]

    def links(
        self, positions: Integers, weights: Iterable[str | None], are_arcs: bool = False
    ) -> Links:
        """Return the edges as links, given the positions of the ends and the weight of each."""
        return Links(positions, list(weights), self.lines, np.full(len(self), are_arcs))

    def check_range(self, first: int, n: int) -> None:
        """Refuse a vertex that is not among the n numbers from ``first`` on."""
        outside = np.argwhere((self.pairs < first) | (self.pairs >= first + n))
        if len(outside):
            index, end = outside[0]
            raise out_of_range(self.pairs[index, end], first, n, self.line(index))

    def has_count(self, m: int) -> bool:
        """Tell whether m counts the listed edges, or the distinct ones with or without loops."""
        if len(self) <= m:
            return len(self) == m
        pairs = self.pairs
        if pairs.max() >= 2**_VERTEX_BITS:
            pairs = np.searchsorted(distinct(pairs), pairs)  # The ranks of the numbers are smaller.
        u, v = pairs.T
        edge_count = len(distinct(np.minimum(u, v) << _VERTEX_BITS | np.maximum(u, v)))
        loop_count = len(distinct(u[u == v]))
        return m in (edge_count, edge_count - loop_count)

    def check_count(self, m: int, header_line: int, format: str, options: Collection[str]) -> None:
        """Refuse a list that does not have the declared number of edges."""
        if "nocount" not in options and not self.has_count(m):
            raise wrong_count(m, len(self), header_line, format)

    def check_symmetric(self, format: str, options: Collection[str]) -> None:
        """Refuse a list of arcs in which one lacks its reverse. Call `check_range` first."""
        if "undirected" in options:
            return
        u, v = self.pairs.T
        base = int(self.pairs.max(initial=0)) + 1
        without_reverse = np.flatnonzero(~np.isin(v * base + u, u * base + v))
        if len(without_reverse):
            i = without_reverse[0]
            cause = f"{u[i]} has the neighbour {v[i]}, but {v[i]} has not {u[i]}"
            raise at(self.line(i), cause + undirected_advice(format))

    def to_graph(self, first: int, n: int, weights: Sequence[Fraction] | None = None) -> Graph:
        """Return the graph on the n vertices from ``first`` on, with any vertex ``weights``."""
        self.check_range(first, n)
        return from_edges(range(first, first + n), self.pairs - first, weights)


def out_of_range(vertex: int | str, first: int, n: int, line: int) -> FormatError:
    """Return the error for a vertex that is not among the n numbers from ``first`` on."""
    return at(line, f"vertex {vertex} is out of range: the vertices are {first} to {first + n - 1}")


def from_edges_and_arcs(
    labels: Sequence[Hashable],
    *,
    edges: ArrayLike = (),
    arcs: ArrayLike = (),
    format: str,
    options: Collection[str] = (),
    vertex_weights: Sequence[Fraction] | None = None,
) -> Graph:
    """Return the graph whose edges and arcs are given as pairs of positions in ``labels``.

    Each arc needs its reverse, as an arc or as an edge, unless the option ``undirected`` is given.
    """
    edges = np.asarray(edges, dtype=np.int64).reshape(-1, 2)
    arcs = np.asarray(arcs, dtype=np.int64).reshape(-1, 2)
    check_size(len(labels), len(edges) + len(arcs) // 2)
    if len(arcs) and "undirected" not in options:
        pair_to_key = np.array([len(labels), 1])
        present = np.vstack([arcs, edges, edges[:, ::-1]]) @ pair_to_key
        without_reverse = arcs[~np.isin(arcs[:, ::-1] @ pair_to_key, present)]
        if len(without_reverse):
            u, v = without_reverse[0]
            raise FormatError(
                f"the graph is directed, and the arc from {quoted(str(labels[u]))} to "
                f"{quoted(str(labels[v]))} has no reverse{undirected_advice(format)}"
            )
    return from_edges(labels, np.vstack([edges, arcs]), vertex_weights)
