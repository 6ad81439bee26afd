from fractions import Fraction
from itertools import product

import numpy as np
import pytest
import sympy as sp

import stab2
from stab2 import theory

pytestmark = pytest.mark.front_door


def rows(k):
    table = stab2.facet_table(k)
    return list(zip(table.A, table.b, strict=True))


def test_order_two_is_the_papers_3():
    (x, z), (_, y) = theory.symbolic_matrix(2).tolist()
    expected = {sp.Le(0, z), z <= x, z <= y, x + y <= 1 + z}
    assert {theory.inequality(a, b) for a, b in rows(2)} == expected


def test_latex_of_4d():
    latex = sp.latex(theory.inequality((1, -1, -1, 1, -1, 1), 1))
    assert latex == r"X_{1,1} + X_{2,2} + X_{3,3} \leq X_{1,2} + X_{1,3} + X_{2,3} + 1"


def test_symbols_stay_distinct_from_order_ten_on():
    X = theory.symbolic_matrix(12)
    assert len(X.free_symbols) == 78
    assert sp.latex(X[0, 10]) == "X_{1,11}"


@pytest.mark.parametrize(("k", "count"), [(1, 1), (2, 3), (3, 12), (4, 40)])
def test_homogeneous_counts_row_by_row(k, count):
    assert sum(theory.is_homogeneous(a, b) for a, b in rows(k)) == count


def test_scaling_counterexamples_in_numbers():
    for a, b in rows(4):
        X = theory.scaling_counterexample(a, b)
        assert (X is None) == (b == 0)
        if X is not None:
            assert stab2.membership(X).inside
            assert a @ np.array(X, dtype=int)[np.triu_indices(4)] == b > 0


@pytest.mark.parametrize("k", [1, 4])
def test_factors_equal_the_slack_at_every_stable_set(k):
    s = sp.symbols(f"s_1:{k + 1}")
    for a, b in rows(k):
        factored = sp.lambdify(s, theory.factor_slack(a, b))
        for values in product((0, 1), repeat=k):
            assert factored(*values) == b - a @ np.outer(values, values)[np.triu_indices(k)]


@pytest.mark.parametrize(
    ("a", "b"),
    [
        ((0, 1, 0), 0),  # -s_1 s_2: the right shape, the wrong sign
        ((1, -1, 1), 0),
        ((1, -1, 1), 2),
        ((3, -2, 3), 3),
        ((0, 0, 0), 0),
        ((1,), Fraction(1, 2)),
    ],
)
def test_what_is_not_hypermetric_does_not_factor(a, b):
    assert theory.factor_slack(a, b) is None


def test_whatever_factors_is_valid():
    vertices = np.array([(0, 0, 0), (1, 0, 0), (0, 0, 1), (1, 1, 1)])
    factored = [
        row for row in product(range(-2, 3), repeat=4) if theory.factor_slack(row[:3], row[3])
    ]
    assert len(factored) >= 8
    assert all((vertices @ a).max() <= b for *a, b in factored)


@pytest.mark.parametrize(("a", "b"), [((1, 1), 0), ((), 0), ((0.5,), 1), ((1,), "1"), (3, 1)])
def test_bad_rows(a, b):
    with pytest.raises(stab2.InputError):
        theory.inequality(a, b)
