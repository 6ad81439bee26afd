"""CI runs this file with pycddlib-standalone, and again with pycddlib and GMP."""

import os
from functools import partial

import numpy as np
import pytest

import stab2
from stab2.hull import cddlib, integers
from stab2.hull._cone import Face
from stab2.hull.masks import to_flag_rows, to_words
from stab2.polytope.symmetry import homogeneous_vertices

SQUARE = np.array([[1, 0, 0], [1, 1, 0], [1, 1, 1], [1, 0, 1]])


def kernel_incidence(points):
    n = len(points)
    face = Face(np.ascontiguousarray(points), to_words([2**n - 1], n)[0])
    return to_flag_rows(face.facets(10**6), n)


def test_the_arithmetic_is_that_of_the_installed_package():
    from importlib.metadata import packages_distributions

    assert ("pycddlib" in packages_distributions()["cdd"]) == cddlib.EXACT
    assert cddlib.EXACT or not os.environ.get("STAB2_EXPECT_GMP")


@pytest.mark.parametrize("seed", range(6))
def test_cddlib_agrees_with_brute_force(seed, brute_force_facets):
    points = np.insert(np.random.default_rng(seed).integers(-2, 3, (8, 3)), 0, 1, axis=1)
    assert cddlib.facets(points) == brute_force_facets(points)


@pytest.mark.parametrize("seed", range(40))
def test_the_kernel_agrees_with_cddlib_on_parts_of_the_polytope(seed):
    random = np.random.default_rng(seed)
    k = random.integers(4, 8)
    points = homogeneous_vertices(k)
    size = min(random.integers(4, points.shape[1] + 6), len(points))
    points = points[np.sort(random.choice(len(points), size, replace=False))]
    ours = {tuple(np.flatnonzero(row).tolist()) for row in kernel_incidence(points)}
    assert cddlib.facets(points) == ours
    assert len(ours) >= integers.rank(points)


def test_a_difference_is_reported():
    one_lost = kernel_incidence(SQUARE)[1:]
    report = (
        pytest.raises(stab2.VerificationError, match="4 and 3 facets")
        if cddlib.EXACT
        else pytest.warns(stab2.Stab2Warning, match="4 and 3 facets")
    )
    with report:
        cddlib.confirm(SQUARE, one_lost)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("k", range(1, 7))
def test_cddlib_takes_part_in_the_tables_and_agrees(k, monkeypatch):
    calls, facets = [], cddlib.facets
    monkeypatch.setattr(cddlib, "facets", lambda points: calls.append(1) or facets(points))
    assert stab2.facet_table(k, recompute=True) == stab2.facet_table(k)
    assert calls


def test_a_facet_that_floating_point_loses_is_not_lost(monkeypatch):
    facets = cddlib.facets
    monkeypatch.setattr(cddlib, "confirm", partial(cddlib.confirm, cddlib_is_exact=False))
    monkeypatch.setattr(cddlib, "facets", lambda points: set(sorted(facets(points))[1:]))
    with pytest.warns(stab2.Stab2Warning, match="exact result is kept"):
        assert stab2.facet_table(5, recompute=True).count == 368
