from fractions import Fraction

import numpy as np
import pytest

import stab2
from stab2.polytope import symmetry
from stab2.polytope.coordinates import to_matrix, to_vector
from tests.separation.test_separate import just_outside

FORMS = ("boolean", "cut")


def moved(orbit, random):
    """Return a random member of an orbit, by permuting and switching its signs."""
    W, c = symmetry.to_cut(orbit.a, orbit.b)
    order = random.permutation(len(W))
    y = random.choice([-1, 1], len(W))
    W = W[np.ix_(order, order)] * np.outer(y, y)
    return {"boolean": symmetry.from_cut(W, c), "cut": (to_vector(-W), c)}


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("k", range(1, 9))
def test_any_member_in_any_scale_leads_to_its_orbit(k, form):
    random = np.random.default_rng(k)
    table = stab2.facet_table(k, form=form)
    for place in random.permutation(len(table.orbits))[:30]:
        a, b = moved(stab2.facet_table(k).orbits[place], random)[form]
        for scale in (1, 0.25, Fraction(2, 7), 10**30):
            assert table.orbit_of([scale * int(x) for x in a], scale * b) is table.orbits[place]


def test_in_the_form_cut_the_diagonal_is_a_constant():
    table = stab2.facet_table(2, form="cut")
    assert table.orbit_of([5, -1, -1, 0, -1, -2], 4) is table.orbits[0]


@pytest.mark.parametrize(
    ("form", "a", "b", "reason"),
    [
        ("boolean", [1, -1, 1], 0.5, r"not valid, since a·x is 1 > 1/2 for s = \[1, 0\]"),
        ("boolean", [2, -2, 2], 3, "never tight, as a·x ≤ 2 < 3"),
        ("boolean", [1, 0, 0], 1, "dimension 1, and a facet has dimension 2"),
        ("boolean", [0, 0, 0], 0, "dimension 3"),
        ("boolean", [1, -1, 1 - Fraction(1, 10**40)], 1, "dimension 0"),
        ("cut", [0, 1, 1, 0, 1, 0], 1, r"3 > 1 for y = \[1, 1, 1\]"),
        ("boolean", [0] * 6, 1, r"3 entries.*6 fit k = 3, or k = 2 in the form cut"),
        ("boolean", np.eye(2), 1, r"not the shape \(2, 2\)"),
        ("boolean", [1, "1", 1], 1, "a coefficient must be"),
        ("boolean", [1, -1, 1], float("nan"), "b must be finite"),
    ],
)
def test_why_an_inequality_is_no_facet(form, a, b, reason):
    with pytest.raises(stab2.InputError, match=reason):
        stab2.facet_table(2, form=form).orbit_of(a, b)


@pytest.mark.parametrize("form", FORMS)
def test_a_facet_that_a_table_lacks_is_new_or_a_contradiction(form):
    *others, last = stab2.facet_table(5, form=form).orbits
    with pytest.warns(stab2.Stab2Warning, match="at least 176 facets in 2 orbits> lacks"):
        assert stab2.FacetTable(5, tuple(others), complete=False).orbit_of(last.a, last.b) == last
    with pytest.raises(stab2.VerificationError, match="lacks"):
        stab2.FacetTable(5, tuple(others)).orbit_of(last.a, last.b)


def test_the_largest_coefficient_is_that_of_every_member_as_a_cut():
    for plain, cut in zip(*(stab2.facet_table(6, form=f).orbits for f in FORMS), strict=True):
        largest = set(abs(cut.members()[0]).max(axis=1).tolist())
        assert largest == {plain.largest_coefficient} == {cut.largest_coefficient}


def test_selecting():
    table = stab2.facet_table(7)
    assert table.select() == table.orbits
    assert len(table.select(incidence=28)) == 69
    assert table.select(incidence=[np.int64(96), 80]) == table.orbits[:2]
    assert table.select(name="Hypermetric(2, 1, 1, 1, 1, 1)") == (table.orbits[3],)
    assert table.select(name="hypermetric") == tuple(o for o in table.orbits if o.hypermetric)
    assert table.select(name="unnamed") == tuple(o for o in table.orbits if o.name is None)
    pure = table.select(largest_coefficient=1, incidence=range(29, 128))
    assert pure == tuple(o for o in stab2.facet_table(7).orbits if o.incidence > 28 and is_pure(o))
    assert 3 < len(pure) < 147


def is_pure(orbit):
    return len(set(abs(symmetry.to_cut(orbit.a, orbit.b)[0]).ravel().tolist())) == 2


@pytest.mark.parametrize(
    "wanted", [{"name": "pentagon"}, {"name": 5}, {"incidence": "28"}, {"incidence": [1.5]}]
)
def test_a_condition_that_makes_no_sense_is_refused(wanted):
    with pytest.raises(stab2.InputError, match=next(iter(wanted))):
        stab2.facet_table(4).select(**wanted)


@pytest.mark.slow
def test_a_search_finds_an_orbit_of_order_eight():
    orbit = next(o for o in stab2.facet_table(8).orbits[::-1] if not o.name)
    assert to_matrix(orbit.a).any(axis=0).all()
    found = stab2.separate(just_outside(orbit), 8, orbits=[orbit])
    assert found.exhaustive
    assert [cut.inequality for cut in found.cuts] == [orbit.inequality]
    assert found.orbits == (found.cuts[0].orbit,) == (str(orbit.inequality),)
    with pytest.raises(stab2.InputError, match="fits order 7"):
        stab2.separate(np.eye(9) / 2, 7, orbits=[orbit])
