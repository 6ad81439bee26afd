from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import product

import cvxpy as cp
import flint
import networkx as nx
import numpy as np
import pytest
import sympy
from scipy import sparse

import stab2
from stab2 import InputError, Stab2Warning, TooLargeError, VerificationError, membership

HALF = Fraction(1, 2)
TINY = Fraction(1, 10**30)


def vertices_of(graph, scaled=False):
    """The polytope's vertices as matrices of fractions, straight from the definition."""
    sets = product([0, 1], repeat=len(graph))
    stable = [s for s in sets if not any(s[i] and s[j] for i, j in graph.edges)]
    return np.array(
        [np.outer(s, s).astype(object) / Fraction(max(sum(s), 1) if scaled else 1) for s in stable]
    )


def assert_proved(answer, X, vertices, scaled=False):
    """Re-check a certificate from its public fields alone."""
    n = len(X)
    answer.check()
    if answer.inside:
        total = 0
        for members, weight in answer.combination.items():
            s = np.array([int(i in members) for i in range(n)], dtype=object)
            assert weight > 0
            total += weight * np.outer(s, s) / (max(len(members), 1) if scaled else 1)
        assert sum(answer.combination.values()) == 1
        assert (total == X).all()
        assert (answer.a, answer.violation, answer.distance) == (None, 0, 0)
    else:
        rows, columns = np.triu_indices(n)
        a = np.array(answer.a, dtype=object)
        assert max(vertices[:, rows, columns] @ a) == answer.b
        assert X[rows, columns] @ a - answer.b == answer.violation > 0
        assert answer.combination is None


@pytest.mark.parametrize("scaled", [False, True])
@pytest.mark.parametrize(
    "graph",
    [nx.empty_graph(1), nx.empty_graph(4), nx.cycle_graph(7), nx.complete_graph(3)],
    ids=["point", "edgeless", "cycle", "triangle"],
)
def test_on_and_next_to_faces(graph, scaled):
    vertices = vertices_of(graph, scaled)
    centre = vertices.sum(axis=0) / len(vertices)
    on_facet = vertices[vertices[:, 0, 0] == 0]
    for point in (vertices[0], vertices[-1], on_facet.sum(axis=0) / len(on_facet)):
        for step, inside in [(0, True), (TINY, True), (-TINY, False), (-(TINY**20), False)]:
            X = point + step * (centre - point)
            answer = membership(X, graph, scaled)
            assert answer.inside is bool(answer) is inside
            assert_proved(answer, X, vertices, scaled)


@pytest.mark.parametrize("step", [0, TINY, -TINY])
def test_order_ten_next_to_a_vertex(step):
    s = np.resize([1, 0, 1], 10).astype(object)
    centre = (np.eye(10, dtype=int) + 1).astype(object) / Fraction(4)
    answer = membership((1 - step) * np.outer(s, s) + step * centre)
    assert answer.inside == (step >= 0)
    answer.check()


@pytest.mark.parametrize("k", [2, 3, 4, 5])
def test_agrees_with_the_table_and_names_one_of_its_facets(k):
    table = stab2.facet_table(k)
    facets = set(zip(map(tuple, table.A.tolist()), table.b.tolist(), strict=True))
    vertices = vertices_of(nx.empty_graph(k))
    rng = np.random.default_rng(k)
    seen = set()
    for _ in range(40):
        chosen = vertices[rng.integers(len(vertices), size=rng.integers(1, 10 * k))]
        noise = rng.integers(-1, 2, (k, k)).astype(object)
        X = chosen.sum(axis=0) / len(chosen) + (noise + noise.T) * TINY
        answer = membership(X)
        assert answer.inside == (table.A.astype(object) @ X[np.triu_indices(k)] <= table.b).all()
        assert answer.inside or (answer.a, answer.b) in facets
        assert_proved(answer, X, vertices)
        seen.add(answer.inside)
    assert seen == {True, False}


@pytest.mark.parametrize("entry", [TINY, -TINY, HALF])
def test_an_entry_on_an_edge_is_the_proof(entry):
    answer = membership([[HALF, entry], [entry, HALF]], nx.path_graph(2))
    assert not answer.inside
    assert (answer.a, answer.b) == ((0, 1 if entry > 0 else -1, 0), 0)
    assert answer.violation == abs(entry)
    assert answer.distance == pytest.approx(float(abs(entry)), abs=0)
    answer.check()


def test_stable_sets_are_in_the_users_labels():
    answer = membership([[1, 0, 1], [0, 0, 0], [1, 0, 1]], nx.path_graph("abc"))
    assert answer.combination == {("a", "c"): 1}
    answer.check()


@pytest.mark.parametrize(
    "X",
    [
        [[1, 1], [1, 1]],
        ((Fraction(1), 1), (True, Decimal(1))),
        np.ones((2, 2), dtype=np.uint8),
        np.ones((2, 2), dtype=bool),
        sympy.ones(2),
        sparse.csr_array(np.ones((2, 2), dtype=int)),
    ],
)
def test_exact_types_have_no_tolerance(X):
    answer = membership(X)
    assert (answer.combination, answer.tolerance) == ({(0, 1): 1}, 0)


def test_no_entry_is_rounded():
    assert not membership(sympy.Matrix([[1 + sympy.Rational(1, 10**30)]])).inside
    assert membership([[2**63 + 1, 0], [0, -1]]).x[0] == 2**63 + 1
    huge = membership([[10**400]])
    assert (huge.violation, huge.distance) == (10**400 - 1, float("inf"))


@pytest.mark.parametrize(
    ("entry", "exact"),
    [
        (sympy.Float(1 + sympy.Rational(1, 2**100), 50), 1 + Fraction(1, 2**100)),
        (sympy.Float(-0.75), Fraction(-3, 4)),
        (sympy.Float(0), 0),
        (1 + np.finfo(np.longdouble).eps, 1 + Fraction(1, 2 ** np.finfo(np.longdouble).nmant)),
        (flint.fmpq(1, 3), Fraction(1, 3)),
    ],
)
def test_numbers_keep_digits_that_a_double_lacks(entry, exact):
    assert membership([[entry]], tolerance=0).x == (exact,)


@pytest.mark.parametrize("convert", [list, np.array, sympy.Matrix])
def test_floats_take_a_tolerance_and_report_the_violation(convert):
    X = convert([[0.5, -1e-8], [-1e-8, 0.25]])
    near = membership(X)
    assert near.inside
    assert near.tolerance == 1e-6
    assert (near.a, near.b) == ((0, -1, 0), 0)
    assert near.violation == near.distance == pytest.approx(1e-8)
    near.check()
    assert membership(X, tolerance=1e-8).inside
    assert not membership(X, tolerance=0.99e-8).inside
    assert membership(X, tolerance=0).violation == Fraction(1e-8)


def test_a_solvers_matrix_is_outside_until_the_graph_is_exact():
    cycle = nx.cycle_graph(7)
    model = stab2.theta_model(cycle)
    model.solve("clarabel")
    loose = membership(model.X.value, cycle)
    assert not loose.inside
    assert 0.01 < loose.violation / np.linalg.norm(loose.a) <= loose.distance
    model.add_subgraphs([range(7)])
    model.solve("clarabel")
    assert membership(model.X.value, cycle).inside


def test_noise_on_an_edge_does_not_hide_a_real_violation():
    answer = membership([[0.75, 1e-9], [1e-9, 0.5]], nx.path_graph(2))
    assert (answer.inside, answer.a, answer.b, answer.violation) == (False, (1, 0, 1), 1, 0.25)
    assert membership([[0.5, 1e-9], [-1e-10, 0.5]], nx.path_graph(2)).inside


def test_fractions_mixed_with_floats_are_not_silently_inexact():
    X = [[1 + TINY, 0.0], [0.0, 0]]
    with pytest.warns(Stab2Warning, match="mixes fractions with floats"):
        assert membership(X).inside
    assert not membership(X, tolerance=0).inside


@pytest.mark.parametrize(
    ("X", "options", "message"),
    [
        ([[1, 0, 0], [0, 1, 0]], {}, r"square.*\(2, 3\)"),
        ([[1, 0], [0]], {}, "rows differ in length"),
        ([1, 0], {}, "square"),
        ([], {}, "square"),
        (None, {}, "not a NoneType"),
        (cp.Variable((2, 2)), {}, "X.value"),
        ([[1, TINY], [0, 1]], {}, r"not symmetric: X\[0, 1\]"),
        ([[1, 0.1], [0.2, 1]], {}, "not symmetric"),
        ([[1, 10**5000], [0, 1]], {}, r"differ by 1.00e\+5000"),
        ([[0, 0], [0, float("nan")]], {}, r"X\[1, 1\] must be finite"),
        (np.array([[np.inf]]), {}, "must be finite"),
        ([["1"]], {}, "must be an integer, a fraction or a float"),
        ([[1j]], {}, "must be an integer"),
        (sympy.Matrix([[sympy.sqrt(2)]]), {}, "not sqrt"),
        ([[1]], {"tolerance": -1}, "must not be negative"),
        ([[1]], {"tolerance": float("nan")}, "tolerance must be finite"),
        ([[1]], {"graph": nx.path_graph(2)}, "order 1, but the graph has 2"),
    ],
)
def test_bad_input(X, options, message):
    with pytest.raises(InputError, match=message):
        membership(X, **options)


@pytest.mark.parametrize("order", [16, 21, 2000])
def test_too_large_says_what_to_do(order):
    with pytest.raises(TooLargeError, match="principal submatrices"):
        membership(np.zeros((order, order)))


@pytest.mark.parametrize(
    ("diagonal", "change", "message"),
    [
        (HALF, {"combination": {(0,): HALF}}, "convex"),
        (HALF, {"combination": {(0,): 2, (1,): -1}}, "convex"),
        (HALF, {"combination": {(0,): HALF + TINY, (1,): HALF - TINY}}, "does not give X"),
        (HALF, {"combination": {(0, 1): HALF, (): HALF}}, "not stable"),
        (HALF, {"inside": False}, "no inequality"),
        (1, {"inside": True}, "convex"),
        (1, {"b": 2}, "satisfies"),
        (1, {"a": (1, 0, 2)}, r"fails at the stable set \(1,\)"),
    ],
)
def test_a_wrong_proof_is_rejected(diagonal, change, message):
    answer = membership([[diagonal, 0], [0, diagonal]], nx.path_graph(2))
    with pytest.raises(VerificationError, match=message):
        replace(answer, **change).check()
