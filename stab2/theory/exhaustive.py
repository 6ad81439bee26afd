"""Lemmas 3 and 6 as equalities of polytopes, for every small graph.

One side is given by its vertices, from the definition. The other is given by inequalities, and
its vertices are enumerated exactly. Both sides follow a relabelling of the graph, so one graph of
each isomorphism class stands for all.
"""

from collections.abc import Callable, Iterable
from itertools import takewhile
from typing import Any

import networkx as nx
import numpy as np

from stab2.graphs.convert import as_graph
from stab2.graphs.graph import Graph
from stab2.hull.conversion.convert import to_generators
from stab2.hull.representations import HRepresentation, Rows
from stab2.polytope.coordinates import dimension, to_matrix, to_vector
from stab2.polytope.exact_matrix import matrix_text
from stab2.polytope.graph_polytope import graph_polytope
from stab2.polytope.tables.table import facet_table
from stab2.polytope.vertices import scaled_stable_set_matrices, stable_set_matrices, stable_sets
from stab2.theory.outcome import Effort, Evidence, Refuted

#: All graphs up to this order are checked. Order 6 would convert 116,764 rows for each graph.
LARGEST_ORDER = 5

#: For one graph, the vertices of the left side and the inequalities of the right side.
Sides = tuple[Iterable[Any], HRepresentation]


def lemma3_polytopes(_: Effort) -> Evidence:
    """Show that STAB²(G) is the part of STAB²(G_n^0) that is zero on the edges of G."""

    def sides(graph: Graph) -> Sides:
        table = facet_table(graph.n)
        unit_vectors = np.eye(dimension(graph.n), dtype=np.int64)
        is_edge = to_vector(graph.adjacency)
        equations = _rows(unit_vectors[is_edge], [0] * graph.m)
        section = HRepresentation(dimension(graph.n), _rows(table.A, table.b), equations)
        return stable_set_matrices(stable_sets(graph)).tolist(), section

    return _compare_for_every_graph(sides)


def lemma6_polytopes(_: Effort, largest_trace: int = 1) -> Evidence:
    """Show that SSTAB²(G) is the part of STAB²(G) with trace at most 1."""

    def sides(graph: Graph) -> Sides:
        polytope = graph_polytope(graph)
        trace_limit = _rows([to_vector(np.eye(graph.n, dtype=np.int64))], [largest_trace])
        inequalities = (*_rows(polytope.A, polytope.b), *trace_limit)
        equations = _rows(polytope.A_eq, polytope.b_eq)
        section = HRepresentation(dimension(graph.n), inequalities, equations)
        return scaled_stable_set_matrices(stable_sets(graph)), section

    return _compare_for_every_graph(sides)


def _compare_for_every_graph(sides: Callable[[Graph], Sides]) -> Evidence:
    # The atlas lists one graph of each class, by order. Its first graph has no vertices.
    atlas = list(takewhile(lambda graph: len(graph) <= LARGEST_ORDER, nx.graph_atlas_g()[1:]))
    for graph in atlas:
        vertices, inequalities = sides(as_graph(graph))
        found = to_generators(inequalities)
        where = f"order {len(graph)}, edges {list(graph.edges)}"
        if found.rays or found.lines:
            raise Refuted(f"{where}: the right side is unbounded")
        difference = set(map(tuple, vertices)) ^ set(found.points)
        if difference:
            X = to_matrix(np.array(min(difference), dtype=object))
            raise Refuted(f"{where}: X = {matrix_text(X)} is a vertex of one side only")
    return Evidence(f"all {len(atlas)} graphs on at most {LARGEST_ORDER} vertices, exactly")


def _rows(A: Iterable[Any], b: Iterable[Any]) -> Rows:
    """Return each row of A, followed by its entry of b, in Python's integers."""
    return tuple((*map(int, a), int(right)) for a, right in zip(A, b, strict=True))
