from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from dataclasses import replace
from itertools import combinations, permutations, product

import numpy as np
import pytest

from stab2.hull import integers
from stab2.hull._cone import Face
from stab2.hull.conversion.double_description import DoubleDescription
from stab2.hull.conversion.linear_symmetry import linear_symmetries
from stab2.hull.conversion.settings import RunSettings
from stab2.hull.decomposition import members
from stab2.hull.decomposition.balinski import EquivalentFacets, facets_to_close
from stab2.hull.decomposition.cone import Cone
from stab2.hull.decomposition.database import OrbitDatabase
from stab2.hull.decomposition.orbits import facet_orbits
from stab2.hull.decomposition.recursion import RecursiveDecomposition
from stab2.hull.decomposition.settings import DecompositionSettings
from stab2.hull.decomposition.workers import Workers
from stab2.hull.group import generated_by
from stab2.hull.masks import from_flag_rows, from_words, to_words
from stab2.polytope.symmetry import homogeneous_vertices, switching_group, symmetry_group


def with_independent_columns(points):
    rows = np.insert(np.unique(np.array(points), axis=0), 0, 1, axis=1)
    return np.ascontiguousarray(rows[:, integers.echelon(rows)[1]])


def random_polytope(seed):
    """Return a degenerate polytope: some 0/1 or 0/±1 points, and perhaps their cyclic shifts."""
    random = np.random.default_rng(seed)
    d = random.integers(4, 8)
    if seed % 3 == 0:
        return with_independent_columns(random.integers(0, 2, (3 * d, d)))
    seeds = random.integers(1 - seed % 3, 2, (random.integers(2, 5), d))
    return with_independent_columns([np.roll(row, i) for row in seeds for i in range(d)])


def all_facets(points):
    rays = DoubleDescription(points, RunSettings()).rays(10**6)
    return set(from_words(from_flag_rows(integers.product(rays, points.T) == 0)))


def listed(cone, orbits):
    facets = [facet for form in orbits for facet in from_words(cone.group.orbit(form))]
    assert len(facets) == len(set(facets)) == sum(orbits.values())
    return set(facets)


NAMED = {
    "cube": list(product((0, 1), repeat=5)),
    "cross": [sign * row for row in np.eye(5, dtype=int) for sign in (1, -1)],
    "hypersimplex": [[i in chosen for i in range(7)] for chosen in combinations(range(7), 3)],
    "permutahedron": list(permutations(range(5))),
    "birkhoff": [np.eye(4, dtype=int)[list(p)].ravel() for p in permutations(range(4))],
    "grid": list(product(range(3), repeat=3)),
    "square": list(product((0, 1), repeat=2)),
    "segment": [[0], [1], [2]],
}


@pytest.mark.parametrize("name", NAMED)
def test_recursion_down_to_simplices_finds_every_facet(name, pool):
    points = with_independent_columns(np.array(NAMED[name], dtype=np.int64))
    cone = Cone(points, linear_symmetries(points).countable().chain(), limit=1)
    assert listed(cone, facet_orbits(cone, pool, 3)) == all_facets(points)


@pytest.mark.parametrize("seed", range(45))
def test_random_degenerate_polytopes(seed, pool):
    points = random_polytope(seed)
    cone = Cone(
        points, linear_symmetries(points).countable().chain(), limit=(1, 9, 14, 25)[seed % 4]
    )
    assert listed(cone, facet_orbits(cone, pool, 1 + seed % 3)) == all_facets(points)


@pytest.mark.parametrize("seed", range(45, 75))
def test_one_missing_orbit_is_found_when_every_other_facet_is_large(seed, pool):
    """The small facets would reveal a gap at once. Here only the recursion can."""
    points = random_polytope(seed)
    cone = Cone(points, linear_symmetries(points).countable().chain(), limit=1)
    orbits = cone.group.orbits_of(cone.words(*all_facets(points)))
    large = {f: size for f, size in orbits.items() if cone.face(f).facets(1) is None}
    for hidden in sorted(orbits)[:: max(1, len(orbits) // 2)]:
        start = OrbitDatabase({f: size for f, size in large.items() if f != hidden})
        assert facet_orbits(cone, pool, 2, start) == orbits


@pytest.mark.parametrize("seed", range(75, 135))
def test_a_face_is_only_called_closed_when_known_facets_cut_out_all_of_its_own(seed):
    """The lemma of docs/internals/completeness.md, on a facet whose neighbours are hidden."""
    points = random_polytope(seed)
    cone = Cone(points, generated_by([], len(points), 1), limit=1)
    facets = sorted(all_facets(points))
    random = np.random.default_rng(seed)
    root = max(facets, key=int.bit_count)
    ridges = set(from_words(cone.face(root).facets(10**6)))
    neighbours = [facet for facet in facets if facet & root in ridges]
    hidden = set(random.choice(neighbours, size=(1, len(neighbours))[seed % 2]).tolist())
    known = OrbitDatabase({facet: 1 for facet in facets if facet not in hidden})
    with ThreadPoolExecutor(1) as one:
        RecursiveDecomposition(cone, known, Workers(one, capacity=2)).close(root, lambda: None)
    assert hidden & known.facets.keys()
    for face in known.closed:
        cut_out = {face & facet for facet in known.facets}
        assert set(from_words(cone.face(face).facets(10**6))) <= cut_out


def test_a_run_resumes_from_any_state(pool):
    cone = Cone(homogeneous_vertices(5), symmetry_group(5), limit=20)
    states = []
    expected = facet_orbits(cone, pool, 2, observe=lambda known: states.append(deepcopy(known)))
    assert sum(expected.values()) == 368
    assert len(states) > 10
    for state in states:
        assert facet_orbits(cone, pool, 2, state) == expected


@pytest.mark.parametrize(
    "settings",
    [
        DecompositionSettings(initial_facets=1, tasks_per_job=1, work_per_task=1),
        DecompositionSettings(max_open_members=0),
        DecompositionSettings(max_stored_members=0),
        DecompositionSettings(max_limit_factor=1, open_members_per_small_face=1),
        DecompositionSettings(max_limit_factor=1, failures_per_success=0, points_per_doubling=9),
    ],
)
def test_the_settings_do_not_change_the_result(settings, pool):
    usual = Cone(homogeneous_vertices(5), symmetry_group(5), limit=20)
    assert facet_orbits(replace(usual, settings=settings), pool, 2) == facet_orbits(usual, pool, 2)


def test_overflow_is_detected():
    points = np.insert(np.random.default_rng(0).integers(-(10**6), 10**6, (9, 4)), 0, 1, axis=1)
    for large in (points, points * 10**6):
        with pytest.raises(OverflowError):
            Face(large, to_words([2**9 - 1], 9)[0]).facets(1000)


def test_finding_a_first_facet_keeps_the_numbers_small():
    import stab2

    table = stab2.facet_table(5)
    centre = homogeneous_vertices(5).sum(axis=0)
    rows = integers.distinct_sorted(np.column_stack([table.b, -table.A]))
    points = np.ascontiguousarray(np.column_stack([rows @ centre, rows]))
    face = Face(points, to_words([2**368 - 1], 368)[0])
    assert (face.codimensions(face.some_facets(300)) == 1).all()


def test_facets_are_spared_only_if_few_or_through_one_point():
    def choose(*candidates, rank=6, has_anchor=True):
        settings = DecompositionSettings()
        return facets_to_close(
            candidates, 0b1111, rank=rank, has_anchor=has_anchor, settings=settings
        )

    small = EquivalentFacets(0b1000, count=50, common_points=0)
    few = EquivalentFacets(0b111, count=4, common_points=0)
    many = EquivalentFacets(0b11, count=9, common_points=0b10)
    assert choose(few, small) == ([small], None)
    assert choose(few, small, rank=5)[0] == [small, few]
    assert choose(many, small) == ([small], 1)
    assert choose(few, many, small) == ([small, many], None)
    assert choose(few) == ([], None)
    assert choose(few, has_anchor=False)[0] == [few]


@pytest.mark.parametrize("k", [5, 7, 8])
def test_an_orbit_that_is_kept_up_to_switching_cuts_out_the_same(k):
    group = symmetry_group(k)
    settings = DecompositionSettings(max_orbit_stored_in_full=0)
    cone = Cone(homogeneous_vertices(k), group, normal=switching_group(k), settings=settings)
    pentagonal = sum(1 << v for v in range(2**k) if (v & 15).bit_count() in (2, 3))
    [face] = from_words(from_flag_rows(np.random.default_rng(k).random((1, 2**k)) < 0.4))
    min_points = face.bit_count() * 5 // 8
    sections = {member & face for member in from_words(group.orbit(pentagonal))} - {face}
    expected = sorted(section for section in sections if section.bit_count() >= min_points)
    found = members.sections(cone, (pentagonal,), face, min_points)
    members.forget(group)
    assert sorted(from_words(found)) == expected != []
