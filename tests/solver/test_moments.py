from itertools import combinations_with_replacement

import numpy as np
import pytest

from stab2.graphs.generators import generate
from stab2.polytope.automorphisms import automorphisms
from stab2.polytope.vertices import stable_sets
from stab2.solver.blocks import find_blocks
from stab2.solver.moments import Moments
from stab2.solver.psd_cone import PsdCone
from stab2.solver.relaxation import PairRows, Relaxation


def with_all_pairs(spec, is_symmetric):
    adjacency = generate(spec).adjacency
    ones, pairs = np.ones(len(adjacency)), np.argwhere(np.triu(~adjacency, 1))
    group = automorphisms(adjacency, ones) if is_symmetric else []
    rows = PairRows(np.random.default_rng(0).permutation(pairs), np.outer(ones, ones) / 4)
    options = {"bordered": True, "nonnegative": True, "guess": 4}
    return Relaxation(adjacency, ones, generators=group, rows=rows, **options)


def test_entries_have_one_number_just_if_they_have_one_union():
    graph = generate("gnp:11,0.25,1")
    pairs = np.argwhere(np.triu(~graph.adjacency, 1))[::2]
    moments, rows = Moments(graph.adjacency, pairs, ()), [(), *((v,) for v in range(11)), *pairs]
    unions = {
        (i, j): tuple(sorted({*rows[i], *rows[j]}))
        for i, j in combinations_with_replacement(range(len(rows)), 2)
    }
    stable = {at: s for at, s in unions.items() if not graph.adjacency[np.ix_(s, s)].any()}
    assert [*stable] == [*zip(*moments.entries, strict=True)]
    both = set(zip(stable.values(), moments.numbers.tolist(), strict=True))
    assert len(both) == len(set(stable.values())) == len(set(moments.numbers.tolist()))
    assert moments.number_of(np.array([12**4 - 1])).tolist() == [-1]


@pytest.mark.parametrize("is_symmetric", [False, True])
@pytest.mark.parametrize("spec", ["cycle:9", "petersen:5,2", "circulant:13:1,5"])
def test_the_mean_over_all_stable_sets_is_a_point_of_the_relaxation(spec, is_symmetric):
    relaxation, s = with_all_pairs(spec, is_symmetric), stable_sets(generate(spec))
    y = np.column_stack([np.ones(len(s)), s, s[:, relaxation.pairs].prod(axis=2)])
    Y = y.T @ y / len(y)
    u = relaxation.restrict(relaxation.packed_primal(Y))
    assert relaxation.matrix(u) == pytest.approx(Y * np.outer(relaxation.scale, relaxation.scale))
    assert relaxation.to_entries(u) == pytest.approx(s.T @ s / len(s))
    assert relaxation.value(u) == pytest.approx(s.sum(axis=1).mean())


@pytest.mark.parametrize(
    ("spec", "is_symmetric"),
    [("paley:29", True), ("petersen:13,5", True), ("torus:4,5", True), ("cycle:27", False)],
)
@pytest.mark.parametrize("shift", [-1000, -3, 3, 1000])
def test_every_way_to_project_a_large_matrix_gives_the_same(spec, is_symmetric, shift):
    relaxation = with_all_pairs(spec, is_symmetric)
    assert (find_blocks(relaxation) is not None) == is_symmetric
    packed = np.random.default_rng(1).normal(size=len(relaxation.offset))
    packed += shift / 10 * relaxation.pack(np.eye(relaxation.order))
    values, vectors = np.linalg.eigh(relaxation.unpack(packed))
    expected, cone = vectors * np.maximum(values, 0) @ vectors.T, PsdCone(relaxation)
    for roughly, error in (False, 1e-9), (True, 1e-4):
        assert np.abs(relaxation.unpack(cone.project(packed, roughly)) - expected).max() < error


@pytest.mark.parametrize("diagonal", [0, 0.2])
def test_pairs_that_never_occur_get_a_moderate_scale(diagonal):
    adjacency = generate("cycle:9").adjacency
    rows = PairRows(np.array([[0, 2], [3, 6]]), diagonal * np.eye(9))
    options = {"bordered": True, "nonnegative": True, "guess": 4, "rows": rows}
    assert Relaxation(adjacency, np.ones(9), **options).scale.max() < 5
