"""An inequality on a graph, reduced to the vertices that matter, and the way back to the graph."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stab2.graphs.graph import Graph
from stab2.implication.checker import Claim
from stab2.implication.cone import LevelCone, Terms
from stab2.implication.proof import LevelDual, Matrix
from stab2.models.hierarchies import HIERARCHIES
from stab2.polytope.inequalities.inequality import Inequality


def claim_of(graph: Graph, inequality: Inequality, level: int, hierarchy: str) -> Claim:
    """Return a statement in the plain terms of the checker."""
    boolean = inequality.to_form("boolean")
    edges = frozenset((i, j) for i, j in graph.edges.tolist())
    return Claim(graph.n, edges, dict(boolean.terms), boolean.b, level, hierarchy)


class Question:
    """Whether the levels of a hierarchy imply an inequality in the form "boolean".

    Only the vertices that the inequality mentions matter. A point of their subgraph is one of the
    whole graph, with zeros in the other rows. And their dual needs little more for the whole graph.

    Attributes
    ----------
    rows : ndarray
        The vertices that matter.
    cone : LevelCone
        The coordinates of their subgraph.
    target : ndarray
        The row of the inequality.
    """

    def __init__(self, graph: Graph, inequality: Inequality, hierarchy: str) -> None:
        self.graph = graph
        self.inequality = inequality
        self.hierarchy = hierarchy
        has_border = HIERARCHIES[hierarchy].formulation == "n+1"

        terms = {pair: a for pair, a in inequality.terms.items() if not graph.adjacency[pair]}
        rows = {i for pair in terms for i in pair}
        # Under (T_n) the whole trace may lie on another vertex, which makes a·X zero.
        if not rows or (inequality.b < 0 and not has_border):
            rows.update([i for i in range(graph.n) if i not in rows][:1])
        self.rows = np.array(sorted(rows))
        self.cone = LevelCone(graph.adjacency[np.ix_(self.rows, self.rows)], has_border)
        place = {row: at for at, row in enumerate(self.rows.tolist())}
        own_terms = {(place[i], place[j]): a for (i, j), a in terms.items()}
        self.target = self.cone.row(own_terms, inequality.b)

    def full_matrix(self, matrix: NDArray[Any]) -> Matrix:
        """Return an X or a Y of the subgraph with zeros for the graph's other vertices."""
        border = len(matrix) - len(self.rows)
        rows = [*range(border), *(self.rows + border)]
        full = np.full((self.graph.n + border,) * 2, Fraction(0))
        full[np.ix_(rows, rows)] = matrix
        return tuple(map(tuple, full.tolist()))

    def full_dual(self, cuts: Iterable[tuple[Fraction, Terms, int]], Z: NDArray[Any]) -> LevelDual:
        """Return the graph's dual, from cuts and a matrix of the subgraph that add up to `target`.

        Each cut is given by its multiplier, its terms and its b.
        """
        rows = self.rows.tolist()
        full_cuts = []
        for multiplier, terms, b in cuts:
            moved = {(rows[i], rows[j]): a for (i, j), a in terms.items()}
            cut = Inequality.from_terms(moved, b, order=self.graph.n)
            # An inequality divides its coefficients by their common divisor.
            entry, coefficient = next(iter(moved.items()))
            full_cuts.append((multiplier * Fraction(coefficient, cut.terms[entry]), cut))

        matrix = [list(row) for row in self.full_matrix(Z)]
        trace_multiplier = Fraction(0)
        if not self.cone.has_border:
            # The target has b times the subgraph's trace in place of b.
            trace_multiplier = Fraction(self.inequality.b)
            for i in set(range(self.graph.n)).difference(rows):
                matrix[i][i] = trace_multiplier

        border = int(self.cone.has_border)
        edge_multipliers = {}
        for i, j in self.graph.edges.tolist():
            multiplier = -self.inequality.terms.get((i, j), 0) - 2 * matrix[i + border][j + border]
            if multiplier:
                edge_multipliers[i, j] = multiplier
        return LevelDual(
            tuple(full_cuts), tuple(map(tuple, matrix)), edge_multipliers, trace_multiplier
        )


def weakened(dual: LevelDual, factor: Fraction, slack: Fraction, has_border: bool) -> LevelDual:
    """Return the dual for a positive multiple of an inequality, with ``slack`` added to its b."""
    matrix = [[factor * entry for entry in row] for row in dual.matrix]
    # The constant 1 is the corner of Y, or else trace X + (1 - trace X).
    for i in range(1 if has_border else len(matrix)):
        matrix[i][i] += slack
    return LevelDual(
        cuts=tuple((factor * multiplier, cut) for multiplier, cut in dual.cuts),
        matrix=tuple(map(tuple, matrix)),
        edge_multipliers={edge: factor * value for edge, value in dual.edge_multipliers.items()},
        trace_multiplier=factor * dual.trace_multiplier + (0 if has_border else slack),
    )
