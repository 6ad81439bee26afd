from itertools import combinations

import networkx as nx
import numpy as np
import pytest

import stab2
from stab2.graphs.convert import as_graph
from stab2.graphs.graph import edgeless
from stab2.polytope.coordinates import to_matrix, to_vector
from stab2.polytope.vertices import stable_set_matrices, stable_sets


def near_the_polytope(n, seed, noise=0.15):
    random = np.random.default_rng(seed)
    sets = random.integers(2, size=(4, n))
    return sets.T @ sets / 4 + to_matrix(random.normal(0, noise, n * (n + 1) // 2))


def assert_sound(found, X, graph=None):
    graph = edgeless(len(X)) if graph is None else as_graph(graph)
    A, b = found.rows()
    violations = [cut.violation for cut in found.cuts]
    assert A @ to_vector(X) - b == pytest.approx(violations)
    assert violations == sorted(violations, reverse=True)
    assert len(set(found.subsets)) == len(found.cuts)
    for cut in found.cuts:
        vertices = stable_set_matrices(stable_sets(graph.induced(cut.subset)))
        assert (vertices @ cut.a).max() <= cut.b


@pytest.mark.parametrize("scaled", [False, True])
@pytest.mark.parametrize("order", range(1, 7))
def test_exhaustive_separation_finds_the_most_violated_facet(order, scaled):
    X, table = near_the_polytope(8, order, 0.4), stab2.facet_table(order)
    A, b = table.A, table.b
    if scaled:
        A, b = np.vstack([A[b == 0], to_vector(np.eye(order))]), np.append(b[b == 0], 1)
    points = np.array([to_vector(X[np.ix_(s, s)]) for s in combinations(range(8), order)])
    found = stab2.separate(X, order, most=5, scaled=scaled)
    assert found.exhaustive and 1 <= len(found.cuts) <= 5
    assert found.cuts[0].violation >= (points @ A.T - b).max() - 1e-9
    assert max(map(len, found.subsets)) <= order
    if not scaled:
        assert_sound(found, X)


def just_outside(orbit):
    """Return a matrix beyond the centre of a facet, which therefore violates no other."""
    vertices = stable_set_matrices(stable_sets(edgeless(orbit.k)))
    centre = vertices[vertices @ orbit.a == orbit.b].mean(axis=0)
    return to_matrix(centre + 1e-3 * (centre - vertices.mean(axis=0)))


@pytest.mark.parametrize("order", [6, 7])
def test_local_search_reaches_every_orbit(order):
    for orbit in stab2.facet_table(order).orbits:
        X = just_outside(orbit)
        found = stab2.separate(X, order, exhaustive=False, most=1)
        assert not found.exhaustive
        violation = to_vector(X) @ orbit.a - orbit.b
        assert found.cuts[0].violation == pytest.approx(violation)


@pytest.mark.parametrize("order", [8, 10, 12])
def test_orders_beyond_the_tables_find_what_no_smaller_subset_shows(order):
    # The moments of ±1 variables whose sum has a second moment of 0.99, though it is odd.
    points = order + 1
    correlation = (0.99 - points) / (points * (points - 1))
    X = np.full((order, order), (1 - correlation) / 4)
    np.fill_diagonal(X, (1 - correlation) / 2)
    found = stab2.separate(X, order, exhaustive=False)
    assert found.subsets == [tuple(range(order))]
    assert_sound(found, X)


def test_facets_are_not_crowded_out_by_the_large_numbers_of_projections():
    X = near_the_polytope(9, 3)
    for cut in stab2.separate(X, 7, most=10).cuts:
        vertices = stable_set_matrices(stable_sets(edgeless(len(cut.subset))))
        tight = vertices[vertices @ cut.a == cut.b]
        assert np.linalg.matrix_rank(tight - tight[0]) == len(cut.a) - 1


def test_projection_uses_the_graph():
    graph = nx.cycle_graph(9)
    X = stab2.bound(graph, 0).X
    found = stab2.separate(X, 9, graph=graph)
    assert found.exhaustive and found.cuts
    assert_sound(found, X, graph)


@pytest.mark.parametrize("order", [3, 6, 8])
def test_a_matrix_inside_has_no_cuts(order):
    found = stab2.separate(near_the_polytope(9, 0, noise=0), order)
    assert (found.cuts, found.exhaustive, found.rows()[0].shape) == ((), True, (0, 45))


@pytest.mark.parametrize("order", [4, 7])
def test_the_result_depends_on_the_seed_alone(order):
    X = near_the_polytope(50, 1)
    found = stab2.separate(X, order, jobs=1)
    assert found == stab2.separate(X, order, jobs=3)
    assert (len(found.cuts), found.exhaustive) == (100, order == 4)
    assert_sound(found, X)


def test_a_search_that_is_cut_short_is_not_exhaustive():
    X = near_the_polytope(200, 0, noise=0)
    assert not stab2.separate(X, 6, exhaustive=True, time_limit=0.01).exhaustive
    with pytest.raises(stab2.TooLargeError, match="would take days"):
        stab2.separate(X, 7, exhaustive=True)


@pytest.mark.parametrize(
    ("X", "options", "cause"),
    [
        (np.ones((2, 3)), {}, "square"),
        (np.triu(np.ones((3, 3))), {}, "not symmetric"),
        (np.full((3, 3), np.nan), {}, "finite"),
        (None, {}, "X.value"),
        (np.eye(3), {"order": 0}, "order must be at least 1"),
        (np.eye(3), {"most": 0}, "most must be at least 1"),
        (np.eye(3), {"graph": nx.path_graph(4)}, "4 vertices"),
    ],
)
def test_bad_input_names_its_cause(X, options, cause):
    with pytest.raises(stab2.InputError, match=cause):
        stab2.separate(X, **{"order": 3, **options})
