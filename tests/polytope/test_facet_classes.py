"""The classes of a graph's facets, against a search through all permutations."""

from dataclasses import replace
from itertools import permutations
from math import factorial

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stab2
from stab2.polytope.coordinates import to_matrix, to_vector
from tests.polytope.test_graph_polytope import partial_problems, rows
from tests.test_display import typeset


def symmetries(graph, support):
    """Return the permutations of the rows that keep both graphs, by trying them all."""
    matrices = [nx.to_numpy_array(g, nodelist=sorted(g)) for g in (graph, support)]
    orders = map(list, permutations(range(len(graph))))
    return [p for p in orders if all((M[np.ix_(p, p)] == M).all() for M in matrices)]


def check_against_brute_force(polytope, group):
    classes = polytope.orbits()
    assert classes.group_order == len(group)
    assert sum(each.size for each in classes) == len(polytope.b)
    assert set().union(*(rows(*each.members()) for each in classes)) == rows(polytope.A, polytope.b)
    for each in classes:
        images = {(*to_vector(to_matrix(each.a)[np.ix_(p, p)]).tolist(), each.b) for p in group}
        A, b = each.members()
        assert rows(A, b) == images and len(A) == each.size == len(images)
        assert tuple(A[0]) == each.a
        values = [np.dot(each.a, vertex) for vertex in polytope.vertices]
        assert each.incidence == values.count(each.b)
        assert each.homogeneous == (A @ polytope.vertices[0] == b).sum()
        assert (each.inequality.a, each.inequality.b) == (each.a, each.b)
        assert each.inequality.form == polytope.form
    incidences = [each.incidence for each in classes]
    assert incidences == sorted(incidences, reverse=True)


@given(stab2.strategies.graphs(max_order=5), st.booleans())
def test_the_classes_are_those_under_all_automorphisms(graph, scaled):
    check_against_brute_force(stab2.graph_polytope(graph, scaled), symmetries(graph, graph))


@given(partial_problems())
def test_with_a_support_the_permutations_keep_both_graphs(problem):
    graph, support, options = problem
    polytope = stab2.graph_polytope(graph, support=support, **options)
    check_against_brute_force(polytope, symmetries(graph, support))


@pytest.mark.parametrize(
    ("spec", "facets", "classes"),
    [
        ("bipartite:3,3", 40, 6),
        ("antihole:9", 19, 3),
        ("cycle:7", 275, 33),
        ("path:7", 803, 425),
        pytest.param("cycle:8", 20972, 1451, marks=pytest.mark.slow),
        pytest.param("empty:6", 116764, 428, marks=pytest.mark.slow),
    ],
)
def test_known_counts(spec, facets, classes):
    found = stab2.graph_polytope(stab2.read_graph(spec)).orbits()
    assert (sum(each.size for each in found), len(found)) == (facets, classes)


@pytest.mark.parametrize("k", range(1, 6))
def test_without_edges_the_classes_and_names_are_those_of_the_table(k):
    table = stab2.facet_table(k)
    classes = stab2.graph_polytope(nx.empty_graph(k)).orbits()
    size_of = {row: each.size for each in classes for row in rows(*each.members())}
    assert len(classes) == len(table.permutation_classes())
    assert all(size_of[(*a, b)] == size for a, b, size in table.permutation_classes())
    assert all(each.name == table.orbit_of(each.a, each.b).name for each in classes)


def test_order_3_gives_the_inequalities_of_the_paper():
    classes = stab2.graph_polytope(nx.empty_graph(3)).orbits()
    assert [(each.size, str(each.inequality)) for each in classes] == [
        (3, "0 <= X12"),
        (6, "X12 <= X11"),
        (3, "X11 + X22 <= 1 + X12"),
        (3, "X12 + X13 <= X11 + X23"),
        (1, "X11 + X22 + X33 <= 1 + X12 + X13 + X23"),
    ]


def test_a_group_that_needs_many_generators_is_whole():
    # The classes of twins have different sizes, so each needs generators of its own.
    sizes = [1] * 20 + [2] * 3 + [3]
    classes = stab2.graph_polytope(nx.complete_multipartite_graph(*sizes)).orbits()
    assert classes.group_order == factorial(20) * (2**3 * factorial(3)) * factorial(3)
    assert max(each.size for each in classes) == 20


def test_the_order_of_the_rows_follows_the_nodelist():
    classes = stab2.graph_polytope(nx.path_graph("abc"), nodelist="bac").orbits()
    assert "X23 <= X22" in [str(each.inequality) for each in classes]
    assert classes.group_order == 2


def test_a_polytope_that_is_built_without_its_graph_has_the_same_classes():
    p = stab2.graph_polytope(nx.cycle_graph(5))
    by_hand = stab2.GraphPolytope(p.labels, p.vertices, p.dimension, p.A, p.b, p.A_eq, p.b_eq)
    assert by_hand.orbits() == p.orbits()


def test_a_missing_facet_would_be_noticed():
    polytope = stab2.graph_polytope(nx.cycle_graph(5))
    with pytest.raises(stab2.VerificationError, match="not listed"):
        replace(polytope, A=polytope.A[1:], b=polytope.b[1:]).orbits()


def test_changing_the_members_changes_no_class():
    first = stab2.graph_polytope(nx.cycle_graph(5)).orbits()[0]
    first.members()[0][:] = 0
    assert first.members()[0].any()


def test_classes_are_displayed_as_mathematics():
    classes = stab2.graph_polytope(nx.cycle_graph(7)).orbits()
    assert typeset(classes).count(r"\le") == 12
    assert "275 facets in 33 classes" in typeset(classes) and "and 21 more" in typeset(classes)
    assert r"0 &\le X_{1,4}" in typeset(classes[0]) and "7 facets" in typeset(classes[0])
    chsh = stab2.graph_polytope(support=nx.cycle_graph(4), form="cut")
    assert (typeset(chsh).count(r"\ge"), typeset(chsh.orbits()).count(r"\ge")) == (12, 4)
