import random
from concurrent.futures import ThreadPoolExecutor
from math import gcd

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stab2.errors import Stab2Warning
from stab2.hull import integers, masks
from stab2.hull._cone import Face
from stab2.hull.conversion._edges import simple_pairs
from stab2.hull.conversion._rays import Rays
from stab2.hull.conversion.checkpoint import MethodCheckpoint
from stab2.hull.conversion.double_description import DoubleDescription
from stab2.hull.conversion.settings import RunSettings
from stab2.hull.conversion.tuning import CheckpointSettings, DoubleDescriptionSettings
from stab2.polytope.symmetry import homogeneous_vertices
from stab2.runtime import storage
from tests.hull.conversion.tuned import SAVE_AT_ONCE

# Carries run furthest near the powers of two at the edges of digits.
EDGES = st.builds(
    lambda bits, offset, sign: sign * (2**bits + offset),
    st.sampled_from([0, 1, 29, 31, 32, 61, 62, 63, 64, 65, 127, 128, 129, 192, 640]),
    st.integers(-2, 2),
    st.sampled_from([1, -1]),
)
NUMBERS = (
    EDGES
    | st.integers(-3, 3)
    | st.integers(-(2**300), 2**300)
    | st.builds(int.__mul__, EDGES, EDGES)
)


def vectors(size):
    return st.lists(NUMBERS, min_size=size, max_size=size)


def dot(x, y):
    return sum(map(int.__mul__, x, y))


def rays_of(rows, settings=None):
    return sorted(DoubleDescription(rows, settings or RunSettings()).rays(10**7).tolist())


@pytest.mark.slow
@settings(max_examples=1500)
@given(vectors(4), vectors(4), vectors(4), st.lists(st.integers(0, 200), min_size=4, max_size=4))
def test_a_step_agrees_with_pythons_integers(x, y, row, sizes):
    rays = Rays(np.array(sizes), 9)
    rays.add(x, [0, 1, 2])
    rays.add(y, [0, 1, 3])
    assert rays.coordinates().tolist() == [x, y]
    low, high = sorted([x, y], key=lambda ray: dot(ray, row))
    assert rays.split(row) == (dot(low, row) < 0) + (dot(high, row) < 0)
    if dot(low, row) < 0 < dot(high, row):
        masks, (first, plain, _) = rays.neighbourhood()
        rays.join(simple_pairs(masks, first, plain, 4), 4)
        new = [dot(high, row) * a - dot(low, row) * b for a, b in zip(low, high, strict=True)]
        expected = [high, [entry // (gcd(*new) or 1) for entry in new]]
        assert sorted(rays.coordinates().tolist()) == sorted(expected)
        assert [0, 1, 4] in rays.zeros()


@settings(max_examples=300)
@given(vectors(3), vectors(2), st.integers(-1, 1))
def test_the_least_value_among_long_terms_has_its_sign(ray, row, value):
    rays = Rays(np.zeros(3, dtype=np.int64), 9)
    rays.add([*ray[:2], 1], [0, 1])
    assert rays.split([*row, value - dot(ray[:2], row)]) == (value < 0)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_simple_and_degenerate_rays_side_by_side(seed, brute_force_facets):
    rng = random.Random(seed)
    d = rng.randint(2, 4)
    scale = rng.choice([1, 10**7, 10**40])
    grid = {(1, *(scale * rng.randint(0, 2) for _ in range(d))) for _ in range(6)}
    loose = {(1, *(rng.randint(-scale, 3 * scale) for _ in range(d))) for _ in range(3)}
    corners = {(1, *(scale * (i == j) for j in range(d))) for i in range(d + 1)}
    rows = integers.narrow(np.array(sorted(grid | loose | corners), dtype=object))
    found = [np.flatnonzero(rows @ np.array(ray, dtype=object) == 0) for ray in rays_of(rows)]
    assert sorted(tuple(zeros.tolist()) for zeros in found) == sorted(brute_force_facets(rows))


def test_a_large_step_is_shared_among_the_jobs():
    class Counting(ThreadPoolExecutor):
        tasks = 0

        def submit(self, *arguments):
            self.tasks += 1
            return super().submit(*arguments)

    expected = rays_of(homogeneous_vertices(5))
    small_tasks = DoubleDescriptionSettings(work_per_task=100, min_work_per_ray_to_sort=0)
    with Counting(2) as pool:
        settings = RunSettings(executor=pool, double_description=small_tasks)
        assert rays_of(homogeneous_vertices(5), settings) == expected
    assert (len(expected), pool.tasks > 20) == (368, True)


@pytest.fixture
def interrupted():
    """Rows with long numbers, whose conversion was stopped after so many steps."""
    rows = np.insert(np.random.default_rng(0).integers(-(10**9), 10**9, (30, 4)), 0, 1, axis=1)
    steps = []

    def stop(message):
        steps.append(message)
        if len(steps) == 20:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        rays_of(rows, RunSettings(stop, resumable=True, checkpoints=SAVE_AT_ONCE))
    return rows


def test_an_interrupted_search_resumes(interrupted):
    fresh = []
    resumed = []
    expected = rays_of(interrupted, RunSettings(fresh.append))
    settings = RunSettings(resumed.append, resumable=True)
    assert rays_of(interrupted, settings) == expected
    assert resumed == fresh[20:]
    settings.remove_checkpoints()
    assert list(storage.cache_folder().iterdir()) == []


@pytest.mark.parametrize(("first_pause", "saves"), [(0, 2), (3600, 0)])
def test_stopped_work_is_saved_once_the_first_pause_is_over(first_pause, saves):
    checkpoints = CheckpointSettings(first_pause=first_pause)
    settings = RunSettings(resumable=True, checkpoints=checkpoints)
    checkpoint = MethodCheckpoint(settings, "rays", np.eye(2, dtype=int))
    saved = []

    def lines():
        saved.append("state")
        return saved

    checkpoint.save_if_due(lines)
    # A stop saves again, although the pause after the first save has only begun.
    with pytest.raises(KeyboardInterrupt), checkpoint.saving_if_stopped(lines):
        raise KeyboardInterrupt
    assert len(saved) == saves


@pytest.mark.parametrize("line", ["ray 1", "due 99", "ray x", "what 1"])
def test_a_damaged_checkpoint_is_not_used(interrupted, line):
    [path] = storage.cache_folder().iterdir()
    lines = storage.unseal(path.read_bytes(), "stab2-conversion", 1)
    path.write_bytes(storage.seal("stab2-conversion", 1, [*lines, line]))
    with pytest.warns(Stab2Warning, match="is not used: it is damaged"):
        assert rays_of(interrupted, RunSettings(resumable=True)) == rays_of(interrupted)


def test_a_checkpoint_beyond_the_memory_is_left_out():
    always_due_and_huge = CheckpointSettings(
        first_pause=0, min_pause_for_rays=0, pause_per_entry=0, bytes_per_entry=10**15
    )
    settings = RunSettings(resumable=True, checkpoints=always_due_and_huge)
    with pytest.warns(Stab2Warning, match="the work is not saved"):
        assert len(rays_of(homogeneous_vertices(4), settings)) == 56
    assert not storage.cache_folder().exists()


def test_a_newer_checkpoint_is_left_alone(interrupted):
    [path] = storage.cache_folder().iterdir()
    path.write_bytes(content := storage.seal("stab2-conversion", 2, []))
    with pytest.warns(Stab2Warning, match="newer format"):
        rays_of(interrupted, settings := RunSettings(resumable=True))
    settings.remove_checkpoints()
    assert path.read_bytes() == content


@pytest.mark.parametrize(("n", "d", "size"), [(40, 9, 2), (150, 7, 3), (400, 5, 9)])
def test_hashes_and_unions_find_the_edges_of_a_plain_scan(n, d, size):
    always_sort = DoubleDescriptionSettings(min_work_per_ray_to_sort=0)
    points = np.unique(np.random.default_rng(n).integers(0, size, (n, d)), axis=0)
    rows = np.insert(points, 0, 1, axis=1)
    plain = Face(rows, masks.to_words([2 ** len(rows) - 1], len(rows))[0]).facets(10**6)
    rays = rays_of(rows, RunSettings(double_description=always_sort))
    found = masks.from_flag_rows(np.array(rays) @ rows.T == 0)
    assert sorted(masks.from_words(found)) == sorted(masks.from_words(plain))
    assert len(found) > 600
