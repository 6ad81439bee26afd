from collections import Counter
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import find, given, settings

import stab2
from stab2.strategies import graphs, points

pytestmark = pytest.mark.front_door


def located(point, scaled):
    """Say where a point lies, by membership alone."""
    answer = stab2.membership(point.X, point.graph, scaled)
    if not answer.inside:
        return "outside", answer.distance
    n = len(point.X)
    # A multiple of this matrix is a positive combination of all singletons and stable pairs.
    interior = nx.to_numpy_array(nx.complement(point.graph), dtype=int) + n * np.eye(n, dtype=int)
    interior = interior.astype(object) / Fraction(2 * n * n)
    beyond = point.X + (point.X - interior) / 10**60
    is_inside = stab2.membership(beyond, point.graph, scaled).inside
    return ("inside" if is_inside else "boundary"), 0


@pytest.mark.parametrize("scaled", [False, True])
@pytest.mark.parametrize("orders", [(1, 5), (6, 7)])
def test_each_kind_occurs_and_is_what_it_says(orders, scaled):
    kinds, distances = Counter(), []

    @settings(max_examples=60)
    @given(points(graphs(*orders), scaled=scaled))
    def record(point):
        kind, distance = located(point, scaled)
        assert kind == point.kind
        assert all(type(entry) is Fraction for entry in point.X.flat)
        assert not any(point.X[edge] for edge in point.graph.edges)
        kinds[kind] += 1
        distances.append(distance)

    record()
    assert min(kinds[kind] for kind in ("inside", "boundary", "outside")) >= 5
    assert 0 < min(filter(None, distances)) < 1e-28
    assert max(distances) < 0.05


@pytest.mark.parametrize("tight", [1, 12])
def test_boundary_points_reach_the_middle_of_a_facet_and_vertices(tight):
    table = stab2.facet_table(3)

    def count(point):
        return (table.A.astype(object) @ point.X[np.triu_indices(3)] == table.b).sum()

    assert count(find(points(nx.empty_graph(3), "boundary"), lambda p: count(p) == tight)) == tight


@given(points(nx.path_graph("abc"), "inside"))
def test_a_given_graph_keeps_its_labels(point):
    assert list(point.graph.edges) == [("a", "b"), ("b", "c")]
    assert point.X[0, 1] == 0 < point.X[0, 2]


@pytest.mark.parametrize("edges", [0, 5, 10])
def test_graphs_range_from_edgeless_to_complete(edges):
    assert len(find(graphs(5, 5), lambda graph: graph.number_of_edges() == edges)) == 5


@pytest.mark.parametrize(
    "build",
    [
        lambda: graphs(0),
        lambda: graphs(4, 3),
        lambda: points(kind="near"),
        lambda: points("C5"),
        lambda: points(nx.Graph()),
    ],
)
def test_bad_arguments_fail_at_once(build):
    with pytest.raises(stab2.InputError):
        build()
