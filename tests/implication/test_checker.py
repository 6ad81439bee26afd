"""The checker rejects every kind of false proof."""

import ast
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from stab2 import Inequality, implies
from stab2.errors import VerificationError
from stab2.graphs.convert import as_graph
from stab2.implication import checker
from stab2.implication.checker import Claim, check_dual, check_point
from stab2.implication.proof import LevelDual, LevelPoint

TINY = Fraction(1, 10**40)
ANTIHOLE = nx.complement(nx.cycle_graph(7))


@pytest.fixture(scope="module")
def holding():
    return implies(ANTIHOLE, Inequality(np.eye(7), 2), 3)


@pytest.fixture(scope="module")
def failing():
    return implies(nx.from_graph6_bytes(b"HCpdQj{"), Inequality(np.eye(9), 3), 3)


def changed(matrix, i, j, amount):
    rows = [list(row) for row in matrix]
    rows[i][j] += amount
    rows[j][i] = rows[i][j]
    return rows


def rejected(message):
    return pytest.raises(VerificationError, match=message)


def claim_of(text, n, level, hierarchy="esh", edges=()):
    inequality = Inequality(text)
    return Claim(n, frozenset(edges), inequality.terms, inequality.b, level, hierarchy)


def zeros(order):
    return [[0] * order] * order


def test_the_checker_imports_nothing_that_it_checks():
    nodes = ast.walk(ast.parse(Path(checker.__file__).read_text("utf-8")))
    imports = [ast.unparse(node) for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]
    assert [line for line in imports if "stab2" in line or "numpy" in line] == [
        "from stab2.errors import VerificationError"
    ]


def test_a_dual_proves_only_its_own_claim(holding):
    holding.check()
    fewer_edges = nx.restricted_view(ANTIHOLE, [], [next(iter(holding.dual.edge_multipliers))])
    for change, message in [
        ({"level": 2}, "more vertices than the level"),
        ({"inequality": Inequality(np.eye(7), 1)}, "do not add up"),
        ({"inequality": Inequality(np.eye(8), 2)}, "graph lacks"),
        ({"hierarchy": "cesh"}, "order 7"),
        ({"hierarchy": "other"}, "unknown"),
        ({"graph": as_graph(fewer_edges)}, "no edge|violates a cut"),
        ({"holds": False}, "no proof"),
        ({"dual": None}, "no proof"),
    ]:
        with rejected(message):
            replace(holding, **change).check()


def test_a_changed_dual_is_rejected(holding):
    dual = holding.dual
    (y, cut), *others = dual.cuts
    lopsided = [list(row) for row in dual.matrix]
    lopsided[0][1] += 1
    for change, message in [
        ({"cuts": others}, "do not add up"),
        ({"cuts": [(y + TINY, cut), *others]}, "do not add up"),
        ({"cuts": [(y + 1, cut), (Fraction(-1), cut), *others]}, "negative"),
        ({"cuts": [(float(y), cut), *others]}, "neither an integer nor a fraction"),
        ({"cuts": [(y, cut.to_form("cut")), *others]}, "form"),
        ({"cuts": [(0, Inequality("x8 >= 0")), *dual.cuts]}, "graph lacks"),
        ({"matrix": changed(dual.matrix, 0, 0, TINY)}, "do not add up"),
        ({"matrix": changed(dual.matrix, 0, 0, -TINY)}, "semidefinite"),
        ({"matrix": lopsided}, "symmetric"),
        ({"edge_multipliers": {}}, "do not add up"),
        ({"edge_multipliers": {**dual.edge_multipliers, (0, 1): 0}}, "no edge"),
        ({"trace_multiplier": Fraction(1)}, "trace"),
    ]:
        with rejected(message):
            replace(holding, dual=replace(dual, **change)).check()


def test_a_cut_must_be_valid_for_the_graph():
    text = "x1 + x2 <= 1"
    dual = LevelDual(((1, Inequality(text)),), zeros(3), {}, 0)
    check_dual(claim_of(text, 2, 2, edges=[(0, 1)]), dual)
    with rejected("violates a cut"):
        check_dual(claim_of(text, 2, 2), dual)


@settings(max_examples=150)
@given(st.lists(st.integers(-2, 2), min_size=8, max_size=8), st.integers(0, 15), st.integers(-1, 1))
def test_a_matrix_is_accepted_just_if_it_is_semidefinite(factor, place, amount):
    # A matrix of low rank has zero pivots, and a small change can make it indefinite.
    L = np.reshape(factor, (4, 2))
    Z = changed((L @ L.T).tolist(), *divmod(place, 4), amount)
    terms = {(i, j): -Z[i][j] * (1 if i == j else 2) for j in range(4) for i in range(j + 1)}
    claim = Claim(4, frozenset(), terms, 0, 0, "cesh")
    is_semidefinite = all(c >= 0 for c in (-sp.Matrix(Z)).charpoly().all_coeffs())
    if is_semidefinite:
        check_dual(claim, LevelDual((), Z, {}, 0))
    else:
        with rejected("semidefinite"):
            check_dual(claim, LevelDual((), Z, {}, 0))


def test_a_point_proves_only_its_own_claim(failing):
    failing.check()
    for change, message in [
        ({"level": 4}, "no convex combination"),
        ({"inequality": Inequality(np.eye(9), np.array(failing.point.X).trace())}, "satisfies"),
        ({"hierarchy": "cesh"}, "trace"),
        ({"graph": as_graph(nx.complete_graph(9))}, "zero on an edge"),
        ({"holds": True}, "no proof"),
    ]:
        with rejected(message):
            replace(failing, **change).check()


def test_a_changed_point_is_rejected(failing):
    X = failing.point.X
    weights = failing.point.weights
    stable = next(iter(weights))
    i, j = failing.graph.edges[0].tolist()
    unstable = tuple(sorted({i, j, min({*range(9)} - {i, j})}))
    for change, message in [
        ({"X": changed(X, i, j, TINY)}, "zero on an edge"),
        ({"X": changed(X, 0, 0, 1)}, "semidefinite"),
        ({"X": np.array(X, dtype=float)}, "neither an integer nor a fraction"),
        ({"X": X[1:]}, "order 9"),
        ({"weights": {}}, "no convex combination"),
        ({"weights": {**weights, stable: {stable: 1}}}, "no convex combination"),
        ({"weights": {**weights, stable: {stable: -TINY}}}, "no convex combination"),
        ({"weights": {**weights, stable: {stable[:2]: 0}}}, "fewer than three"),
        ({"weights": {**weights, stable: {stable[::-1]: 0}}}, "no ascending part"),
        ({"weights": {**weights, stable: {unstable: 0}}}, "no ascending part|not stable"),
        ({"weights": {**weights, unstable: {unstable: 0}}}, "not stable"),
        ({"weights": {tuple(range(9)): {}}}, "no convex combination"),
    ]:
        with rejected(message):
            replace(failing, point=replace(failing.point, **change)).check()


def test_the_weights_may_not_exceed_one():
    # This X is semidefinite with its border, and violates only x1 + x2 ≤ 1 + X12.
    X = [[Fraction(3, 4), Fraction(2, 5)], [Fraction(2, 5), Fraction(3, 4)]]
    check_point(claim_of("x1 <= 0", 2, 1), LevelPoint(X, {}))
    with rejected("no convex combination"):
        check_point(claim_of("x1 <= 0", 2, 2), LevelPoint(X, {}))
