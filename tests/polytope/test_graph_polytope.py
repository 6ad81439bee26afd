from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import stab2
from stab2.polytope import graph_polytope as module


def rows(A, b):
    return set(map(tuple, np.column_stack([A, b]).tolist()))


@pytest.mark.parametrize("k", range(1, 6))
def test_without_edges_the_facets_are_those_of_the_table(k):
    table, plain = stab2.facet_table(k), stab2.graph_polytope(nx.empty_graph(k))
    assert rows(plain.A, plain.b) == rows(table.A, table.b)
    scaled = stab2.graph_polytope(nx.empty_graph(k), scaled=True)
    trace = (*np.eye(k, dtype=int)[np.triu_indices(k)].tolist(), 1)
    assert rows(scaled.A, scaled.b) == {r for r in rows(table.A, table.b) if r[-1] == 0} | {trace}


def test_a_path_with_named_vertices():
    polytope = stab2.graph_polytope(nx.path_graph("abc"), scaled=True)
    half = Fraction(1, 2)
    assert polytope.labels == ("a", "b", "c")
    assert (half, 0, half, 0, 0, half) in polytope.vertices
    assert (len(polytope.vertices), polytope.dimension) == (5, 4)
    assert rows(polytope.A_eq, polytope.b_eq) == {(0, 1, 0, 0, 0, 0, 0), (0, 0, 0, 0, 1, 0, 0)}


@pytest.mark.parametrize("graph", [nx.complete_graph(30), nx.cycle_graph(7), nx.empty_graph(0)])
def test_the_dimension_counts_the_vertices_and_the_non_edges(graph):
    n = len(graph)
    assert stab2.graph_polytope(graph).dimension == n * (n + 1) // 2 - graph.size()


@pytest.mark.parametrize("graph", [nx.empty_graph(10), nx.empty_graph(39), nx.complete_graph(41)])
def test_a_large_graph_is_refused(graph):
    with pytest.raises(stab2.TooLargeError, match="stable sets"):
        stab2.graph_polytope(graph)


@pytest.mark.parametrize(
    ("row", "fault"), [((1, 0, 0, 0), "violated"), ((1, 0, 0, 1), "not a facet")]
)
def test_a_wrong_row_would_be_noticed(row, fault, monkeypatch):
    from stab2.hull.representations import HRepresentation

    monkeypatch.setattr(module, "to_inequalities", lambda *_, **__: HRepresentation(3, (row,)))
    with pytest.raises(stab2.VerificationError, match=fault):
        stab2.graph_polytope(nx.empty_graph(2))
