from itertools import permutations, product
from math import factorial

import numpy as np
import pytest

from stab2.hull import integers
from stab2.hull.conversion.linear_symmetry import linear_symmetries
from stab2.hull.conversion.tuning import SymmetrySettings
from stab2.polytope.symmetry import homogeneous_vertices


@pytest.fixture(params=[3000, 0], ids=["stored", "factored"])
def either_form(request):
    return SymmetrySettings(max_rows_stored=request.param)


def disguised(rows, seed=0):
    random = np.random.default_rng(seed)
    d = rows.shape[1]
    shear = np.eye(d, dtype=int) + np.triu(random.integers(-3, 4, (d, d)), 1)
    return (random.permutation(rows) @ shear)[:, random.permutation(d)]


@pytest.mark.parametrize(("k", "order"), [(2, 24), (3, 1152), (4, 1920), (6, 322560)])
def test_the_group_is_found_in_any_coordinates(k, order, either_form):
    rows = disguised(homogeneous_vertices(k))
    assert linear_symmetries(rows, settings=either_form).chain().order == order


@pytest.mark.parametrize("seed", range(8))
def test_the_order_agrees_with_trying_every_permutation(seed, either_form):
    cube = np.array([(1, *corner) for corner in product((0, 1), repeat=3)])
    rows = np.random.default_rng(seed).permutation(cube)[: 5 + seed % 2]
    linear = [
        integers.rank(np.hstack([rows, rows[list(p)]])) == 4 for p in permutations(range(len(rows)))
    ]
    assert linear_symmetries(rows, settings=either_form).order == sum(linear)


def test_a_huge_group_gives_way_to_a_subgroup():
    found = linear_symmetries(np.eye(25, dtype=np.int64))
    assert (found.order, found.is_whole) == (factorial(25), True)
    assert (found.countable().chain().order, found.countable().is_whole) == (factorial(20), False)


def test_a_search_that_is_cut_short_gives_a_subgroup():
    short_search = SymmetrySettings(max_entries_read=2_000_000)
    found = linear_symmetries(homogeneous_vertices(5), settings=short_search)
    assert 1 < found.chain().order < 23040
    assert (23040 % found.order, found.is_whole) == (0, False)


def test_an_orbit_far_larger_than_the_first_sample_is_closed():
    cube = np.array([(1, *corner) for corner in product((0, 1), repeat=9)])
    assert linear_symmetries(cube).chain().order == 2**9 * factorial(9)


def test_more_rows_than_a_stored_matrix_takes():
    cube = np.array([(1, *corner) for corner in product((0, 1), repeat=12)])
    found = linear_symmetries(disguised(cube))
    assert (found.order, found.is_whole) == (2**12 * factorial(12), True)
