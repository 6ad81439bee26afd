"""No product leaves 64 bits unnoticed, on any route of a conversion and in either direction."""

import json
from fractions import Fraction
from itertools import product
from math import gcd, lcm

import numpy as np
import pytest
import sympy
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import stab2
from stab2.hull import integers
from stab2.hull.conversion.convert import to_generators, to_inequalities
from stab2.hull.nearest import PointHull
from stab2.hull.representations import HRepresentation, VRepresentation
from stab2.polytope import symmetry
from stab2.polytope.formulas import to_text
from tests.formats.reading import read_polyhedron
from tests.hull.conversion.tuned import with_methods

# Each type and each product of two has its edge at one of these sizes.
sizes = st.sampled_from([2**bits for bits in (2, 15, 16, 20, 30, 31, 32, 40, 53, 61, 62, 63, 64)])
ROUTES = {
    "double description": with_methods(),
    "symmetry": with_methods(rays_before_symmetry=0),
    "sampling": with_methods(rays_before_symmetry=0, many_rows=0, max_symmetric_rows=0),
}
UNITS = [tuple(row) for row in np.eye(3, dtype=int).tolist()]
CORNERS = list(product((-1, 1), repeat=3))
TIPS = [tuple(sign * x for x in unit) for unit in UNITS for sign in (-1, 1)]
# Points, rays and inequalities, each minimal by its definition.
SHAPES = [
    (CORNERS, [], [(*tip, 1) for tip in TIPS]),
    (TIPS, [], [(*corner, 1) for corner in CORNERS]),
    (CORNERS[::2], UNITS[2:], [(*tip, 1) for tip in TIPS[:5]]),
    (TIPS[:4], UNITS[2:], [(0, 0, -1, 0), *((x, y, 0, 1) for x, y, _ in CORNERS[::2])]),
]


def near(size):
    edges = [0, 1, -1, size - 1, size, 1 - size, -size]
    return st.sampled_from(edges) | st.integers(-size, size)


def arrays(entries, rows, columns):
    return st.lists(st.tuples(*[entries] * columns), min_size=rows, max_size=rows)


def coprime(row):
    row = [Fraction(x) for x in row]
    whole = [int(x * lcm(*(y.denominator for y in row))) for x in row]
    return tuple(x // gcd(*whole) for x in whole)


@pytest.mark.slow
@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("large", ["points", "inequalities"])
@given(shape=st.sampled_from(SHAPES), rows=sizes.flatmap(lambda size: arrays(near(size), 4, 3)))
def test_an_affine_image_has_the_image_of_each_description(route, large, shape, rows):
    matrix = sympy.Matrix(rows[:3])
    shift = np.array(rows[3], dtype=object)
    assume(matrix.det() != 0)
    maps = [
        np.array([[Fraction(x.p, x.q) for x in row] for row in m.tolist()])
        for m in (matrix, matrix.inv())
    ]
    there, back = maps if large == "points" else maps[::-1]
    points = tuple(sorted(tuple(there @ point + shift) for point in shape[0]))
    rays = tuple(sorted(coprime(there @ ray) for ray in shape[1]))
    facets = tuple(sorted(coprime([*(a @ back), b + a @ back @ shift]) for *a, b in shape[2]))
    v = VRepresentation(3, points, rays)
    h = HRepresentation(3, facets)
    assert to_inequalities(v, ROUTES[route]) == h
    assert to_generators(h, ROUTES[route]) == v


@pytest.mark.slow
@pytest.mark.parametrize("route", ROUTES)
@settings(max_examples=20)
@given(rows=sizes.flatmap(lambda size: arrays(near(size), 3, 3)))
def test_scattered_points_and_their_polar_agree_with_brute_force(route, brute_force_facets, rows):
    points = sorted({*rows, *TIPS})
    expected = brute_force_facets(np.array([(1, *point) for point in points], dtype=object))
    facets = to_inequalities(VRepresentation(3, tuple(points)), ROUTES[route]).inequalities
    polar = to_generators(HRepresentation(3, tuple((*point, 1) for point in points)), ROUTES[route])
    assert sorted(tuple(Fraction(x, b) for x in a) for *a, b in facets) == list(polar.points)
    slacks = np.array(
        [
            [b - np.array(a, dtype=object) @ np.array(p, dtype=object) for p in points]
            for *a, b in facets
        ]
    )
    assert slacks.min() == 0
    assert expected == {tuple(np.flatnonzero(row == 0).tolist()) for row in slacks}


@given(sizes.flatmap(lambda size: arrays(near(size), 7, 4)))
def test_the_nearest_point_is_exact(rows):
    *rows, target = [[Fraction(x, abs(row[3]) or 1) for x in row[:3]] for row in rows]
    scaled = integers.from_rationals([(*row, 1) for row in rows], 4)
    found = PointHull(scaled[:, :3], scaled[:, 3]).project(target)
    points = np.array(rows)
    nearest = sum(w * points[j] for j, w in found.weights.items())
    assert (sum(found.weights.values()), min(found.weights.values()) > 0) == (1, True)
    assert max((points - nearest) @ (target - nearest)) == 0
    assert found.squared_distance == (target - nearest) @ (target - nearest)


def test_a_polyhedron_whose_search_squares_62_bit_entries(cli, cases, tmp_path):
    cli("traf", cases / "overflow.ext", "--output", tmp_path / "out.ine")
    assert len(set(read_polyhedron(tmp_path / "out.ine").inequalities)) == 8192


@given(sizes.flatmap(lambda size: arrays(near(size), 1, 7)))
def test_any_inequality_goes_to_the_cut_form_and_back(rows):
    *a, b = rows[0]
    assume(any(a))
    assert symmetry.from_cut(*symmetry.to_cut(a, b)) == (
        coprime(rows[0])[:-1],
        coprime(rows[0])[-1],
    )
    expected = [
        b - sum(x * y for x, y in zip(a, vertex, strict=True))
        for vertex in symmetry.vertices(3).tolist()
    ]
    assert symmetry.slacks(a, b).tolist() == expected


@pytest.mark.parametrize("size", [2**8, 2**16, 2**32, 2**64])
def test_a_large_hypermetric_inequality_is_recognised(size):
    h = np.array([size + 1, size, -size - 2, 2 * size], dtype=object)
    a, b = symmetry.from_cut(2 * (np.outer(h, h) - np.diag(h * h)), h @ h - 1)
    assert stab2.Orbit(a, b, 0, 0).hypermetric == tuple(h)


def test_large_numbers_are_printed_with_all_their_digits(cli, tmp_path):
    large = 2**63 + 1
    assert to_text((large, -1, 0), large + 2) == f"{large} X11 <= {large + 2} + X12"
    (tmp_path / "g").write_text(f"p edge 2 1\nn 1 {large}\nn 2 {large}\ne 1 2\n")
    assert f"alpha        {large}\n" in cli("bound", tmp_path / "g").stdout
    assert json.loads(cli("bound", tmp_path / "g", "--json").stdout)["lower_bound"] == large


@given(sizes, st.integers(0, 3), st.integers(1, 9), st.integers(1, 9))
def test_a_symmetric_polyhedron_with_lopsided_rays(size, less, x, y):
    # Here the least-squares guess at a positive function fails, and the nearest point must help.
    long = size - less
    assume(long * y > x)
    plane = [(-long, 1), (0, 1), (x, -y)]
    v = VRepresentation(
        5, tuple((*tip, 0, 0) for tip in TIPS), tuple((0, 0, 0, *ray) for ray in plane)
    )
    faces = tuple(sorted((*corner, 0, 0, 1) for corner in CORNERS))
    # The three rays span their plane, so only the octahedron has facets.
    assert to_inequalities(v, ROUTES["symmetry"]) == HRepresentation(5, faces)
