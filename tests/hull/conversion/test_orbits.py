import random
from fractions import Fraction
from itertools import combinations, permutations, product
from math import factorial

import numpy as np
import pytest

from stab2.errors import Stab2Warning
from stab2.hull import integers
from stab2.hull.conversion import symmetric
from stab2.hull.conversion.convert import converted
from stab2.hull.conversion.orbits import orbits_of
from stab2.hull.operations.expansion import expanded
from stab2.hull.operations.validity import slack_signs
from stab2.hull.redundancy import minimal
from stab2.hull.representations import HRepresentation as H
from stab2.hull.representations import VRepresentation as V
from tests.cli.peers import cut_polytope, random_polyhedron
from tests.hull.conversion.tuned import with_methods
from tests.symmetric_polytopes import linear_ordering

pytestmark = pytest.mark.filterwarnings("error::stab2.Stab2Warning")

ROUTES = {"list": with_methods(), "decomposition": with_methods(rays_before_symmetry=0)}


def disguised(points, seed=0):
    """Return an affine image with one more coordinate, and with a redundant point."""
    rng, points = random.Random(seed), np.array(points, dtype=object)
    d = points.shape[1]
    shear = np.triu([[rng.randint(-2, 2) for _ in range(d + 1)] for _ in range(d)], 1)
    image = points @ (shear + np.eye(d, d + 1, dtype=int)) * Fraction(2, 3) + 5
    return V(d + 1, (*map(tuple, image), tuple((image[0] + 2 * image[1]) / 3)))


def check(given, settings=None):
    """Compare each orbit with the whole list, and return the result."""
    found = orbits_of(given, settings)
    whole = converted(given, settings)
    own = minimal(given)
    d = given.dimension
    members = []
    for orbit in found:
        if found.of_facets:
            one = H(d, ((*orbit.a, orbit.b),), found.equations)
            rows = expanded(one, found.generators).inequalities
            tight = slack_signs(one.inequalities, own) == 0
        else:
            one = V(d, (), (orbit.x,)) if orbit.is_ray else V(d, (orbit.x,))
            images = expanded(one, found.generators)
            rows = [(x, orbit.is_ray) for x in (images.rays if orbit.is_ray else images.points)]
            tight = slack_signs(own.inequalities, one) == 0
        assert (len(rows), tight.sum()) == (orbit.size, orbit.incidence)
        members += rows
    if found.of_facets:
        assert (sorted(members), found.equations) == (list(whole.inequalities), whole.equations)
    else:
        expected = [*((x, False) for x in whole.points), *((x, True) for x in whole.rays)]
        assert (sorted(members), found.lines) == (sorted(expected), whole.lines)
    return found


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    ("points", "order", "facets", "vertices"),
    [
        (list(product((0, 1), repeat=4)), 384, [8], [16]),
        (list(permutations(range(4))), 48, [8, 6], [24]),
        (cut_polytope([1] * 5).points, 1920, [40, 16], [16]),
        ([*product((-1, 1), (-1, 1), (0,)), (0, 0, 1)], 8, [1, 4], [1, 4]),
    ],
    ids=["cube", "permutahedron", "cuts", "pyramid"],
)
def test_the_whole_affine_group_is_found_in_any_coordinates(route, points, order, facets, vertices):
    v = disguised(points)
    h = converted(v)
    loose = (*h.inequalities[0][:-1], h.inequalities[0][-1] + 1)
    h = H(h.dimension, (*h.inequalities, loose), h.equations)
    for given, sizes in ((v, facets), (h, vertices)):
        found = check(given, ROUTES[route])
        assert ([orbit.size for orbit in found], found.group_order) == (sizes, order)


@pytest.mark.slow
@pytest.mark.parametrize("route", ROUTES)
def test_random_polyhedra_of_every_kind(route):
    rng = random.Random(1)
    orders = {check(random_polyhedron(rng), ROUTES[route]).group_order for _ in range(120)}
    assert {1, 2, 6} <= orders


@pytest.mark.parametrize("seed", range(10))
def test_the_order_is_that_of_brute_force(seed):
    points = random.Random(seed).sample(list(product((0, 1), repeat=3)), 6)
    rows = np.insert(points, 0, 1, axis=1)
    ranks = (integers.rank(np.hstack([rows, rows[list(p)]])) for p in permutations(range(6)))
    assert check(V(3, tuple(points))).group_order == sum(rank == 4 for rank in ranks)


def test_a_projective_symmetry_is_not_taken_for_an_affine_one():
    halves = ((0, 0), (1, 0), (0, 1), (Fraction(2, 3), Fraction(2, 3)))
    assert check(V(2, halves)).group_order == 2


def test_redundant_rows_and_scales_hide_nothing_from_a_decomposition():
    inner = tuple(Fraction(1, p) for p in (3, 5, 7, 11))
    cube = V(4, (*product((0, 1), repeat=4), inner))
    box = converted(V(4, tuple(product((0, 1), (0, 2), (-1, 2), (4, 9)))))
    for given in (cube, H(4, (*box.inequalities, (1, 2, 3, 4, 99)))):
        assert check(given, ROUTES["decomposition"]).group_order == 384
        messages = []
        orbits_of(given, with_methods(messages.append, rays_before_symmetry=0))
        # If the result were listed, its symmetries would be sought a second time.
        assert messages.count("looking for symmetries") == 1
        assert " in 1 orbit" in messages[-1]


def test_an_equation_that_degenerates_modulo_a_prime():
    prime = 2**31 - 1
    assert check(V(2, ((0, 0), (prime, 1)))).group_order == 2
    assert check(H(2, ((1, -prime, 1), (-1, prime, 0)))).group_order == 2


def test_a_group_beyond_64_bits_is_used_whole():
    found = check(V(22, tuple(map(tuple, np.eye(23, 22, dtype=int).tolist()))))
    assert (len(found), found.group_order) == (1, factorial(23))


def test_the_orbits_of_a_huge_group_are_joined_without_a_list(monkeypatch):
    monkeypatch.setattr(symmetric.RayOrbits, "rays", lambda _: pytest.fail("they are listed"))
    units = np.eye(20, dtype=int).tolist()
    cube = [(*row, 1) for row in units] + [(*(-x for x in row), 0) for row in units]
    found = orbits_of(H(20, tuple(cube)))
    assert ([orbit.size for orbit in found], found.group_order) == ([2**20], 2**20 * factorial(20))
    # The facets of a hypersimplex form two orbits.
    pairs = [tuple(int(i in pair) for i in range(22)) for pair in combinations(range(22), 2)]
    found = orbits_of(V(22, tuple(pairs)), ROUTES["decomposition"])
    assert [(orbit.size, orbit.incidence) for orbit in found] == [(22, 210), (22, 21)]


def test_a_subgroup_is_said(monkeypatch):
    monkeypatch.setattr(symmetric.RayOrbits, "sizes_under_whole_group", lambda *_: None)
    settings = with_methods(max_incidences=0, rays_before_symmetry=0)
    with pytest.warns(Stab2Warning, match="may have more symmetries"):
        found = orbits_of(V(22, tuple(map(tuple, np.eye(23, 22, dtype=int).tolist()))), settings)
    assert (sum(orbit.size for orbit in found), found.group_order) == (23, factorial(20))


def test_with_many_rows_the_group_comes_from_the_result():
    cube = V(4, tuple(product((0, 3), repeat=4)))
    cross = H(4, tuple((*signs, 1) for signs in product((-1, 1), repeat=4)))
    for given in (cube, cross):
        found = check(given, with_methods(many_rows=15))
        assert (len(found), found.group_order) == (1, 384)
    assert orbits_of(cube, with_methods(many_rows=5)).group_order == 384
    with pytest.warns(Stab2Warning, match="only a group of order 1 "):
        assert len(orbits_of(cube, with_methods(many_rows=5, max_symmetric_rows=5))) == 8


@pytest.mark.slow
@pytest.mark.parametrize(
    ("parts", "count", "facets"), [((1, 3, 3), 3, 684), ((1, 4, 4), 175, 36_391_264)]
)
def test_the_published_counts_of_bell_polytopes(parts, count, facets):
    v = cut_polytope(parts)
    found = orbits_of(v)
    assert (len(found), sum(orbit.size for orbit in found)) == (count, facets)
    signs = slack_signs([(*orbit.a, orbit.b) for orbit in found], v)
    assert signs.min() == 0
    assert (signs == 0).sum(axis=1).tolist() == [orbit.incidence for orbit in found]
    assert len(v.points[0]) == sum(p * q for p, q in combinations(parts, 2))


@pytest.mark.slow
def test_the_linear_ordering_polytope_with_5040_vertices():
    found = orbits_of(V(21, tuple(linear_ordering(7))))
    assert (sum(orbit.size for orbit in found), found.group_order) == (87_472, 2 * factorial(8))
