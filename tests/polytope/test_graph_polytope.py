import warnings
from fractions import Fraction
from itertools import combinations, product

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stab2
from stab2.polytope import graph_polytope as module
from stab2.strategies import points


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


@st.composite
def partial_problems(draw):
    """Draw a graph, a support on its vertices, and the other arguments of `graph_polytope`."""
    n = draw(st.integers(1, 5))
    options = draw(st.sampled_from([{}, {"scaled": True}, {"form": "cut"}]))
    graph, support = nx.empty_graph(n), nx.empty_graph(n)
    for pair in combinations(range(n), 2):
        if draw(st.booleans()):
            support.add_edge(*pair)
        if "form" not in options and draw(st.integers(0, 3)) == 3:
            graph.add_edge(*pair)
    return graph, support, options


def all_matrices(graph, scaled=False, form="boolean"):
    """Yield the upper triangle of each stable set's matrix, or of each y yᵀ."""
    for v in product((1, -1) if form == "cut" else (0, 1), repeat=len(graph)):
        if not any(v[i] * v[j] for i, j in graph.edges):
            trace = max(sum(v), 1) if scaled else 1
            yield [Fraction(int(x), trace) for x in np.outer(v, v)[np.triu_indices(len(v))]]


@given(partial_problems())
def test_a_support_gives_the_projection(problem):
    graph, support, options = problem
    n = len(graph)
    exists = (nx.to_numpy_array(support) + np.eye(n) > 0)[np.triu_indices(n)]
    matrices = np.array(list(all_matrices(graph, **options)))
    projection = stab2.Polyhedron(matrices[:, exists].tolist())
    polytope = stab2.graph_polytope(graph, support=support, **options)

    vertices = np.array(polytope.vertices)
    assert sorted(map(tuple, vertices[:, exists].tolist())) == sorted(projection.vertices)
    assert polytope.dimension == projection.dimension
    assert rows(polytope.A[:, exists], polytope.b) == set(projection.inequalities)
    assert len(polytope.b_eq) == exists.sum() - polytope.dimension
    # The rows hold for whole matrices, whatever their entries outside the support.
    assert (matrices @ polytope.A_eq.T == polytope.b_eq).all()
    assert not np.vstack([vertices, polytope.A, polytope.A_eq])[:, ~exists].any()


@pytest.mark.parametrize(
    ("spec", "form", "facets"),
    [
        ("bipartite:2,2", "cut", 16),
        ("bipartite:2,2", "boolean", 24),
        ("bipartite:3,3", "cut", 90),
        ("bipartite:3,3", "boolean", 684),
        ("complete:5", "cut", 56),
        ("cycle:7", "cut", 2 * 7 + 2**6),
    ],
)
def test_known_bell_and_cut_polytopes(spec, form, facets):
    assert len(stab2.graph_polytope(support=stab2.read_graph(spec), form=form).b) == facets


@pytest.mark.parametrize("k", range(1, 5))
def test_with_all_entries_the_cut_form_is_that_of_the_table(k):
    table = stab2.facet_table(k, form="cut")
    polytope = stab2.graph_polytope(nx.empty_graph(k + 1), form="cut")
    assert rows(polytope.A, polytope.b) == rows(table.A, table.b)


def test_a_support_is_matched_to_the_rows_by_its_labels():
    support = nx.Graph([("a", "b"), ("b", "c")])
    alone = stab2.graph_polytope(support=support, nodelist="bca")
    both = stab2.graph_polytope(nx.empty_graph("abc"), support=support, nodelist="bca")
    for polytope in (alone, both):
        assert polytope.nodes == ("b", "c", "a")
        assert polytope.A.any(axis=0).tolist() == [True, True, True, True, False, True]
        assert polytope.support.edges.tolist() == [[0, 1], [0, 2]]


def test_a_support_with_many_components_has_few_cuts():
    matching = nx.Graph((2 * i, 2 * i + 1) for i in range(7))
    cube = stab2.graph_polytope(support=matching, form="cut")
    assert (len(cube.vertices), cube.dimension, len(cube.b)) == (2**7, 7, 14)


def test_edges_in_the_form_cut_get_a_warning():
    with pytest.warns(stab2.Stab2Warning, match="only names the rows"):
        polytope = stab2.graph_polytope(nx.path_graph(4), support=nx.cycle_graph(4), form="cut")
    assert (len(polytope.b), polytope.orbits().group_order) == (16, 8)


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({}, stab2.InputError, "a graph, a support or both"),
        ({"graph": nx.path_graph(3), "support": nx.path_graph(4)}, stab2.InputError, "support"),
        ({"support": nx.path_graph(3), "form": "cut", "scaled": True}, stab2.InputError, "scaled"),
        ({"support": nx.path_graph(3), "form": "spin"}, stab2.InputError, "form"),
        ({"support": nx.empty_graph(0), "form": "cut"}, stab2.InputError, "one point"),
        ({"support": nx.path_graph(11), "form": "cut"}, stab2.TooLargeError, "1024 cuts"),
        ({"support": nx.path_graph(40), "form": "cut"}, stab2.TooLargeError, r"2\^39 cuts"),
    ],
)
def test_bad_arguments(options, error, cause):
    with pytest.raises(error, match=cause):
        stab2.graph_polytope(**options)


@given(points() | points(scaled=True), st.booleans(), st.booleans())
def test_a_point_is_in_the_polytope_just_if_it_is_a_member(point, scaled, has_support):
    support = nx.path_graph(len(point.graph)) if has_support else None
    polytope = stab2.graph_polytope(point.graph, scaled, support=support)
    with warnings.catch_warnings(action="ignore"):  # A random point may look like a ±1 matrix.
        expected = stab2.membership(point.X, point.graph, scaled, support=support).inside
    assert (point.X in polytope) == expected
    assert (list(point.X[np.triu_indices(len(point.X))]) in polytope) == expected


@pytest.mark.parametrize(
    ("point", "cause"),
    [(np.eye(3), "order 3"), ([1, 0], "square"), ([[0, None], [None, 0]], "missing entry")],
)
def test_a_point_must_fit_the_polytope(point, cause):
    with pytest.raises(stab2.InputError, match=cause):
        assert point in stab2.graph_polytope(nx.empty_graph(2))
