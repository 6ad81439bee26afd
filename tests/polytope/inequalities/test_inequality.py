"""Making, printing, converting and moving inequalities."""

import copy
import pickle
from fractions import Fraction
from math import gcd

import cvxpy as cp
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import stab2
from stab2 import Inequality, InputError, Stab2Warning, families, theory
from tests.polytope.inequalities.brute_force import (
    COEFFICIENTS,
    entries,
    inequalities,
    slacks,
    whole_class,
)

TRIANGLE = Inequality((-1, 1, 1, 0, -1, 0), 0)
ANY_SIZE = inequalities(range(1, 13), coefficients=COEFFICIENTS | st.integers(-(10**25), 10**25))


def proportional(left, right):
    """Tell whether one list of numbers is a positive multiple of the other."""
    if not any(left) or not any(right):
        return not any(left) and not any(right)
    return [Fraction(x) / max(map(abs, left)) for x in left] == [
        Fraction(x) / max(map(abs, right)) for x in right
    ]


def test_every_way_to_write_it_gives_the_same():
    X = theory.symbolic_matrix(3)
    M = sp.MatrixSymbol("X", 3, 3)
    A = np.array([[-2, 1, 1], [1, 0, -1], [1, -1, 0]])
    ways = [
        Inequality("X12 + X13 <= X11 + X23"),
        Inequality(X[0, 1] + X[0, 2] <= X[0, 0] + X[1, 2]),
        Inequality((X[0, 0] - X[1, 0]) / 3 >= (X[0, 2] - X[1, 2]) / 3),
        Inequality(M[0, 1] + M[2, 0] <= M[0, 0] + M[1, 2]),
        Inequality(((-2, 2, 2, 0, -2, 0), 0)),
        Inequality([np.array([-1, 1, 1, 0, -1, 0], dtype=np.int8), np.int64(0)]),
        Inequality(A, 0),
        Inequality((A / 2, 0.0)),
        Inequality(np.triu(A) + np.triu(A, 1), 0),
        Inequality(sparse.csr_array(A), 0),
        Inequality(sp.Matrix(A) / 7, sp.Integer(0)),
        Inequality.from_terms({(1, 0): 1, (0, 2): 1, (0, 0): -1, (1, 2): -1}, 0),
        Inequality(TRIANGLE),
    ]
    for way in ways:
        assert (way.a, way.b, way.order, way.form) == ((-1, 1, 1, 0, -1, 0), 0, 3, "boolean")
        assert {type(number) for number in (*way.a, way.b)} == {int}
    assert len(set(ways)) == 1


@given(st.integers(1, 4).flatmap(lambda k: st.lists(COEFFICIENTS, min_size=k * k, max_size=k * k)))
def test_a_matrix_means_the_trace_product(numbers):
    k = round(len(numbers) ** 0.5)
    A = np.reshape(numbers, (k, k))
    found = slacks(Inequality(A, 2))
    assert proportional(list(found.values()), [2 - int(A[np.ix_(s, s)].sum()) for s in found])


@given(ANY_SIZE)
def test_each_output_is_read_back(q):
    assert gcd(*q.a, q.b) in (0, 1)
    assert Inequality(str(q), form=q.form, order=q.order).a == q.a
    assert Inequality(q.to_sympy(), form=q.form) == q
    assert Inequality(str(q.to_sympy()), form=q.form) == q
    assert Inequality(sp.latex(q.to_sympy()), form=q.form) == q
    assert Inequality(q._repr_latex_(), form=q.form) == q
    for again in (eval(repr(q)), pickle.loads(pickle.dumps(q)), copy.deepcopy(q)):
        assert (again, again.order, hash(again)) == (q, q.order, hash(q))


@given(inequalities(forms=st.just("boolean")))
def test_both_forms_have_the_same_slacks(q):
    cut = q.to_form("cut")
    assert (cut.order, cut.form, cut) == (q.order + 1, "cut", Inequality(q, form="cut"))
    shifted = {tuple(i - 1 for i in members): value for members, value in slacks(cut).items()}
    own = slacks(q)
    assert proportional(list(own.values()), [shifted[members] for members in own])
    assert (cut.to_form("boolean").a, cut.to_form("boolean").b) == (q.a, q.b)
    assert q.is_homogeneous == cut.is_homogeneous == (q.b == 0) == theory.is_homogeneous(cut)


def test_the_diagonal_of_the_cut_form_joins_the_constant():
    assert Inequality("X11 + X22 + 2 X12 >= 0", form="cut") == Inequality("X12 >= -1", form="cut")


@given(inequalities(), st.data())
def test_switching_exchanges_the_slacks(q, data):
    rows = data.draw(st.sets(st.sampled_from(range(q.order))))
    before = slacks(q)
    after = slacks(q.switch(rows))
    # A cut is named by the side that lacks the first row.
    moved = set(range(q.order)) - rows if q.form == "cut" and 0 in rows else rows
    images = [tuple(sorted(moved.symmetric_difference(members))) for members in before]
    assert proportional(list(before.values()), [after[image] for image in images])
    assert q.switch(rows).switch(rows) == q


@given(inequalities(forms=st.just("boolean")), st.permutations(range(6)))
def test_relabelling_moves_the_slacks(q, images):
    moved = q.relabel(images)
    assert moved == q.relabel(dict(enumerate(images))) == q.relabel(np.array(images[: q.order]))
    after = slacks(moved)
    for members, value in slacks(q).items():
        assert after[tuple(sorted(images[i] for i in members))] == value


@given(inequalities(range(1, 4), coefficients=st.integers(-1, 1)), st.data())
def test_equivalence_is_that_of_the_whole_group(q, data):
    # Changing the signs of single terms gives near misses as well as equivalent inequalities.
    cut = q.to_form("cut")
    signs = {entry: data.draw(st.sampled_from([1, -1])) for entry in cut.terms}
    other = Inequality.from_terms(
        {entry: a * signs[entry] for entry, a in cut.terms.items()}, cut.b, form="cut"
    )
    members = whole_class(q)
    expected = (frozenset(other.terms.items()), other.b) in members
    assert q.equivalent(other) == other.equivalent(q) == expected
    canonical = q.canonical()
    assert (canonical.form, canonical.order) == (q.form, q.order)
    assert (frozenset(canonical.to_form("cut").terms.items()), cut.b) in members


@given(ANY_SIZE | inequalities(range(3, 13), coefficients=st.integers(-1, 1)), st.data())
def test_the_canonical_member_is_the_same_for_the_whole_class(q, data):
    cut = q.to_form("cut")
    rows = data.draw(st.sets(st.sampled_from(range(cut.order))))
    image = cut.switch(rows).relabel(data.draw(st.permutations(range(cut.order + 2))))
    assert image.to_form(q.form).canonical() == q.canonical() == q.canonical().canonical()
    assert image.name == q.name


def test_the_orbits_of_a_table_are_just_the_classes():
    orbits = stab2.facet_table(7).orbits
    assert len({orbit.inequality.canonical() for orbit in orbits}) == 147
    assert [orbit.inequality.name for orbit in orbits] == [orbit.name for orbit in orbits]
    table = stab2.facet_table(5)
    for a, b in zip(table.A, table.b, strict=True):
        assert table.orbit_of(a, b).inequality.equivalent((a, b))


@pytest.mark.slow
def test_the_names_are_those_of_the_largest_table():
    orbits = stab2.facet_table(8).orbits
    named = [orbit for orbit in orbits if orbit.name]
    assert {"parachute", "Grishukhin"} < {orbit.name for orbit in named}
    for orbit in (*named, *orbits[::100]):
        assert orbit.inequality.name == orbit.name


def test_a_large_order_is_no_obstacle():
    h = [3, 2, 2, *[1] * 58]
    q = families.hypermetric(h)
    image = q.switch(range(0, 60, 3)).relabel(range(1000, 940, -1))
    assert image.equivalent(q)
    assert image.name == f"hypermetric({','.join(map(str, h))})"
    assert not q.equivalent(families.hypermetric([3, 3, 1, *[1] * 58]))
    assert Inequality("X1_999999 >= 0").canonical() == Inequality("X11 + X22 <= 1 + X12")


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("X12 >= -1", "bound"),
        ("X12 >= -2", None),
        ("X12 + X13 + X23 >= -2", None),
        ("X12 + X23 + X34 - X14 <= 2", "cycle(4)"),
        ("X12 + X23 + X34 + X14 <= 2", None),
        ("X12 + X23 - X13 + X45 + X56 + X46 <= 4", None),
        ("X12 + X23 - X13 + X34 <= 2", None),
        ("0 <= 0", None),
    ],
)
def test_a_name_needs_the_exact_inequality(text, name):
    assert Inequality(text, form="cut").name == name


def test_a_short_decimal_is_meant_as_written():
    expected = Inequality("X11 + 2 X12 <= 3")
    assert Inequality([0.1, 0.2, 0], 0.3) == expected
    assert Inequality(np.array([0.1, 0.2, 0], dtype=np.float32), Fraction(3, 10)) == expected
    X = theory.symbolic_matrix(2)
    assert Inequality(0.1 * X[0, 0] + 0.2 * X[0, 1] <= 0.3) == expected
    assert Inequality([2.0**-60], 1).b == 2**60
    assert Inequality([2**70 + 1, 2**63, -1], 0).a == (2**70 + 1, 2**63, -1)


def test_a_rounded_float_gives_a_warning():
    with pytest.warns(Stab2Warning, match="0.333.* looks rounded"):
        assert Inequality([1 / 3], 1) == Inequality([Fraction(1 / 3)], 1)


@given(inequalities(), st.integers(0, 2), st.randoms())
def test_the_constraint_has_the_same_slack(q, spare_rows, random):
    n = q.order + spare_rows
    X = cp.Variable((n, n))
    X.value = np.array([[random.uniform(-1, 1) for _ in range(n)] for _ in range(n)])
    M = (X.value + X.value.T) / 2
    diagonal = None
    if q.form == "boolean" and spare_rows != 1:
        diagonal = cp.Constant(np.arange(n) / 7)
        np.fill_diagonal(M, diagonal.value)
    constraint = q.constraint(X, diagonal=diagonal)
    excess = sum(a * M[entry] for a, entry in zip(q.a, entries(q.order), strict=True)) - q.b
    assert constraint.is_dcp()
    assert constraint.expr.value == pytest.approx(excess)


def test_huge_coefficients_do_not_overflow_in_a_constraint():
    X = cp.Variable((1, 1))
    X.value = np.array([[3.0]])
    assert Inequality([10**400], 10**400 + 1).constraint(X).expr.value == pytest.approx(2)


@pytest.mark.parametrize("form", ["boolean", "cut"])
def test_a_table_and_the_theory_take_an_inequality(form):
    table = stab2.facet_table(4, form=form)
    pentagonal = families.clique(4, 2)
    for given_as in (pentagonal, pentagonal.to_form("cut"), pentagonal.relabel([9, 3, 20, 5])):
        assert table.orbit_of(given_as) is table.orbits[1]
    for orbit in table.orbits:
        assert (orbit.inequality.a, orbit.inequality.b) == (orbit.a, orbit.b)
        assert table.orbit_of(orbit) is table.orbit_of(str(orbit.inequality)) is orbit
        assert theory.inequality(orbit.inequality) == orbit.inequality.to_sympy()
    assert stab2.facet_table(2, form=form).orbit_of(TRIANGLE).size == 4
    with pytest.raises(InputError, match="too many rows for k = 3: it needs k = 4"):
        stab2.facet_table(3, form=form).orbit_of(pentagonal)
    for function in (theory.factor_slack, theory.scaling_counterexample):
        assert function(pentagonal.to_form(form)) == function(pentagonal.a, pentagonal.b)
        assert function(str(pentagonal)) is not None


X11, X12 = theory.symbolic_matrix(2)[0, :]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Inequality([1, 2], 0), r"k\(k\+1\)/2 numbers .* not the shape \(2,\)"),
        (lambda: Inequality(np.ones((2, 3)), 0), "square matrix"),
        (lambda: Inequality([[1, 2], [3]], 0), "square matrix"),
        (lambda: Inequality([[1, 0], [0, 1]]), "together with b"),
        (lambda: Inequality((1, -1, 1)), "together with b"),
        (lambda: Inequality(None), "NoneType"),
        (lambda: Inequality(True), "bool"),
        (lambda: Inequality([np.nan], 0), "finite"),
        (lambda: Inequality([1], np.inf), "b must be finite"),
        (lambda: Inequality(["1"], 0), "a coefficient must be"),
        (lambda: Inequality([1j], 0), "a coefficient must be"),
        (lambda: Inequality(np.ma.array([1, 2, 3], mask=[0, 1, 0]), 0), "masked"),
        (lambda: Inequality("X11 <= 1", 2), "its own right-hand side"),
        (lambda: Inequality("X13 <= 1", order=2), "order must be at least 3"),
        (lambda: Inequality("X13 <= 1", form="spin"), "form must be one of"),
        (lambda: Inequality(X11 < 1), "weak inequality"),
        (lambda: Inequality(sp.Eq(X11, 1)), "this Equality is none"),
        (lambda: Inequality(X11 + 1), "this Add is none"),
        (lambda: Inequality(X11 * X12 <= 1), "no rational multiple"),
        (lambda: Inequality(sp.sqrt(2) * X11 <= 1), "no rational multiple"),
        (lambda: Inequality(sp.Symbol("t") <= X11), "'t' is no entry"),
        (lambda: Inequality(cp.Variable() <= 1), "cvxpy"),
        (lambda: Inequality(stab2.membership([[1]])), "has no inequality"),
        (lambda: Inequality.from_terms({(0, -1): 1}, 0), "at least 0"),
        (lambda: Inequality.from_terms({0: 1}, 0), "a pair"),
        (lambda: TRIANGLE.switch([3]), "vertex 3 is out of range"),
        (lambda: TRIANGLE.switch([-1]), "at least 0"),
        (lambda: TRIANGLE.switch([1, 1]), "twice"),
        (lambda: TRIANGLE.switch(1), "must list rows"),
        (lambda: TRIANGLE.switch(np.array([True, False, False])), "must be an integer"),
        (lambda: TRIANGLE.relabel([0, 1]), "mapping has 2 rows"),
        (lambda: TRIANGLE.relabel([0, 1, 1]), "twice"),
        (lambda: TRIANGLE.relabel({0: 1}), "in use and stays"),
        (lambda: TRIANGLE.relabel({1: 4, 2: 5, 3: 6}), "vertex 3 is out of range"),
        (lambda: TRIANGLE.relabel({0, 1, 2}), "no order"),
        (lambda: TRIANGLE.relabel({0: "a"}), "must be an integer"),
        (lambda: TRIANGLE.constraint(cp.Variable((2, 2))), "needs 3 rows"),
        (lambda: TRIANGLE.constraint(cp.Variable(3)), "square"),
        (lambda: TRIANGLE.constraint(cp.Variable((3, 3)), diagonal=cp.Variable(2)), "3 entries"),
        (lambda: theory.is_homogeneous("X11 <= 1", 1), "its own right-hand side"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
