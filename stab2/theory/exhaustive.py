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

LARGEST_ORDER = 5  # Order 6 would convert 116,764 rows for each graph.


def lemma3_polytopes(_: Effort) -> Evidence:
    """Show that STAB²(G) is the part of STAB²(G_n^0) that is zero on the edges of G."""

    def sides(graph: Graph) -> tuple[Iterable[Any], HRepresentation]:
        table = facet_table(graph.n)
        on_edges = np.eye(dimension(graph.n), dtype=np.int64)[to_vector(graph.adjacency)]
        equations = _rows(on_edges, [0] * graph.m)
        section = HRepresentation(dimension(graph.n), _rows(table.A, table.b), equations)
        return stable_set_matrices(stable_sets(graph)).tolist(), section

    return _compare_for_every_graph(sides)


def lemma6_polytopes(_: Effort, largest_trace: int = 1) -> Evidence:
    """Show that SSTAB²(G) is the part of STAB²(G) with trace at most 1."""

    def sides(graph: Graph) -> tuple[Iterable[Any], HRepresentation]:
        plain = graph_polytope(graph)
        trace = _rows([to_vector(np.eye(graph.n, dtype=np.int64))], [largest_trace])
        inequalities = (*_rows(plain.A, plain.b), *trace)
        cut = HRepresentation(dimension(graph.n), inequalities, _rows(plain.A_eq, plain.b_eq))
        return scaled_stable_set_matrices(stable_sets(graph)), cut

    return _compare_for_every_graph(sides)


def _compare_for_every_graph(
    sides: Callable[[Graph], tuple[Iterable[Any], HRepresentation]],
) -> Evidence:
    atlas = list(takewhile(lambda g: len(g) <= LARGEST_ORDER, nx.graph_atlas_g()[1:]))
    for graph in atlas:
        vertices, inequalities = sides(as_graph(graph))
        found = to_generators(inequalities)
        where = f"order {len(graph)}, edges {list(graph.edges)}"
        if found.rays or found.lines:
            raise Refuted(f"{where}: the right side is unbounded")
        if difference := set(map(tuple, vertices)) ^ set(found.points):
            X = to_matrix(np.array(min(difference), dtype=object))
            raise Refuted(f"{where}: X = {matrix_text(X)} is a vertex of one side only")
    return Evidence(f"all {len(atlas)} graphs on at most {LARGEST_ORDER} vertices, exactly")


def _rows(A: Iterable[Any], b: Iterable[Any]) -> Rows:
    return tuple((*map(int, a), int(right)) for a, right in zip(A, b, strict=True))
