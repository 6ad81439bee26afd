"""The kernels of the search, on inputs that reach each width of their loops."""

import os
import subprocess
import sys
from math import gcd

import numpy as np
import pytest

from stab2.hull import integers
from stab2.hull._cone import Face, normals
from stab2.hull._sets import SetTable, distinct, number_rows
from stab2.hull.masks import from_flag_rows, from_words, sizes, to_flag_rows, to_words
from stab2.polytope.symmetry import homogeneous_vertices

DIGEST_OF_SEARCHES = """
import hashlib
from tests.proofs.completeness.certificates import POLYTOPES, as_text, certificate
from stab2.hull.decomposition.settings import DecompositionSettings

# With one task at a time, the order of the records is fixed.
settings = DecompositionSettings(tasks_per_job=1)
subjects = [(6, 90), (7, 1600), *((name, limit) for name in POLYTOPES for limit in (9, 1600))]
texts = [as_text(certificate(subject, limit, settings)) for subject, limit in subjects]
print(hashlib.sha256(b"".join(texts)).hexdigest())
"""


@pytest.mark.slow
def test_the_search_writes_the_same_with_and_without_vector_instructions(pytestconfig):
    def digest(plain_only):
        environment = os.environ | {"STAB2_PLAIN_KERNELS": plain_only}
        command = [sys.executable, "-c", DIGEST_OF_SEARCHES]
        return subprocess.check_output(command, env=environment, cwd=pytestconfig.rootpath)

    assert digest("0") == digest("1") != b""


@pytest.mark.parametrize("seed", range(8))
def test_a_lift_is_a_facet_of_each_face_of_the_flag(seed):
    points, random = homogeneous_vertices(7), np.random.default_rng(seed)
    flag = [2**128 - 1]
    while flag[-1].bit_count() > 34 or len(flag) < 3:
        found = Face(points, to_words(flag[-1:], 128)[0]).some_facets(9)
        flag.append(from_words(found)[random.integers(9)])
    upwards = to_words(flag[::-1], 128)
    face = Face(points, upwards[0], upwards[1:])
    facets = face.facets(10**6)
    lifts = face.lifts(facets, all_levels=True)
    assert np.array_equal(lifts, face.lifts(facets.copy(), all_levels=True))
    for above, level in zip(upwards, lifts, strict=True):
        assert np.array_equal(level & upwards[0], facets)
        assert (Face(points, above).codimensions(level) == 1).all()
    slacks = normals(points, lifts[-1]) @ points.T
    assert ((slacks >= 0).all(axis=1) | (slacks <= 0).all(axis=1)).all()
    assert np.array_equal(from_flag_rows(slacks == 0), lifts[-1])


def test_facets_and_ridges_skips_only_what_lies_in_two_facets():
    points = homogeneous_vertices(5)
    face = Face(points, to_words([2**32 - 1], 32)[0])
    facets = face.facets(10**6)
    meets = distinct(np.ascontiguousarray((facets[::5, None] & facets[None, ::7]).reshape(-1, 1)))
    faces = meets[np.argsort(-sizes(meets), kind="stable")]
    ranks = np.array([integers.rank(points[flags]) for flags in to_flag_rows(faces, 32)])
    listed = from_words(faces[ranks == 15])
    ridges = [r for r in from_words(faces[ranks == 14]) if sum(r & f == r for f in listed) < 2]
    assert list(map(from_words, face.facets_and_ridges(faces))) == [listed, ridges]
    assert listed and ridges


@pytest.mark.parametrize("factor", [1, 2, 3, 64, 3**5 * 4, 32749])
def test_common_divisors_are_removed_exactly(factor):
    points = np.array([[1, 0, 0], [1, 6 * factor, 0], [1, 0, -10 * factor]])
    for mask, row in zip((3, 5, 6), normals(points, to_words([3, 5, 6], 3)).tolist(), strict=True):
        assert gcd(*row) == 1
        assert from_words(from_flag_rows((points @ row == 0)[None])) == [mask]


@pytest.mark.parametrize(("count", "words"), [(0, 1), (1, 2), (40, 1), (5000, 3)])
def test_a_table_of_sets_acts_as_a_dictionary(count, words):
    rows = np.random.default_rng(count).integers(9, size=(count, words)).astype(np.uint64)
    numbers = {}
    expected = [numbers.setdefault(row, len(numbers)) for row in from_words(rows)]
    first, found = number_rows(rows)
    assert found.tolist() == expected and from_words(rows[first]) == list(numbers)
    table = SetTable(words)
    table.add(rows)
    assert len(table) == len(numbers) and (table.find(rows + np.uint64(9)) == -1).all()
