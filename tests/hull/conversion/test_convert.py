from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stab2
from stab2.hull.conversion import ray_sampling
from stab2.hull.conversion.convert import to_generators, to_inequalities
from stab2.hull.conversion.double_description import DoubleDescription
from stab2.hull.representations import HRepresentation, VRepresentation
from stab2.polytope.symmetry import vertices
from tests.hull.conversion.tuned import with_methods


def rows(array):
    return tuple(map(tuple, np.asarray(array).tolist()))


def table_rows(k):
    table = stab2.facet_table(k)
    return rows(np.column_stack([table.A, table.b]))


@st.composite
def polyhedra(draw):
    d = draw(st.integers(1, 4))
    small = st.integers(-2, 2)
    entry = draw(st.sampled_from([small, st.fractions(-9, 9), st.integers(-(10**30), 10**30)]))

    def some(entries, least, most):
        return tuple(draw(st.lists(st.tuples(*[entries] * d), min_size=least, max_size=most)))

    return VRepresentation(d, some(entry, 1, 8), some(small, 0, 2), some(small, 0, 1))


@given(polyhedra())
def test_there_and_back_gives_the_same_minimal_descriptions(v):
    h = to_inequalities(v)
    for *a, b in h.inequalities:
        assert max(np.dot(a, np.array(point, dtype=object)) for point in v.points) == b
    minimal = to_generators(h)
    assert to_inequalities(minimal) == h
    assert minimal.lines or set(minimal.points) <= set(v.points)
    for i in range(len(h.inequalities)):
        fewer = h.inequalities[:i] + h.inequalities[i + 1 :]
        assert to_generators(HRepresentation(h.dimension, fewer, h.equations)) != minimal


@pytest.mark.parametrize("seed", range(5))
def test_the_facets_are_those_of_brute_force(seed, brute_force_facets):
    points = np.random.default_rng(seed).integers(-2, 3, (8, 3))
    found = np.array(to_inequalities(VRepresentation(3, rows(points))).inequalities)
    tight = {tuple(np.flatnonzero(points @ row[:-1] == row[-1]).tolist()) for row in found}
    assert len(tight) == len(found)
    assert tight == brute_force_facets(np.insert(points, 0, 1, axis=1))


def test_the_empty_set_a_point_and_the_whole_space():
    empty = HRepresentation(2, ((0, 0, -1),))
    assert to_inequalities(VRepresentation(2, ())) == empty
    assert to_generators(empty) == VRepresentation(2, ())
    assert to_generators(HRepresentation(2, ((1, 0, 0), (-1, 0, -1)))) == VRepresentation(2, ())
    assert to_generators(HRepresentation(1, (), ((1, 0), (1, 1)))) == VRepresentation(1, ())
    point = VRepresentation(2, ((Fraction(1, 2), 3),))
    assert to_inequalities(point) == HRepresentation(2, (), ((0, 1, 3), (2, 0, 1)))
    space = VRepresentation(2, ((0, 0),), (), ((0, 1), (1, 0)))
    assert to_generators(HRepresentation(2, ())) == space
    assert to_inequalities(space) == HRepresentation(2, ())


def test_a_row_of_the_wrong_length_is_refused():
    with pytest.raises(stab2.InputError, match="3 entries where 2"):
        to_inequalities(VRepresentation(2, ((0, 0), (1, 1, 1))))


@pytest.mark.slow
def test_symmetry_is_found_in_shuffled_rows_and_columns():
    random = np.random.default_rng(1)
    columns = random.permutation(21)
    found = to_inequalities(VRepresentation(21, rows(random.permutation(vertices(6))[:, columns])))
    expected = np.array(table_rows(6))[:, [*columns, 21]]
    assert found.inequalities == tuple(sorted(rows(expected)))


def test_many_inequalities_with_few_vertices():
    assert set(to_generators(HRepresentation(15, table_rows(5))).points) == set(rows(vertices(5)))


SYMMETRIC = {
    "fractional": VRepresentation(4, tuple(product((Fraction(1, 3), Fraction(1, 2)), repeat=4))),
    "huge": VRepresentation(4, tuple(product((-(10**40), 7), repeat=4))),
    "cone": VRepresentation(10, (), rows(vertices(4)[1:])),
    "prism": VRepresentation(4, tuple(product((0, 1), (0, 1), (0, 1), (0,))), ((0, 0, 0, 1),)),
    "not pointed": VRepresentation(
        4, tuple(product((0, 1), (0, 1), (0, 1), (0,))), ((0, 0, 0, 1), (0, 0, 0, -1))
    ),
    "inner points": VRepresentation(3, tuple(product((0, 1, 50, 99, 100), repeat=3))),
}


@pytest.mark.parametrize("name", SYMMETRIC)
def test_the_route_by_symmetry_gives_the_same_result(name):
    h = to_inequalities(SYMMETRIC[name])
    v = to_generators(h)
    messages = []
    settings = with_methods(messages.append, rays_before_symmetry=0)
    assert to_inequalities(SYMMETRIC[name], settings) == h
    assert "looking for symmetries" in messages
    assert to_generators(h, settings) == v


@pytest.mark.parametrize(("k", "max_rows"), [(5, 0), (6, 100)])
def test_a_result_too_large_for_memory_is_refused(k, max_rows):
    settings = with_methods(
        max_coefficients=3000,
        rays_before_symmetry=100,
        many_rows=max_rows,
        max_symmetric_rows=max_rows,
    )
    with pytest.raises(stab2.TooLargeError, match=r"3,000 coefficients|116,764 rows in 11 orbits"):
        to_inequalities(VRepresentation(vertices(k).shape[1], rows(vertices(k))), settings)


def lose_sampled_rays(monkeypatch, count):
    sample = ray_sampling.likely_rays
    monkeypatch.setattr(ray_sampling, "likely_rays", lambda *given: sample(*given)[count:])


@pytest.mark.parametrize("lost", [0, 1])
def test_a_guess_at_few_vertices_is_used_only_if_it_is_complete(lost, monkeypatch):
    limits = []
    find_rays = DoubleDescription.rays

    def record_limit(self, limit, *more):
        limits.append(limit)
        return find_rays(self, limit, *more)

    monkeypatch.setattr(DoubleDescription, "rays", record_limit)
    lose_sampled_rays(monkeypatch, lost)
    settings = with_methods(many_rows=100, max_symmetric_rows=100, rays_before_symmetry=1000)
    found = to_generators(HRepresentation(15, table_rows(5)), settings)
    assert set(found.points) == set(rows(vertices(5)))
    assert (max(limits) > 1000) == bool(lost)


def test_a_guess_that_lacks_an_image_is_not_converted_back(monkeypatch):
    lose_sampled_rays(monkeypatch, 1)
    messages = []
    settings = with_methods(messages.append, many_rows=100, rays_before_symmetry=100)
    found = to_generators(HRepresentation(15, table_rows(5)), settings)
    assert set(found.points) == set(rows(vertices(5)))
    assert not any(" of 31:" in message or "facets" in message for message in messages)
    assert messages[-1].startswith("32 vertices or rays in 1 orbit")


def test_no_guess_is_made_at_many_vertices():
    points = np.random.default_rng(0).integers(-1000, 1000, (400, 7))
    assert ray_sampling.likely_rays(np.insert(points, 0, 1, axis=1)) is None


def test_entries_that_vanish_modulo_a_prime():
    scale = 2**31 - 1
    triangle = to_inequalities(VRepresentation(2, ((0, 0), (scale, 0), (0, scale), (0, 0))))
    assert triangle.inequalities == ((-1, 0, 0), (0, -1, 0), (1, 1, scale))
