from itertools import combinations

import networkx as nx
import numpy as np
import pytest

import stab2
from stab2.graphs.convert import as_graph
from stab2.graphs.graph import edgeless
from stab2.polytope.coordinates import to_matrix, to_vector
from stab2.polytope.symmetry import vertices as table_vertices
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
    X = near_the_polytope(8, order, 0.4)
    table = stab2.facet_table(order)
    A = table.A
    b = table.b
    if scaled:
        A, b = np.vstack([A[b == 0], to_vector(np.eye(order))]), np.append(b[b == 0], 1)
    points = np.array([to_vector(X[np.ix_(s, s)]) for s in combinations(range(8), order)])
    found = stab2.separate(X, order, most=5, scaled=scaled)
    assert found.exhaustive
    assert 1 <= len(found.cuts) <= 5
    assert found.cuts[0].violation >= (points @ A.T - b).max() - 1e-9
    assert max(map(len, found.subsets)) <= order
    if not scaled:
        assert_sound(found, X)


def just_outside(orbit):
    """Return a matrix beyond the centre of a facet, which therefore violates no other."""
    points = table_vertices(orbit.k, orbit.form)
    centre = points[points @ orbit.a == orbit.b].mean(axis=0)
    return to_matrix(centre + 1e-3 * (centre - points.mean(axis=0)))


@pytest.mark.slow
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
    assert found.exhaustive
    assert found.cuts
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


def test_a_search_that_is_cut_short_is_not_exhaustive(clock):
    clock.tick = 0.002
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
        (np.eye(3), {"form": "pm1"}, "boolean, cut"),
        (np.eye(3), {"form": "cut", "scaled": True}, "does not go with"),
        (np.eye(3), {"diagonal": [1, 1, 1], "scaled": True}, "does not go with"),
        (np.eye(3), {"diagonal": [1, 1]}, "3 entries"),
        (np.eye(3), {"diagonal": [1, 1, np.nan]}, "finite"),
        (np.eye(3), {"orbits": "pentagon"}, "such as 'pentagonal'"),
        (np.eye(3), {"orbits": "heptagonal"}, "fits order 3"),
        (np.eye(3), {"orbits": []}, "must name"),
        (np.eye(3), {"orbits": [2]}, "names or Orbit"),
    ],
)
def test_bad_input_names_its_cause(X, options, cause):
    with pytest.raises(stab2.InputError, match=cause):
        stab2.separate(X, **{"order": 3, **options})


def near_the_cut_polytope(n, seed, noise=0.3):
    random = np.random.default_rng(seed)
    signs = random.choice([1, -1], (4, n))
    shift = np.triu(random.normal(0, noise, (n, n)), 1)
    return signs.T @ signs / 4 + shift + shift.T


def assert_sound_for_cuts(found, X):
    A, b = found.rows()
    assert A @ to_vector(X) - b == pytest.approx([cut.violation for cut in found.cuts])
    for cut in found.cuts:
        assert (table_vertices(len(cut.subset) - 1, "cut") @ cut.a).max() == cut.b


@pytest.mark.parametrize("order", range(2, 8))
def test_in_the_cut_form_an_order_counts_rows(order):
    X = near_the_cut_polytope(9, order)
    table = stab2.facet_table(order - 1, form="cut")
    points = np.array([to_vector(X[np.ix_(s, s)]) for s in combinations(range(9), order)])
    with pytest.warns(stab2.Stab2Warning, match="edges are ignored"):
        found = stab2.separate(X, order, form="cut", graph=nx.complete_graph(9))
    assert found.exhaustive
    assert max(map(len, found.subsets)) <= order
    assert found.cuts[0].violation >= (points @ table.A.T - table.b).max() - 1e-9
    assert_sound_for_cuts(found, X)


@pytest.mark.parametrize("order", [1, 3, 8, 11])
@pytest.mark.parametrize("exhaustive", [False, True])
def test_cuts_hold_at_every_cut_and_spare_their_hull(order, exhaustive):
    X = near_the_cut_polytope(11, 0)
    found = stab2.separate(X, order, form="cut", exhaustive=exhaustive, most=3000)
    assert bool(found.cuts) == (order > 1)
    assert_sound_for_cuts(found, X)
    inside = stab2.separate(
        near_the_cut_polytope(11, 0, 0), order, form="cut", exhaustive=exhaustive
    )
    assert (inside.cuts, inside.exhaustive) == ((), exhaustive)


@pytest.mark.slow
@pytest.mark.parametrize("form", ["boolean", "cut"])
def test_every_orbit_is_found_under_a_name_that_chooses_it(form):
    table = stab2.facet_table(7, form=form)
    names = set()
    for place, orbit in enumerate(table.orbits):
        X = just_outside(orbit)
        [cut] = stab2.separate(X, len(X), form=form, orbits=orbit, exhaustive=False).cuts
        assert cut.orbit == (orbit.name or f"unnamed(7,{place})")
        assert stab2.separate(X, len(X), form=form, orbits=cut.orbit, exhaustive=False).cuts == (
            cut,
        )
        names.add(cut.orbit)
    assert len(names) == 147


@pytest.mark.parametrize("exhaustive", [False, True])
@pytest.mark.parametrize(
    ("orbits", "names"),
    [
        ("Pentagonal", {"pentagonal"}),
        (["triangle", "grishukhin", "unnamed(7,146)"], {"triangle", "Grishukhin"}),
        ("clique-web", {o.name for o in stab2.facet_table(6).orbits if "web" in o.name}),
        ("hypermetric", {o.name for o in stab2.facet_table(6).orbits if o.hypermetric}),
    ],
)
def test_orbits_restrict_the_search(orbits, names, exhaustive):
    X = near_the_polytope(9, 0, 0.3)
    found = stab2.separate(X, 6, orbits=orbits, exhaustive=exhaustive, most=500)
    assert found.cuts
    assert {cut.orbit for cut in found.cuts} <= names
    assert found.exhaustive == exhaustive


def test_a_few_small_orbits_are_exhausted_at_any_order():
    X = near_the_cut_polytope(60, 0)
    assert stab2.separate(X, 12, form="cut", orbits="triangle").exhaustive
    assert not stab2.separate(X[:9, :9], 9, form="cut", orbits="hypermetric").exhaustive
    with pytest.raises(stab2.InputError, match="too many to list"):
        stab2.separate(X[:9, :9], 9, form="cut", orbits="hypermetric", exhaustive=True)


def test_a_vector_takes_the_place_of_the_diagonal():
    x = np.array([0.5, 0.25, 0.75])
    X = np.outer(x, x)
    assert stab2.separate(X, 3).cuts
    assert not stab2.separate(X, 3, diagonal=x).cuts
    X[0, 2] = X[2, 0] = 0.1
    [cut] = stab2.separate(X, 2, diagonal=x[:, None]).cuts
    assert (cut.formula, cut.violation) == ("x1 + x3 <= 1 + X13", pytest.approx(0.15))
    assert X[0, 0] == 0.25
    assert r"x_{1} + x_{3} \le" in cut._repr_latex_()


def test_values_that_suggest_the_other_form_get_a_warning():
    with pytest.warns(stab2.Stab2Warning, match='form="cut"'):
        stab2.separate(near_the_cut_polytope(5, 0), 3)
    with pytest.warns(stab2.Stab2Warning, match='form="cut"'):
        stab2.separate(np.ones((2, 2)), 2, diagonal=[-1, -1])
    with pytest.warns(stab2.Stab2Warning, match="leave out the form"):
        stab2.separate(near_the_polytope(5, 0), 3, form="cut")


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_the_fixed_point_search_takes_any_magnitude(scale):
    X = near_the_polytope(30, 0) * scale
    found = stab2.separate(X, 7, exhaustive=False, tolerance=1e-3 * scale, orbits="pentagonal")
    assert all(cut.violation > 0 for cut in found.cuts)
    assert found.cuts or scale < 1
