"""Matching a support to a graph, and membership with partial information."""

from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import combinations, product

import mpmath
import networkx as nx
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import stab2
from stab2 import InputError, Stab2Warning, TooLargeError, VerificationError, membership
from stab2.graphs.convert import as_graph
from stab2.polytope.support import graph_of_support, support_flags

pytestmark = pytest.mark.filterwarnings("error::stab2.Stab2Warning")

NAN = float("nan")
HALF = Fraction(1, 2)
TINY = Fraction(1, 10**30)
PATH_FLAGS = [[1, 1, 0], [1, 1, 1], [0, 1, 1]]
# No matrix of STAB² has these entries, but those on the path 0, 1, 2 are of one.
BROKEN = [[HALF, HALF, 0], [HALF, HALF, HALF], [0, HALF, HALF]]


def with_corners(value, X=BROKEN):
    X = np.array(X, dtype=object)
    X[0, 2] = X[2, 0] = value
    return X


@pytest.mark.parametrize(
    "support",
    [
        nx.Graph([("c", "b"), ("b", "a")]),
        as_graph(nx.path_graph("cba")),
        nx.to_numpy_array(nx.path_graph(3)),
        PATH_FLAGS,
        np.array(PATH_FLAGS, dtype=bool),
        sparse.coo_array(PATH_FLAGS),
    ],
)
def test_labels_are_matched_and_a_matrix_has_the_graphs_rows(support):
    assert support_flags(support, as_graph(nx.empty_graph("abc"))).tolist() == PATH_FLAGS


def test_without_a_graph_the_support_names_the_rows():
    assert graph_of_support(nx.path_graph("abc"), "bac").labels == ("b", "a", "c")
    assert graph_of_support(PATH_FLAGS, "xyz").labels == ("x", "y", "z")
    path = nx.path_graph("abc")
    assert membership(BROKEN, support=path).combination == {(): HALF, ("a", "b", "c"): HALF}
    b_first = (HALF, HALF, 0, HALF, None, HALF)
    assert membership(BROKEN, support=path, nodelist=iter("bac")).x == b_first
    assert membership(BROKEN, nx.empty_graph("bac"), support=path).x == b_first
    with pytest.warns(Stab2Warning, match="choose with nodelist"):
        membership(BROKEN, support=nx.Graph([(1, 2), (1, 0)]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"support": nx.path_graph(2)}, "order 3, but the support has 2 vertices"),
        ({"support": nx.path_graph(2), "graph": nx.path_graph(3)}, "the graph has 3"),
        (
            {"support": nx.path_graph([1, 2, 3]), "graph": nx.path_graph(3)},
            "has the vertex 3 and lacks the graph's vertex 0",
        ),
        ({"support": nx.path_graph(3), "nodelist": "abc"}, "support: nodelist has 'a'"),
        ({"support": nx.DiGraph(nx.path_graph(3))}, "support: the graph is directed"),
        ({"support": np.triu(PATH_FLAGS)}, "support: .*not symmetric"),
        ({"support": with_corners(NAN, PATH_FLAGS)}, "support: .*not a finite number"),
        ({"support": [(0, 1), (1, 2), (0, 2)]}, "support: .*square"),
        ({"support": "path:3"}, "support: .*read_graph"),
    ],
)
def test_a_support_that_does_not_fit(options, message):
    with pytest.raises(InputError, match=message):
        membership(BROKEN, **options)


def vertex_matrices(graph, form, scaled):
    """The polytope's vertices, straight from the definition."""
    for s in product([0, 1], repeat=len(graph)):
        if form == "cut":
            y = np.array([1 - 2 * bit for bit in s], dtype=object)
            yield np.outer(y, y) * Fraction(1)
        elif not any(s[i] and s[j] for i, j in graph.edges):
            divisor = Fraction(max(sum(s), 1) if scaled else 1)
            yield np.outer(s, s).astype(object) / divisor


@st.composite
def graphs(draw, n):
    graph = nx.empty_graph(n)
    graph.add_edges_from(pair for pair in combinations(range(n), 2) if draw(st.booleans()))
    return graph


@pytest.mark.filterwarnings("ignore:X has unit diagonal")
@settings(max_examples=200)
@given(st.data(), st.integers(1, 5), st.sampled_from(["boolean", "scaled", "cut"]))
def test_agrees_with_the_facets_of_the_projected_vertices(data, n, kind):
    form, scaled = "cut" if kind == "cut" else "boolean", kind == "scaled"
    graph = nx.empty_graph(n) if form == "cut" else data.draw(graphs(n))
    support = data.draw(graphs(n))
    pairs = [(i, j) for i in range(n) for j in range(i, n) if i == j or support.has_edge(i, j)]
    entries = tuple(zip(*pairs, strict=True))
    matrices = list(vertex_matrices(graph, form, scaled))
    points = np.array([matrix[entries] for matrix in matrices])

    chosen = data.draw(st.lists(st.sampled_from(matrices), min_size=1, max_size=8))
    X = sum(chosen) / len(chosen)
    for _ in range(data.draw(st.integers(0, 3))):
        i, j = data.draw(st.tuples(st.integers(0, n - 1), st.integers(0, n - 1)))
        if i != j or form != "cut":
            X[i, j] = X[j, i] = X[i, j] + data.draw(st.sampled_from([TINY, -TINY, HALF, -HALF]))
    x = X[entries]

    answer = membership(X, graph, scaled, form=form, support=support)
    answer.check()
    polytope = stab2.Polyhedron(points)
    assert answer.inside == (
        all(x @ row[:-1] <= row[-1] for row in polytope.inequalities)
        and all(x @ row[:-1] == row[-1] for row in polytope.equations)
    )
    is_known = nx.to_numpy_array(support) + np.eye(n) > 0
    assert membership(np.where(is_known, X, NAN), graph, scaled, form=form) == answer
    if answer.inside:
        assert answer.inequality is None
        return
    terms = answer.inequality.terms
    assert answer.inequality.form == form and set(terms) <= set(pairs)
    a = [terms.get(pair, 0) for pair in pairs]
    assert x @ a > answer.inequality.b == max(points @ a)
    is_tight = points @ a == answer.inequality.b
    is_edge_equation = len(terms) == 1 and graph.has_edge(*next(iter(terms)))
    codimension = polytope.dimension - stab2.Polyhedron(points[is_tight]).dimension
    assert codimension == (0 if is_edge_equation else 1)


def correlations(block):
    """The matrix of two parties, without the entries within a party and on the diagonal."""
    rows, columns = np.shape(block)
    X = np.full((rows + columns, rows + columns), None)
    X[:rows, rows:] = block
    X[rows:, :rows] = np.transpose(block)
    return X


def test_tsirelsons_point_violates_chsh():
    signs = np.array([[1, 1], [1, -1]])
    answer = membership(correlations(signs / np.sqrt(2)), form="cut")
    answer.check()
    assert answer.inequality == stab2.Inequality("X13 + X14 + X23 - X24 <= 2", form="cut")
    assert answer.violation == pytest.approx(2 * np.sqrt(2) - 2)
    assert answer.support.edges.tolist() == [[0, 2], [0, 3], [1, 2], [1, 3]]
    assert "support of 4 edges" in repr(answer) and "on the support" in answer._repr_latex_()
    assert membership(correlations(signs * HALF), form="cut")
    assert not membership(correlations(signs * (HALF + TINY)), form="cut")


def test_a_point_that_only_i3322_shows_to_be_not_classical():
    # The rows are the constant 1 and three settings of each party (Collins and Gisin, 2004).
    A = np.zeros((7, 7), dtype=int)
    A[0, 1:] = [1, 1, 0, 1, 1, 0]
    A[1:4, 4:] = [[-1, -1, -1], [-1, -1, 1], [-1, 1, 0]]
    vertices = list(vertex_matrices(nx.empty_graph(7), "cut", False))
    assert max((A * Y).sum() for Y in vertices) == 4
    tight = [Y for Y in vertices if (A * Y).sum() == 4]
    X = sum(tight) / len(tight)
    support = nx.complete_multipartite_graph(1, 3, 3)
    assert membership(X, form="cut", support=support)

    X += (A + A.T) * Fraction(1, 1000)
    answer = membership(X, form="cut", support=support)
    answer.check()
    assert answer.inequality == stab2.Inequality(A, 4, form="cut")
    for alice, bob in product(combinations([1, 2, 3], 2), combinations([4, 5, 6], 2)):
        rows = [0, *alice, *bob]
        chsh_support = nx.complete_multipartite_graph(1, 2, 2)
        assert membership(X[np.ix_(rows, rows)], form="cut", support=chsh_support)


MASKED = np.ma.array(BROKEN, mask=np.logical_not(PATH_FLAGS))


@pytest.mark.parametrize(
    "X",
    [
        *map(with_corners, [None, NAN, np.float32("nan"), Decimal("NaN"), mpmath.nan]),
        with_corners(NAN).tolist(),
        sympy.Matrix(with_corners(sympy.nan)),
        MASKED,
        list(MASKED),
        [list(row) for row in MASKED],
    ],
)
def test_a_missing_entry_is_outside_the_support_and_brings_no_tolerance(X):
    answer = membership(X)
    assert answer == membership(BROKEN, support=nx.path_graph(3))
    assert answer.inside and not membership(BROKEN)
    assert (answer.tolerance, answer.x) == (0, (HALF, HALF, None, HALF, HALF, HALF))


@pytest.mark.parametrize("value", [0.3, float("inf"), "?", sympy.Symbol("t")])
def test_entries_outside_the_support_are_not_read(value):
    X = with_corners(value)
    X[0, 2] = 7
    assert membership(X, support=nx.path_graph(3)) == membership(MASKED)
    assert X[0, 2] == 7


def test_a_full_support_is_none():
    answer = membership(BROKEN, support=nx.complete_graph(3))
    assert answer == membership(BROKEN) and answer.support is None


def test_a_missing_entry_within_the_support_gets_a_warning():
    with pytest.warns(Stab2Warning, match=r"no value for 1 edge of the support, .* X\[0, 2\]"):
        assert membership(MASKED, support=nx.complete_graph(3)) == membership(MASKED)


def test_an_edge_of_the_graph_counts_even_if_its_entry_is_missing():
    X = [[1, None], [None, HALF]]
    assert membership(X)
    assert membership(X, nx.path_graph(2)).inequality == stab2.Inequality("X11 + X22 <= 1")


def test_a_sparse_matrix_has_zeros_where_it_stores_nothing():
    floats = np.array(BROKEN, dtype=float)
    stored = sparse.csr_array(floats)
    assert not membership(stored)
    assert membership(stored, support=stored)
    assert membership(sparse.csr_array(with_corners(NAN).astype(float)))


def test_the_diagonal_may_be_missing_only_where_it_is_known():
    X = [[None, HALF], [HALF, NAN]]
    with pytest.raises(InputError, match=r'X\[0, 0\] must be finite: .*form="cut"'):
        membership(X)
    assert membership(X, form="cut").x == (1, HALF, 1)
    assert membership(X, diagonal=[HALF, 1]).x == (HALF, HALF, 1)
    for vector in ([HALF, NAN], [HALF, None]):
        with pytest.raises(InputError, match=r"diagonal\[1\]"):
            membership(X, diagonal=vector)


@pytest.mark.parametrize("options", [{}, {"support": nx.path_graph(2)}])
def test_an_entry_is_missing_on_both_sides_or_on_neither(options):
    with pytest.raises(InputError, match=r"X\[1, 0\] is missing and X\[0, 1\] is not"):
        membership([[1, 1], [NAN, 1]], **options)


def test_only_entries_that_exist_suggest_the_other_form():
    X = with_corners(-1, np.ones((3, 3), dtype=int))
    assert membership(X, support=nx.path_graph(3))
    with pytest.warns(Stab2Warning, match='form="cut"'):
        membership([[1, -1, None], [-1, 1, 1], [None, 1, 1]])


def test_a_wrong_diagonal_of_a_cut_is_no_inequality():
    with pytest.warns(Stab2Warning, match="unit diagonal"):
        answer = membership([[1, 0], [0, 2]], form="cut")
    assert (answer.inside, answer.a, answer.b, answer.inequality) == (False, (0, 0, 1), 1, None)


def test_a_wrong_proof_on_a_support_is_rejected():
    inside = membership(MASKED)
    outside = membership(BROKEN)
    for forged, message in [
        (replace(inside, x=outside.x), "does not give X"),
        (replace(inside, combination={(): HALF, (0, 1): HALF}), "does not give X"),
        (replace(outside, x=inside.x), "outside the support"),
        (replace(inside, inside=False, a=(0, 1, 0, 0, 0, 0), b=0), "fails at the stable set"),
    ]:
        with pytest.raises(VerificationError, match=message):
            forged.check()


def test_the_limits_follow_the_dimension_of_the_projection():
    # Two cliques of 16 vertices have 17² stable sets, and 256 entries between them.
    graph = nx.disjoint_union(nx.complete_graph(16), nx.complete_graph(16))
    X = np.eye(32, dtype=int) * Fraction(1, 16)
    with pytest.raises(TooLargeError, match="has dimension 288"):
        membership(X, graph)
    answer = membership(X, graph, support=nx.path_graph(32))
    answer.check()
    assert answer.inside
    with pytest.raises(TooLargeError, match="cuts in dimension 40"):
        membership(np.eye(40), form="cut", support=nx.cycle_graph(40))


@pytest.mark.slow
def test_a_sparse_support_allows_more_rows():
    cycle = nx.cycle_graph(17)
    X = np.eye(17, dtype=int) - nx.to_numpy_array(cycle, dtype=int) * Fraction(9, 10)
    answer = membership(X, form="cut", support=cycle)
    answer.check()
    assert (list(answer.inequality.terms.values()), answer.inequality.b) == ([-1] * 17, 15)
