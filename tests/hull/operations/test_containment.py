"""`point in polyhedron`."""

import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from stab2 import InputError, Polyhedron, Stab2Warning

pytestmark = pytest.mark.filterwarnings("error::stab2.Stab2Warning")

TINY = Fraction(1, 10**40)
SQUARE = [(0, 0), (1, 0), (0, 1), (1, 1)]


@settings(max_examples=150)
@given(st.data(), st.integers(1, 4), st.sampled_from([1, Fraction(1, 3), 10**30]))
def test_both_descriptions_agree_with_plain_arithmetic(data, d, scale):
    vectors = st.tuples(*[st.integers(-2, 2).map(lambda entry: entry * scale)] * d)
    generators = {
        "points": data.draw(st.lists(vectors, max_size=6)),
        "rays": data.draw(st.lists(vectors, max_size=3)),
        "lines": data.draw(st.lists(vectors, max_size=1)),
    }
    generated = Polyhedron(**generators, ambient_dimension=d)
    converted = Polyhedron(**generators, ambient_dimension=d)
    inequalities, equations = converted.inequalities, converted.equations
    system = Polyhedron(inequalities=inequalities, equations=equations, ambient_dimension=d)

    starts = st.sampled_from(generators["points"] or [(0,) * d])
    directions = st.one_of(vectors, *map(st.just, generators["rays"] + generators["lines"]))
    steps = st.sampled_from([0, TINY, -TINY, 1, -1, 10**20])
    for _ in range(4):
        x = np.array(data.draw(st.tuples(starts, starts)), dtype=object).sum(axis=0) / Fraction(2)
        x += data.draw(steps) * np.array(data.draw(directions), dtype=object)
        satisfies_equations = all(x @ row[:-1] == row[-1] for row in equations)
        expected = satisfies_equations and all(x @ row[:-1] <= row[-1] for row in inequalities)
        assert (x in generated, x in converted, x in system) == (expected,) * 3


def test_the_empty_set_and_the_whole_space():
    assert [0] not in Polyhedron([], ambient_dimension=1)
    assert [0] not in Polyhedron(inequalities=[(1, 0), (-1, -1)])
    assert [5] in Polyhedron(inequalities=[], ambient_dimension=1)
    assert [5] in Polyhedron(rays=[[1], [-1]])


def test_a_polytope_with_too_many_facets_to_list():
    # The cross-polytope has 2^40 facets.
    cross = Polyhedron(np.vstack([np.eye(40, dtype=int), -np.eye(40, dtype=int)]))
    assert [Fraction(1, 40)] * 40 in cross
    assert [Fraction(1, 40) + TINY] * 40 not in cross


@pytest.mark.parametrize(
    "point",
    [("1/3", "0.1"), np.array([0.5, 1]), sympy.Matrix([1, 0]), [Decimal("0.1"), True], range(2)],
)
def test_notations(point):
    assert point in Polyhedron(SQUARE)


def test_a_rounded_float_counts_as_it_is_with_a_warning():
    segment = Polyhedron([(0, 1), (1, 0)])
    with pytest.warns(Stab2Warning, match="the float 0.1 in the point"):
        assert (0.1, 0.9) not in segment
    assert ("0.1", "0.9") in segment


def test_a_polyhedron_is_pickled_after_a_test():
    square = Polyhedron(SQUARE)
    assert (2, 0) not in square
    assert (1, 0) in pickle.loads(pickle.dumps(square))


@pytest.mark.parametrize(
    "polyhedron", [Polyhedron(SQUARE), Polyhedron(inequalities=[], ambient_dimension=2)]
)
@pytest.mark.parametrize(
    ("point", "message"),
    [
        ((0, 0, 0), "the point has 3 coordinates, and the polyhedron has 2"),
        ((0, float("nan")), "must be finite"),
        ((0, None), "must be an integer"),
        ([[0, 0], [0, 0]], "must be an integer"),
        (np.ma.array([0, 0], mask=[True, False]), "masked"),
        (np.zeros((2, 2)), "flat list"),
        (np.array(0), "flat list"),
        (0, "this int is not"),
        ("00", "this str is not"),
        ({0, 1}, "this set is not"),
    ],
)
def test_what_is_no_point(polyhedron, point, message):
    with pytest.raises(InputError, match=message):
        _ = point in polyhedron
