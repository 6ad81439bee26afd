"""The tree of the placements on which an inequality is valid for a graph.

A node at depth d has the first d positions on distinct vertices, and a leaf has all. A node is left
out if one of three things rules out every leaf below it:

- a violator of the inequality is stable on its vertices (see `validity`);
- it does not meet the `precedence`, so that another node gives the same inequalities;
- an upper bound on the violation does not exceed the threshold.

Nodes are handled in batches, with numpy.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stab2.runtime.arrays import Flags, Floats, Integers
from stab2.separation.interface import OPERATIONS_PER_CALL, PRODUCTS_PER_OPERATION
from stab2.separation.placements.precedence import precedence_of
from stab2.separation.placements.validity import cost_of_test, has_edge_in_each, pairs_within

# The most numbers in the arrays for one batch of nodes. These stay in the cache.
_NUMBERS_AT_A_TIME = 300_000
# The operations for trying one position on one vertex.
_COST_OF_TRIAL = 15


class Nodes(NamedTuple):
    """Nodes of one depth."""

    #: A row for each node, with the vertex of each position that is placed.
    vertices: Integers
    #: The terms on those vertices, less the right-hand side. At a leaf that is the violation.
    values: Floats
    #: No leaf below the node has a larger violation.
    bounds: Floats

    @classmethod
    def join(cls, batches: list["Nodes"]) -> "Nodes":
        """Return the nodes of all the batches."""
        return cls(*(np.concatenate(arrays) for arrays in zip(*batches, strict=True)))

    def take(self, chosen: Integers | Flags | slice) -> "Nodes":
        """Return some of the nodes."""
        return Nodes(self.vertices[chosen], self.values[chosen], self.bounds[chosen])


class Target:
    """A matrix X with its graph, in which the vertices are renumbered by descending diagonal.

    A precedence favours low vertices for the early positions. So these are the ones that matter.

    Attributes
    ----------
    rows : ndarray
        The row of the given X for each vertex.
    greatest, least : ndarray
        For each vertex, these entries of its row off the diagonal, or 0 if that is more extreme.
    """

    def __init__(self, X: Floats, adjacency: Flags) -> None:
        self.n = len(X)
        self.rows = np.argsort(-X.diagonal(), kind="stable")
        self.X = X[self.rows[:, None], self.rows]
        self.adjacency = adjacency[self.rows[:, None], self.rows]
        off_diagonal = self.X - np.diag(self.X.diagonal())
        self.greatest = off_diagonal.max(axis=1)
        self.least = off_diagonal.min(axis=1)


class PlacementTree:
    """The placements of Σ_{i≤j} A_ij X_ij ≤ b on which each of the ``violators`` has an edge.

    A is symmetric, and every violator has at least two elements. The precedence uses the symmetries
    of A that keep the violators of two elements. They have to keep the other violators too.

    Attributes
    ----------
    size : int
        The number of positions.
    """

    def __init__(self, A: Integers, b: int, violators: Flags) -> None:
        self.size = len(A)
        self._b = b
        # A violator of two elements requires that edge. X is zero there, so its term drops out.
        is_pair = violators.sum(axis=1) == 2
        required = violators[is_pair].T @ violators[is_pair]
        np.fill_diagonal(required, False)
        A = np.where(required, 0, A)

        # From here on, positions are numbered in the order in which they are placed.
        self._rows = _order_of_placing(A, required)
        reordered = np.ix_(self._rows, self._rows)
        self._A = A[reordered].astype(float)
        self._required = required[reordered]
        self._precedence = precedence_of((2 * A + required)[reordered])

        # Each larger violator is tested when its last position is placed.
        larger = violators[~is_pair][:, self._rows]
        last = self.size - 1 - larger[:, ::-1].argmax(axis=1)
        self._tests = [pairs_within(larger[last == d, : d + 1]) for d in range(self.size)]

    def root(self, height: float) -> Nodes:
        """Return the node that has placed nothing."""
        no_vertices = np.empty((1, 0), dtype=np.int64)
        return Nodes(no_vertices, np.array([-height * self._b]), bounds=np.array([np.inf]))

    def placements(self, leaves: Nodes, target: Target) -> Integers:
        """Return for each leaf the row of X that each row of A is on."""
        return target.rows[leaves.vertices[:, np.argsort(self._rows)]]

    def batches(self, nodes: Nodes, n: int) -> Iterator[Nodes]:
        """Yield the nodes in batches of the right size for `children`."""
        tests = self._tests[nodes.vertices.shape[1]]
        cost_of_tests = n * tests.size // PRODUCTS_PER_OPERATION
        step = min(
            _NUMBERS_AT_A_TIME // (n * self.size), OPERATIONS_PER_CALL // (1 + cost_of_tests)
        )
        step = max(step, 1)
        for start in range(0, len(nodes.values), step):
            yield nodes.take(slice(start, start + step))

    def children(self, nodes: Nodes, target: Target, threshold: float) -> tuple[Nodes, float]:
        """Return the children that are not ruled out, and the operations that this took."""
        count, depth = nodes.vertices.shape
        gains = self._gains(nodes.vertices.T, target)
        # A term between two later positions is bounded by an extreme entry of the earlier's row.
        among_later = np.triu(self._A[depth:, depth:], 1)
        later_terms = np.outer(np.maximum(among_later, 0).sum(axis=1), target.greatest)
        later_terms += np.outer(np.minimum(among_later, 0).sum(axis=1), target.least)
        hopes = gains + later_terms[:, None]
        # Every position after the next one is assumed to get its best vertex.
        bounds = hopes[0] + (nodes.values + hopes[1:].max(axis=2).sum(axis=0))[:, None]

        parents, new = np.nonzero(bounds > threshold)
        vertices = np.column_stack([nodes.vertices[parents], new])
        values = nodes.values[parents] + gains[0, parents, new]
        children = Nodes(vertices, values, bounds[parents, new])
        operations: float = _COST_OF_TRIAL * count * target.n * (2 * self.size - depth)

        tests = self._tests[depth]
        if len(tests) and len(new):
            i, j = np.triu_indices(depth + 1, 1)
            edges = target.adjacency[vertices[:, i], vertices[:, j]]
            children = children.take(has_edge_in_each(edges, tests))
            operations += cost_of_test(edges, tests)
        return children, operations

    def _gains(self, placed: Integers, target: Target) -> Floats:
        """Return at [j, r, v] the terms that the j-th open position adds to node r on vertex v.

        That is minus infinity where it may not go. ``placed`` has a column for each node.
        """
        depth, count = placed.shape
        n = target.n
        rows_of_X = target.X[placed].reshape(depth, count * n)
        gains = (self._A[depth:, :depth] @ rows_of_X).reshape(-1, count, n)
        gains += np.outer(self._A.diagonal()[depth:], target.X.diagonal())[:, None]
        gains[:, np.arange(count), placed] = -np.inf

        for position in range(depth, self.size):
            gain = gains[position - depth]
            for neighbours in placed[self._required[:depth, position]]:
                gain[~target.adjacency[neighbours]] = -np.inf
            predecessors = placed[self._precedence[:depth, position]]
            if len(predecessors):
                gain[np.arange(n) < predecessors.max(axis=0)[:, None]] = -np.inf
        return gains


def _order_of_placing(A: Integers, required: Flags) -> Integers:
    """Return the rows of A in an order that rules out most nodes early.

    The next row is the one with the most required edges to earlier rows, then the heaviest terms.
    """
    weights = np.abs(A)
    ordered: list[int] = []

    def priority(row: int) -> tuple[int, ...]:
        to_earlier = required[row, ordered].sum(), weights[row, ordered].sum()
        return *to_earlier, required[row].sum(), weights[row].sum()

    for _ in range(len(A)):
        ordered.append(max((row for row in range(len(A)) if row not in ordered), key=priority))
    return np.array(ordered)
