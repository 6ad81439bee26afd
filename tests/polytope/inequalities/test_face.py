"""Faces and lifting, against ranks of whole lists of vertices."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stab2
from stab2 import Inequality, InputError, Stab2Warning, TooLargeError, VerificationError, families
from tests.polytope.inequalities.brute_force import (
    COEFFICIENTS,
    FORMS,
    affine_dimension,
    entries,
    graphs_on,
    slack,
    vertices,
)


@settings(max_examples=300)
@given(st.data())
def test_a_face_is_what_listing_all_vertices_gives(data):
    form = data.draw(FORMS)
    n = data.draw(st.integers(1, 7))
    graph = data.draw(graphs_on(n) | st.none()) if form == "boolean" else None
    scaled = form == "boolean" and data.draw(st.booleans())
    support = data.draw(st.none() | graphs_on(n))
    kept = [(i, j) for i, j in entries(n) if support is None or i == j or support.has_edge(i, j)]
    order = data.draw(st.integers(1, n))
    numbers = data.draw(st.sampled_from([COEFFICIENTS, st.sampled_from([0, 0, 10**30, -(2**62)])]))
    terms = {entry: data.draw(numbers) for entry in kept if entry[1] < order}

    # The right-hand side is near the maximum, so that all kinds of answer occur.
    matrices = vertices(n, form, graph, scaled)
    values = [sum(a * matrix[entry] for entry, a in terms.items()) for matrix in matrices.values()]
    b = max(values) + data.draw(st.sampled_from([0, 0, 0, 0, 1, -1]))
    q = Inequality.from_terms(terms, b, form=form, order=order)
    face = q.face(graph, scaled, support=support, nodelist=range(n))

    face.check()
    slacks = {members: slack(q, matrix) for members, matrix in matrices.items()}
    assert face.polytope_dimension == affine_dimension(matrices.values(), kept)
    assert face.valid == (min(slacks.values()) >= 0)
    if not face.valid:
        assert slacks[face.violator] == min(slacks.values())
        assert (face.dimension, face.is_facet, face.witnesses) == (None, False, ())
        return
    tight = [matrices[members] for members in matrices if slacks[members] == 0]
    assert face.violator is None
    assert face.dimension == affine_dimension(tight, kept) == len(face.witnesses) - 1
    assert face.is_facet == (0 <= face.dimension == face.polytope_dimension - 1)
    assert all(slacks[witness] == 0 for witness in face.witnesses)
    assert affine_dimension(map(matrices.get, face.witnesses), kept) == face.dimension


@pytest.mark.parametrize("form", ["boolean", "cut"])
def test_the_orbits_of_a_table_are_facets_and_their_sums_are_not(form):
    orbits = stab2.facet_table(7, form=form).orbits
    for orbit, other in zip(orbits[::3], orbits[1::3], strict=True):
        face = orbit.inequality.face()
        assert (face.is_facet, face.dimension) == (True, 27)
        total = Inequality(np.add(orbit.a, other.a), orbit.b + other.b, form=form).face()
        assert (total.valid, total.is_facet) == (True, False)
        face.check()
        total.check()


@pytest.mark.parametrize("scaled", [False, True])
def test_the_facets_of_a_graph_are_facets(scaled):
    graph = nx.cycle_graph(6)
    polytope = stab2.graph_polytope(graph, scaled)
    assert all(
        Inequality(a, b).face(graph, scaled).is_facet
        for a, b in zip(polytope.A, polytope.b, strict=True)
    )


def test_a_bell_inequality_is_a_facet_only_on_its_support():
    chsh = families.cycle(4, form="cut")
    assert chsh.face(support=nx.cycle_graph(4)).is_facet
    assert chsh.face().dimension == 3
    with pytest.raises(InputError, match="has X14, but the support has no edge for 0 and 3"):
        chsh.face(support=nx.path_graph(4))


def test_the_sets_have_the_graphs_labels_in_the_chosen_order():
    graph = nx.path_graph("abc")
    assert Inequality("x1 + x2 <= 1").face(graph).valid
    face = Inequality("x1 + x2 <= 1").face(graph, nodelist="cab")
    assert (face.violator, face.nodes) == (("c", "a"), ("c", "a", "b"))
    assert Inequality("X11 <= 1").face(nodelist="u").witnesses == (("u",),)
    assert Inequality("X11 <= 1").lift(graph, nodelist="bac").b == 1
    with pytest.warns(Stab2Warning, match="the rows of X are taken in"):
        Inequality("X11 <= 1").face(nx.Graph([(2, 1)]))
    with pytest.warns(Stab2Warning, match="only names the rows"):
        assert families.cycle(3, form="cut").face(graph).is_facet


def test_the_empty_set_can_be_the_violator():
    face = Inequality("X11 >= 1").face()
    assert (face.valid, face.violator) == (False, ())
    assert "violated by ()" in repr(face)
    face.check()


def test_a_forged_proof_is_rejected():
    pentagon = nx.cycle_graph(5)
    rank = Inequality("x1 + x2 + x3 + x4 + x5 <= 2").face(pentagon)
    facet = Inequality("X13 <= X11").face(pentagon)
    invalid = Inequality("x1 + x3 <= 1").face(pentagon)
    one_less = {"witnesses": rank.witnesses[1:], "dimension": 3}
    as_valid = {"valid": True, "violator": None, "dimension": -1}
    # X13 = 0 is independent of the other equations, but fails on the face.
    false_equation = Inequality("X13 <= 0")._halfspace
    forgeries = [
        (replace(rank, is_facet=True), "is_facet"),
        (replace(rank, dimension=5), "number of witnesses"),
        (replace(rank, polytope_dimension=5, is_facet=True), "dimension of the polytope"),
        (replace(rank, **one_less), "do not give its dimension"),
        (replace(rank, **one_less, _equations=rank._equations * 2), "do not give its dimension"),
        (replace(rank, **one_less, _equations=(*rank._equations, rank._equations[0])), "not indep"),
        (replace(rank, **one_less, _equations=(*rank._equations, false_equation)), "enlarges"),
        (replace(rank, witnesses=(), dimension=-1), "enlarges"),
        (replace(rank, witnesses=((0, 1), *rank.witnesses[1:])), "not stable"),
        (replace(rank, witnesses=((0,), *rank.witnesses[1:])), "not tight"),
        (replace(rank, witnesses=((0, 9), *rank.witnesses[1:])), "out of range"),
        (replace(facet, witnesses=(facet.witnesses[1], *facet.witnesses[1:])), "not affinely"),
        (replace(invalid, violator=(0,)), "satisfies"),
        (replace(invalid, violator=(0, 1, 2)), "not stable"),
        (replace(invalid, is_facet=True), "no face"),
        (replace(Inequality("2 x1 + 2 x3 <= 3").face(pentagon), **as_valid), "violates"),
    ]
    for forgery, cause in forgeries:
        with pytest.raises(VerificationError, match=cause):
            forgery.check()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("inequality", "graph", "dimension"),
    [
        (families.clique(20, 9), None, 209),
        (families.clique_web(13, 8), None, 209),
        # Its tight sets are those of size 10, which span C(20, 2) dimensions.
        (Inequality(20 * np.eye(20, dtype=int) - 1, 100), None, 189),
        # An odd cycle has as many largest stable sets as vertices.
        (Inequality(np.eye(29, dtype=int), 14), nx.cycle_graph(29), 28),
        (families.clique(100, 5), nx.gnp_random_graph(100, 0.43, seed=1), 2909),
    ],
)
def test_a_million_stable_sets(inequality, graph, dimension):
    face = inequality.face(graph)
    assert face.dimension == dimension
    face.check()


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: families.clique(40).face(), TooLargeError, "2,097,152 stable sets"),
        (lambda: Inequality("X1_5000 >= 0").face(), TooLargeError, "order 2000, not 5000"),
        (lambda: Inequality("X1_500 >= 0").face(), TooLargeError, "dimension 100,000"),
        (lambda: Inequality("X13 >= 0").face(nx.path_graph(2)), InputError, "needs 3 vertices"),
        (lambda: Inequality("X13 >= 0").lift(nx.path_graph(2)), InputError, "needs 3 vertices"),
        (lambda: Inequality("X12 <= 1", form="cut").face(None, True), InputError, "scaled"),
        (lambda: Inequality("x1 + x2 <= 1").lift(nx.empty_graph(3)), InputError, r"set \(0, 1\)"),
        (lambda: Inequality("X12 <= 1").lift(nx.empty_graph(3)), InputError, "dimension 0"),
        (lambda: Inequality("X11 <= 2").lift(nx.empty_graph(3)), InputError, "never tight"),
        (lambda: Inequality("X11 <= 1").lift(None), InputError, "needs the graph"),
    ],
)
def test_a_refusal_names_its_cause(call, error, cause):
    with pytest.raises(error, match=cause):
        call()


@settings(max_examples=150)
@given(st.data())
def test_a_lifted_facet_is_a_facet_with_the_old_coefficients(data):
    k = data.draw(st.integers(1, 5))
    n = k + data.draw(st.integers(0, 3))
    graph = data.draw(graphs_on(n))
    small = stab2.graph_polytope(nx.to_numpy_array(graph)[:k, :k])
    row = data.draw(st.integers(0, len(small.b) - 1))
    facet = Inequality(small.A[row], small.b[row])

    lifted = facet.lift(graph)
    assert (lifted.order, lifted.b) == (n, facet.b)
    assert {entry: a for entry, a in lifted.terms.items() if entry[1] < k} == facet.terms
    assert not any(graph.has_edge(*entry) for entry in lifted.terms)
    matrices = vertices(n, graph=graph).values()
    assert min(slack(lifted, matrix) for matrix in matrices) == 0
    tight = [matrix for matrix in matrices if slack(lifted, matrix) == 0]
    assert affine_dimension(tight, entries(n)) == n + nx.complement(graph).size() - 1
    if facet.face(graph).is_facet:
        assert lifted == facet


@pytest.mark.parametrize("form", ["boolean", "cut"])
def test_without_edges_lifting_adds_zeros(form):
    for orbit in stab2.facet_table(6, form=form).orbits:
        lifted = orbit.inequality.lift(nx.empty_graph(9))
        assert (lifted, lifted.order) == (orbit.inequality, 9)


def test_lifting_keeps_huge_coefficients_on_edges():
    facet = Inequality.from_terms({(0, 0): 1, (1, 1): 1, (0, 1): 10**30}, 1)
    lifted = facet.lift(nx.path_graph(5))
    assert lifted.terms[0, 1] == 10**30
    assert lifted.face(nx.path_graph(5)).is_facet


def test_a_vertex_of_a_clique_is_lifted_to_the_clique():
    lifted = Inequality("X11 <= 1").lift(nx.complete_graph(70))
    assert lifted == Inequality(np.eye(70), 1)


@pytest.mark.slow
def test_lifting_says_at_which_vertex_it_ends():
    with pytest.raises(TooLargeError, match="of the vertex 22 have more than"):
        Inequality("0 <= X12").lift(nx.empty_graph(30))
