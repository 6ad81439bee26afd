"""The symbols of entries differ from sympy's plain symbols only in how they are printed."""

import copy
import pickle

import pytest
import sympy as sp
from sympy.core.cache import clear_cache

from stab2 import Inequality, theory

X = theory.symbolic_matrix(10)
OURS = (X[0, 0], X[0, 1], X[0, 9])
PLAIN = tuple(sp.Symbol(name, real=True) for name in ["X_11", "X_12", "X_1,10"])
t = sp.Symbol("t")

mixed = pytest.mark.parametrize(
    ("first", "second"), [(OURS, PLAIN), (PLAIN, OURS), (OURS, OURS)], ids=["ours", "plain", "both"]
)


@pytest.fixture(autouse=True)
def empty_cache():
    """sympy's cache would hand the symbols of one test to the next, since they are equal."""
    clear_cache()
    yield
    clear_cache()


@mixed
def test_they_are_equal_and_hash_and_sort_alike(first, second):
    for one, other in zip(first, second, strict=True):
        assert one == other
        assert (one != other) is False
        assert (one.name, hash(one), sp.srepr(one)) == (other.name, hash(other), sp.srepr(other))
        assert one.compare(other) == 0
        assert one.sort_key() == other.sort_key()
    assert first[0] != second[1]
    assert first[0] + second[1] + t == second[0] + first[1] + t
    assert first[0] * second[1] * t == second[0] * first[1] * t


def test_other_symbols_of_the_same_name_stay_different():
    for other in [sp.Symbol("X_12"), sp.Dummy("X_12", real=True), sp.Symbol("X12", real=True), 1]:
        assert X[0, 1] != other
        assert other != X[0, 1]


@mixed
def test_one_is_substituted_for_the_other(first, second):
    x, y, z = first
    u, v, w = second
    expression = x + 2 * y**2 + z
    values = {u: 1, v: 2, w: 3}
    assert expression.subs(values) == 12
    assert expression.subs(values, simultaneous=True) == 12
    assert expression.xreplace(values) == 12
    assert expression.evalf(subs=values) == 12.0
    assert expression.subs(u + w, t) == t + 2 * y**2
    assert sp.Matrix([x, y]).subs(values) == sp.Matrix([1, 2])


@mixed
def test_algebra_with_both(first, second):
    x, y, _ = first
    u, v, _ = second
    assert sp.expand((x + v) * (u - y)) == x**2 - y**2
    assert sp.simplify((x**2 - v**2) / (u - y)) == x + y
    assert sp.factor(x**2 + 2 * u * y + v**2) == (x + y) ** 2
    assert sp.diff(x**2 * y, u) == 2 * x * y
    assert sp.solve(x - y - 1, u) == [y + 1]
    assert sp.Poly(x * y + u, u, v).coeffs() == [1, 1]
    assert (3 * x + y).coeff(u) == 3
    assert sp.linear_eq_to_matrix([x - 2 * y], [u, v])[0].tolist() == [[1, -2]]


@mixed
@pytest.mark.parametrize("module", ["math", "numpy", "mpmath", "sympy"])
def test_lambdify(first, second, module):
    x, y, z = first
    assert sp.lambdify(second, x + 2 * y**2 + z, module)(1, 2, 3) == 12
    assert sp.lambdify(second[:2], x - y, module)(X_12=1, X_11=3) == 2


def test_copies_are_equal_and_printed_alike():
    relation = Inequality("X12 + X1_10 <= X11").to_sympy()
    for copied in [pickle.loads(pickle.dumps(relation)), copy.deepcopy(relation)]:
        assert copied == relation
        assert str(copied) == "X1_10 + X12 <= X11"


def test_latex_takes_powers_and_names_of_the_user():
    assert sp.latex(X[0, 1] ** 2) == "X_{1,2}^{2}"
    assert sp.latex(X[0, 1], symbol_names={PLAIN[1]: "z"}) == "z"
